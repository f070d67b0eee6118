import * as fs from 'node:fs';
import { crc32 } from 'node:zlib';
import { expect, test } from 'vitest';
import { httpServer } from '../support/servers.js';
import { lines, QUICK, range, sorted, unique, until, Workspace } from '../support/workspace.js';

async function withHook(answer, settings = {}) {
  const hook = await httpServer(answer);
  return {
    hook,
    workspace: new Workspace({ sinks: { hook: { type: 'webhook', url: hook.url, ...QUICK, ...settings } } }),
  };
}

const segment = (workspace) =>
  workspace.path(
    `state/spool/hook/main/${fs.readdirSync(workspace.path('state/spool/hook/main')).find((name) => name.endsWith('.seg'))}`,
  );

test('a second agent is refused, and kill -9 frees the lock, however long the path', async () => {
  const workspace = new Workspace({ state_dir: `${'deep/'.repeat(30)}state` });
  const first = await workspace.spawnAgent();
  expect(await workspace.cli(['run', '--once'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('another auditship is already running'),
  });
  first.child.kill('SIGKILL');
  await first.exited;
  expect((await workspace.cli(['run', '--once'])).code).toBe(0);
});

test('of agents that start at the same moment, at most one runs', async () => {
  const workspace = new Workspace({});
  const results = await Promise.allSettled(range(0, 5).map(() => workspace.start()));
  expect(results.filter(({ status }) => status === 'fulfilled').length).toBeLessThanOrEqual(1);
});

test('kill -9 with the sink down loses nothing, even if the file is gone by then', async () => {
  const { hook, workspace } = await withHook(() => 503);
  workspace.append(lines(0, 500));
  const agent = await workspace.spawnAgent();
  await until(() => workspace.read('state/checkpoint.json').includes(`"offset":${lines(0, 500).length}`));
  agent.child.kill('SIGKILL');
  await agent.exited;
  fs.rmSync(workspace.path('audit.log'));
  hook.answer = () => 200;
  await workspace.once();
  expect(sorted(hook.numbers())).toEqual(range(0, 500));
  expect(fs.readdirSync(workspace.path('state/spool/hook/main'))).toEqual(['cursor']);
});

test('state is private to the user', async () => {
  const { workspace } = await withHook(() => 503);
  workspace.append(lines(0, 1));
  await workspace.untilFailing();
  const modes = ['', ...fs.readdirSync(workspace.path('state'), { recursive: true })].map(
    (name) => fs.statSync(workspace.path(`state/${name}`)).mode & 0o077,
  );
  expect(unique(modes)).toEqual([0]);
});

test.each([
  ['empty', () => ''],
  ['zeros', (text) => '\0'.repeat(text.length)],
  ['half written', (text) => text.slice(0, 90)],
  ['subtly changed', (text) => text.replace(/"offset":\d+/, '"offset":99999')],
])('a checkpoint that is %s falls back to the previous one, under the same ids', async (_, harm) => {
  const workspace = new Workspace({});
  workspace.append(lines(0, 5));
  await workspace.once();
  workspace.write('state/checkpoint.json', harm(workspace.read('state/checkpoint.json')));
  workspace.append(lines(5, 6));
  await workspace.once();
  expect(unique(workspace.numbers())).toEqual(range(0, 6));
  expect(new Set(workspace.documents().map(({ auditship }) => auditship.id)).size).toBe(6);
  expect(workspace.logged(/using the previous one/)).toMatchObject([{ level: 'error' }]);
});

test('with both checkpoints damaged, everything is read again, loudly', async () => {
  const workspace = new Workspace({});
  workspace.append(lines(0, 2));
  await workspace.once();
  for (const name of ['checkpoint.json', 'checkpoint.json.previous']) workspace.write(`state/${name}`, '{');
  await workspace.once();
  expect(workspace.numbers()).toEqual([0, 1, 0, 1]);
  expect(workspace.logged(/reading everything again/)).toHaveLength(1);
});

test('a damaged frame is set aside and counted, and the rest delivered', async () => {
  const { hook, workspace } = await withHook(() => 503);
  workspace.append(lines(0, 100));
  await workspace.untilFailing();
  const bytes = fs.readFileSync(segment(workspace));
  bytes[bytes.indexOf('"n":50')] = 0;
  fs.writeFileSync(segment(workspace), bytes);
  hook.answer = () => 200;
  expect((await workspace.once()).count('sink_damaged')).toBe(1);
  expect(sorted(hook.numbers())).toEqual(range(0, 100).filter((n) => n !== 50));
  expect(fs.readFileSync(workspace.logged(/damaged spool frame/)[0].kept_in, 'latin1')).toContain('n":50');
});

test.each([
  ['checkpoint', (workspace) => workspace.write('state/checkpoint.json', '{"version":2}')],
  [
    'segment',
    (workspace) => {
      const bytes = fs.readFileSync(segment(workspace));
      bytes.writeUInt32LE(2, 4);
      bytes.writeUInt32LE(crc32(bytes.subarray(0, 8)), 8);
      fs.writeFileSync(segment(workspace), bytes);
    },
  ],
])('a %s of a newer version is refused untouched', async (_, makeNewer) => {
  const { workspace } = await withHook(() => 503);
  workspace.append(lines(0, 1));
  await workspace.untilFailing();
  makeNewer(workspace);
  const before = workspace.allText();
  await expect(workspace.start()).rejects.toThrow(/format version 2/);
  expect(workspace.allText()).toBe(before);
});

test('a removed sink keeps its spool, earns a warning, and delivers it when it returns at a new address', async () => {
  const { workspace } = await withHook(() => 503);
  workspace.append(lines(0, 3));
  await workspace.untilFailing();
  workspace.configure({});
  expect((await workspace.once()).sinks.hook).toMatchObject({ type: 'removed', waiting: 3 });
  expect(workspace.logged(/no longer configured.*3 documents/)).toHaveLength(1);
  const moved = await httpServer();
  workspace.configure({ sinks: { hook: { type: 'webhook', url: moved.url } } });
  await workspace.once();
  expect(moved.numbers()).toEqual([0, 1, 2]);
});

test('a full spool pauses reading and resumes unaided', async () => {
  const { hook, workspace } = await withHook(() => 503, { spool: { max_size: '64KiB' } });
  workspace.append(lines(0, 8000, { pad: 'x'.repeat(200) }));
  const agent = await workspace.start();
  await expect.poll(() => agent.status().problem).toBe('the spool of hook is full');
  // One read of 512 KiB.
  expect(agent.count('lines_read')).toBeLessThan(2400);
  hook.answer = () => 200;
  await expect.poll(() => agent.count('sink_delivered')).toBe(8000);
  expect(sorted(hook.numbers())).toEqual(range(0, 8000));
});

test.each([
  [2 ** 20, 1000],
  [2 ** 17, 150],
])('drop_oldest keeps the newest in %i bytes, and its counts add up', async (size, kept) => {
  const { hook, workspace } = await withHook(() => 503, {
    spool: { max_size: size, when_full: 'drop_oldest' },
  });
  workspace.append(lines(0, 10_000, { pad: 'x'.repeat(200) }));
  const agent = await workspace.start();
  await until(() => agent.count('sink_queued') === 10_000 && agent.status().sinks.hook.spool_bytes <= size);
  hook.answer = () => 200;
  const { sinks } = await agent.halt();
  expect(sinks.hook.dropped).toBeGreaterThan(5000);
  expect(sinks.hook.dropped + hook.numbers().length).toBe(10_000);
  expect(sorted(hook.numbers()).slice(-kept)).toEqual(range(10_000 - kept, 10_000));
});

test('dead letters are listed, survive restarts, and replay with the agent stopped or running', async () => {
  const { hook, workspace } = await withHook(({ body }) =>
    body.includes('"n":1') ? { status: 400, body: 'no \x1b[31mones' } : 200,
  );
  workspace.append(lines(0, 3));
  await workspace.once();
  const listed = await workspace.cli(['dead-letters', 'list', '--json']);
  expect(JSON.parse(listed.stdout)).toMatchObject({
    sink: 'hook',
    reason: expect.stringMatching(/HTTP 400.*no \\u001b\[31mones/),
    document: { n: 1 },
  });

  expect((await workspace.cli(['dead-letters', 'replay'])).stdout).toBe(
    'hook: 1 dead letter queued for the next run.\n',
  );
  workspace.append(lines(3, 4));
  const agent = await workspace.start();
  await expect.poll(() => agent.status().sinks.hook).toMatchObject({ dead_letters: 1, waiting: 0 });
  hook.answer = () => 200;
  expect((await workspace.cli(['dead-letters', 'replay', 'hook'])).stdout).toBe(
    'hook: 1 dead letter queued again.\n',
  );
  await expect.poll(() => unique(hook.numbers())).toEqual(range(0, 4));
  expect((await workspace.cli(['dead-letters', 'list'])).stdout).toBe('0 dead letters.\n');
});

test('dead letters fill a spool, and discarding them frees it', async () => {
  const { workspace } = await withHook(() => 413, { spool: { max_size: '2KiB' } });
  workspace.append(lines(0, 20));
  const agent = await workspace.start();
  await expect
    .poll(() => agent.status())
    .toMatchObject({ state: 'paused', sinks: { hook: { dead_letters: 20 } } });
  expect((await workspace.cli(['dead-letters', 'discard', 'hook', '--json'])).stdout).toContain('"hook": 20');
  expect(agent.status().state).toBe('running');
});

test('a spool folder that is deleted under a running agent is made again, and what was in it is reported', async () => {
  const { hook, workspace } = await withHook(({ body }) => (body.includes('"n":0') ? 413 : 200));
  workspace.append(lines(0, 2));
  const agent = await workspace.start();
  await expect.poll(() => agent.status().sinks.hook).toMatchObject({ dead_letters: 1, waiting: 0 });
  await agent.flush();
  fs.rmSync(workspace.path('state/spool'), { recursive: true });
  workspace.append(lines(2, 5));
  await expect.poll(() => sorted(hook.numbers())).toEqual(range(1, 5));
  await expect
    .poll(() => agent.status())
    .toMatchObject({ state: 'running', sinks: { hook: { spool_bytes: 0 } } });
  expect(workspace.logged(/lost 1 spool frame whose file was deleted/)).toHaveLength(1);
});
