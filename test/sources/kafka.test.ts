import { createServer } from 'node:net';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { verdictOn } from '../../src/monitor/verdict.js';
import { loadKafka } from '../../src/net/kafka.js';
import { assign } from '../../src/sources/kafka/assignor.js';
import { batchesIn, Messages } from '../../src/sources/kafka/batches.js';
import { serve } from '../support/servers.js';
import { range, sorted, until, Workspace } from '../support/workspace.js';

const kafka = await loadKafka();

describe('partitions', () => {
  const numbersOf = (places, topic) =>
    sorted(places.flatMap((place) => (place.topic === topic ? place.index : [])));

  test('are shared evenly, alike in all topics, and only a newcomer takes any over', () => {
    fc.assert(
      fc.property(fc.integer({ min: 1, max: 30 }), fc.integer({ min: 1, max: 8 }), (count, most) => {
        const counts = new Map(['a', 'b'].map((topic) => [topic, count]));
        let members = [];
        for (const id of range(0, most).map(String)) {
          const before = [...members, { id, topics: ['a', 'b'], had: [] }];
          const plan = assign(before, counts);
          members = before.map((member) => ({ ...member, had: numbersOf(plan.get(member.id), 'a') }));
          const sizes = members.map(({ had }) => had.length);
          expect(sorted(members.flatMap(({ had }) => had))).toEqual(range(0, count));
          expect(Math.max(...sizes) - Math.min(...sizes)).toBeLessThan(2);
          for (const [at, member] of members.entries()) {
            expect(numbersOf(plan.get(member.id), 'b')).toEqual(member.had);
            if (member.id !== id) expect(before[at].had).toEqual(expect.arrayContaining(member.had));
          }
        }
      }),
      { seed: 1, numRuns: 20 },
    );
  });

  test('go to one member that reads their topic, whoever claims them', () => {
    const members = [
      { id: 'old', topics: ['a'], had: [0, 1, 7] },
      { id: 'new', topics: ['a', 'b'], had: [0] },
    ];
    const plan = assign(members, new Map(['a', 'b'].map((topic) => [topic, 4])));
    expect(
      members.map(({ id }) => ['a', 'b'].map((topic) => numbersOf(plan.get(id), topic).join(''))),
    ).toEqual([
      ['01', ''],
      ['23', '0123'],
    ]);
  });
});

describe('batches', () => {
  const MESSAGES = [
    { value: Buffer.from('first'), key: Buffer.from('k'), timestamp: 1_779_278_400_000n },
    { value: null, timestamp: 1_779_000_000_000n, headers: new Map([[Buffer.from('h'), Buffer.from('v')]]) },
    { value: Buffer.alloc(70_000, 'x'), timestamp: 1_780_000_000_000n },
  ];
  const batchOf = (compression) => {
    const bytes = Buffer.from(kafka.createRecordsBatch(MESSAGES, { compression }).buffer);
    bytes.writeBigInt64BE(2n ** 40n);
    return bytes;
  };
  const read = (bytes) =>
    batchesIn(bytes, []).flatMap((batch) => {
      const found = [];
      for (const one = new Messages(kafka, batch.bytes); one.next();)
        found.push([one.offset - 2 ** 40, one.time, one.bytes.toString('utf8', one.start, one.end)]);
      return found;
    });

  test.each(['none', 'gzip', 'snappy', 'lz4'])(
    'in %s give their messages, and a part of one gives none',
    (compression) => {
      const bytes = batchOf(compression);
      expect(read(Buffer.concat([bytes, bytes.subarray(0, -1)]))).toEqual(
        MESSAGES.map(({ value, timestamp }, at) => [at, Number(timestamp), value?.toString() ?? '']),
      );
    },
  );

  test.each([
    [100, 0, 'damaged'],
    [16, 1, 'before 0.11'],
  ])('with a wrong byte at %i are refused', (at, byte, cause) => {
    expect(() => read(batchOf('none').fill(byte, at, at + 1))).toThrow(cause);
  });
});

test.each([
  ['is silent', () => undefined, /timed out|no answer/],
  ['is no broker', (socket) => socket.end('\0\0\0\x05Hello'), /closed the connection|not understood/],
])('a server that %s is trouble, and does not hold up a stop', async (_, answer, cause) => {
  const { port } = await serve(createServer((socket) => socket.once('data', () => answer(socket))));
  const bus = {
    type: 'kafka',
    brokers: [`127.0.0.1:${port}`],
    topics: ['audit'],
    group: 'g',
    timeout: '100ms',
  };
  const agent = await new Workspace({ sources: { bus } }).start();
  expect(verdictOn(agent.status()).isFlowing).toBe(false);
  await expect.poll(() => agent.status().sources.bus.problem).toMatch(cause);
  expect((await agent.stop()).state).toBe('stopped');
});

test('a broker that hangs does not keep the source from asking the next', async () => {
  // The source starts at a random place in the list.
  const random = vi.spyOn(Math, 'random').mockReturnValue(0);
  onTestFinished(() => random.mockRestore());
  let hungAt;
  const silent = await serve(createServer(() => (hungAt ??= performance.now())));
  let askedAt;
  const next = await serve(createServer(() => (askedAt ??= performance.now())));
  const brokers = [silent, next].map(({ port }) => `127.0.0.1:${port}`);
  await new Workspace({
    sources: { bus: { type: 'kafka', brokers, topics: ['audit'], group: 'g' } },
  }).start();
  await until(() => askedAt);
  // The first request is given up only after ten seconds.
  expect(askedAt - hungAt).toBeLessThan(9000);
});
