// The connections to one cluster, and what it says of its topics. Every request is of a version that Kafka 2.8 knows.
import type { API, ConnectionPool } from '@platformatic/kafka';
import { timeoutError } from '../../net/causes.js';
import { clientOptions, guardConnection, type Kafka } from '../../net/kafka.js';
import { causeOfAnswer, kafkaCause } from '../../net/kafka-causes.js';
import { Informants } from '../../net/kafka-informants.js';
import type { BrokerAddress } from '../../net/kafka-settings.js';
import { steadyNow } from '../../support/clock.js';
import { groupBy } from '../../support/group-by.js';
import { settlesBy } from '../../support/waiting.js';
import type { KafkaSourceSettings } from './settings.js';

/** A broker answers one connection's requests in order, and keeps a join or a fetch waiting. */
type Line = 'group' | 'fetch' | 'other';

/** Any broker can name the others, so one that hangs gets no longer than this. */
const ANY_BROKER_MS = 10_000;
const NO_LIMIT_MS = 2 ** 31 - 1;
export const READ_COMMITTED = 1;

export interface Place {
  readonly topic: string;
  readonly index: number;
}
export const nameOf = ({ topic, index }: Place): string => `${topic}/${index}`;

export interface Topic {
  /** Changes when the topic is deleted and made again. */
  readonly id: string;
  /** Each partition's broker, or -1. */
  readonly leaders: readonly number[];
}

/** A broker's error code, or a failure in our own words. */
export class Refusal extends Error {
  constructor(
    message: string,
    readonly answer?: string,
  ) {
    super(message);
  }
}

export const explain = (error: unknown): string =>
  error instanceof Refusal ? error.message : kafkaCause(error);

export function byTopic<T extends Place>(places: Iterable<T>): [topic: string, places: T[]][] {
  return [...groupBy(places, ({ topic }) => topic)];
}

export class Cluster {
  id = '';
  topics = new Map<string, Topic>();
  /** Why each of the other topics cannot be read. */
  refused = new Map<string, string>();
  private brokers = new Map<number, BrokerAddress>();
  private readonly informants: Informants;
  private readonly pools = new Map<Line, ConnectionPool>();
  private readonly closing = new AbortController();

  constructor(
    readonly kafka: Kafka,
    readonly settings: KafkaSourceSettings,
  ) {
    this.informants = new Informants(settings);
  }

  /** Gives the answer also if it holds error codes, since most of those concern one partition alone. */
  async ask<Args extends unknown[], Answer>(
    line: Line,
    broker: BrokerAddress,
    api: API<Args, Answer>,
    args: Args,
    limitMs = this.settings.timeout,
  ): Promise<Answer> {
    const deadline = steadyNow() + limitMs;
    const inTime = async <T>(work: Promise<T>, onTimeout?: () => void): Promise<T> => {
      if (await settlesBy(work, deadline, this.closing.signal)) return work;
      onTimeout?.();
      throw timeoutError();
    };
    const pool = this.poolFor(line);
    try {
      const connection = await inTime(pool.get(broker));
      return await inTime(api.async(connection, ...args), () => connection.socket.destroy());
    } catch (error) {
      if (error instanceof this.kafka.ResponseError) return error.response as Answer;
      throw new Refusal(kafkaCause(error, broker));
    }
  }

  /** If no broker answers, throws the failure of the one that was asked first. */
  askAny<Args extends unknown[], Answer>(api: API<Args, Answer>, args: Args): Promise<Answer> {
    const limitMs = Math.min(this.settings.timeout, ANY_BROKER_MS);
    return this.informants
      .askAny((broker) => this.ask('other', broker, api, args, limitMs))
      .catch((error: unknown) => {
        throw error instanceof AggregateError ? error.errors[0] : error;
      });
  }

  /** The name of an error code; nothing for zero. */
  answerOf(code: number): string | undefined {
    return code === 0 ? undefined : (this.kafka.protocolErrorsCodesById[code] ?? `error ${code}`);
  }

  refusalOf(code: number): Refusal | undefined {
    const answer = this.answerOf(code);
    return answer === undefined ? undefined : new Refusal(causeOfAnswer(answer), answer);
  }

  require(code: number): void {
    const refusal = this.refusalOf(code);
    if (refusal) throw refusal;
  }

  /** `others` are topics that are needed this once. */
  async refresh(others: readonly string[] = []): Promise<ReadonlyMap<string, Topic>> {
    const names = [...new Set([...this.settings.topics, ...others])];
    const { clusterId, brokers, topics } = await this.askAny(this.kafka.metadataV10.api, [names, false]);
    const found = new Map<string, Topic>();
    this.refused = new Map();
    for (const { name, errorCode, topicId, partitions } of topics) {
      const answer = this.answerOf(errorCode);
      const leaders = partitions
        .toSorted((a, b) => a.partitionIndex - b.partitionIndex)
        .map(({ leaderId }) => leaderId);
      if (answer === undefined) found.set(String(name), { id: topicId, leaders });
      else if (this.settings.topics.includes(String(name)))
        this.refused.set(String(name), causeOfAnswer(answer));
    }
    this.id = clusterId ?? '';
    this.brokers = new Map(brokers.map(({ nodeId, host, port }) => [nodeId, { host, port }]));
    this.informants.learn([...this.brokers.values()]);
    this.topics = new Map([...found].filter(([name]) => this.settings.topics.includes(name)));
    this.hangUpOnAbsent();
    return found;
  }

  /** The number of its broker, or -1. */
  leaderOf({ topic, index }: Place): number {
    return this.topics.get(topic)?.leaders[index] ?? -1;
  }

  addressOf(node: number): BrokerAddress {
    const address = this.brokers.get(node);
    if (address === undefined) throw new Refusal(causeOfAnswer('LEADER_NOT_AVAILABLE'));
    return address;
  }

  /** By `nameOf`: each partition's offset, or why it is not known. */
  async offsets(places: readonly Place[], at: 'beginning' | 'end'): Promise<Map<string, number | Refusal>> {
    const found = new Map<string, number | Refusal>();
    const timestamp = at === 'end' ? -1n : -2n;
    const askLeader = async (node: number): Promise<void> => {
      const own = places.filter((place) => this.leaderOf(place) === node);
      const wanted = byTopic(own).map(([name, partitions]) => ({
        name,
        partitions: partitions.map(({ index }) => ({
          partitionIndex: index,
          currentLeaderEpoch: -1,
          timestamp,
        })),
      }));
      try {
        const { api } = this.kafka.listOffsetsV5;
        const { topics } = await this.ask('other', this.addressOf(node), api, [-1, READ_COMMITTED, wanted]);
        for (const { name: topic, partitions } of topics) {
          for (const { partitionIndex: index, errorCode, offset } of partitions) {
            found.set(nameOf({ topic, index }), this.refusalOf(errorCode) ?? Number(offset));
          }
        }
      } catch (error) {
        for (const place of own) found.set(nameOf(place), new Refusal(explain(error)));
      }
    };
    await Promise.all([...new Set(places.map((place) => this.leaderOf(place)))].map(askLeader));
    return found;
  }

  /** Ends the requests that wait on one line. */
  hangUp(line: Line): void {
    for (const [, connection] of this.pools.get(line) ?? []) connection.socket.destroy();
    this.pools.get(line)?.close(() => undefined);
    this.pools.delete(line);
  }

  close(): void {
    this.closing.abort();
    for (const line of this.pools.keys()) this.hangUp(line);
  }

  /** A broker that hangs is soon struck off the list, long before a join or a fetch would time out. */
  private hangUpOnAbsent(): void {
    const present = [...this.brokers.values()];
    for (const line of ['group', 'fetch'] as const) {
      for (const [, { host, port, socket }] of this.pools.get(line) ?? [])
        if (!present.some((broker) => broker.host === host && broker.port === port)) socket.destroy();
    }
  }

  private poolFor(line: Line): ConnectionPool {
    if (this.closing.signal.aborted) throw new Refusal('the source has been closed');
    const known = this.pools.get(line);
    if (known !== undefined) return known;
    const options = { ...clientOptions(this.settings), requestTimeout: NO_LIMIT_MS };
    const pool = new this.kafka.ConnectionPool(options.clientId, options);
    pool.on('connecting', ({ connection }) => guardConnection(connection));
    this.pools.set(line, pool);
    return pool;
  }
}
