import { type Charset, decodeText } from '../support/charset.js';

/** Turns a stream into UTF-8, and can tell how many of the stream's bytes a stretch of the result stands for. */
export class Transcoder {
  private rest: Buffer = Buffer.alloc(0);
  private readonly unit: number;

  constructor(private readonly charset: Exclude<Charset, 'utf-8'>) {
    this.unit = charset.startsWith('utf-32') ? 4 : charset.startsWith('utf-16') ? 2 : 1;
  }

  toUtf8(chunk: Buffer): Buffer {
    const bytes = Buffer.concat([this.rest, chunk]);
    let end = bytes.length - (bytes.length % this.unit);
    // Half of a surrogate pair waits for the other.
    const highByte = bytes[end - (this.charset === 'utf-16le' ? 1 : 2)] ?? 0;
    if (this.unit === 2 && (highByte & 0xfc) === 0xd8) end -= 2;
    this.rest = Buffer.from(bytes.subarray(end));
    return Buffer.from(decodeText(bytes.subarray(0, end), this.charset));
  }

  originalLength(utf8: Buffer, start: number, end: number): number {
    let units = 0;
    for (let at = start; at < end; at++) {
      const byte = utf8[at]!;
      if ((byte & 0xc0) !== 0x80) units += byte >= 0xf0 && this.unit === 2 ? 2 : 1;
    }
    return units * this.unit;
  }
}
