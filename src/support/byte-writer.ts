/** Appends to one growing buffer. */
export class ByteWriter {
  length = 0;

  constructor(public buffer: Buffer = Buffer.allocUnsafe(1024)) {}

  /** Empties the writer, and gives back the memory that an unusually large content took. */
  reset(): void {
    this.length = 0;
    if (this.buffer.length > 4 * 2 ** 20) this.buffer = Buffer.allocUnsafe(1024);
  }

  reserve(count: number): void {
    if (this.length + count <= this.buffer.length) return;
    const larger = Buffer.allocUnsafeSlow(Math.max(this.length + count, Math.ceil(this.buffer.length * 1.5)));
    this.buffer.copy(larger, 0, 0, this.length);
    this.buffer = larger;
  }

  /** Leaves room to be filled in later, and returns where it starts. */
  skip(count: number): number {
    this.reserve(count);
    return (this.length += count) - count;
  }

  byte(value: number): void {
    this.reserve(1);
    this.buffer[this.length++] = value;
  }

  text(text: string): void {
    this.reserve(text.length < 4096 ? text.length * 3 : Buffer.byteLength(text));
    this.length += this.buffer.write(text, this.length);
  }

  /** For short text known to be ASCII, where a loop beats the call into the encoder. */
  ascii(text: string): void {
    this.reserve(text.length);
    const { buffer, length } = this;
    for (let at = 0; at < text.length; at++) buffer[length + at] = text.charCodeAt(at);
    this.length += text.length;
  }

  /** A whole number that is not negative. */
  digits(number: number): void {
    let count = 1;
    for (let limit = 10; number >= limit; limit *= 10) count++;
    const start = this.skip(count);
    for (let at = start + count - 1, rest = number; at >= start; at--) {
      const above = Math.floor(rest / 10);
      this.buffer[at] = 0x30 + rest - above * 10;
      rest = above;
    }
  }

  append(bytes: Uint8Array): void {
    this.reserve(bytes.length);
    this.buffer.set(bytes, this.length);
    this.length += bytes.length;
  }

  copy(source: Uint8Array, start: number, end: number): void {
    this.append(new Uint8Array(source.buffer, source.byteOffset + start, end - start));
  }

  /** The content so far; valid until the next write or reset. */
  view(): Buffer {
    return this.buffer.subarray(0, this.length);
  }
}
