import type { Template } from '../../event/template.js';
import type { SpoolRecord } from '../../spool/frame.js';

export interface Message {
  readonly record: SpoolRecord;
  readonly key: Buffer | undefined;
}

/** The keyless messages of one batch go to at most so many partitions, since long runs compress better. */
const MOST_RUNS = 8;

const MURMUR_SEED = 0x9747b28c;
const MURMUR_FACTOR = 0x5bd1e995;

/** As the Java client chooses, by MurmurHash2. The library's version works in BigInt, at many times the cost. */
export function partitionOf(key: Buffer, count: number): number {
  const tail = key.length & 3;
  const end = key.length - tail;
  let hash = MURMUR_SEED ^ key.length;
  for (let at = 0; at < end; at += 4) {
    const word = Math.imul(key.readInt32LE(at), MURMUR_FACTOR);
    hash = Math.imul(hash, MURMUR_FACTOR) ^ Math.imul(word ^ (word >>> 24), MURMUR_FACTOR);
  }
  if (tail > 0) hash = Math.imul(hash ^ key.readUIntLE(end, tail), MURMUR_FACTOR);
  hash = Math.imul(hash ^ (hash >>> 13), MURMUR_FACTOR);
  return ((hash ^ (hash >>> 15)) & 0x7fffffff) % count;
}

export class Partitioner {
  /** Random, or a fleet that starts together would begin on one partition. */
  private turn = Math.floor(Math.random() * 2 ** 20);

  constructor(private readonly template: Template | undefined) {}

  /** Keeps the order within each partition. `open` are the partitions that may take keyless messages. */
  place(records: readonly SpoolRecord[], count: number, open: readonly number[]): Map<number, Message[]> {
    const messages = records.map((record) => ({ record, key: this.keyOf(record) }));
    const keyless = messages.reduce((sum, { key }) => sum + Number(key === undefined), 0);
    const run = Math.ceil(keyless / Math.min(MOST_RUNS, Math.max(1, open.length)));
    const placed = new Map<number, Message[]>();
    let spread = 0;
    for (const message of messages) {
      if (message.key === undefined && spread++ % run === 0) this.turn++;
      const partition = message.key ? partitionOf(message.key, count) : (open[this.turn % open.length] ?? 0);
      const group = placed.get(partition);
      if (group) group.push(message);
      else placed.set(partition, [message]);
    }
    return placed;
  }

  private keyOf(record: SpoolRecord): Buffer | undefined {
    const { template } = this;
    if (!template?.fields.every(({ text }) => record.value(text))) return undefined;
    return Buffer.from(template.render(record.timeMs, ({ text }) => record.value(text) ?? ''));
  }
}
