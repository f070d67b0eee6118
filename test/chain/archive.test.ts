import { spawnSync } from 'node:child_process';
import { generateKeyPairSync } from 'node:crypto';
import * as fs from 'node:fs';
import { gunzipSync, gzipSync } from 'node:zlib';
import { expect, onTestFinished, test, vi } from 'vitest';
import { verifyChain } from '../../src/investigate/verify.js';
import { lines, QUICK, ROOT, until, Workspace } from '../support/workspace.js';

function archiving(settings = {}, config = {}) {
  const workspace = new Workspace();
  const configure = (changes = {}) =>
    workspace.configure({
      ...config,
      sinks: {
        sealed: { type: 'archive', path: 'chain', ...QUICK, ...settings, ...changes },
        out: { type: 'file', path: 'out.jsonl', receives: ['anchors'], ...QUICK },
      },
    });
  configure();
  const files = () => fs.readdirSync(workspace.path('chain')).sort();
  const ship = (from, to) => (workspace.append(lines(from, to)), workspace.once());
  return {
    workspace,
    configure,
    files,
    ship,
    verify: (options = {}) => verifyChain([workspace.path('chain')], options),
  };
}

test('files are capped, sealed and chained across restarts, and the documented script verifies them', async () => {
  const { workspace, files, ship, verify } = archiving({ max_file_size: '2KiB' });
  await ship(0, 12);
  await ship(12, 30);
  expect(files().length).toBeGreaterThan(3);
  expect(files().map((name) => name.endsWith('.gz'))).toEqual(
    files().map((_, at, all) => at < all.length - 1),
  );
  const { ok, count, head } = await verify();
  expect([ok, count]).toEqual([true, 30]);

  const [, script] = /^```js\n(.*?)^```/ms.exec(fs.readFileSync(`${ROOT}/docs/integrity.md`, 'utf8'));
  expect(script.trim().split('\n').length).toBeLessThanOrEqual(10);
  const runScript = () => {
    const input = files()
      .map((name) =>
        (name.endsWith('.gz') ? gunzipSync : Buffer.from)(fs.readFileSync(workspace.path(`chain/${name}`))),
      )
      .join('');
    return spawnSync(process.execPath, [workspace.write('verify.mjs', script)], { input, encoding: 'utf8' });
  };
  expect(runScript()).toMatchObject({ status: 0, stdout: expect.stringContaining(head) });
  workspace.write(
    `chain/${files().at(-1)}`,
    workspace.read(`chain/${files().at(-1)}`).replace('"n":29', '"n":92'),
  );
  expect(runScript().status).toBe(1);
});

test('a crash at any byte of a write, or in the middle of sealing, leaves a chain that verifies and goes on', async () => {
  const { workspace, files, ship, verify } = archiving();
  await ship(0, 2);
  const name = `chain/${files()[0]}`;
  const whole = workspace.read(name);
  for (let length = 0; length < whole.length; length++) {
    workspace.write(name, whole.slice(0, length));
    expect((await verify()).ok, `cut at ${length}`).toBe(true);
  }
  await ship(2, 3);
  expect(await verify()).toMatchObject({ ok: true, count: 2, notes: [] });
  workspace.write(`${name}.gz.tmp`, 'half');
  workspace.write(`${name}.gz`, gzipSync(workspace.read(name)));
  expect(await verify()).toMatchObject({ ok: true, count: 2 });
  await ship(3, 4);
  expect(await verify()).toMatchObject({ ok: true, count: 3 });
});

test('each day has its file, and expiry leaves a record, which a deletion does not', async () => {
  const { workspace, files, ship, verify } = archiving({ retention: '2d' });
  vi.useFakeTimers({ toFake: ['Date'], shouldAdvanceTime: true });
  onTestFinished(() => void vi.useRealTimers());
  for (const day of [1, 2, 3, 4, 5]) {
    vi.setSystemTime(Date.UTC(2030, 0, day, 12));
    await ship(day, day + 1);
  }
  expect(files().map((name) => name.slice(6, 16))).toEqual(['2030-01-03', '2030-01-04', '2030-01-05']);
  expect(await verify({ anchors: workspace.path('out.jsonl') })).toMatchObject({
    ok: true,
    count: 3,
    notes: [expect.stringContaining('expired under retention')],
  });
  fs.rmSync(workspace.path(`chain/${files()[0]}`));
  expect((await verify()).break).toMatchObject({
    line: 1,
    reason: expect.stringContaining('no retention record'),
  });
  expect((await verify({ partial: true })).ok).toBe(true);
});

test('a keyed archive needs its key, and is not continued under another', async () => {
  const { workspace, configure, ship } = archiving({ key: 'right' });
  await ship(0, 2);
  const verify = async (...flags) => (await workspace.cli(['verify', 'chain', ...flags])).code;
  expect(
    await Promise.all([
      verify(),
      verify('--key-file', workspace.write('a', 'wrong')),
      verify('--key-file', workspace.write('b', 'right\n')),
    ]),
  ).toEqual([2, 1, 0]);
  configure({ key: 'wrong' });
  workspace.append(lines(2, 3));
  expect((await workspace.once(300)).sinks.sealed).toMatchObject({
    waiting: 1,
    last_error: { message: expect.stringContaining('the key has changed') },
  });
});

test('anchors go out at the interval, signed, and a forged one is refused', async () => {
  const { workspace, verify } = archiving({}, { anchors: { interval: '100ms', key: 'anchor.key' } });
  const { privateKey, publicKey } = generateKeyPairSync('ed25519');
  workspace.write('anchor.key', privateKey.export({ type: 'pkcs8', format: 'pem' }));
  await workspace.start();
  for (const count of [1, 2]) {
    workspace.append(lines(count, count + 1));
    await until(() => workspace.documents().at(-1)?.auditship.anchor.count === count);
  }
  const anchors = workspace.path('out.jsonl');
  expect(await verify({ anchors, publicKey })).toMatchObject({ ok: true, count: 2, anchors: 2 });
  const forged = workspace.write(
    'forged.jsonl',
    workspace.read('out.jsonl').replace('"count":2', '"count":1'),
  );
  expect((await verify({ anchors: forged, publicKey })).break.reason).toContain('not signed by this key');
  expect((await verify({ anchors: workspace.write('none.jsonl', '{}') })).break.reason).toContain(
    'no anchor',
  );
});
