import { rmSync } from 'node:fs';
import * as zlib from 'node:zlib';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { loadKafka } from '../../src/net/kafka.js';
import { renderMetrics } from '../../src/monitor/metrics.js';
import { formatStatus } from '../../src/monitor/text.js';
import { verdictOn } from '../../src/monitor/verdict.js';
import { PASSWORD, startKafka } from '../support/kafka.js';
import { alertsIn, BRUTE_FORCE, documentOf, failedLogin, idsOf } from '../support/relay.js';
import { closedPort, httpServer } from '../support/servers.js';
import { QUICK, range, sorted, unique, until, Workspace } from '../support/workspace.js';

let kafka;
beforeAll(async () => {
  const settings = {
    'transaction.state.log.replication.factor': 1,
    'transaction.state.log.min.isr': 1,
    'transaction.state.log.num.partitions': 1,
  };
  kafka = await startKafka({ secure: true, settings });
});
afterAll(() => kafka?.remove());

const numbered = (from, to, more = {}) => range(from, to).map((n) => JSON.stringify({ n, ...more }));
const webhook = ({ url }, more = {}) => ({ type: 'webhook', url, ...QUICK, ...more });
const sourceOf = (agent) => agent.status().sources.bus;

/** Each test has a topic and a group of the same name. */
const reading = (topic, source = {}, rest = {}) => ({
  sources: { bus: { type: 'kafka', brokers: kafka.addresses, topics: [topic], group: topic, ...source } },
  ...rest,
});

/** The sum of the group's offsets. */
const committed = (group) =>
  kafka.admin(async (admin) => {
    const [{ topics }] = await admin.listConsumerGroupOffsets({ groups: [group] });
    return topics
      .flatMap(({ partitions }) => partitions)
      .reduce((sum, one) => sum + Number(one.committedOffset), 0);
  });
const membersOf = (group) =>
  kafka.admin(async (admin) => [
    ...(await admin.describeGroups({ groups: [group] })).get(group).members.keys(),
  ]);

describe('messages', () => {
  test('every kind of message is delivered or counted, under ids that are the same on any agent', async () => {
    const topic = await kafka.createTopic('kinds', { partitions: 1 });
    const forged = { n: 5, auditship: { id: 'forged', host: 'elsewhere', severity: 'critical' } };
    await kafka.write(
      topic,
      [
        '{"n":0,"big":9007199254740993,"exact":0.10}',
        { key: 'gone', value: null },
        ' \n',
        'plain text\nin two lines',
        '{\n  "n": 1\n}\n',
        '{"n":2}\r\n{"n":3}',
        '[{"n":4}]',
        JSON.stringify(forged),
        JSON.stringify({ n: -1, filler: 'x'.repeat(5000) }),
        Buffer.from('\ufeff{"n":6}', 'utf16le'),
        Buffer.from([0, 0, 0, 0, 7, 0xff, 0xfe, 0x41]),
      ],
      { compression: 'none' },
    );
    const compressions = ['gzip', 'snappy', 'lz4', ...('zstdCompressSync' in zlib ? ['zstd'] : [])];
    for (const [at, compression] of compressions.entries())
      await kafka.write(topic, numbered(7 + at * 100, 107 + at * 100), { compression });

    const [first, second] = ['a', 'b'].map(
      (group) => new Workspace(reading(topic, { group, max_line_size: '4KiB' })),
    );
    const [status] = await Promise.all([first.once(), second.once()]);
    const documents = first.documents();
    expect(documents.flatMap(({ n }) => n ?? [])).toEqual(range(0, 7 + compressions.length * 100));
    expect(first.read('out.jsonl')).toContain('"big":9007199254740993,"exact":0.10');
    expect(documents.flatMap(({ auditship }) => auditship.error?.reason ?? [])).toEqual([
      'not JSON',
      'not JSON',
      expect.stringContaining('longer than max_line_size'),
      'not JSON',
    ]);
    expect(documents.find(({ n }) => n === 5).auditship).toMatchObject({
      source: 'bus',
      severity: 'info',
      kafka: { topic, partition: 0 },
      upstream: { auditship: forged.auditship },
    });
    expect(status.count('lines_skipped')).toBe(2);
    expect(status.count('lines_read')).toBe(documents.length + 2);
    expect(new Set(idsOf(documents)).size).toBe(documents.length);
    // The times too, since none of these has its own.
    expect(second.read('out.jsonl')).toBe(first.read('out.jsonl'));
    expect(await committed('a')).toBe((await kafka.ends(topic))[0]);
    expect(await membersOf('a')).toEqual([]);
  });

  test('an aborted transaction is left out', async () => {
    const topic = await kafka.createTopic('transactions', { partitions: 1 });
    const { Producer } = await loadKafka();
    const options = { clientId: 'test', bootstrapBrokers: kafka.addresses, retries: 50, retryDelay: 100 };
    const producer = new Producer({ ...options, idempotent: true, transactionalId: 'one' });
    for (const [n, ending] of ['commit', 'abort', 'commit'].entries()) {
      const transaction = await producer.beginTransaction();
      await transaction.send({ messages: [{ topic, value: Buffer.from(`{"n":${n}}`) }] });
      await transaction[ending]();
    }
    await producer.close();
    await expect.poll(() => kafka.ends(topic)).toEqual([6]);
    const workspace = new Workspace(reading(topic));
    await workspace.once();
    expect(workspace.numbers()).toEqual([0, 2]);
    expect(await committed(topic)).toBe(6);
  });
});

describe('offsets', () => {
  test('a dead sink holds the offsets back, and its full spool pauses reading within the group', async () => {
    const topic = await kafka.createTopic('outage', { partitions: 2 });
    const siem = await httpServer(() => 503);
    const sinks = {
      out: { type: 'file', path: 'out.jsonl', ...QUICK },
      siem: webhook(siem, { spool: { max_size: '64KiB' } }),
    };
    const workspace = new Workspace(reading(topic, {}, { sinks }));
    const agent = await workspace.start();
    await kafka.write(topic, numbered(0, 2000, { filler: 'x'.repeat(300) }));
    await until(() => agent.status().state === 'paused');
    const members = await membersOf(topic);
    await kafka.write(topic, numbered(2000, 2500));
    await until(() => sourceOf(agent).lag_messages === 2500 - sourceOf(agent).read);

    const { lag_messages: lag, uncommitted_messages: uncommitted, read } = sourceOf(agent);
    expect(lag).toBeGreaterThan(1000);
    expect(uncommitted).toBe(read);
    expect(workspace.documents().length).toBe(read);
    expect(await committed(topic)).toBe(0);
    expect((await renderMetrics(agent.status())).text).toContain(
      `auditship_lag_messages{source="bus"} ${lag}\n`,
    );
    expect(formatStatus(agent.status())).toContain(`${lag.toLocaleString('en')} messages`);

    siem.answer = () => 200;
    await expect.poll(() => committed(topic)).toBe(2500);
    expect(sorted(siem.numbers())).toEqual(range(0, 2500));
    expect(await membersOf(topic)).toEqual(members);
  });

  test('a dead letter holds the offset back until the sink for dead letters has it', async () => {
    const topic = await kafka.createTopic('rejects', { partitions: 1 });
    const siem = await httpServer(({ body }) => (body.includes('"n":1,') ? 400 : 200));
    const rejects = await httpServer(() => 503);
    const sinks = { siem: webhook(siem), rejects: webhook(rejects) };
    const agent = await new Workspace(reading(topic, {}, { sinks, dead_letters: 'rejects' })).start();
    await kafka.write(topic, numbered(0, 4));
    await until(() => siem.numbers().length === 3 && rejects.requests.length > 25);
    expect(await committed(topic)).toBe(0);
    rejects.answer = () => 200;
    await agent.halt();
    expect(rejects.documents()).toMatchObject([{ n: 1, auditship: { dead_letter: { sink: 'siem' } } }]);
    expect(await committed(topic)).toBe(4);
  });

  test('what a deleted spool held is read again', async () => {
    const topic = await kafka.createTopic('damage', { partitions: 1 });
    const siem = await httpServer(() => 503);
    const sinks = { siem: webhook(siem, { batch: { size: 1, interval: '5ms' } }) };
    const workspace = new Workspace(reading(topic, {}, { sinks }));
    const agent = await workspace.start();
    await kafka.write(topic, numbered(0, 20));
    await until(() => sourceOf(agent).read === 20 && siem.requests.length > 0);
    await agent.flush();
    rmSync(workspace.path('state/spool/siem/main'), { recursive: true });
    siem.answer = () => 200;
    await expect.poll(() => committed(topic)).toBe(20);
    expect(agent.count('sink_damaged')).toBeGreaterThan(0);
    expect(unique(siem.numbers())).toEqual(range(0, 20));
  });

  test('messages that retention took first are logged and counted, once', async () => {
    const topic = await kafka.createTopic('retention', { partitions: 1 });
    const workspace = new Workspace(reading(topic, { start_at: 'end' }));
    await kafka.write(topic, numbered(0, 3));
    await workspace.once();
    await kafka.write(topic, numbered(3, 12));
    await kafka.admin((admin) =>
      admin.deleteRecords({ topics: [{ name: topic, partitions: [{ partition: 0, offset: 10n }] }] }),
    );
    const checked = await workspace.cli(['check', '--connect']);
    expect(checked.stdout).toContain('the topic has deleted 7 messages');
    const status = await workspace.once();
    expect(workspace.numbers()).toEqual([10, 11]);
    expect(status.count('lost_messages')).toBe(7);
    expect(workspace.logged(/^lost 7 messages/)).toHaveLength(1);
    expect(verdictOn(status).more[0].text).toContain('has lost 7 messages');
    expect((await workspace.once()).count('lost_messages')).toBe(0);
  });

  test('a reload of the source repeats nothing, though nothing is committed', async () => {
    const topic = await kafka.createTopic('reload', { partitions: 2 });
    const siem = await httpServer(() => 503);
    const rest = { sinks: { siem: webhook(siem) } };
    const workspace = new Workspace(reading(topic, {}, rest));
    const agent = await workspace.start();
    await kafka.write(topic, numbered(0, 10));
    await until(() => sourceOf(agent).read === 10);
    await workspace.reload(agent, reading(topic, { client_id: 'renamed' }, rest));
    await kafka.write(topic, numbered(10, 20));
    await until(() => sourceOf(agent).read >= 20);
    siem.answer = () => 200;
    await agent.halt();
    expect(sorted(siem.numbers())).toEqual(range(0, 20));
    expect(await committed(topic)).toBe(20);
  });
});

describe('the cluster', () => {
  test('check --connect logs in and reads, says what is wrong, and leaves the group alone', async () => {
    const topic = await kafka.createTopic('probed', { partitions: 2 });
    const login = (username, password = PASSWORD) => ({
      brokers: [kafka.brokers[0].saslAddress],
      tls: { ca: kafka.tls.ca },
      sasl: { mechanism: 'scram-sha-512', username, password },
    });
    const workspace = new Workspace(reading(topic, login('agent')));
    await kafka.write(topic, numbered(0, 5));
    const check = async (source) => {
      const { code, stdout } = await new Workspace(reading(topic, source)).cli(['check', '--connect']);
      return `${code} ${stdout}`;
    };
    expect(await check(login('agent'))).toMatch(
      /^0 [^]*2 partitions, with 5 messages for the group probed to read/,
    );
    expect((await kafka.admin((admin) => admin.listGroups())).has(topic)).toBe(false);
    const failures = await Promise.all(
      [
        login('agent', 'wrong'),
        login('stranger'),
        { topics: ['absent'] },
        { brokers: [`127.0.0.1:${await closedPort()}`] },
      ].map(check),
    );
    expect(failures).toEqual(
      [/refused the login/, /lacks a right/, /absent: the topic does not exist/, /refused/].map((cause) =>
        expect.stringMatching(new RegExp(`^1 [^]*${cause.source}`)),
      ),
    );
    await workspace.once();
    expect(sorted(workspace.numbers())).toEqual(range(0, 5));
  });

  test('it follows a topic that is made late and grows, and a broker that restarts', async () => {
    const workspace = new Workspace(reading('late'));
    const agent = await workspace.start();
    await expect.poll(() => sourceOf(agent).problem).toContain('late: the topic does not exist');
    const topic = await kafka.createTopic('late', { partitions: 1 });
    await kafka.write(topic, numbered(0, 5));
    await expect.poll(() => workspace.numbers()).toEqual(range(0, 5));

    await kafka.admin((admin) =>
      admin.createPartitions({ topics: [{ name: topic, count: 2, assignments: null }] }),
    );
    await kafka.brokers[0].kill();
    await until(() => !verdictOn(agent.status()).isFlowing);
    await kafka.brokers[0].start();
    await kafka.write(
      topic,
      numbered(5, 10).map((value) => ({ value, partition: 1 })),
    );
    await expect.poll(() => workspace.numbers()).toEqual(range(0, 10));
    await until(() => verdictOn(agent.status()).isFlowing && sourceOf(agent).uncommitted_messages === 0);
  });
});

describe('detections across the fleet', () => {
  const ADDRESSES = range(0, 4).map((last) => `203.0.113.${last}`);

  /** Three edge agents each read two failed logins from every address. Gives each one's documents. */
  function edgeDocuments() {
    return Promise.all(
      range(0, 3).map(async (host) => {
        const edge = new Workspace({
          sinks: { out: { type: 'file', path: 'out.jsonl', schema: host === 1 ? 'ecs' : 'original' } },
        });
        const logins = ADDRESSES.flatMap((ip) => [
          failedLogin(host * 20, ip),
          failedLogin(host * 20 + 10, ip),
        ]);
        edge.write('audit.log', logins.map((login) => `${JSON.stringify(login)}\n`).join(''));
        expect((await edge.cli(['run', '--once'])).code).toBe(0);
        return edge
          .read('out.jsonl')
          .trim()
          .split('\n')
          .map((value, at) => ({ value, key: ADDRESSES[at >> 1], partition: at >> 1 }));
      }),
    );
  }

  async function startRelay(topic, siem, source = {}) {
    const rest = { detect: [BRUTE_FORCE], sinks: { siem: webhook(siem) } };
    const workspace = new Workspace(reading(topic, { relay: true, ...source }, rest));
    const run = await workspace.spawnAgent();
    const held = () =>
      run.stderr.split('took over a partition').length - run.stderr.split('gave up a partition').length;
    return Object.assign(run, { held });
  }

  const addressOf = ({ auditship }) => auditship.alert.event.ip_address;

  test('six failed logins from one address, two on each of three hosts, raise one alert', async () => {
    const [topic, siem, hosts] = await Promise.all([
      kafka.createTopic('logins'),
      httpServer(),
      edgeDocuments(),
    ]);
    const relays = await Promise.all([startRelay(topic, siem), startRelay(topic, siem)]);
    await until(() => relays.every(({ held }) => held() === 2));
    // The first two hosts send theirs twice, as after a lost acknowledgement.
    await kafka.write(topic, [...hosts[0], ...hosts[1], ...hosts[0], ...hosts[1]]);
    await expect.poll(() => committed(topic)).toBe(32);
    expect(alertsIn(siem.documents())).toEqual([]);
    await kafka.write(topic, [...hosts[2], ...hosts[2]]);
    await expect.poll(() => committed(topic)).toBe(48);
    expect(alertsIn(siem.documents()).map(addressOf).sort()).toEqual(ADDRESSES);
    expect(new Set(idsOf(siem.documents())).size).toBe(24 + 4);
  });

  test('they raise one alert also when the partitions move in the middle, and no event is delivered again', async () => {
    const [topic, siem, hosts] = await Promise.all([
      kafka.createTopic('moving'),
      httpServer(),
      edgeDocuments(),
    ]);
    const first = await startRelay(topic, siem, { session_timeout: '5s' });
    await kafka.write(topic, hosts[0]);
    await until(() => siem.documents().length === 8);
    // Half of the partitions move to a relay that joins, and the rest when the first is killed.
    const second = await startRelay(topic, siem);
    await until(() => second.held() === 2);
    await kafka.write(topic, hosts[1]);
    await expect.poll(() => committed(topic)).toBe(16);
    first.child.kill('SIGKILL');
    await kafka.write(topic, hosts[2]);
    await expect.poll(() => committed(topic)).toBe(24);
    expect(alertsIn(siem.documents()).map(addressOf).sort()).toEqual(ADDRESSES);

    // A third knows of the alerts, and keeps quiet in their cooldown.
    second.child.kill('SIGTERM');
    expect(await second.exited).toBe(0);
    await startRelay(topic, siem);
    await kafka.write(
      topic,
      ADDRESSES.map((ip, partition) => ({
        value: documentOf(`more-${partition}`, failedLogin(70, ip)),
        partition,
      })),
    );
    await expect.poll(() => committed(topic)).toBe(28);
    expect(siem.documents()).toHaveLength(28 + 4);
  });

  test('a window that several partitions feed is whole again before anything new is counted', async () => {
    const topic = await kafka.createTopic('unkeyed', { partitions: 2 });
    const login = (n, partition) => ({ value: documentOf(`login-${n}`, failedLogin(n)), partition });
    const workspace = new Workspace(reading(topic, { relay: true }, { detect: [BRUTE_FORCE] }));
    // The alert lies further back than one fetch reaches.
    const filler = (n) => ({ value: documentOf(`filler-${n}`, { text: 'x'.repeat(600_000) }), partition: 0 });
    await kafka.write(topic, [login(0, 0)]);
    for (const n of range(0, 5)) await kafka.write(topic, [filler(n)]);
    await kafka.write(
      topic,
      range(1, 6).map((n) => login(n, 0)),
    );
    await workspace.once();
    await kafka.write(
      topic,
      range(6, 12).map((n) => login(n, 1)),
    );
    await workspace.once();
    expect(workspace.documents()).toHaveLength(12 + 5 + 1);
    expect(alertsIn(workspace.documents())).toMatchObject([
      { auditship: { alert: { event_id: 'login-5' } } },
    ]);
  });

  test('an alert that was raised and not committed comes again under its id', async () => {
    const topic = await kafka.createTopic('attack', { partitions: 1 });
    // An attack of an hour, which is longer than any read-back.
    const attack = (from, to) =>
      range(from, to).map((n) => ({
        value: documentOf(`login-${n}`, failedLogin(n * 7)),
        timestamp: BigInt(Date.now() - 3_600_000 + n * 7000),
      }));
    const [siem, other] = [await httpServer(), await httpServer()];
    const config = reading(
      topic,
      { relay: true },
      { detect: [BRUTE_FORCE], sinks: { siem: webhook(siem), other: webhook(other) } },
    );
    const first = await new Workspace(config).start();
    await kafka.write(topic, attack(0, 400));
    await expect.poll(() => committed(topic)).toBe(400);
    other.answer = () => 503;
    await kafka.write(topic, attack(400, 500));
    await until(() => idsOf(siem.documents()).includes('login-499'));
    await first.halt(100);
    const before = idsOf(alertsIn(siem.documents()));
    expect(before).toHaveLength(12);

    other.answer = () => 200;
    const workspace = new Workspace(config);
    await workspace.once();
    expect(idsOf(alertsIn(siem.documents()))).toEqual([...before, ...before.slice(-2)]);
    expect(workspace.logged(/took over/)[0].read_back).toBeLessThan(150);
  });
});
