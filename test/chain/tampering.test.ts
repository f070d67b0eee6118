import * as fs from 'node:fs';
import { basename } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { verifyChain } from '../../src/investigate/verify.js';
import { RampartWriter } from '../support/rampart.js';
import { lines, Workspace } from '../support/workspace.js';

const COUNT = 8;
const linesOf = (text) => text.match(/.*\n/g);

/** Each gives a sound chain in one file, and the anchors that the agent sent elsewhere. */
const CHAINS = {
  async rampart(workspace) {
    workspace.write('chain/2026-08-20.jsonl', new RampartWriter().lines(COUNT));
    workspace.configure({ source: { paths: ['chain/*.jsonl'], chain: 'rampart' } });
  },
  async archive(workspace, key?) {
    workspace.append(lines(0, COUNT, { text: 'é' }));
    workspace.configure({
      sinks: {
        sealed: { type: 'archive', path: 'chain', key },
        out: { type: 'file', path: 'out.jsonl', receives: ['anchors'] },
      },
    });
  },
  keyed: (workspace) => CHAINS.archive(workspace, 'key'),
};

describe.each(Object.keys(CHAINS))('%s', (kind) => {
  async function setUp() {
    const workspace = new Workspace();
    await CHAINS[kind](workspace);
    await workspace.once();
    const name = `chain/${fs.readdirSync(workspace.path('chain'))[0]}`;
    const verify = (content, options = {}) => {
      workspace.write(name, content);
      return verifyChain([workspace.path('chain')], {
        key: kind === 'keyed' ? 'key' : undefined,
        ...options,
      });
    };
    return { workspace, sound: workspace.read(name), verify, anchors: workspace.path('out.jsonl') };
  }

  test('any changed byte is reported on its line', async () => {
    const { sound, verify } = await setUp();
    const bytes = Buffer.from(sound);
    expect(await verify(bytes)).toMatchObject({ ok: true, count: COUNT });
    const lineEnds = [...bytes.keys()].filter((at) => bytes[at] === 0x0a);
    await fc.assert(
      fc.asyncProperty(
        fc.oneof(fc.nat(bytes.length - 1), fc.constantFrom(...lineEnds)),
        fc.integer({ min: 1, max: 255 }),
        async (at, flip) => {
          const line = lineEnds.findIndex((end) => end >= at) + 1;
          const place = (await verify(Buffer.from(bytes).fill(bytes[at] ^ flip, at, at + 1))).break?.line;
          expect(place).toBe(line);
        },
      ),
      { seed: 31, numRuns: 600 },
    );
  });

  test('any removed, inserted or swapped line is reported where the order first goes wrong', async () => {
    const { sound, verify } = await setUp();
    const all = linesOf(sound);
    const placeOf = async (changed) => (await verify(changed.join(''))).break?.line;
    for (const a of all.keys()) {
      if (a < COUNT - 1) expect(await placeOf(all.toSpliced(a, 1)), `without ${a}`).toBe(a + 1);
      for (const b of all.keys()) {
        const inserted = all.toSpliced(a, 0, all[b]);
        expect(await placeOf(inserted), `${b} inserted at ${a}`).toBe(a + (a === b ? 2 : 1));
        if (b > a)
          expect(await placeOf(all.with(a, all[b]).with(b, all[a])), `${a} swapped with ${b}`).toBe(a + 1);
      }
    }
  });

  test('a cut-off end passes alone, and is caught by an anchor', async () => {
    const { sound, verify, anchors } = await setUp();
    expect(await verify(sound, { anchors })).toMatchObject({ ok: true, anchors: 1 });
    for (let kept = 0; kept < COUNT; kept++) {
      const cut = linesOf(sound).slice(0, kept).join('');
      expect((await verify(cut)).ok).toBe(true);
      expect((await verify(cut, { anchors })).break).toMatchObject({
        line: kept + 1,
        reason: expect.stringContaining('cut off'),
      });
    }
  });
});

test("a producer's chain that is rewritten whole is caught by an anchor", async () => {
  const workspace = new Workspace();
  await CHAINS.rampart(workspace);
  await workspace.once();
  const file = workspace.write('chain/2026-08-20.jsonl', new RampartWriter({ forged: true }).lines(COUNT));
  const { break: fault } = await verifyChain([file], { anchors: workspace.path('out.jsonl') });
  expect([basename(fault.file), fault.reason]).toEqual([
    '2026-08-20.jsonl',
    expect.stringContaining('rewritten'),
  ]);
});

test("anchors of a producer's removed files prove nothing, unless only the rest is asked for", async () => {
  const workspace = new Workspace({ source: { paths: ['chain/*.jsonl'], chain: 'rampart' } });
  const writer = new RampartWriter();
  const first = workspace.write('chain/2026-08-20.jsonl', writer.lines(2));
  await workspace.once();
  workspace.write('chain/2026-08-21.jsonl', writer.header('2026-08-20.jsonl') + writer.lines(2));
  await workspace.once();
  fs.rmSync(first);
  const verify = (partial) =>
    verifyChain([workspace.path('chain')], { anchors: workspace.path('out.jsonl'), partial });
  expect((await verify(false)).verdict).toBe('unproven');
  expect(await verify(true)).toMatchObject({
    ok: true,
    days: [{ day: '2026-08-20', count: 2 }],
    covered: { earlier_anchors: 1 },
  });
  workspace.write('out.jsonl', workspace.read('out.jsonl').split('\n').at(-2));
  expect((await verify(false)).verdict).toBe('unproven');
});

test('changed lines that keep their hashes cannot pass for links under the anchors of a hashed chain', async () => {
  const workspace = new Workspace();
  await CHAINS.rampart(workspace);
  await workspace.once();
  const name = 'chain/2026-08-20.jsonl';
  const changed = workspace.read(name).replaceAll('allow', 'deny');
  for (const key of ['"this_hash":', '"this_hash" :', '"this\\u005fhash":']) {
    const file = workspace.write(name, changed.replaceAll('"hash":', key));
    expect(await verifyChain([file], { anchors: workspace.path('out.jsonl') }), key).toMatchObject({
      ok: false,
      checked: 'links',
    });
  }
});

test("a gzipped copy does not stand in for a producer's file that differs from it", async () => {
  const workspace = new Workspace();
  const sound = new RampartWriter().lines(COUNT);
  workspace.write('chain/2026-08-20.jsonl.gz', gzipSync(sound));
  const verify = (plain) => {
    workspace.write('chain/2026-08-20.jsonl', plain);
    return verifyChain([workspace.path('chain')], {});
  };
  expect(await verify(sound)).toMatchObject({ ok: true, count: COUNT });
  expect((await verify(sound.replace('allow', 'deny!'))).verdict).toBe('broken');
});
