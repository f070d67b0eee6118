import { execFile } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import * as fs from 'node:fs';
import { promisify } from 'node:util';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { createAuthority } from '../support/certificates.js';
import { probe } from '../support/destinations.js';
import { kafkaTool, PASSWORD, startKafka } from '../support/kafka.js';
import { node24 } from '../support/node-24.js';
import { launch } from '../support/software.js';
import { COMMAND, lines, QUICK, range, sorted, until, Workspace } from '../support/workspace.js';

let cluster, broker;
let topics = 0;
beforeAll(async () => {
  cluster = await startKafka({ secure: true });
  [broker] = cluster.brokers;
});
afterAll(() => cluster?.remove());

const newTopic = (options?) => cluster.createTopic(`topic-${++topics}`, options);
const sinkTo = (topic, more = {}) => ({ type: 'kafka', brokers: broker.address, topic, ...QUICK, ...more });
const login = (mechanism, username = 'agent', password = PASSWORD) => ({
  brokers: broker.saslAddress,
  tls: { ca: cluster.tls.ca },
  sasl: { mechanism, username, password },
});
const numbersIn = async (topic) => (await cluster.documents(topic)).map(({ n }) => n);
const lastError = (agent) => agent.status().sinks.out.last_error?.message;

const RIGHTS = { write: 4, describe: 8 };
const allowStranger = (right, topic) => {
  const forTopic = { resourceType: 2, resourceName: topic, resourcePatternType: 3, permissionType: 3 };
  const acl = { ...forTopic, principal: 'User:stranger', host: '*', operation: RIGHTS[right] };
  return cluster.admin((admin) => admin.createAcls({ creations: [acl] }));
};

const NODES = [
  ['this Node', () => process.execPath, []],
  ['Node 24', node24, ['zstd']],
];

test.each(NODES)(
  'on %s, every login and compression carries each event as written',
  async (_, node, more) => {
    const ways = [
      { compression: 'lz4', ...login('scram-sha-512') },
      { compression: 'snappy', ...login('scram-sha-256') },
      { compression: 'gzip', ...login('plain') },
      { compression: 'none', brokers: broker.mutualTlsAddress, tls: cluster.tls },
      ...more.map((compression) => ({ compression })),
    ];
    const sinks = await Promise.all(ways.map(async (way) => sinkTo(await newTopic(), way)));
    const workspace = new Workspace({
      sinks: Object.fromEntries(sinks.map((sink) => [sink.compression, sink])),
    });
    const values = '"big":9007199254740993,"price":0.10,"text":"日本 😀\\n"';
    workspace.append(
      range(0, 1500)
        .map((n) => `{"n":${n},${values}}\n`)
        .join(''),
    );
    await promisify(execFile)(node(), [COMMAND, 'run', '--once', '-c', workspace.configFile]);
    for (const { topic, compression } of sinks) {
      if (compression === 'zstd' && !('zstd' in process.versions)) {
        // This Node cannot read it back. The broker has decompressed and counted it.
        expect((await cluster.ends(topic)).reduce((sum, end) => sum + end)).toBe(1500);
        continue;
      }
      const messages = await cluster.read(topic);
      expect(sorted(messages.map(({ value }) => JSON.parse(value).n))).toEqual(range(0, 1500));
      expect(
        messages.filter((one) => !one.value.includes(values) || one.compression !== compression),
      ).toEqual([]);
      expect(new Set(messages.map(({ partition }) => partition)).size).toBe(4);
    }
  },
);

// A producer that gives the timed-out message's sequence to the next has that one acknowledged, and never stored.
test.each(NODES)(
  'on %s, a paused broker stores what timed out and what follows, each once',
  async (_, node) => {
    const topic = await newTopic({ partitions: 1 });
    const workspace = new Workspace({
      sinks: { out: sinkTo(topic, { timeout: '500ms', batch: { size: 1 } }) },
    });
    workspace.append(lines(0, 1));
    const agent = launch(node(), [COMMAND, 'run', '-c', workspace.configFile], workspace.path('agent.log'));
    onTestFinished(() => (broker.resume(), agent.stop()));
    await expect.poll(() => numbersIn(topic)).toEqual([0]);
    // The acknowledgement of that one must be in, or it is the one to time out.
    await expect
      .poll(async () => (await workspace.cli(['status', '--json'])).stdout)
      .toMatch(/"delivered": ?1/);
    const logged = workspace.read('agent.log').length;
    broker.pause();
    workspace.append(lines(1, 2));
    await expect.poll(() => workspace.read('agent.log').slice(logged)).toContain('timed out');
    broker.resume();
    workspace.append(lines(2, 4));
    await expect.poll(() => numbersIn(topic)).toContain(3);
    expect(await numbersIn(topic)).toEqual([0, 1, 2, 3]);
  },
);

test('a key goes to the partition that the Java client chooses', async () => {
  const topic = await newTopic({ partitions: 7 });
  const users = range(0, 60).map((n) => `${'zoë😀'.slice(0, n % 4)}${'x'.repeat(n % 9)}${n}`);
  const keyed = ['--bootstrap-server', broker.address, '--topic', topic, '--property', 'parse.key=true'];
  const java = kafkaTool('ConsoleProducer', ...keyed);
  java.stdin.end(users.map((user) => `${user}\tjava\n`).join(''));
  const workspace = new Workspace({ sinks: { out: sinkTo(topic, { key: '{user}' }) } });
  workspace.append(users.map((user) => lines(0, 1, { user })).join(''));
  await Promise.all([workspace.once(), java]);
  const messages = await cluster.read(topic);
  const places = (isJava) =>
    messages.flatMap(({ key, value, partition }) =>
      (value === 'java') === isJava ? `${key} ${partition}` : [],
    );
  expect(places(true)).toHaveLength(60);
  expect(places(false)).toEqual(places(true));
});

test("a message over the topic's limit is a dead letter, and its neighbours arrive in order", async () => {
  const topic = await newTopic({ partitions: 1, settings: { 'max.message.bytes': 20_000 } });
  const workspace = new Workspace({ sinks: { out: sinkTo(topic) } });
  const size = (n) => (n === 40 ? 30_000 : 500);
  workspace.append(
    range(0, 100)
      .map((n) => lines(n, n + 1, { blob: randomBytes(size(n)).toString('base64') }))
      .join(''),
  );
  expect((await workspace.once()).sinks.out).toMatchObject({ delivered: 99, dead_letters: 1 });
  expect(await numbersIn(topic)).toEqual(range(0, 100).filter((n) => n !== 40));
});

test('events wait while the password is wrong, the CA is wrong, rights are missing and the topic is missing', async () => {
  const topic = 'late';
  const workspace = new Workspace();
  const replace = (name, text) => (workspace.write('next', text), workspace.rename('next', name));
  replace('password', 'canary-password');
  replace('ca.pem', (await createAuthority()).ca);
  const sink = sinkTo(topic, {
    ...login('scram-sha-512', 'stranger', '${file:password}'),
    tls: { ca: 'ca.pem' },
  });
  workspace.configure({ sinks: { out: sink } });
  workspace.append(lines(0, 5));
  const agent = await workspace.start();
  const steps = [
    [/unknown CA/, () => replace('ca.pem', fs.readFileSync(cluster.tls.ca))],
    [/refused the login/, () => replace('password', PASSWORD)],
    [/lacks a right on the topic/, () => allowStranger('describe', topic)],
    [/the topic does not exist/, () => cluster.createTopic(topic)],
    [
      /lacks the Write right/,
      () =>
        expect(probe({ ...sink, ...login('plain', 'stranger') })).rejects.toThrow(
          /Write right on the topic late/,
        ),
    ],
  ];
  for (const [cause, mend] of steps) {
    await expect.poll(() => lastError(agent)).toMatch(cause);
    await mend();
  }
  expect(agent.status().sinks.out).toMatchObject({ waiting: 5, dead_letters: 0 });
  await allowStranger('write', topic);
  await until(() => agent.status().sinks.out.delivered === 5);
  expect(sorted(await numbersIn(topic))).toEqual(range(0, 5));
  expect(JSON.stringify(workspace.log)).not.toMatch(/canary|test-password/);
  expect((await probe(sinkTo(topic, login('plain', 'stranger')))).untested).toMatch(
    /^the topic's cleanup.policy/,
  );
});

test('check --connect names each fault, and sends no event', async () => {
  const [topic, compacted] = await Promise.all([
    newTopic(),
    newTopic({ settings: { 'cleanup.policy': 'compact' } }),
  ]);
  const { ca } = cluster.tls;
  const faults = [
    [{ topic: 'absent' }, /the topic does not exist/],
    [{ topic: compacted }, /is compacted/],
    [{ tls: true }, /does not speak TLS/],
    [{ sasl: login('plain').sasl }, /expects no login/],
    [{ brokers: broker.saslAddress }, /expects TLS/],
    [{ brokers: broker.saslAddress, tls: { ca } }, /closed the connection.*sasl/],
    [{ brokers: broker.mutualTlsAddress, tls: { ca } }, /client certificate/],
    [{ ...login('plain'), tls: { ca, server_name: 'elsewhere' } }, /another host name/],
    [login('plain', 'agent', 'wrong'), /refused the login/],
    [login('plain', 'stranger'), /lacks a right/],
  ];
  await Promise.all(faults.map(([more, cause]) => expect(probe(sinkTo(topic, more))).rejects.toThrow(cause)));
  expect(await probe(sinkTo(topic, login('scram-sha-256')))).toMatch(
    /^the topic \S+ has 4 partitions with 1 replica;/,
  );
  expect(await cluster.ends(topic)).toEqual([0, 0, 0, 0]);
  expect(await cluster.admin((admin) => admin.listTopics())).not.toContain('absent');
});
