import { randomBytes } from 'node:crypto';
import * as net from 'node:net';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { loadConfig } from '../../src/config/load.js';
import { loadKafka } from '../../src/net/kafka.js';
import { partitionOf } from '../../src/sinks/kafka/partitioner.js';
import { probe } from '../support/destinations.js';
import { scriptedKafka } from '../support/scripted-kafka.js';
import { closedPort, serve } from '../support/servers.js';
import { lines, QUICK, range, sorted, unique, until, Workspace } from '../support/workspace.js';

async function setUp({ script = {}, sink = {}, ...config } = {}) {
  const broker = await scriptedKafka(script);
  const workspace = new Workspace({ ...config, sinks: { out: { ...broker.settings, ...QUICK, ...sink } } });
  return { broker, workspace };
}

/** Gives these answers in turn, and then none. */
const inTurn =
  (...answers) =>
  () =>
    answers.shift();
const noise = (bytes) => randomBytes(bytes / 2).toString('hex');
const partitionsOf = (messages) => unique(messages.map(({ partition }) => partition));

describe('keys', () => {
  test("choose the partition that the library's port of the Java client does", async () => {
    const { compatibilityPartitioner } = await loadKafka();
    fc.assert(
      fc.property(fc.uint8Array({ maxLength: 40 }), fc.integer({ min: 1, max: 999 }), (bytes, count) => {
        const key = Buffer.from(bytes);
        expect(partitionOf(key, count)).toBe(compatibilityPartitioner({}, key) % count);
      }),
      { seed: 1, numRuns: 300 },
    );
  });

  test('keep their events together and in order, and events that lack a field are spread', async () => {
    const { broker, workspace } = await setUp({ sink: { key: '{org}/{user}' } });
    const users = ['ann', 'bob', 'zoë 😀', undefined, ''];
    workspace.append(
      range(0, 200)
        .map((n) => lines(n, n + 1, { org: 'acme', user: users[n % 5] }))
        .join(''),
    );
    await workspace.once();
    for (const user of users.slice(0, 3)) {
      const own = broker.messages.filter(({ key }) => key === `acme/${user}`);
      expect(partitionsOf(own)).toEqual([partitionOf(Buffer.from(`acme/${user}`), 4)]);
      expect(own.map(({ value }) => JSON.parse(value).n)).toEqual(
        range(0, 200).filter((n) => users[n % 5] === user),
      );
    }
    const keyless = broker.messages.filter(({ key }) => key === undefined);
    expect(keyless).toHaveLength(80);
    expect(partitionsOf(keyless)).toEqual([0, 1, 2, 3]);
  });

  test("are filled after redaction, the sink's own included", async () => {
    const { broker, workspace } = await setUp({
      redact: [{ fields: ['user'] }],
      sink: { key: '{user} {ecs.user.name} {badge}', redact: [{ fields: ['badge'] }] },
    });
    workspace.append(lines(0, 1, { user: 'canary-1', badge: 'canary-2', action: 'login' }));
    await workspace.once();
    expect(broker.messages).toMatchObject([{ key: '[REDACTED] [REDACTED] [REDACTED]' }]);
    expect(JSON.stringify(broker.messages)).not.toContain('canary');
  });

  test('wait for a partition without a leader, which keyless events go around', async () => {
    const down = partitionOf(Buffer.from('ann'), 4);
    const { broker, workspace } = await setUp({ script: { leaderless: [down] }, sink: { key: '{user}' } });
    workspace.append(lines(0, 20) + lines(20, 21, { user: 'ann' }));
    const agent = await workspace.start();
    await until(() => /no leader/.test(agent.status().sinks.out.last_error?.message));
    expect(sorted(broker.numbers())).toEqual(range(0, 20));
    broker.leaderless = [];
    await expect.poll(() => broker.messages[20]).toMatchObject({ key: 'ann', partition: down });
  });
});

test('batches go to all replicas, compressed, under the time of sending', async () => {
  const { broker, workspace } = await setUp();
  const startedAt = Date.now();
  workspace.append(lines(0, 1, { time: '2001-01-01T00:00:00Z' }));
  await workspace.once();
  expect([...broker.acks]).toEqual([-1]);
  expect(broker.messages).toMatchObject([{ compression: 'lz4', producerId: 1 }]);
  expect(broker.messages[0].timestamp).toBeGreaterThanOrEqual(startedAt);
});

describe('each event is stored once, and in order', () => {
  test.each([
    ['the reply is lost', { afterStoring: inTurn('reset', undefined, 'reset', 'reset') }],
    ['the broker hangs', { afterStoring: inTurn(undefined, 'hang') }, { timeout: '200ms' }],
    [
      'the replicas are late',
      { afterStoring: inTurn('REQUEST_TIMED_OUT', 'NOT_ENOUGH_REPLICAS_AFTER_APPEND') },
    ],
    ['the leader changes', { judge: inTurn(undefined, 'NOT_LEADER_OR_FOLLOWER') }],
    ['the broker forgets the producer', { judge: inTurn(undefined, undefined, 'UNKNOWN_PRODUCER_ID') }],
    ['a batch is damaged on the way', { judge: inTurn(undefined, 'CORRUPT_MESSAGE') }],
    ['the topic takes only small batches', { maxBytes: 700 }, { compression: 'none' }],
  ])('when %s', async (_, script, sink = {}) => {
    const { broker, workspace } = await setUp({
      script: { partitions: 2, ...script },
      sink: { key: '{user}', batch: { size: 10, interval: '5ms' }, ...sink },
    });
    workspace.append(
      range(0, 40)
        .map((n) => lines(n, n + 1, { user: `user-${n % 5}` }))
        .join(''),
    );
    expect((await workspace.once()).sinks.out).toMatchObject({ delivered: 40, dead_letters: 0 });
    const byUser = (numbers) => numbers.toSorted((a, b) => (a % 5) - (b % 5));
    expect(partitionsOf(broker.messages)).toEqual([0, 1]);
    expect(byUser(broker.numbers())).toEqual(byUser(range(0, 40)));
  });
});

test('a batch that was given up, and yet stored, does not pass its sequence on to the next', async () => {
  const { broker, workspace } = await setUp({
    script: { partitions: 1, afterStoring: inTurn(undefined, 'reset') },
    sink: { batch: { size: 1 }, retry: { ...QUICK.retry, max_attempts: 1 } },
  });
  workspace.append(lines(0, 4));
  expect((await workspace.once()).sinks.out).toMatchObject({ delivered: 3, dead_letters: 1 });
  expect(broker.numbers()).toEqual([0, 1, 2, 3]);
});

test('a batch that was stored unseen, and is then refused as too large, loses nothing', async () => {
  const { broker, workspace } = await setUp({
    script: { partitions: 1, afterStoring: inTurn('reset'), judge: inTurn(undefined, 'MESSAGE_TOO_LARGE') },
  });
  workspace.append(lines(0, 4));
  await workspace.once();
  expect(broker.producers).toBe(2);
  expect(broker.numbers()).toEqual([0, 1, 2, 3, 0, 1, 2, 3]);
});

test('an oversize message is a dead letter, and costs neither its neighbours nor a producer id', async () => {
  const { broker, workspace } = await setUp({ script: { partitions: 1, maxBytes: 5000 } });
  workspace.append(lines(0, 5) + lines(5, 6, { blob: noise(12_000) }) + lines(6, 9));
  expect((await workspace.once()).sinks.out).toMatchObject({ delivered: 8, dead_letters: 1 });
  expect(broker.numbers()).toEqual([0, 1, 2, 3, 4, 6, 7, 8]);
  expect(broker.producers).toBe(1);
  expect(workspace.allText()).toContain("is over the topic's max.message.bytes");
});

test('batches grow again some minutes after the topic has refused one as too large', async () => {
  const sizes = [];
  const { broker, workspace } = await setUp({
    script: { partitions: 1, maxBytes: 700, afterStoring: ({ length }) => void sizes.push(length) },
    sink: { compression: 'none' },
  });
  const now = performance.now.bind(performance);
  let skipped = 0;
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => now() + skipped);
  onTestFinished(() => clock.mockRestore());
  const agent = await workspace.start();
  const largestBatchOf = async (from, to) => {
    workspace.append(lines(from, to));
    await until(() => agent.status().sinks.out.delivered === to);
    return Math.max(...sizes.splice(0));
  };
  const small = await largestBatchOf(0, 20);
  broker.maxBytes = 2 ** 20;
  expect(await largestBatchOf(20, 40)).toBeLessThanOrEqual(small);
  skipped = 5 * 60_000;
  expect(await largestBatchOf(40, 60)).toBeGreaterThan(small);
});

test('a message that the broker finds invalid is a dead letter once others have passed', async () => {
  const judge = (messages) => messages.some(({ value }) => value.includes('"n":3,')) && 'INVALID_RECORD';
  const { broker, workspace } = await setUp({ script: { partitions: 2, judge } });
  workspace.append(lines(0, 8));
  expect((await workspace.once()).sinks.out).toMatchObject({ delivered: 7, dead_letters: 1 });
  expect(unique(broker.numbers())).toEqual([0, 1, 2, 4, 5, 6, 7]);
});

test.each([
  [{ topicError: 'UNKNOWN_TOPIC_OR_PARTITION' }, /the topic does not exist/],
  [{ judge: () => 'TOPIC_AUTHORIZATION_FAILED' }, /lacks a right on the topic/],
  [{ judge: () => 'NOT_ENOUGH_REPLICAS' }, /min\.insync\.replicas/],
  [{ judge: () => 'INVALID_TIMESTAMP' }, /check this host's clock/],
])('events are held while the cluster refuses them: %#', async (script, cause) => {
  const { broker, workspace } = await setUp({ script });
  workspace.append(lines(0, 5));
  const agent = await workspace.start();
  await until(() => agent.count('sink_retried') > 10);
  expect(agent.status().sinks.out).toMatchObject({
    waiting: 5,
    last_error: { message: expect.stringMatching(cause) },
  });
  Object.assign(broker, { topicError: undefined, judge: () => undefined });
  await expect.poll(() => sorted(broker.numbers())).toEqual(range(0, 5));
});

test('brokers in the list that are down or hang are passed over', async () => {
  const broker = await scriptedKafka();
  // The sink starts at a random place in the list.
  const random = vi.spyOn(Math, 'random').mockReturnValue(0);
  onTestFinished(() => random.mockRestore());
  const silent = await serve(net.createServer());
  const brokers = [await closedPort(), silent.port, broker.port].map((port) => `127.0.0.1:${port}`);
  const workspace = new Workspace({ sinks: { out: { ...broker.settings, brokers, timeout: '1h' } } });
  workspace.append(lines(0, 3));
  expect((await workspace.once()).sinks.out.delivered).toBe(3);
});

describe('check --connect', () => {
  test('describes the topic, says what it could not try, and writes nothing', async () => {
    const broker = await scriptedKafka();
    expect(await probe(broker.settings)).toEqual({
      found: expect.stringMatching(/^the topic audit has 4 partitions with 1 replica; one broker alone/),
      untested: expect.stringMatching(/the Write right.*DescribeConfigs/),
    });
    expect(broker.acks.size).toBe(0);
  });

  test.each([
    [
      async () => ({ advertisedPort: await closedPort() }),
      /it advertises: 127.0.0.1:\d+: connection refused/,
    ],
    [async () => ({ leaderless: [2] }), /no leader/],
    [async () => ({ newestProduce: 6 }), /needs Kafka 2.1/],
  ])('fails where delivery would: %#', async (script, cause) => {
    await expect(probe((await scriptedKafka(await script())).settings)).rejects.toThrow(cause);
  });

  test.each([['HTTP/1.1 400 Bad Request\r\n\r\n'], ['\xff\xfd\x18\xff\xfd'], ['\0\0\0\x05\0\0\0\x01\0']])(
    'survives a server that answers %j',
    async (reply) => {
      const { port } = await serve(
        net.createServer((socket) => socket.once('data', () => socket.end(reply, 'latin1'))),
      );
      await expect(probe({ type: 'kafka', brokers: `127.0.0.1:${port}`, topic: 'audit' })).rejects.toThrow(
        /closed the connection|not understood/,
      );
    },
  );
});

describe('settings', () => {
  const load = (settings) =>
    loadConfig(
      new Workspace({ sinks: { out: { type: 'kafka', brokers: 'kafka-1', topic: 'audit', ...settings } } })
        .configFile,
    ).sinks.get('out');

  test.each([
    [{ brokers: 'SASL_SSL://kafka-1:9093' }, /without a scheme/],
    [{ brokers: 'a:9092,b:9092' }, /as a list/],
    [{ brokers: 'kafka-1:70000' }, /such as kafka-1:9092/],
    [{ topic: 'audit/{org}' }, /249 letters/],
    ...('zstd' in process.versions ? [] : [[{ compression: 'zstd' }, /needs Node 22.15/]]),
  ])('%j is refused', (settings, message) => {
    expect(() => load(settings)).toThrow(message);
  });

  test('check warns of a password in the clear and of a constant key', () => {
    const sasl = { mechanism: 'plain', username: 'agent', password: 'canary' };
    expect(load({ sasl, key: 'user' }).warnings).toEqual([
      expect.stringMatching(/the password travel/),
      expect.stringMatching(/one partition/),
    ]);
    expect(load({ sasl, tls: true, brokers: ['kafka-1', '[::1]:9093'] })).toMatchObject({
      warnings: [],
      to: ['kafka://kafka-1:9092/audit', 'kafka://[::1]:9093/audit'],
    });
  });
});

test('the built command loads the client only when it is configured, and as one file', async () => {
  const hook = `import { register } from 'node:module';
    const resolve = 'export const resolve = (name, context, next) => (process._rawDebug(name), next(name, context));';
    register('data:text/javascript,' + encodeURIComponent(resolve));`;
  const broker = await scriptedKafka();
  const loadedFor = async (config) => {
    const workspace = new Workspace(config);
    workspace.append(lines(0, 1));
    const env = { NODE_OPTIONS: `--import=${workspace.write('hook.mjs', hook)}`, DEBUG: '*' };
    const { code, stderr } = await workspace.cli(['run', '--once'], { env });
    expect(code, stderr).toBe(0);
    return stderr.match(/kafka-library|@platformatic|plt:kafka/g);
  };
  expect(await Promise.all([loadedFor({}), loadedFor({ sinks: { out: broker.settings } })])).toEqual([
    null,
    ['kafka-library'],
  ]);
  expect(broker.numbers()).toEqual([0]);
});
