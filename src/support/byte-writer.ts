/** Asking a typed array for these is a call into the engine. */
class Source {
  readonly memory: ArrayBufferLike;
  readonly offset: number;
  readonly view: DataView;

  constructor(readonly bytes: Uint8Array) {
    this.memory = bytes.buffer;
    this.offset = bytes.byteOffset;
    this.view = new DataView(this.memory, this.offset, bytes.length);
  }
}

// An event's work goes to and fro between what was read, what is written, and sometimes an edited copy.
let latest = new Source(new Uint8Array(0));
let second = latest;
let third = latest;

function sourceOf(bytes: Uint8Array): Source {
  return bytes === latest.bytes ? latest : turnTo(bytes);
}

function turnTo(bytes: Uint8Array): Source {
  let source = second;
  if (bytes !== source.bytes) {
    source = bytes === third.bytes ? third : new Source(bytes);
    third = second;
  }
  second = latest;
  return (latest = source);
}

export function viewOf(bytes: Uint8Array): DataView {
  return sourceOf(bytes).view;
}

/** Text that is written for every event, kept in pieces of eight bytes: a few stores beat a call to copy it. */
export class Fragment {
  readonly length: number;
  /** A double keeps all its bits unless it is NaN, and no eight bytes of UTF-8 spell that. */
  readonly pieces: Float64Array;

  constructor(readonly text: string) {
    const padded = Buffer.from(`${text}\0\0\0\0\0\0\0`);
    this.length = padded.length - 7;
    this.pieces = Float64Array.from({ length: padded.length >> 3 }, (_, at) => padded.readDoubleLE(at * 8));
  }
}

/** Up to here, copying in a loop is quicker than making a view to copy from. */
const SHORT_COPY = 96;

/** Four hexadecimal digits as one word, the first in its low byte. */
function hexWord(number: number): number {
  const spread = (number >> 12) | (number & 0xf00) | ((number & 0xf0) << 12) | ((number & 0xf) << 24);
  const letters = ((spread + 0x06060606) >> 4) & 0x01010101;
  return spread + 0x30303030 + letters * 0x27;
}

/** Appends to one growing buffer. */
export class ByteWriter {
  length = 0;
  buffer: Buffer;
  words: DataView;
  private capacity: number;

  constructor(buffer: Buffer = Buffer.allocUnsafe(1024)) {
    this.buffer = buffer;
    this.words = viewOf(buffer);
    this.capacity = buffer.length;
  }

  /** Empties the writer, and gives back the memory that an unusually large content took. */
  reset(): void {
    this.length = 0;
    if (this.capacity > 4 * 2 ** 20) this.moveTo(1024);
  }

  reserve(count: number): void {
    if (this.length + count > this.capacity)
      this.moveTo(Math.max(this.length + count, Math.ceil(this.capacity * 1.5)));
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
    const count = text.length;
    const start = this.skip(count);
    const { buffer } = this;
    for (let at = 0; at < count; at++) buffer[start + at] = text.charCodeAt(at);
  }

  put(fragment: Fragment): void {
    this.reserve(fragment.length + 7);
    const { words, length } = this;
    const { pieces } = fragment;
    for (let at = 0; at < pieces.length; at++) words.setFloat64(length + (at << 3), pieces[at]!, true);
    this.length = length + fragment.length;
  }

  /** A whole number that is not negative. */
  digits(number: number): void {
    if (number > 0x7fffffff) return this.ascii(String(number));
    let count = 1;
    for (let limit = 10; number >= limit; limit *= 10) count++;
    const start = this.skip(count);
    const { buffer } = this;
    for (let at = start + count - 1, rest = number | 0; at >= start; at--) {
      const above = (rest / 10) | 0;
      buffer[at] = 0x30 + rest - above * 10;
      rest = above;
    }
  }

  /** A number below 2^48, as twelve hexadecimal digits. */
  hex48(number: number): void {
    const start = this.skip(12);
    const { words } = this;
    const low = number | 0;
    words.setInt32(start, hexWord((number / 2 ** 32) | 0), true);
    words.setInt32(start + 4, hexWord(low >>> 16), true);
    words.setInt32(start + 8, hexWord(low & 0xffff), true);
  }

  append(bytes: Uint8Array): void {
    const start = this.skip(bytes.length);
    this.buffer.set(bytes, start);
  }

  copy(source: Uint8Array, start: number, end: number): void {
    const { view: from, memory, offset } = sourceOf(source);
    if (end - start > SHORT_COPY) return this.append(new Uint8Array(memory, offset + start, end - start));
    const shift = this.skip(end - start) - start;
    const { words } = this;
    if (end - start < 8) {
      for (let at = start; at < end; at++) words.setUint8(shift + at, from.getUint8(at));
      return;
    }
    // The last step overlaps the one before it, so that no byte is left over.
    for (let at = start, last = end - 8; ; at = Math.min(at + 8, last)) {
      words.setInt32(shift + at, from.getInt32(at, true), true);
      words.setInt32(shift + at + 4, from.getInt32(at + 4, true), true);
      if (at === last) return;
    }
  }

  /** The content so far; valid until the next write or reset. */
  view(): Buffer {
    return this.buffer.subarray(0, this.length);
  }

  private moveTo(capacity: number): void {
    const next = Buffer.allocUnsafeSlow(capacity);
    this.buffer.copy(next, 0, 0, this.length);
    this.buffer = next;
    this.words = new DataView(next.buffer, next.byteOffset, capacity);
    this.capacity = capacity;
  }
}
