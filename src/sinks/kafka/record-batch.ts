// Kafka's record batch, format 2. The library would make a dozen small buffers for each message.
import type { Kafka } from '../../net/kafka.js';
import { borrowBuffer, returnBuffer } from '../../support/buffer-pool.js';
import { ByteWriter } from '../../support/byte-writer.js';
import { wallNow } from '../../support/clock.js';
import type { Message } from './partitioner.js';
import type { KafkaSinkSettings } from './settings.js';

/** By these a broker knows a batch that it already has. */
export interface Stamp {
  readonly producerId: bigint;
  readonly producerEpoch: number;
  readonly sequence: number;
}

const LENGTH = 8;
const LEADER_EPOCH = 12;
const FORMAT = 16;
const CHECKSUM = 17;
const ATTRIBUTES = 21;
const LAST_OFFSET = 23;
const FIRST_TIME = 27;
const LAST_TIME = 35;
const PRODUCER_ID = 43;
const PRODUCER_EPOCH = 51;
const SEQUENCE = 53;
const COUNT = 57;
const HEADER = 61;

/** The most that a message takes besides its key and value. */
const OVERHEAD = 24;
const NO_KEY = -1;

/** Before compression, and at most. */
export function sizeOfMessage({ record, key }: Message): number {
  return record.size + (key?.length ?? 0) + OVERHEAD;
}

const zigzag = (number: number): number => (number << 1) ^ (number >> 31);
const varintSize = (number: number): number => Math.ceil((32 - Math.clz32(zigzag(number) | 1)) / 7);

function writeVarint(out: ByteWriter, number: number): void {
  let rest = zigzag(number);
  for (; rest > 0x7f; rest >>>= 7) out.byte((rest & 0x7f) | 0x80);
  out.byte(rest);
}

function writeMessage(out: ByteWriter, { record, key }: Message, index: number): void {
  const keySize = key?.length ?? NO_KEY;
  const numbers = varintSize(index) + varintSize(keySize) + varintSize(record.size);
  // Three zeros: no attributes, the batch's own time, and no headers.
  writeVarint(out, 3 + numbers + (key?.length ?? 0) + record.size);
  out.byte(0);
  out.byte(0);
  writeVarint(out, index);
  writeVarint(out, keySize);
  if (key) out.append(key);
  writeVarint(out, record.size);
  record.writeDocument(out);
  out.byte(0);
}

export async function encodeBatch(
  kafka: Kafka,
  messages: readonly Message[],
  stamp: Stamp,
  compression: KafkaSinkSettings['compression'],
): Promise<Buffer> {
  const codec = kafka.compressionsAlgorithms[compression];
  const out = new ByteWriter(
    borrowBuffer(messages.reduce((sum, message) => sum + sizeOfMessage(message), 0)),
  );
  messages.forEach((message, index) => writeMessage(out, message, index));
  const packed = 'compress' in codec ? await codec.compress(out.view()) : codec.compressSync(out.view());
  const batch = Buffer.concat([Buffer.alloc(HEADER), packed]);
  returnBuffer(out.buffer);

  // Not the event's time: retention goes by this, and would delete a backlog on arrival.
  const now = BigInt(wallNow());
  batch.writeInt32BE(batch.length - LEADER_EPOCH, LENGTH);
  batch.writeInt32BE(-1, LEADER_EPOCH);
  batch.writeInt8(2, FORMAT);
  batch.writeInt16BE(codec.bitmask, ATTRIBUTES);
  batch.writeInt32BE(messages.length - 1, LAST_OFFSET);
  batch.writeBigInt64BE(now, FIRST_TIME);
  batch.writeBigInt64BE(now, LAST_TIME);
  batch.writeBigInt64BE(stamp.producerId, PRODUCER_ID);
  batch.writeInt16BE(stamp.producerEpoch, PRODUCER_EPOCH);
  batch.writeInt32BE(stamp.sequence, SEQUENCE);
  batch.writeInt32BE(messages.length, COUNT);
  batch.writeUInt32BE(kafka.crc32c(batch.subarray(ATTRIBUTES)), CHECKSUM);
  return batch;
}
