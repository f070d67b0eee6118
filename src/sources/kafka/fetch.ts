// The library would inflate a whole answer at once and make an object of each message, so the batches stay bytes.
import type { Reader } from '@platformatic/kafka';
import { byTopic, type Cluster, type Place, READ_COMMITTED } from './cluster.js';

const FETCH = 1;
const VERSION = 11;
const WAIT_MS = 500;
const PARTITION_BYTES = 2 ** 20;

export interface AbortedTransaction {
  readonly producer: bigint;
  readonly firstOffset: number;
}

export interface Fetched extends Place {
  readonly errorCode: number;
  /** After the last message that may be read. */
  readonly end: number;
  readonly aborted: readonly AbortedTransaction[];
  readonly batches: Buffer;
}

function parseAnswer(reader: Reader): { errorCode: number; partitions: Fetched[] } {
  const list = <T>(read: () => T): T[] => reader.readArray(read, false, false);
  const skipping = (bytes: number): Reader => reader.skip(bytes);
  const errorCode = skipping(4).readInt16();
  skipping(4);
  const partitions = list(() => {
    const topic = reader.readString(false);
    return list(() => ({
      topic,
      index: reader.readInt32(),
      errorCode: reader.readInt16(),
      end: Number(skipping(8).readInt64()),
      aborted: skipping(8).readArray(
        () => ({ producer: reader.readInt64(), firstOffset: Number(reader.readInt64()) }),
        false,
        false,
      ),
      batches: skipping(4).readBytes(false),
    }));
  });
  return { errorCode, partitions: partitions.flat() };
}

/** Waits a little for messages. The first batch comes whole, also if it is larger than `maxBytes`. */
export async function fetchFrom(
  cluster: Cluster,
  node: number,
  wanted: readonly (Place & { offset: number })[],
  maxBytes: number,
): Promise<Fetched[]> {
  const { createAPI, fetchV11 } = cluster.kafka;
  const api = createAPI<Parameters<typeof fetchV11.createRequest>, ReturnType<typeof parseAnswer>>(
    FETCH,
    VERSION,
    fetchV11.createRequest,
    (_id, _key, _version, reader) => parseAnswer(reader),
    false,
    false,
  );
  const topics = byTopic(wanted).map(([topicId, own]) => ({
    topicId,
    partitions: own.map(({ index, offset }) => ({
      partition: index,
      fetchOffset: BigInt(offset),
      partitionMaxBytes: PARTITION_BYTES,
      currentLeaderEpoch: -1,
      lastFetchedEpoch: -1,
    })),
  }));
  const { errorCode, partitions } = await cluster.ask(
    'fetch',
    cluster.addressOf(node),
    api,
    [WAIT_MS, 1, maxBytes, READ_COMMITTED, 0, -1, topics, [], ''],
    WAIT_MS + cluster.settings.timeout,
  );
  cluster.require(errorCode);
  return partitions;
}
