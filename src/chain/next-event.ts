import { viewOf } from '../support/byte-writer.js';
import { ARCHIVE_VERSION, type LineHasher } from './archive-format.js';

const DIGEST_LENGTH = 64;

/** Text that a line must hold, of four bytes or more. It is compared a word at a time. */
class Expected {
  readonly bytes: Buffer;
  readonly words: DataView;

  constructor(text: string) {
    this.bytes = Buffer.from(text);
    this.words = new DataView(this.bytes.buffer, this.bytes.byteOffset, this.bytes.length);
  }

  standsAt(line: DataView, start: number): boolean {
    const { words } = this;
    const last = this.bytes.length - 4;
    for (let at = 0; at < last; at += 4)
      if (line.getInt32(start + at, true) !== words.getInt32(at, true)) return false;
    return line.getInt32(start + last, true) === words.getInt32(last, true);
  }
}

const OPENING = new Expected(`{"archive":${ARCHIVE_VERSION},"seq":`);

/**
 * A short cut for nearly every line of an archive: a sound event that follows the record before it.
 * What else a line may be is for `readArchiveLine` to find out.
 */
export class NextEvent {
  private readonly link: Expected;
  private readonly closing: Expected;
  /** Where the digest starts in `link` and in `closing` alike, since `prev` and `hash` are names of one length. */
  private readonly digestStart: number;

  /** `digest` is that of the last record. */
  constructor(
    readonly hasher: LineHasher,
    public digest: string,
  ) {
    this.link = new Expected(`,"prev":"${hasher.label}${digest}","event":`);
    this.closing = new Expected(`,"hash":"${hasher.label}${digest}"}`);
    this.digestStart = this.closing.bytes.length - DIGEST_LENGTH - '"}'.length;
  }

  /** Moves on and gives the start of the event, if the line is the one with this number; and otherwise -1. */
  take(bytes: Buffer, start: number, end: number, sequence: number): number {
    const { link, closing } = this;
    const hashedEnd = end - closing.bytes.length;
    const line = viewOf(bytes);
    let at = start + OPENING.bytes.length;
    if (at > hashedEnd || !OPENING.standsAt(line, start)) return -1;
    let number = 0;
    for (let digit; at < hashedEnd && (digit = bytes[at]! - 0x30) >= 0 && digit <= 9; at++)
      number = number * 10 + digit;
    const contentStart = at + link.bytes.length;
    if (number !== sequence || contentStart > hashedEnd || !link.standsAt(line, at)) return -1;
    const digest = this.hasher.digest(bytes, start, hashedEnd);
    closing.bytes.write(digest, this.digestStart, 'latin1');
    if (!closing.standsAt(line, hashedEnd)) return -1;
    for (at = this.digestStart; at < this.digestStart + DIGEST_LENGTH; at += 4)
      link.words.setInt32(at, closing.words.getInt32(at, true), true);
    this.digest = digest;
    return contentStart;
  }
}
