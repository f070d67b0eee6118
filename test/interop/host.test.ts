// The agent against the host's own tools: logrotate, journald, permissions and a disk that fills.
import * as fs from 'node:fs';
import { gzipSync } from 'node:zlib';
import { beforeAll, describe, expect, test } from 'vitest';
import { httpServer } from '../support/servers.js';
import { installPackages, IS_ROOT, run } from '../support/software.js';
import { lines, QUICK, range, sorted, until, Workspace } from '../support/workspace.js';

beforeAll(() => installPackages('logrotate', 'systemd', 'systemd-journal-remote'));

describe.each([true, false])('with the agent running: %s', (isRunning) => {
  async function throughRotations(rotate, name = 'audit.log') {
    const workspace = new Workspace({ source: { paths: [name] } });
    workspace.write(name, '');
    const agent = await workspace.start();
    if (!isRunning) await agent.halt();
    for (const round of range(0, 5)) {
      workspace.append(lines(round * 500, round * 500 + 250), name);
      if (isRunning) await until(() => agent.count('lines_read') > round * 500);
      workspace.append(lines(round * 500 + 250, round * 500 + 500), name);
      rotate(workspace, round);
    }
    workspace.append(lines(2500, 2501), name);
    if (isRunning) await until(() => workspace.numbers().includes(2500));
    await agent.halt();
    await workspace.once();
    expect(workspace.numbers()).toEqual(range(0, 2501));
    return workspace;
  }

  test.each([
    'create',
    'copytruncate',
    'create\ncompress',
    'create\ncompress\ndelaycompress',
    'copytruncate\ncompress',
    'create\ncompress\ndateext\ndateformat -%Y%m%dROUND',
  ])('logrotate with %j', async (options) => {
    await throughRotations((workspace, round) => {
      const config = workspace.write(
        'logrotate.conf',
        `${workspace.path('audit.log')} {\nrotate 9\n${options.replace('ROUND', round)}\n}\n`,
      );
      run('logrotate', ['--force', '--state', workspace.path('logrotate.state'), config]);
    });
  });

  test("the kubelet's scheme", async () => {
    const name = 'pods/shop_api-0_uid/server/0.log';
    const workspace = await throughRotations((space, round) => {
      const earlier = `${name}.20260101-10000${round - 1}`;
      if (round > 0) {
        space.write(`${earlier}.tmp`, gzipSync(space.read(earlier)));
        space.rename(`${earlier}.tmp`, `${earlier}.gz`);
        fs.rmSync(space.path(earlier));
      }
      space.rename(name, `${name}.20260101-10000${round}`);
    }, name);
    expect(workspace.documents()[0].auditship.kubernetes).toEqual({
      namespace: 'shop',
      pod: 'api-0',
      container: 'server',
    });
  });
});

test('journald is followed for the named units, and resumed from its cursor', async () => {
  const workspace = new Workspace({
    sources: { app: { type: 'journald', units: ['gateway'], directory: 'journal' } },
  });
  fs.mkdirSync(workspace.path('journal'));
  let clock = 1786356000000000;
  const entry = (message, unit = 'gateway.service', more = '') => {
    const [bytes, length] = [Buffer.from(message, 'latin1'), Buffer.alloc(8)];
    length.writeUInt32LE(bytes.length);
    const fields = `__REALTIME_TIMESTAMP=${++clock}\n__MONOTONIC_TIMESTAMP=${clock % 1e9}\n_BOOT_ID=${'a'.repeat(32)}\n_PID=7\n_SYSTEMD_UNIT=${unit}\n${more}MESSAGE\n`;
    return Buffer.concat([Buffer.from(fields), length, bytes, Buffer.from('\n\n')]);
  };
  const write = (...entries) =>
    run('/lib/systemd/systemd-journal-remote', ['--output', workspace.path('journal/a.journal'), '-'], {
      input: Buffer.concat(entries),
    });

  write(
    entry('{"n":0,"big":9007199254740993}'),
    entry('{"n":99}', 'other.service'),
    entry('{"n":1,"text":"\xa9"}'),
    entry('{"n":2,"lo', undefined, '_LINE_BREAK=line-max\n'),
    entry('ng":1}'),
  );
  await workspace.once();
  expect(workspace.documents()).toMatchObject([
    { n: 0, '@timestamp': '2026-08-10T10:00:00.000001Z' },
    { n: 1, text: '\ufffd' },
    { n: 2, long: 1 },
  ]);
  expect(workspace.read('out.jsonl')).toContain('9007199254740993');
  write(...range(3, 30).map((n) => entry(`{"n":${n}}`)));
  await workspace.start();
  await expect.poll(() => workspace.numbers()).toEqual(range(0, 30));
  write(entry('{"n":30}'));
  await expect.poll(() => workspace.numbers()).toEqual(range(0, 31));
});

test('a file that is unreadable is reported, and read once it can be', async () => {
  const workspace = new Workspace({});
  // Root reads anything, unless it gives that up.
  const options = { prefix: IS_ROOT ? ['setpriv', '--bounding-set=-dac_override,-dac_read_search'] : [] };
  workspace.append(lines(0, 2));
  await workspace.cli(['run', '--once'], options);
  workspace.append(lines(2, 4));
  fs.chmodSync(workspace.path('audit.log'), 0);
  expect(await workspace.cli(['run', '--once'], options)).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('permission denied'),
  });
  const agent = await workspace.spawnAgent(options);
  await until(() => agent.stderr.includes('permission denied'));
  fs.chmodSync(workspace.path('audit.log'), 0o600);
  await expect.poll(() => workspace.numbers()).toEqual(range(0, 4));
  expect(agent.stderr.match(/permission denied/g)).toHaveLength(1);
});

test.each(['its own spool', 'something else'])(
  'a disk filled by %s pauses reading, which resumes unaided',
  async (cause) => {
    const hook = await httpServer(() => (cause === 'its own spool' ? 503 : 200));
    const workspace = new Workspace({
      monitor: { listen: '127.0.0.1:0' },
      state_dir: 'disk/state',
      sinks: { hook: { type: 'webhook', url: hook.url, ...QUICK } },
    });
    fs.mkdirSync(workspace.path('disk'));
    // A small file system that only the agent sees.
    const agent = await workspace.spawnAgent({
      prefix: [
        'unshare',
        '--map-root-user',
        '--mount',
        'sh',
        '-c',
        'mount -t tmpfs -o size=2m none disk && exec "$@"',
        'sh',
      ],
    });
    const readiness = async () => (await fetch(`${/"url":"(.*?)"/.exec(agent.stderr)[1]}readyz`)).text();
    const filler = `/proc/${agent.child.pid}/root${workspace.path('disk/filler')}`;
    if (cause === 'something else')
      expect(() => fs.writeFileSync(filler, Buffer.alloc(3e6))).toThrow('ENOSPC');
    workspace.append(lines(0, 20_000, { pad: 'x'.repeat(300) }));
    await expect.poll(readiness).toContain('the disk is full');
    hook.answer = () => 200;
    fs.rmSync(filler, { force: true });
    await expect.poll(() => hook.numbers().length, { interval: 500 }).toBe(20_000);
    expect(sorted(hook.numbers())).toEqual(range(0, 20_000));
    await expect.poll(readiness).toBe('ready\n');
  },
);
