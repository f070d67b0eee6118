// The table in docs/integrity.md, held against a forger who has the archive's files and never the signing key.
import { createHmac, generateKeyPairSync, hash } from 'node:crypto';
import * as fs from 'node:fs';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { matcher, scanFiles } from '../../src/investigate/scan-files.js';
import { Skimmers } from '../../src/investigate/skimmers.js';
import { verifyChain } from '../../src/investigate/verify.js';
import { RampartWriter } from '../support/rampart.js';
import { lines, parseLines, QUICK, range, ROOT, Workspace } from '../support/workspace.js';

const KEY = 'the key of the archive';
/** Anchors name records 4 and 8. Those of 9 to 12 have not reached the auditor yet. */
const [ANCHORED, COUNT] = [8, 12];
const { privateKey, publicKey } = generateKeyPairSync('ed25519');

async function honestArchive(key, settings = {}) {
  const workspace = new Workspace({
    anchors: { key: 'anchor.key' },
    sinks: {
      archive: { type: 'archive', path: 'chain', key, ...QUICK, ...settings },
      out: { type: 'file', path: 'out.jsonl', receives: ['anchors'], ...QUICK },
    },
  });
  vi.useFakeTimers({ toFake: ['Date'], shouldAdvanceTime: true, now: Date.UTC(2030, 0, 1, 12) });
  onTestFinished(() => void vi.useRealTimers());
  workspace.write('anchor.key', privateKey.export({ type: 'pkcs8', format: 'pem' }));
  for (const from of [0, 4, ANCHORED]) {
    workspace.write('anchors.jsonl', workspace.read('out.jsonl'));
    workspace.append(lines(from, from + 4));
    await workspace.once();
  }
  return {
    workspace,
    records: parseLines(workspace.read(`chain/${fs.readdirSync(workspace.path('chain'))[0]}`)),
  };
}

/** Hashes the records anew from the given one on, with the key if the forger has it. */
function rechain(
  records,
  from,
  key,
  seq = records[from - 1]?.seq ?? 0,
  prev = records[from - 1]?.hash ?? '',
) {
  return records.map(({ event, expired }, at) => {
    if (at < from) return records[at];
    const record = { archive: 1, seq: ++seq, prev, ...(event ? { event } : { expired }) };
    const text = JSON.stringify(record).slice(0, -1);
    prev = key
      ? `hmac-sha256:${createHmac('sha256', key).update(text).digest('hex')}`
      : `sha256:${hash('sha256', text)}`;
    return { ...record, hash: prev };
  });
}

const forged = (record) => ({ ...record, event: { ...record.event, n: 'FORGED' } });
const retention = (last_seq, last_hash) => ({ expired: { file: 'old.jsonl.gz', last_seq, last_hash } });
const textOf = (records) => records.map((record) => `${JSON.stringify(record)}\n`).join('');
const changed = (all, at, way) =>
  [all.with(at, forged(all[at])), all.toSpliced(at, 1), all.toSpliced(at, 0, forged(all[at]))][way % 3];

/** Each takes the records, the forger's key if any, and two numbers to vary by. */
const FORGERIES = {
  'Edits, removes or inserts lines': (all, _, at, way) => ({
    records: changed(all, 1 + (at % (COUNT - 2)), way),
  }),
  'Does so and recomputes the chain': (all, key, at, way) => ({
    records: rechain(changed(all, at % ANCHORED, way), way % 2 ? 0 : at % ANCHORED, key),
  }),
  'Renumbers it behind an invented retention record': (all, key, at, way) => {
    const [seq, prev] = [1 + (at % 20), all[way % 2 ? (at % 20) % COUNT : 0].hash];
    const records = all.map(forged).toSpliced(way % COUNT, 0, retention(seq, prev));
    return { records: rechain(records, 0, key, seq, prev) };
  },
  'Removes its start, and adds a retention record': (all, key, at, way) => {
    const kept = all.slice(1 + (at % (COUNT - 1)));
    const place = Math.max(1, kept.length - (way % 6));
    return {
      records: rechain(kept.toSpliced(place, 0, retention(kept[0].seq - 1, kept[0].prev)), place, key),
    };
  },
  'Adds a file that `search` would read': (all, key, at, way) => {
    const name = [
      'more.jsonl',
      'sub/x.log',
      'x.json',
      'NAME.1',
      'NAME-2030.gz',
      'audit-2030-01-01-000000000000.jsonl',
    ][way % 6];
    return {
      records: all,
      more: [name, textOf(rechain([...all, forged(all[at % COUNT])], COUNT, key).slice(COUNT))],
    };
  },
  'Cuts off its end, anchored records included': (all, _, at) => ({ records: all.slice(0, at % ANCHORED) }),
  'Rewrites or adds records after the last anchor': (all, key, at, way) => {
    const place = ANCHORED + (at % (COUNT - ANCHORED));
    return { records: rechain(all.toSpliced(place, way % 2, forged(all[place])), place, key) };
  },
  'Cuts off records after the last anchor': (all, _, at) => ({
    records: all.slice(0, ANCHORED + (at % (COUNT - ANCHORED))),
  }),
};

/** Spreads the records over two files, the first of them sealed. */
function plant(workspace, { records, more }, split = 0) {
  fs.rmSync(workspace.path('chain'), { recursive: true });
  const nameOf = ([first]) => `audit-2030-01-01-${String(first?.seq ?? 1).padStart(12, '0')}.jsonl`;
  const [sealed, open] = [records.slice(0, split), records.slice(split)];
  const isSplit = sealed[0]?.seq < open[0]?.seq;
  if (isSplit) workspace.write(`chain/${nameOf(sealed)}.gz`, gzipSync(textOf(sealed)));
  workspace.write(`chain/${nameOf(isSplit ? open : records)}`, textOf(isSplit ? open : records));
  if (more) workspace.write(`chain/${more[0].replace('NAME', nameOf(records))}`, more[1]);
}

async function searched(folder) {
  const found = [];
  await scanFiles(
    [folder],
    matcher({}, (one) => found.push(one.json())),
  );
  return found;
}

test('each forgery is shown where the documented table says so, and only there', async () => {
  const [plain, keyed] = [await honestArchive(undefined), await honestArchive(KEY)];
  const anchored = ({ workspace }) => ({ anchors: workspace.path('anchors.jsonl'), publicKey });
  // In the last column it makes no difference whether there is a key, if the forger has it.
  const columns = [
    [[plain, {}, undefined]],
    [
      [keyed, { key: KEY }, undefined],
      [keyed, { key: KEY }, 'a guess'],
    ],
    [
      [plain, anchored(plain), undefined],
      [keyed, { key: KEY, ...anchored(keyed) }, KEY],
    ],
  ];
  const table = [];
  for (const [name, forge] of Object.entries(FORGERIES)) {
    const row = [name];
    for (const settings of columns) {
      const shown = new Set();
      await fc.assert(
        fc.asyncProperty(
          fc.constantFrom(...settings),
          fc.nat(59),
          fc.nat(59),
          fc.nat(5),
          async ([{ workspace, records }, options, key], at, way, split) => {
            plant(workspace, forge(records, key, at, way), split);
            const { ok, covered } = await verifyChain([workspace.path('chain')], options);
            shown.add(!ok);
            if (!ok || !options.anchors) return;
            // Whatever passes against anchors has every record that it calls covered, as it was written.
            expect(covered).toMatchObject({ records: { first: 1, last: ANCHORED }, events: ANCHORED });
            const found = (await searched(workspace.path('chain'))).map((json) => JSON.parse(json).n);
            expect(found.slice(0, ANCHORED)).toEqual(range(0, ANCHORED));
          },
        ),
        { seed: 17, numRuns: Number(process.env.FORGERIES ?? 12) },
      );
      row.push(shown.size > 1 ? 'Sometimes' : shown.has(true) ? 'Shown' : 'Not shown');
    }
    table.push(row);
  }
  const [, documented] = /^\| Someone who can write.*\n.*\n((?:\|.*\n)+)/m.exec(
    fs.readFileSync(`${ROOT}/docs/integrity.md`, 'utf8'),
  );
  expect(table).toEqual(
    documented
      .trim()
      .split('\n')
      .map((row) =>
        row
          .split('|')
          .slice(1, -1)
          .map((cell) => cell.trim()),
      ),
  );
}, 120_000);

test.each([
  ['without retention', {}],
  ['with a retention that has not run out', { retention: '30d' }],
])('an invented retention record is shown also once the agent has anchored it, %s', async (_, settings) => {
  const { workspace, records } = await honestArchive(undefined, settings);
  const start = records.at(-1).hash;
  plant(workspace, {
    records: rechain([retention(COUNT, start), ...records.map(forged)], 0, undefined, COUNT, start),
  });
  vi.setSystemTime(Date.UTC(2030, 0, 5));
  workspace.append(lines(COUNT, COUNT + 1));
  await workspace.once();
  const verify = (anchors) => verifyChain([workspace.path('chain')], { anchors, publicKey });
  expect(await verify(workspace.path('out.jsonl'))).toMatchObject({
    verdict: 'broken',
    anchors: 1,
    break: { reason: expect.stringContaining('removed before it was due') },
  });
  const backdated = workspace.read('out.jsonl').replaceAll('"day":"2030-01-01"', '"day":"2020-01-01"');
  expect((await verify(workspace.write('backdated.jsonl', backdated))).break.reason).toContain('not signed');
});

test('of whatever is added to the end of a keyed archive, search shows nothing that verify lets pass', async () => {
  const { workspace, records } = await honestArchive(KEY);
  const line = JSON.stringify({ ...forged(records.at(-1)), seq: COUNT + 1, prev: records.at(-1).hash });
  const parts = [
    line,
    line.slice(0, -1),
    '{"n":"FORGED"}',
    '\0',
    '\0'.repeat(600),
    '\n',
    '\r',
    ' ',
    '\ufeff',
  ];
  const verdicts = new Set();
  await fc.assert(
    fc.asyncProperty(
      fc.array(fc.constantFrom(...parts), { minLength: 1, maxLength: 3 }),
      fc.boolean(),
      async (tail, isRenamed) => {
        fs.rmSync(workspace.path('chain'), { recursive: true });
        const name = isRenamed ? 'copy.jsonl' : 'audit-2030-01-01-000000000001.jsonl';
        workspace.write(`chain/${name}`, textOf(records) + tail.join(''));
        const { ok } = await verifyChain([workspace.path('chain')], { key: KEY });
        verdicts.add(ok);
        if (ok) expect(await searched(workspace.path('chain'))).toHaveLength(COUNT);
      },
    ),
    {
      seed: 5,
      numRuns: 80,
      examples: [
        [[line], false],
        [[parts[1]], false],
        [[parts[1]], true],
      ],
    },
  );
  expect(verdicts.size).toBe(2);
});

test('threads that hash files ahead come to the result of reading line by line', async () => {
  const { workspace, records } = await honestArchive(KEY);
  const anchors = workspace.path('anchors.jsonl');
  const ofOneDay = (record, at) => ({
    ...record,
    event: { '@timestamp': `2030-01-0${at % 3}T00:00:0${at % 7}Z` },
  });
  const damage = (change) => () => {
    plant(workspace, { records }, 6);
    const [sealed, open] = fs.readdirSync(workspace.path('chain')).map((name) => `chain/${name}`);
    change(workspace.path(sealed), workspace.path(open));
  };
  const cases = [
    () => plant(workspace, { records }, 6),
    () => plant(workspace, { records: rechain(records.map(ofOneDay), 0, KEY) }, 6),
    ...Object.values(FORGERIES).map(
      (forge, at) => () => plant(workspace, forge(records, KEY, at + 3, at), 5),
    ),
    // Each file is sound in itself.
    () => plant(workspace, { records: records.toSpliced(6, 1) }, 6),
    () => plant(workspace, { records: rechain(records, 6, undefined) }, 6),
    damage((_, open) => fs.appendFileSync(open, '{"archive":1,"se')),
    damage((sealed) => fs.truncateSync(sealed, fs.statSync(sealed).size - 4)),
  ];
  const verdicts = new Set();
  for (const arrange of cases) {
    arrange();
    const [plain, threaded] = await Promise.all(
      [0, 1].map((threads) =>
        verifyChain([workspace.path('chain')], { key: KEY, anchors, publicKey, threads }),
      ),
    );
    expect(threaded).toEqual(plain);
    verdicts.add(plain.verdict);
  }
  expect([...verdicts].sort()).toEqual(['broken', 'unproven', 'verified']);
});

test('a thread gives the sound events of a file as stretches that end at anchors', async () => {
  const { workspace } = await honestArchive(KEY);
  const file = workspace.path(`chain/${fs.readdirSync(workspace.path('chain'))[0]}`);
  const skimmers = new Skimmers(2, [{ file, keys: [KEY], stops: new Set([4, 8]) }]);
  onTestFinished(() => skimmers.close());
  expect((await skimmers.take(0)).map((part) => part.tally?.events ?? 'line')).toEqual(['line', 3, 4, 4]);
});

test('a keyed archive cannot be replaced by a chain of a kind that has no key', async () => {
  const workspace = new Workspace();
  const replacements = {
    rampart: new RampartWriter().lines(2),
    links: '{"prev_hash":"","this_hash":"a","n":"FORGED"}\n',
  };
  for (const [kind, text] of Object.entries(replacements)) {
    const file = workspace.write('chain/2030-01-01.jsonl', text);
    const verify = (key) => verifyChain([workspace.path('chain')], { key });
    expect(await verify([])).toMatchObject({ ok: true, kind });
    expect(await verify([KEY])).toMatchObject({
      verdict: 'broken',
      break: { file, reason: expect.stringContaining('chained with the key') },
    });
  }
});

test("taking .gz off a sealed file's name hides none of its events", async () => {
  const { workspace, records } = await honestArchive(KEY);
  plant(workspace, { records }, 9);
  const [sealed, open] = fs.readdirSync(workspace.path('chain')).map((name) => `chain/${name}`);
  workspace.rename(sealed, sealed.replace('.gz', ''));
  for (const count of [COUNT, 9]) {
    expect(await verifyChain([workspace.path('chain')], { key: KEY })).toMatchObject({ ok: true, count });
    expect(await searched(workspace.path('chain'))).toHaveLength(count);
    fs.rmSync(workspace.path(open), { force: true });
  }
});

test('where no thread may be started, the files are read line by line', async () => {
  const workspace = new Workspace();
  const events = range(0, 5).map((n) => ({ event: { n, pad: 'x'.repeat(2 ** 20) } }));
  const records = rechain(events, 0, undefined);
  workspace.write('chain/audit-2030-01-01-000000000001.jsonl', textOf(records.slice(0, 3)));
  workspace.write('chain/audit-2030-01-01-000000000004.jsonl', textOf(records.slice(3)));
  const flag = ['--permission', '--experimental-permission'].find((one) =>
    process.allowedNodeEnvironmentFlags.has(one),
  );
  const env = { NODE_OPTIONS: `${flag} --allow-fs-read=*` };
  expect(await workspace.cli(['verify', 'chain'], { env })).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('Verified 5 chained events'),
  });
});
