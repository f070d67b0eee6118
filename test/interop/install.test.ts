import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { CACHE, run } from '../support/software.js';
import { lines, ROOT, Workspace } from '../support/workspace.js';

// Without what the npm that runs the tests says about its own project.
const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^npm_(?:package|lifecycle|config_(?:local_)?prefix)|^NODE_ENV$/i.test(name),
  ),
);

/** The files of the working tree that Git would track, in a repository of their own. */
function freshClone(workspace) {
  const clone = workspace.path('clone');
  for (const name of run('git', ['ls-files', '-co', '--exclude-standard'], { cwd: ROOT })
    .trim()
    .split('\n')) {
    if (fs.existsSync(join(ROOT, name))) fs.cpSync(join(ROOT, name), join(clone, name));
  }
  for (const command of [
    'init -q',
    'add -A',
    '-c user.name=test -c user.email=test@example.com commit -qm test',
  ])
    run('git', command.split(' '), { cwd: clone });
  return clone;
}

function expectMainJob(workspace, program, ...args) {
  workspace.configure({
    filter: [{ drop: { n: 1 } }],
    redact: [{ builtin: ['secrets'], patterns: ['x+'] }],
    sinks: { out: { type: 'file', path: 'out.jsonl' }, sealed: { type: 'archive', path: 'chain' } },
  });
  workspace.append(lines(0, 3, { password: 'canary' }));
  run(program, [...args, 'run', '--once', '-c', workspace.configFile], { cwd: workspace.dir });
  expect(workspace.documents().slice(0, 2)).toMatchObject([0, 2].map((n) => ({ n, password: '[REDACTED]' })));
}

test("the README's commands install it from a fresh clone, with the right files, and leave the clone clean", () => {
  const workspace = new Workspace();
  const clone = freshClone(workspace);
  const [command] = /^.*npm install --global .*$/m.exec(fs.readFileSync(join(ROOT, 'README.md'), 'utf8'));
  run('sh', ['-c', command.replace('sudo ', '')], {
    cwd: clone,
    env: { ...env, npm_config_prefix: workspace.path('prefix') },
  });
  expect(run('git', ['status', '--porcelain'], { cwd: clone })).toBe('');
  fs.rmSync(clone, { recursive: true });
  const files = fs.readdirSync(workspace.path('prefix/lib/node_modules/auditship')).sort();
  expect(files).toEqual([
    'LICENSE',
    'README.md',
    'SECURITY.md',
    'auditship.schema.json',
    'conf',
    'dist',
    'docs',
    'node_modules',
    'package.json',
    'systemd',
  ]);
  expectMainJob(workspace, workspace.path('prefix/bin/auditship'));
});

test('it installs from a Git URL', () => {
  const workspace = new Workspace();
  workspace.write('app/package.json', '{}');
  run('npm', ['install', `git+file://${freshClone(workspace)}`], { cwd: workspace.path('app'), env });
  expectMainJob(workspace, workspace.path('app/node_modules/.bin/auditship'));
});

test('it runs on the newest Node LTS', () => {
  const home = join(CACHE, 'node-lts');
  fs.mkdirSync(home, { recursive: true });
  // Even majors become LTS about half a year after their release.
  const times = JSON.parse(run('npm', ['view', 'node', 'time', '--json'], { env }));
  const majors = Object.entries(times).filter(
    ([version, at]) =>
      /^\d*[02468]\.\d+\.\d+$/.test(version) && Date.now() - Date.parse(at) > 190 * 86_400_000,
  );
  const major = Math.max(...majors.map(([version]) => parseInt(version)));
  const binaries = `node-${process.platform}-${process.arch}`;
  run('npm', ['install', '--prefix', home, `${binaries}@${major}`], { env });
  const node = join(home, 'node_modules', binaries, 'bin/node');
  expect(run(node, ['--version'])).toMatch(new RegExp(`^v${major}\\.`));
  expect(major).toBeGreaterThanOrEqual(24);
  expectMainJob(new Workspace(), node, join(ROOT, 'dist/cli/main.js'));
});

test("the Dockerfile's steps, replayed in folders, give an image that runs", () => {
  const workspace = new Workspace();
  const context = freshClone(workspace);
  const stages = {};
  let [stage, directory, user, entrypoint] = [];
  for (const [, instruction, rest] of fs
    .readFileSync(join(ROOT, 'Dockerfile'), 'utf8')
    .matchAll(/^([A-Z]+) (.*)$/gm)) {
    const words = rest.split(' ');
    if (instruction === 'FROM') {
      stage = stages[words[2] ?? 'final'] = workspace.path(words[2] ?? 'final');
      for (const folder of ['usr/local/bin', 'var/lib'])
        fs.mkdirSync(join(stage, folder), { recursive: true });
    } else if (instruction === 'WORKDIR') fs.mkdirSync((directory = join(stage, rest)), { recursive: true });
    else if (instruction === 'USER') user = rest;
    else if (instruction === 'ENTRYPOINT') [entrypoint] = JSON.parse(rest);
    else if (instruction === 'RUN')
      run('sh', ['-c', rest.replaceAll(' /', ` ${stage}/`).replace(/-[og] \d+ /g, '')], {
        cwd: directory,
        env,
      });
    else if (instruction === 'COPY') {
      const from = words[0].startsWith('--from=') ? stages[words.shift().slice(7)] : context;
      const target = words.pop();
      for (const source of words) {
        const to = join(directory, target, target.endsWith('/') ? source.split('/').at(-1) : '');
        fs.mkdirSync(dirname(to), { recursive: true });
        run('cp', ['-a', join(from, source), to]);
      }
    }
  }
  fs.rmSync(stages.build, { recursive: true });
  expect(user).toMatch(/^[1-9]/);
  expect(fs.existsSync(join(directory, 'node_modules/typescript'))).toBe(false);
  expectMainJob(workspace, join(stage, 'usr/local/bin', entrypoint));
});
