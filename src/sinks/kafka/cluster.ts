// The requests that the sink makes, over the library's connections. None is retried here. Their versions are the
// oldest that do the job, which brokers from 2.1 to 4 all take.
import type { Connection, ConnectionPool } from '@platformatic/kafka';
import { causeOfAnswer, kafkaCause } from '../../net/kafka-causes.js';
import { Informants } from '../../net/kafka-informants.js';
import type { BrokerAddress } from '../../net/kafka-settings.js';
import { clientOptions, guardConnection, type Kafka } from '../../net/kafka.js';
import { steadyNow } from '../../support/clock.js';
import { DestinationFault } from '../sink.js';
import type { Stamp } from './record-batch.js';
import type { KafkaSinkSettings } from './settings.js';

export interface Partition {
  readonly leader: BrokerAddress | undefined;
  readonly replicas: number;
  readonly inSync: number;
}

/** For each partition, `NONE` or the name of an error code. */
export type Answers = Map<number, string>;

export const PRODUCE = { key: 0, version: 7 };
const ALL_REPLICAS = -1;
/** New partitions are noticed within this time. */
const LAYOUT_LIFE_MS = 60_000;
/** Of `timeout`, so that a broker can say that its replicas are late before the connection is given up. */
const REPLICATION_SHARE = 0.8;

/** The library throws a reply in which any part failed, and the other parts still count. */
function replyIn<Reply>(error: unknown): Reply {
  if (error instanceof AggregateError && 'response' in error) return error.response as Reply;
  throw error;
}

export class Cluster {
  /** A quota asks for a pause until this time. */
  throttledUntil = 0;
  private readonly pool: ConnectionPool;
  private readonly informants: Informants;
  private layout: { partitions: Partition[]; expires: number } | undefined;

  constructor(
    readonly kafka: Kafka,
    private readonly settings: KafkaSinkSettings,
  ) {
    this.pool = new kafka.ConnectionPool(settings.client_id, clientOptions(settings));
    this.pool.on('connecting', ({ connection }) => guardConnection(connection));
    this.informants = new Informants(settings);
  }

  connect(broker: BrokerAddress): Promise<Connection> {
    return this.pool.get(broker);
  }

  askAny<Reply>(ask: (connection: Connection) => Promise<Reply>): Promise<Reply> {
    return this.informants.askAny((broker) => this.connect(broker).then(ask));
  }

  /** The topic's partitions, by number. */
  async partitions(): Promise<Partition[]> {
    if (this.layout && steadyNow() < this.layout.expires) return this.layout.partitions;
    const { api } = this.kafka.metadataV4;
    const { brokers, topics } = await this.askAny((connection) =>
      api
        .async(connection, [this.settings.topic], false)
        .catch(replyIn<Awaited<ReturnType<typeof api.async>>>),
    );
    this.informants.learn(brokers);
    const [topic] = topics;
    if (topic === undefined || topic.partitions.length === 0)
      throw new DestinationFault(
        causeOfAnswer(topic?.errorCode ? this.nameOf(topic.errorCode) : 'LEADER_NOT_AVAILABLE'),
      );
    const partitions = topic.partitions
      .toSorted((a, b) => a.partitionIndex - b.partitionIndex)
      .map(({ leaderId, replicaNodes, isrNodes }) => ({
        leader: brokers.find(({ nodeId }) => nodeId === leaderId),
        replicas: replicaNodes.length,
        inSync: isrNodes.length,
      }));
    this.layout = { partitions, expires: steadyNow() + LAYOUT_LIFE_MS };
    return partitions;
  }

  /** After a failure: the layout is asked for again, and of another broker, since this one may be behind. */
  doubtLayout(): void {
    this.layout = undefined;
    this.informants.doubtFirst();
  }

  async newProducer(): Promise<Stamp> {
    const { producerId, producerEpoch } = await this.askAny((connection) =>
      this.kafka.initProducerIdV1.api.async(connection, null, this.settings.timeout, -1n, -1),
    );
    return { producerId, producerEpoch, sequence: 0 };
  }

  /** One record batch for each partition. The answer comes when all replicas that are in sync have it. */
  async produce(
    connection: Connection,
    batches: readonly { partition: number; bytes: Buffer }[],
  ): Promise<Answers> {
    const { topic, timeout } = this.settings;
    const { parseResponse } = this.kafka.produceV7;
    const request = this.kafka.Writer.create()
      .appendString(null, false)
      .appendInt16(ALL_REPLICAS)
      .appendInt32(Math.ceil(timeout * REPLICATION_SHARE))
      .appendInt32(1)
      .appendString(topic, false)
      .appendInt32(batches.length);
    for (const { partition, bytes } of batches)
      request.appendInt32(partition).appendInt32(bytes.length).append(bytes);
    type Reply = ReturnType<typeof parseResponse>;
    const { responses, throttleTimeMs } = await new Promise<Reply>((resolve, reject) =>
      connection.send(
        PRODUCE.key,
        PRODUCE.version,
        () => request,
        parseResponse,
        false,
        false,
        (error, reply) => (error ? reject(error) : resolve(reply as Reply)),
      ),
    ).catch(replyIn<Reply>);
    this.throttledUntil = Math.max(this.throttledUntil, steadyNow() + throttleTimeMs);
    const parts = responses.find(({ name }) => name === topic)?.partitionResponses ?? [];
    return new Map(parts.map(({ index, errorCode }) => [index, this.nameOf(errorCode)]));
  }

  /** Without waiting for what is still to be written, which a broker that hangs would never take. */
  async close(): Promise<void> {
    const connections = [...this.pool];
    const closed = this.pool.close();
    for (const [, { socket }] of connections) socket.destroy();
    await closed;
  }

  private nameOf(code: number): string {
    return code === 0 ? 'NONE' : (this.kafka.protocolErrorsCodesById[code] ?? `error ${code}`);
  }
}

export function faultOf(error: unknown, asked?: BrokerAddress): DestinationFault {
  return error instanceof DestinationFault ? error : new DestinationFault(kafkaCause(error, asked));
}
