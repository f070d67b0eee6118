// As much of Protocol Buffers as OTLP's logs need. Every field's number is below 16, so its tag is one byte.
import type { ByteWriter } from '../../support/byte-writer.js';

const VARINT = 0;
const FIXED_64 = 1;
const SIZED = 2;
const FIXED_32 = 5;

const tagOf = (field: number, type: number): number => (field << 3) | type;

function varintSize(value: number): number {
  let size = 1;
  for (let rest = value >>> 7; rest > 0; rest >>>= 7) size++;
  return size;
}

function putVarint(buffer: Buffer, start: number, value: number): void {
  let at = start;
  let rest = value;
  for (; rest > 0x7f; rest >>>= 7) buffer[at++] = (rest & 0x7f) | 0x80;
  buffer[at] = rest;
}

function writeHead(out: ByteWriter, tag: number, value: number): void {
  const at = out.skip(1 + varintSize(value));
  out.buffer[at] = tag;
  putVarint(out.buffer, at + 1, value);
}

export function writeInteger(out: ByteWriter, field: number, value: number): void {
  writeHead(out, tagOf(field, VARINT), value);
}

export function writeFixed64(out: ByteWriter, field: number, value: bigint): void {
  out.byte(tagOf(field, FIXED_64));
  const at = out.skip(8);
  out.words.setBigUint64(at, value, true);
}

/** Begins a message or a text, and gives where its content starts. A good guess at its size saves moving it. */
export function begin(out: ByteWriter, field: number, likelySize = 0): number {
  writeHead(out, tagOf(field, SIZED), likelySize);
  return out.length;
}

/** Takes what `begin` gave, and the same guess. */
export function end(out: ByteWriter, start: number, likelySize = 0): void {
  const size = out.length - start;
  const room = varintSize(likelySize);
  const shift = varintSize(size) - room;
  if (shift !== 0) {
    out.skip(shift);
    out.buffer.copyWithin(start + shift, start, start + size);
  }
  putVarint(out.buffer, start - room, size);
}

export function writeText(out: ByteWriter, field: number, text: string): void {
  const start = begin(out, field);
  out.text(text);
  end(out, start);
}

/** A message's integers and sized fields by their numbers, the last of each. Nothing if the bytes are no message. */
export function readMessage(bytes: Buffer): Map<number, number | Buffer> | undefined {
  const fields = new Map<number, number | Buffer>();
  let at = 0;
  const varint = (): number => {
    for (let value = 0, scale = 1; at < bytes.length && scale < 2 ** 70; scale *= 128) {
      const byte = bytes[at++]!;
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
    return (at = Infinity);
  };
  while (at < bytes.length) {
    const tag = varint();
    const [field, type] = [Math.floor(tag / 8), tag % 8];
    if (field === 0) return undefined;
    if (type === VARINT) fields.set(field, varint());
    else if (type === SIZED) {
      const size = varint();
      fields.set(field, bytes.subarray(at, (at += size)));
    } else if (type === FIXED_64 || type === FIXED_32) at += type === FIXED_64 ? 8 : 4;
    else return undefined;
  }
  return at === bytes.length ? fields : undefined;
}
