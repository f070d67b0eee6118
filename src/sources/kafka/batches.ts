// Kafka's record batches of format 2, read in place. The numbers below are positions in a batch's header.
import * as zlib from 'node:zlib';
import type { Kafka } from '../../net/kafka.js';
import { codeOf } from '../../support/errors.js';
import { formatSize } from '../../support/units.js';
import { Refusal } from './cluster.js';
import type { AbortedTransaction } from './fetch.js';

const LENGTH = 8;
const AFTER_LENGTH = 12;
const MAGIC = 16;
const CHECKSUM = 17;
const ATTRIBUTES = 21;
const LAST_OFFSET_DELTA = 23;
const FIRST_TIME = 27;
const LAST_TIME = 35;
const PRODUCER = 43;
const COUNT = 57;
const HEADER = 61;

const COMPRESSION = 7;
const HAS_APPEND_TIME = 8;
const IS_TRANSACTIONAL = 16;
const IS_CONTROL = 32;

const MOST_INFLATED = 2 ** 28;

export interface Batch {
  readonly bytes: Buffer;
  /** The offset after its last message. Compaction may have taken that message away. */
  readonly next: number;
  /** It only marks the end of a transaction, or belongs to one that was aborted. */
  readonly isVoid: boolean;
}

const numberAt = (bytes: Buffer, at: number): number => Number(bytes.readBigInt64BE(at));
const damaged = (): Refusal => new Refusal('its batch is damaged');

/** The whole batches. An answer may end in a part of one. */
export function batchesIn(all: Buffer, aborted: readonly AbortedTransaction[]): Batch[] {
  const batches: Batch[] = [];
  const coming = aborted.toSorted((a, b) => b.firstOffset - a.firstOffset);
  const aborting = new Set<bigint>();
  for (let at = 0, end; at + AFTER_LENGTH <= all.length; at = end) {
    end = at + AFTER_LENGTH + all.readUInt32BE(at + LENGTH);
    if (end > all.length) break;
    const bytes = all.subarray(at, end);
    if (bytes.length < HEADER || bytes[MAGIC] !== 2) {
      // `Messages` says why, once the batches before it have been read.
      return [...batches, { bytes, next: Infinity, isVoid: false }];
    }
    const next = numberAt(bytes, 0) + bytes.readInt32BE(LAST_OFFSET_DELTA) + 1;
    for (let last; (last = coming.at(-1)) && last.firstOffset < next; coming.pop())
      aborting.add(last.producer);
    const attributes = bytes.readInt16BE(ATTRIBUTES);
    const producer = bytes.readBigInt64BE(PRODUCER);
    const isControl = (attributes & IS_CONTROL) !== 0;
    if (isControl) aborting.delete(producer);
    batches.push({
      bytes,
      next,
      isVoid: isControl || ((attributes & IS_TRANSACTIONAL) !== 0 && aborting.has(producer)),
    });
  }
  return batches;
}

type Inflate = (bytes: Buffer, options: { maxOutputLength: number }) => Buffer;

function inflate({ compressionsAlgorithms: { snappy, lz4 } }: Kafka, code: number, bytes: Buffer): Buffer {
  const { zstdDecompressSync } = zlib as { zstdDecompressSync?: Inflate };
  if (code === 4 && zstdDecompressSync === undefined)
    throw new Refusal('it is compressed with zstd, which needs Node 22.15 or later');
  const methods: (Inflate | undefined)[] = [
    zlib.gunzipSync,
    (packed) => snappy.decompressSync(packed),
    (packed) => lz4.decompressSync(packed),
    zstdDecompressSync,
  ];
  const method = methods[code - 1];
  if (method === undefined) throw new Refusal('its compression is unknown');
  try {
    return method(bytes, { maxOutputLength: MOST_INFLATED });
  } catch (error) {
    const isTooLarge = codeOf(error) === 'ERR_BUFFER_TOO_LARGE';
    throw isTooLarge
      ? new Refusal(`its batch inflates to more than ${formatSize(MOST_INFLATED)}`)
      : damaged();
  }
}

/** Steps through one batch's messages. It throws a `Refusal` for a batch that cannot be read. */
export class Messages {
  readonly bytes: Buffer;
  offset = -1;
  /** The producer's or the broker's time in milliseconds, or -1. */
  time = -1;
  /** Of the value within `bytes`. They are equal for a tombstone. */
  start = 0;
  end = 0;
  private at: number;
  private left: number;
  private readonly firstOffset: number;
  private readonly firstTime: number;
  private readonly hasOneTime: boolean;

  constructor(kafka: Kafka, batch: Buffer) {
    if (batch[MAGIC] === 0 || batch[MAGIC] === 1)
      throw new Refusal('it is in the format of Kafka before 0.11');
    if (batch.length < HEADER || batch[MAGIC] !== 2) throw damaged();
    if (kafka.crc32c(batch.subarray(ATTRIBUTES)) !== batch.readUInt32BE(CHECKSUM)) throw damaged();
    const attributes = batch.readInt16BE(ATTRIBUTES);
    const compression = attributes & COMPRESSION;
    this.left = batch.readInt32BE(COUNT);
    const isPacked = compression !== 0 && this.left > 0;
    this.bytes = isPacked ? inflate(kafka, compression, batch.subarray(HEADER)) : batch;
    this.at = isPacked ? 0 : HEADER;
    this.firstOffset = numberAt(batch, 0);
    this.hasOneTime = (attributes & HAS_APPEND_TIME) !== 0;
    this.firstTime = numberAt(batch, this.hasOneTime ? LAST_TIME : FIRST_TIME);
  }

  /** False after the last. */
  next(): boolean {
    if (this.left-- <= 0) return false;
    const end = this.varint() + this.at++;
    const sinceFirst = this.varint();
    this.time = this.hasOneTime ? this.firstTime : this.firstTime + sinceFirst;
    this.offset = this.firstOffset + this.varint();
    const keyLength = this.varint();
    if (keyLength > 0) this.at += keyLength;
    const length = this.varint();
    this.start = this.at;
    this.end = this.at + Math.max(0, length);
    if (!(this.end <= end && end <= this.bytes.length)) throw damaged();
    this.at = end;
    return true;
  }

  private varint(): number {
    let zigzag = 0;
    for (let weight = 1, byte = 0x80; byte >= 0x80; weight *= 0x80) {
      byte = this.bytes[this.at++] ?? 0;
      zigzag += (byte & 0x7f) * weight;
    }
    return zigzag % 2 === 0 ? zigzag / 2 : -(zigzag + 1) / 2;
  }
}
