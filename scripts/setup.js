// Installs the dependencies if they are missing and builds if the source is newer than the build.
// Plain JavaScript, because it runs before the compiler is there.
import { spawnSync } from 'node:child_process';
import { chmodSync, existsSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const compiler = join(root, 'node_modules/typescript/bin/tsc');
const stamp = join(root, 'node_modules/.auditship-built');
const command = join(root, 'dist/cli/main.js');

/**
 * @param {string} program
 * @param {string[]} args
 */
function run(program, args) {
  // Output goes to stderr: stdout belongs to the events of `npm start`.
  const { status } = spawnSync(program, args, { cwd: root, stdio: ['ignore', 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

function isStale() {
  if (!existsSync(stamp) || !existsSync(command)) return true;
  const builtAt = statSync(stamp).mtimeMs;
  const sources = ['src', 'assembly', 'conf/profiles'].flatMap((folder) => [
    folder,
    ...readdirSync(join(root, folder), { recursive: true, encoding: 'utf8' }).map((name) =>
      join(folder, name),
    ),
  ]);
  return ['tsconfig.json', ...sources].some((name) => statSync(join(root, name)).mtimeMs > builtAt);
}

if (!existsSync(compiler)) {
  console.error('Installing dependencies...');
  // `npm install --global` passes its own mode on to this script through the environment.
  run('npm', [
    'ci',
    '--include=dev',
    '--ignore-scripts',
    '--global=false',
    '--location=project',
    '--prefix',
    root,
  ]);
}
if (isStale()) {
  console.error('Building...');
  rmSync(join(root, 'dist'), { recursive: true, force: true });
  run(process.execPath, [compiler]);
  // Its compiler is itself WebAssembly, and runs too briefly to be worth optimising.
  run(process.execPath, ['--liftoff-only', join(root, 'scripts/build-kernel.js')]);
  run(process.execPath, [join(root, 'scripts/index-profiles.js')]);
  run(process.execPath, [join(root, 'scripts/bundle-command.js')]);
  chmodSync(command, 0o755);
  writeFileSync(stamp, '');
}
