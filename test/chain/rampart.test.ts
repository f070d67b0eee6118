import * as fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import { verifyChain } from '../../src/investigate/verify.js';
import { RampartWriter } from '../support/rampart.js';
import { sample, until, Workspace } from '../support/workspace.js';

const FOLDER = sample('rampart-firewall');
const chained = (chain = 'rampart', more = {}) =>
  new Workspace({ source: { paths: ['chain/*.jsonl'], chain }, ...more });
const statuses = (workspace) =>
  workspace.documents().flatMap(({ auditship }) => auditship.chain?.status ?? []);
const alerts = (workspace) => workspace.documents().filter(({ auditship }) => auditship.alert);

describe('the samples', () => {
  test('verify with 10 chained events', async () => {
    const { code, stdout } = await new Workspace().cli(['verify', FOLDER, '--json']);
    expect([code, JSON.parse(stdout)]).toMatchObject([
      0,
      { ok: true, kind: 'rampart', count: 10, head: expect.stringMatching(/^sha256:19e22b56/) },
    ]);
  });

  test('verify while tailing, with a restart between files', async () => {
    const workspace = chained();
    for (const name of [
      'audit-hook-2026-03-03.jsonl',
      '2026-08-20.jsonl',
      '2026-08-21.jsonl',
      '2026-08-21.p1.jsonl',
    ]) {
      fs.cpSync(`${FOLDER}/${name}`, workspace.path(`chain/${name}`));
      await workspace.once();
    }
    expect(statuses(workspace)).toEqual(['unhashed', ...Array(10).fill('ok')]);
    expect(workspace.documents().at(-1).auditship.anchor).toMatchObject({ chain: 'sources.app', count: 10 });
    expect(alerts(workspace)).toEqual([]);
  });

  test.each([
    ['a removed file', { '2026-08-21.jsonl': null }, '2026-08-21.p1.jsonl, line 1'],
    [
      "an end cut off behind the producer's anchor",
      { '2026-08-21.jsonl': null, '2026-08-21.p1.jsonl': null },
      '2026-08-20.jsonl, line 3',
    ],
    ['a changed header', { '2026-08-21.jsonl': ['"2026-08-20', '"2026-08-19'] }, '2026-08-21.jsonl, line 1'],
    [
      'a line that takes the documented shape to escape its hash',
      { '2026-08-20.jsonl': [/"hash":("sha256:07b)/, '"this_hash":$1'] },
      '2026-08-20.jsonl, line 2',
    ],
  ])('with %s fail', async (_, changes, place) => {
    const workspace = new Workspace();
    fs.cpSync(FOLDER, workspace.path('chain'), { recursive: true });
    for (const [name, change] of Object.entries(changes)) {
      if (change) workspace.write(`chain/${name}`, workspace.read(`chain/${name}`).replace(...change));
      else fs.rmSync(workspace.path(`chain/${name}`));
    }
    expect(await workspace.cli(['verify', 'chain'])).toMatchObject({
      code: 1,
      stdout: expect.stringMatching(new RegExp(`${place}\\n[^]*expected:[^]*found:`)),
    });
  });
});

test('overflow files are read in numeric order, whatever their times', async () => {
  const [workspace, writer] = [chained(), new RampartWriter()];
  const names = ['', '.p1', '.p2', '.p10'].map((part) => `2026-08-20${part}.jsonl`);
  const contents = names.map((_, at) => (at > 0 ? writer.header(names[at - 1]) : '') + writer.lines(2));
  for (const at of [3, 2, 1, 0]) workspace.write(`chain/${names[at]}`, contents[at]);
  await workspace.once();
  expect(statuses(workspace)).toEqual(Array(8).fill('ok'));
});

test.each([
  ['a changed line', (all) => all.with(2, all[2].replace('allow', 'deny!')), 2],
  ['a changed hash', (all) => all.with(2, all[2].replace(/.{8}"\}/, '00000000"}')), 2],
  ['a removed line', (all) => all.toSpliced(2, 1), 2],
  ['an inserted line', (all) => all.toSpliced(2, 0, 'junk\n'), 2],
  ['swapped lines', (all) => all.with(2, all[3]).with(3, all[2]), 2],
])('%s raises one critical alert that says where, and shipping goes on', async (_, change, brokenAt) => {
  const workspace = chained();
  const changed = change(new RampartWriter().lines(8).match(/.*\n/g));
  const file = workspace.write('chain/2026-08-20.jsonl', changed.join(''));
  expect((await workspace.once()).count('chain_breaks')).toBe(1);
  expect(statuses(workspace)).toEqual(changed.map((__, at) => (at === brokenAt ? 'broken' : 'ok')));
  const where = `in ${file} at byte ${changed.slice(0, brokenAt).join('').length}: `;
  expect(alerts(workspace)).toMatchObject([
    {
      message: expect.stringContaining(where),
      auditship: { severity: 'critical', alert: { rule: 'chain-broken' } },
    },
  ]);
});

describe('behind the checkpoint', () => {
  const NAME = 'chain/2026-08-20.jsonl';
  const editMiddle = (workspace) => {
    const fd = fs.openSync(workspace.path(NAME), 'r+');
    fs.writeSync(fd, 'X', workspace.read(NAME).indexOf('"e20"') + 1);
    fs.closeSync(fd);
  };
  const shrink = (workspace) =>
    fs.truncateSync(workspace.path(NAME), workspace.read(NAME).indexOf('{"id":"e40"'));

  test.each([
    ['a change', editMiddle, false],
    ['a change', editMiddle, true],
    ['shrinking', shrink, false],
    ['shrinking', shrink, true],
  ])('%s is one alert (case %#)', async (_, tamper, whileRunning) => {
    const workspace = chained();
    workspace.write(NAME, new RampartWriter().lines(50));
    const agent = await workspace.start();
    await until(() => agent.count('sink_delivered') === 50);
    if (whileRunning) tamper(workspace);
    if (whileRunning) await until(() => alerts(workspace).length > 0);
    await agent.halt();
    if (!whileRunning) tamper(workspace);
    await workspace.once();
    await workspace.once();
    expect(alerts(workspace).map(({ message }) => message)).toEqual([
      expect.stringContaining('behind the checkpoint'),
    ]);
  });
});

describe('old versions', () => {
  const verified = (files) => {
    const workspace = new Workspace();
    for (const [name, content] of Object.entries(files)) workspace.write(`chain/${name}.jsonl`, content);
    return verifyChain([workspace.path('chain')], {});
  };

  test('begin anew at a restart, which newer ones and earlier times may not', async () => {
    const restarted = (writer, count = writer.count + 2) => {
      const before = writer.lines(2);
      return { '2026-08-20': before + Object.assign(writer, { head: '', count }).lines(2) };
    };
    expect(await verified(restarted(new RampartWriter({})))).toMatchObject({
      ok: true,
      count: 4,
      notes: [expect.stringContaining('begins anew 1 time')],
    });
    expect((await verified(restarted(new RampartWriter()))).break.line).toBe(3);
    expect((await verified(restarted(new RampartWriter({}), 0))).break.line).toBe(3);
  });

  test("go back to the day's first file after it has overflowed", async () => {
    const writer = new RampartWriter();
    const [base, overflow, baseAgain] = [
      writer.lines(2),
      writer.header('2026-08-20.jsonl') + writer.lines(2),
      writer.lines(2),
    ];
    const files = {
      '2026-08-20': base + baseAgain,
      '2026-08-20.p1': overflow,
      '2026-08-21': writer.header('2026-08-20.jsonl') + writer.lines(1),
    };
    expect(await verified(files)).toMatchObject({ ok: true, count: 7 });
    expect((await verified({ ...files, '2026-08-20': base })).ok).toBe(false);
  });
});

test.each([
  ['rampart', 'this_hash', 'prev_hash', []],
  [{ hash: 'sum', prev: 'last' }, 'sum', 'last', ['--hash-field', 'sum', '--prev-field', 'last']],
])('with %j only links are checked, and that is said', async (chain, hash, prev, flags) => {
  const workspace = chained(chain);
  const link = (from, to) => `${JSON.stringify({ [prev]: from, [hash]: to })}\n`;
  workspace.write('chain/audit.jsonl', link('', 'a') + link('a', 'b'));
  expect((await workspace.cli(['verify', 'chain', ...flags])).stdout).toMatch(
    /Verified 2[^]*Only the links were checked/,
  );
  workspace.append(link('x', 'c'), 'chain/audit.jsonl');
  await workspace.once();
  expect(workspace.documents().flatMap(({ auditship }) => auditship.chain ?? [])).toEqual(
    ['ok', 'ok', 'broken'].map((status) => ({ status, checked: 'links' })),
  );
});
