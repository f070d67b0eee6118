import * as fs from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { httpServer, serve } from '../support/servers.js';
import { lines, QUICK, range, sorted, until, Workspace } from '../support/workspace.js';
import { createServer } from 'node:net';

const reloadsOf = (run) => run.stderr.match(/"reloaded"|the reload failed/g)?.length ?? 0;

test('--help gives examples, --version works, and wrong usage is status 2', async () => {
  const workspace = new Workspace();
  const [help, version, wrong, missing] = await Promise.all(
    [['--help'], ['--version'], ['rnu'], ['run']].map((args) => workspace.cli(args)),
  );
  expect(help).toMatchObject({ code: 0, stdout: expect.stringContaining('Examples:') });
  expect(version.stdout).toMatch(/^\d+\.\d+\.\d+\n$/);
  expect(wrong).toMatchObject({ code: 2, stderr: expect.stringContaining('Did you mean run') });
  expect(missing).toMatchObject({ code: 2, stderr: expect.stringContaining('it does not exist') });
});

test('run --once exits with 1 while something waits and 0 once it has gone, and status tells both', async () => {
  const hook = await httpServer(() => 401);
  const workspace = new Workspace({ sinks: { hook: { type: 'webhook', url: hook.url } } });
  workspace.append(lines(0, 3));
  const failed = await workspace.cli(['run', '--once', '--timeout', '3s', '--json']);
  expect([failed.code, JSON.parse(failed.stdout)]).toMatchObject([1, { read: 3, delivered: 0, waiting: 3 }]);
  workspace.append(lines(3, 4));
  expect((await workspace.cli(['status'])).stdout).toMatch(
    /^No agent is running[^]*app +file +3 +0 +8 B[^]*hook +webhook +stopped +0 +3[^]*HTTP 401/,
  );
  hook.answer = () => 200;
  expect(await workspace.cli(['run', '--once'])).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('4 delivered'),
  });
  await workspace.start();
  expect(await workspace.cli(['status', '--check'])).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/^The audit trail is flowing/),
  });
});

test('after SIGTERM it reads on until the writer falls quiet', async () => {
  const workspace = new Workspace({});
  const run = await workspace.spawnAgent();
  run.child.kill('SIGTERM');
  await until(() => run.stderr.includes('stopping'));
  for (const n of range(0, 20)) {
    workspace.append(lines(n, n + 1));
    await until(() => workspace.numbers().length > n);
  }
  expect(await run.exited).toBe(0);
});

test('SIGTERM ends it though a sink hangs and the writer never stops', async () => {
  const hook = await httpServer(() => 'hang');
  const workspace = new Workspace({
    shutdown_timeout: '500ms',
    sinks: { hook: { type: 'webhook', url: hook.url, timeout: '1h', ...QUICK } },
  });
  const run = await workspace.spawnAgent();
  let written = 0;
  const write = () => workspace.append(lines(written, ++written));
  await until(() => (write(), hook.requests.length > 0));
  run.child.kill('SIGTERM');
  await until(() => (write(), run.child.exitCode !== null));
  expect(run.child.exitCode).toBe(0);
  hook.answer = () => 200;
  await workspace.once();
  expect(sorted(hook.numbers())).toEqual(range(0, written));
});

test('fifty reloads under load, some invalid, lose and repeat nothing', async () => {
  const hook = await httpServer();
  const configFor = (round) => ({
    source: { rotate_wait: `${30 + (round % 2)}s` },
    enrich: [{ set: { round } }],
    sinks: {
      hook: { type: 'webhook', url: `${hook.url}/${round % 3}`, ...QUICK },
      out: { type: 'file', path: 'out.jsonl' },
    },
    ...(round % 5 === 4 && { filter: [{ dorp: {} }] }),
  });
  const workspace = new Workspace(configFor(0));
  const run = await workspace.spawnAgent();
  let written = 0;
  const writer = setInterval(() => workspace.append(lines(written, (written += 40))), 2);
  onTestFinished(() => clearInterval(writer));
  for (const round of range(1, 51)) {
    workspace.configure(configFor(round));
    run.child.kill('SIGHUP');
    await until(() => reloadsOf(run) === round);
  }
  clearInterval(writer);
  workspace.append(lines(written, ++written));
  run.child.kill('SIGTERM');
  expect(await run.exited).toBe(0);
  expect(run.stderr.match(/the reload failed/g)).toHaveLength(10);
  expect(workspace.numbers()).toEqual(range(0, written));
  expect(sorted(hook.numbers())).toEqual(range(0, written));
  expect(workspace.documents().at(-1).round).toBe(50);
});

test('a reload finishes while a sink is down, and what waited goes to the corrected address', async () => {
  const [wrong, right] = [await httpServer(() => 'hang'), await httpServer()];
  const workspace = new Workspace({ sinks: { hook: { type: 'webhook', url: wrong.url, timeout: '1h' } } });
  workspace.append(lines(0, 3));
  const run = await workspace.spawnAgent();
  await until(() => wrong.requests.length > 0);
  run.child.kill('SIGHUP');
  workspace.configure({ sinks: { hook: { type: 'webhook', url: right.url } } });
  run.child.kill('SIGHUP');
  await expect.poll(() => right.numbers()).toEqual([0, 1, 2]);
});

test('a reload that cannot take its port goes back to the old configuration', async () => {
  const { port } = await serve(createServer());
  const workspace = new Workspace({});
  await workspace.spawnAgent();
  workspace.configure({
    sources: { other: { type: 'http', listen: `127.0.0.1:${port}` } },
    filter: [{ drop: {} }],
  });
  expect(await workspace.cli(['reload'])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('another process is using that port'),
  });
  workspace.append(lines(0, 1));
  await expect.poll(() => workspace.numbers()).toEqual([0]);
});

test("auto_reload follows a ConfigMap's swapped link", async () => {
  const workspace = new Workspace();
  for (const version of ['v1', 'v2']) {
    workspace.configure({ auto_reload: true, enrich: [{ set: { version } }] });
    workspace.write(`${version}/auditship.yaml`, workspace.read('auditship.yaml'));
  }
  fs.rmSync(workspace.configFile);
  fs.symlinkSync('v1', workspace.path('..data'));
  fs.symlinkSync('..data/auditship.yaml', workspace.configFile);
  const run = await workspace.spawnAgent();
  fs.symlinkSync('v2', workspace.path('..data_tmp'));
  workspace.rename('..data_tmp', '..data');
  await until(() => reloadsOf(run) === 1);
  workspace.append(lines(0, 1));
  await expect.poll(() => workspace.documents()).toMatchObject([{ version: 'v2' }]);
});
