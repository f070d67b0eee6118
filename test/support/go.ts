// Builds the Go programs under test/interop, and installs Go if need be.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './project.js';
import { CACHE, installPackages, run } from './software.js';

/** What an older Go fetches as a module, which any from 1.21 on can do. */
const TOOLCHAIN = 'go1.27.3';
const BACKPORT = '1.23';

function isAtLeast(go, version) {
  const options = { encoding: 'utf8', cwd: CACHE, env: { ...process.env, GOTOOLCHAIN: 'local' } } as const;
  const found = /go(\d[\d.]*)/.exec(spawnSync(go, ['version'], options).stdout ?? '')?.[1];
  return found !== undefined && found.localeCompare(version, 'en', { numeric: true }) >= 0;
}

/** Debian 12's own Go is too old. This one is unpacked in the cache, and the system's package sources stay as they are. */
function goFromBackports() {
  const folder = join(CACHE, 'go-backport');
  const go = join(folder, `usr/lib/go-${BACKPORT}/bin/go`);
  if (isAtLeast(go, BACKPORT)) return go;
  fs.rmSync(folder, { recursive: true, force: true });
  fs.mkdirSync(join(folder, 'lists/partial'), { recursive: true });
  const targets = ['indextargets', '--no-release-info', '--format', '$(REPO_URI)', 'Release: bookworm'];
  const [mirror] = run('apt-get', targets).split('\n');
  fs.writeFileSync(join(folder, 'sources.list'), `deb ${mirror} bookworm-backports main\n`);
  const options = [
    `Dir::Etc::SourceList=${folder}/sources.list`,
    'Dir::Etc::SourceParts=-',
    `Dir::State::Lists=${folder}/lists`,
    `Dir::Cache=${folder}`,
  ].flatMap((option) => ['-o', option]);
  for (const command of [['update'], ['download', `golang-${BACKPORT}-go`]])
    run('apt-get', ['-qq', ...options, ...command], { cwd: folder });
  run('dpkg-deb', ['-x', fs.readdirSync(folder).find((name) => name.endsWith('.deb')), '.'], { cwd: folder });
  return go;
}

function findGo() {
  if (isAtLeast('go', '1.21')) return 'go';
  installPackages('ca-certificates');
  if (/^VERSION_CODENAME=bookworm$/m.test(fs.readFileSync('/etc/os-release', 'utf8')))
    return goFromBackports();
  installPackages('golang-go');
  return '/usr/bin/go';
}

/** Gives the path of the program in a folder of test/interop. It is built again only when that folder changes. */
export function goProgram(name) {
  const folder = join(ROOT, 'test/interop', name);
  const files = ['go.mod', 'go.sum', 'main.go'].map((file) => fs.readFileSync(join(folder, file), 'utf8'));
  const program = join(
    CACHE,
    `${name}-${createHash('sha256').update(files.join()).digest('hex').slice(0, 12)}`,
  );
  if (fs.existsSync(program)) return program;
  const go = findGo();
  const GOTOOLCHAIN = isAtLeast(go, /^go (\S+)/m.exec(files[0])[1]) ? 'local' : TOOLCHAIN;
  const env = { ...process.env, GOTOOLCHAIN, CGO_ENABLED: '0' };
  run(go, ['build', '-buildvcs=false', '-trimpath', '-ldflags=-s -w', '-o', `${program}.new`], {
    cwd: folder,
    env,
  });
  fs.renameSync(`${program}.new`, program);
  return program;
}
