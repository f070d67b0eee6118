// Real Kafka brokers on loopback.
import { execFile, spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import type { Admin, BaseOptions, Connection, ProduceOptions, RecordsBatch } from '@platformatic/kafka';
import { type Kafka, loadKafka } from '../../src/net/kafka.js';
import { createAuthority } from './certificates.js';
import { range } from './project.js';
import { CACHE, freePort, installPackages, launch, run, waitFor } from './software.js';

const VERSION = '4.4.0';
const HOME = join(CACHE, `kafka-${VERSION}`);
/** For a quick start on few cores. */
const JAVA = [
  '-XX:TieredStopAtLevel=1',
  '-XX:+UseSerialGC',
  '-XX:+UnlockDiagnosticVMOptions',
  '-XX:-BytecodeVerificationRemote',
  '-cp',
  join(HOME, 'libs/*'),
];
/** A busy machine takes minutes. */
const START_MS = 480_000;

/** On a secure cluster, `agent` may do everything and `stranger` nothing until an ACL says so. */
export const PASSWORD = 'test-password';
const USERS = ['agent', 'stranger'];

type Properties = Record<string, unknown>;
type Content = string | Buffer;
type Message = Content | { value?: Content; key?: Content; partition?: number };

/** For what a broker's reply should hold. */
function expected<T>(value: T | undefined, what: string): T {
  if (value === undefined) throw new Error(`the reply lacks ${what}`);
  return value;
}

function writeProperties(file: string, settings: Properties) {
  fs.writeFileSync(
    file,
    Object.entries(settings)
      .map(([key, value]) => `${key}=${value}\n`)
      .join(''),
  );
}

/** Fetches the jars, and formats one data folder that every broker starts from a copy of. */
function install() {
  if (spawnSync('mvn', ['--version']).status !== 0) installPackages('maven');
  if (fs.existsSync(HOME)) return;
  const work = fs.mkdtempSync(`${HOME}-`);
  const dependencies = [
    ['org.apache.kafka', 'kafka_2.13', VERSION],
    ['org.apache.kafka', 'kafka-tools', VERSION],
    ['org.slf4j', 'slf4j-simple', '1.7.36'],
  ].map(
    ([group, artifact, version]) =>
      `<dependency><groupId>${group}</groupId><artifactId>${artifact}</artifactId><version>${version}</version></dependency>`,
  );
  fs.writeFileSync(
    join(work, 'pom.xml'),
    `<project><modelVersion>4.0.0</modelVersion><groupId>test</groupId><artifactId>kafka</artifactId><version>1</version>
     <dependencies>${dependencies.join('')}</dependencies></project>`,
  );
  run('mvn', ['-q', '-B', 'dependency:copy-dependencies', '-DoutputDirectory=libs'], { cwd: work });
  writeProperties(join(work, 'format.properties'), {
    'process.roles': 'broker,controller',
    'node.id': 1,
    'controller.quorum.voters': '1@127.0.0.1:9093',
    listeners: 'PLAINTEXT://127.0.0.1:9092,CONTROLLER://127.0.0.1:9093',
    'controller.listener.names': 'CONTROLLER',
    'log.dirs': join(work, 'formatted'),
  });
  const logins = USERS.flatMap((user) =>
    [256, 512].flatMap((bits) => ['--add-scram', `SCRAM-SHA-${bits}=[name=${user},password=${PASSWORD}]`]),
  );
  const format = 'kafka.tools.StorageTool format -t MkU3OEVBNTcwNTJENDM2Qk -c format.properties'.split(' ');
  run('java', ['-cp', 'libs/*', ...format, ...logins], { cwd: work });
  // Another run may have finished first.
  if (fs.existsSync(HOME)) fs.rmSync(work, { recursive: true });
  else fs.renameSync(work, HOME);
}

/** Runs one of Kafka's own Java tools, such as `TopicCommand`, and gives its output. The promise has its `stdin`. */
export function kafkaTool(name: string, ...args: string[]) {
  const java = [...JAVA, '-Dorg.slf4j.simpleLogger.defaultLogLevel=off', `org.apache.kafka.tools.${name}`];
  const running = promisify(execFile)('java', [...java, ...args], { maxBuffer: 2 ** 28 });
  return Object.assign(
    running.then(({ stdout }) => stdout),
    { stdin: running.child.stdin },
  );
}

async function securitySettings(folder: string) {
  const authority = await createAuthority();
  const [server, client] = [await authority.issue(), await authority.issue({ host: 'agent' })];
  const write = (name: string, text: Content) => (
    fs.writeFileSync(join(folder, name), text),
    join(folder, name)
  );
  const files = {
    ca: write('ca.pem', authority.ca),
    cert: write('client.pem', client.cert),
    key: write('client.key', client.key),
  };
  const scram = 'org.apache.kafka.common.security.scram.ScramLoginModule required;';
  const passwords = USERS.map((user) => `user_${user}="${PASSWORD}"`).join(' ');
  const settings = {
    'ssl.keystore.type': 'PEM',
    'ssl.keystore.location': write('server.pem', server.key + server.cert),
    'ssl.truststore.type': 'PEM',
    'ssl.truststore.location': files.ca,
    'listener.name.ssl.ssl.client.auth': 'required',
    'sasl.enabled.mechanisms': 'PLAIN,SCRAM-SHA-256,SCRAM-SHA-512',
    'listener.name.sasl_ssl.plain.sasl.jaas.config': `org.apache.kafka.common.security.plain.PlainLoginModule required ${passwords};`,
    'listener.name.sasl_ssl.scram-sha-256.sasl.jaas.config': scram,
    'listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config': scram,
    'authorizer.class.name': 'org.apache.kafka.metadata.authorizer.StandardAuthorizer',
    'super.users': 'User:ANONYMOUS;User:agent;User:CN=agent',
  };
  return { files, settings };
}

function createBroker(
  folder: string,
  id: number,
  ports: Record<string, number | undefined>,
  settings: Properties,
  heap: string,
) {
  const data = join(folder, `${id}.data`);
  const properties = join(folder, `${id}.properties`);
  const logFile = join(folder, `${id}.log`);
  fs.cpSync(join(HOME, 'formatted'), data, { recursive: true });
  const meta = join(data, 'meta.properties');
  fs.writeFileSync(
    meta,
    fs
      .readFileSync(meta, 'utf8')
      .replace('node.id=1', `node.id=${id}`)
      .replace(/^directory\.id=.*\n/m, ''),
  );
  const listeners = Object.entries(ports).map(([name, port]) => `${name}://127.0.0.1:${port}`);
  writeProperties(properties, { ...settings, 'node.id': id, 'log.dirs': data, listeners: listeners.join() });
  const broker = {
    id,
    logFile,
    dataFolder: data,
    address: `127.0.0.1:${ports.PLAINTEXT}`,
    /** On a secure cluster: TLS with a login, and TLS with a client certificate. */
    saslAddress: `127.0.0.1:${ports.SASL_SSL}`,
    mutualTlsAddress: `127.0.0.1:${ports.SSL}`,
    process: undefined as unknown as ReturnType<typeof launch>,
    /** Also starts it again, on the same ports and data, after `kill`. */
    async start() {
      fs.writeFileSync(logFile, '');
      const { child } = (broker.process = launch(
        'java',
        [`-Xmx${heap}`, ...JAVA, 'kafka.Kafka', properties],
        logFile,
      ));
      const hasStarted = () => {
        const log = fs.readFileSync(logFile, 'utf8');
        if ((child.exitCode ?? child.signalCode) !== null)
          throw new Error(`broker ${id}: ${log.slice(-3000)}`);
        return log.includes('Kafka Server started');
      };
      await waitFor(`broker ${id}`, hasStarted, START_MS);
    },
    pause: () => void broker.process.child.kill('SIGSTOP'),
    resume: () => void broker.process.child.kill('SIGCONT'),
    kill: () => broker.process.stop(),
    restart: () => broker.kill().then(broker.start),
  };
  return broker;
}

/**
 * A cluster in which each broker is also a controller. `secure` adds TLS, logins and ACLs beside the plain port.
 * `settings` are further broker properties. Topics are not created on first use.
 */
export async function startKafka({ brokers: count = 1, secure = false, heap = '384m', settings = {} } = {}) {
  install();
  const folder = fs.mkdtempSync(join(tmpdir(), 'auditship-kafka-'));
  const security = secure ? await securitySettings(folder) : undefined;
  const taken = new Set<number>();
  const names = ['PLAINTEXT', 'CONTROLLER', ...(secure ? ['SASL_SSL', 'SSL'] : [])];
  while (taken.size < count * names.length) taken.add(await freePort());
  const ports = range(0, count).map((at) =>
    Object.fromEntries(names.map((name, next) => [name, [...taken][at * names.length + next]])),
  );
  const inSync = Math.min(2, count);
  const common = {
    'process.roles': 'broker,controller',
    'controller.quorum.voters': ports.map(({ CONTROLLER }, at) => `${at + 1}@127.0.0.1:${CONTROLLER}`).join(),
    'controller.listener.names': 'CONTROLLER',
    'inter.broker.listener.name': 'PLAINTEXT',
    'listener.security.protocol.map': 'PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,SASL_SSL:SASL_SSL,SSL:SSL',
    'auto.create.topics.enable': false,
    'min.insync.replicas': inSync,
    'offsets.topic.replication.factor': count,
    'offsets.topic.num.partitions': 1,
    'group.initial.rebalance.delay.ms': 0,
    'group.min.session.timeout.ms': 500,
    // A broker that is gone loses its partitions in seconds.
    'broker.heartbeat.interval.ms': 500,
    'broker.session.timeout.ms': count > 1 ? 4000 : 9000,
    'log.cleaner.dedupe.buffer.size': 2 ** 22,
    'num.network.threads': 2,
    'num.io.threads': 2,
    ...security?.settings,
    ...settings,
  };
  const brokers = ports.map((own, at) => createBroker(folder, at + 1, own, common, heap));
  const addresses = brokers.map(({ address }) => address);

  /** A new client each time, so that none remembers a broker that has gone since. */
  async function withClient<Client extends { close(): Promise<void> }, T>(
    create: (kafka: Kafka, options: BaseOptions) => Client,
    use: (client: Client, kafka: Kafka) => Promise<T>,
  ) {
    const kafka = await loadKafka();
    const client = create(kafka, {
      clientId: 'test',
      bootstrapBrokers: addresses,
      retries: 20,
      retryDelay: 250,
    });
    try {
      return await use(client, kafka);
    } finally {
      await client.close();
    }
  }

  const cluster = {
    brokers,
    /** For the `brokers` setting. */
    addresses,
    /** On a secure cluster, the files for the `tls` setting: `ca`, `cert` and `key`. */
    tls: security?.files,
    admin: <T>(use: (admin: Admin, kafka: Kafka) => Promise<T>) =>
      withClient((kafka, options) => new kafka.Admin(options), use),
    /** Each partition's `leader` and `isr`. */
    partitions: (topic: string) => cluster.admin((admin) => partitionsOf(admin, topic)),
    /** `settings` are topic properties, such as `max.message.bytes`. Gives the name. */
    async createTopic(topic: string, { partitions = 4, replicas = count, settings = {} } = {}) {
      const configs = Object.entries(settings).map(([name, value]) => ({ name, value: String(value) }));
      await cluster.admin((admin) => admin.createTopics({ topics: [topic], partitions, replicas, configs }));
      await waitFor(`topic ${topic}`, () => cluster.ends(topic).catch(() => false));
      return topic;
    },
    /** The next offset of each partition. */
    ends: (topic: string) => cluster.watchEnds(topic, (ends) => ends()),
    /** Gives `use` a cheap way to ask for those again and again. */
    watchEnds: <T>(topic: string, use: (ends: () => Promise<number[]>) => Promise<T>) =>
      withClient(
        (kafka, options) => new kafka.Consumer({ ...options, groupId: 'unused' }),
        (consumer) =>
          use(async () => {
            const offsets = await consumer.listOffsets({ topics: [topic] });
            return expected(offsets.get(topic), `topic ${topic}`).map(Number);
          }),
      ),
    /** Writes messages as another producer would. Each is its value, or `{ value, key, partition }`. */
    write: (
      topic: string,
      messages: Message[],
      options: ProduceOptions<Buffer, Buffer, Buffer, Buffer> = {},
    ) =>
      withClient(
        (kafka, common) => new kafka.Producer(common),
        (producer) => {
          const bytes = (value?: Content) => (typeof value === 'string' ? Buffer.from(value) : value);
          const complete = (message: Message) => {
            const parts =
              typeof message === 'string' || Buffer.isBuffer(message) ? { value: message } : message;
            return { ...parts, topic, key: bytes(parts.key), value: bytes(parts.value) };
          };
          return producer.send({ acks: -1, messages: messages.map(complete), ...options });
        },
      ),
    /** All that the topic holds, by partition and offset, with keys and values as text. */
    async read(topic: string) {
      const ends = await cluster.ends(topic);
      const messages: ReturnType<typeof messagesOf> = [];
      await cluster.admin(async (admin, kafka) => {
        const partitions = await partitionsOf(admin, topic);
        for (const [partition, { leader }] of partitions.entries()) {
          const connection = expected(
            (await admin.connectToBrokers([leader])).get(leader),
            `broker ${leader}`,
          );
          for (let offset = 0; offset < (ends[partition] ?? 0);) {
            for (const batch of await fetchBatches(kafka, connection, topic, partition, offset)) {
              messages.push(...messagesOf(batch, partition));
              offset = Number(batch.firstOffset) + batch.lastOffsetDelta + 1;
            }
          }
        }
      });
      return messages;
    },
    documents: async (topic: string) =>
      (await cluster.read(topic)).map(({ value }) => JSON.parse(expected(value, 'a value'))),
    async remove() {
      await Promise.all(brokers.map((broker) => broker.process && broker.kill()));
      fs.rmSync(folder, { recursive: true, force: true });
    },
  };
  await Promise.all(brokers.map((broker) => broker.start())).catch(async (error) => {
    await cluster.remove();
    throw error;
  });
  return cluster;
}

async function partitionsOf(admin: Admin, topic: string) {
  const { topics } = await admin.metadata({ topics: [topic] });
  return expected(topics.get(topic), `topic ${topic}`).partitions;
}

async function fetchBatches(
  kafka: Kafka,
  connection: Connection,
  topic: string,
  partition: number,
  offset: number,
) {
  const place = {
    partition,
    fetchOffset: BigInt(offset),
    partitionMaxBytes: 2 ** 22,
    currentLeaderEpoch: -1,
    lastFetchedEpoch: -1,
    logStartOffset: -1n,
  };
  const wanted = [{ topic, topicId: topic, partitions: [place] }];
  const { responses } = await kafka.fetchV12.api.async(connection, 100, 1, 2 ** 22, 0, 0, -1, wanted, [], '');
  return expected(responses[0]?.partitions[0], `partition ${partition}`).records ?? [];
}

/** The messages of a record batch as the client library reads it. */
export function messagesOf(batch: RecordsBatch, partition: number) {
  return batch.records.map(({ key, value, headers, offsetDelta, timestampDelta }) => ({
    partition,
    offset: Number(batch.firstOffset) + offsetDelta,
    key: key?.toString(),
    value: value?.toString(),
    headers: Object.fromEntries(headers.map((pair) => pair.map(String))),
    timestamp: Number(batch.firstTimestamp + timestampDelta),
    compression: ['none', 'gzip', 'snappy', 'lz4', 'zstd'][batch.attributes & 7],
    producerId: Number(batch.producerId),
  }));
}
