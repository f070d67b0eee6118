import * as fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import { anySink } from '../../src/sinks/registry.js';
import { DESTINATIONS } from '../support/destinations.js';
import { lines, QUICK, range, sorted, unique, until, Workspace } from '../support/workspace.js';

/** Makes a full batch large enough for its body to be built in pooled memory, which a later batch reuses. */
const PAD = 'x'.repeat(700);

test('every type of sink is in the suite', () => {
  const covered = new Set(Object.keys(DESTINATIONS).map((name) => name.split(' ')[0]));
  // Another name for `elasticsearch`.
  covered.add('opensearch');
  expect([...covered].sort()).toEqual([...anySink._zod.propValues.type].sort());
});

describe.each(Object.entries(DESTINATIONS))('%s', (_, create) => {
  async function setUp(config = {}) {
    const workspace = new Workspace();
    const destination = await create(workspace);
    workspace.configure({
      ...config,
      sinks: {
        out: { ...QUICK, batch: { ...QUICK.batch, size: 50 }, receives: ['events'], ...destination.settings },
      },
    });
    const { forPeople, texts } = destination;
    const numbers = () =>
      texts().flatMap((text) =>
        [...text.matchAll(forPeople ? /act-(\d+)/g : /"n":(\d+)/g)].map((match) => Number(match[1])),
      );
    const append = (from, to) =>
      workspace.append(
        range(from, to)
          .map((n) => lines(n, n + 1, { action: `act-${n}`, pad: PAD }))
          .join(''),
      );
    return { workspace, destination, numbers, append, count: forPeople ? 5 : 160 };
  }

  test('delivers each event once, and a restart repeats none', async () => {
    const { workspace, numbers, append, count, destination } = await setUp();
    append(0, destination.isSlow ? 20 : count);
    const { sinks } = await workspace.once();
    await workspace.once();
    expect(sinks.out).toMatchObject({ waiting: 0, dead_letters: 0 });
    await expect
      .poll(() => (destination.forPeople ? unique(numbers()) : sorted(numbers())))
      .toEqual(range(0, sinks.out.delivered));
    expect(sinks.out.delivered).toBe(destination.isSlow ? 20 : count);
  });

  test('keeps values as written, keeps hostile text as text, and carries no redacted value', async () => {
    const { workspace, destination } = await setUp({ redact: [{ fields: ['reason'] }] });
    const hostile = JSON.stringify('日本 😀\r\nBcc: x@example.com\n{"delete":{}}\n12 <!channel>');
    workspace.append(`{"n":0,"big":9007199254740993,"price":0.10,"action":${hostile},"reason":"canary-1"}\n`);
    await workspace.once();
    await expect.poll(() => destination.texts()).toHaveLength(1);
    const [text] = destination.texts();
    expect(text).not.toContain('canary');
    if (destination.forPeople) expect(text).toContain('日本 😀\\u000d\\u000aBcc');
    else expect(text).toContain(`"big":9007199254740993,"price":0.10,"action":${hostile}`);
  });

  if (create.canFail === false) return;

  test('holds events through an outage and a restart, stops in time meanwhile, and catches up', async () => {
    const { workspace, destination, numbers, append } = await setUp();
    await destination.down();
    append(0, 5);
    const agent = await workspace.start();
    await until(() => agent.count('sink_retried') > 5);
    expect((await agent.halt(200)).sinks.out).toMatchObject({ waiting: 5, delivered: 0, dead_letters: 0 });
    const second = await workspace.start();
    await until(() => second.count('sink_retried') > 0);
    await destination.up();
    await expect.poll(() => unique(numbers())).toEqual(range(0, 5));
  });
});

test('the file sink keeps a hostile value inside its folder, and mends a torn last line', async () => {
  const workspace = new Workspace({ sinks: { out: { type: 'file', path: 'out/{org}/%Y.jsonl' } } });
  workspace.write('out/acme/2026.jsonl', '{"torn');
  workspace.append(
    ['acme', '../../escape', 'ACME']
      .map((org) => lines(0, 1, { org, time: '2026-01-01T00:00:00Z' }))
      .join(''),
  );
  await workspace.once();
  expect(fs.readdirSync(workspace.path('out')).sort()).toEqual([
    'acme',
    expect.stringMatching(/^acme--[\da-f]{16}$/),
    expect.stringMatching(/^escape--/),
  ]);
  expect(workspace.read('out/acme/2026.jsonl')).toMatch(/^\{"torn\n\{"@timestamp".*\n$/);
});
