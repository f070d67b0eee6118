import type { EventRecord } from '../event/record.js';
import { Assembler } from './assembler.js';
import type { AssemblerState, AssemblyOptions, Brake } from './assembly.js';
import type { Piece } from './containers.js';
import { type Entry, type EntryHandler, type Flush, invalidEntry, recordEntry } from './entry.js';
import type { Findings } from './findings.js';

/** A file that holds pieces of a stream. */
export interface Home {
  readonly handle: EntryHandler;
}

interface Placed extends Pick<Piece, 'time' | 'attrs'> {
  home: Home;
  /** Of its line in the file. */
  offset: number;
  /** Where its content starts in the stream. */
  at: number;
}

/** A longer record is looked at again only when it has grown by a part, or its many lines would take quadratic time. */
const SHORT_RECORD = 16 * 1024;
const GROWTH = 1 / 8;

/** Joins the pieces of one of a container's streams, as bytes, and finds the records in them. */
export class ContainerStream implements Findings {
  /** The files that it runs through, oldest first, from the one that holds its unfinished record. */
  readonly homes: Home[];
  /** The file of its latest piece. */
  latest: Home;
  private readonly assembler: Assembler;
  /** What the assembler has left, from `used` on, and what it has not seen yet, up to `length`. */
  private pending: Buffer = Buffer.alloc(0);
  private unseen: Buffer[] = [];
  private used = 0;
  private length = 0;
  private pieces: Placed[] = [];
  /** Where the line starts that the latest piece left open, or else the next one. */
  private lineStart = 0;
  private hasEnded = false;
  private wasInterrupted = false;

  constructor(
    home: Home,
    saved: AssemblerState,
    options: AssemblyOptions,
    private readonly brake: Brake,
  ) {
    this.homes = [(this.latest = home)];
    this.assembler = new Assembler(saved, options, this, brake);
  }

  /** What the assembler was in the middle of, where the unfinished record starts. */
  get state(): AssemblerState {
    return this.assembler.state;
  }

  get isOpen(): boolean {
    return this.pieces.length > 0 || (!this.hasEnded && Object.keys(this.state).length > 0);
  }

  /** The file's first line that is still needed, and how much of its content is not. */
  openIn(home: Home): { offset: number; skip: number } | undefined {
    const piece = this.pieces.find((one) => one.home === home);
    return piece && { offset: piece.offset, skip: Math.max(0, this.used - piece.at) };
  }

  push({ content, time, attrs }: Piece, home: Home, offset: number, skip: number): void {
    if (content.length <= skip) return;
    this.latest = home;
    this.hasEnded = false;
    this.pieces.push({ home, offset, at: this.length - skip, time, attrs });
    this.unseen.push(content.subarray(skip));
    this.length += content.length - skip;
    const seen = this.pending.length;
    const endsLine = content.at(-1) === 0x0a;
    // The end of a long line is most likely the end of its record.
    const endsLongLine = endsLine && this.length - this.lineStart > seen * GROWTH;
    if (endsLine) this.lineStart = this.length;
    if (seen < SHORT_RECORD || endsLongLine || this.length - this.used > seen * (1 + GROWTH))
      this.consume(undefined);
  }

  /** Deals with what was put off. Must be called before the bytes of the pieces are reused. */
  catchUp(): void {
    if (this.unseen.length > 0 || this.wasInterrupted) this.consume(undefined);
  }

  consume(flush: Flush | undefined): void {
    if (this.unseen.length > 0) this.pending = Buffer.concat([this.pending, ...this.unseen]);
    this.unseen = [];
    const used = this.assembler.consume(this.pending, flush);
    this.pending = this.pending.subarray(used);
    this.used += used;
    this.wasInterrupted = this.brake.isOn;
    this.pieces.splice(0, this.pending.length === 0 ? this.pieces.length : this.indexAt(0));
    if (flush === 'end') this.hasEnded = true;
    if (this.homes.length > 1) this.homes.splice(0, this.homes.indexOf(this.pieces[0]?.home ?? this.latest));
  }

  record(record: EventRecord, bytes: Buffer, start: number, end: number, split?: string): void {
    this.hand(recordEntry(0, record, bytes, start, end, split), start);
  }

  invalid(reason: string, text: string, start: number, length: number): void {
    this.hand(invalidEntry(0, reason, text, length), start);
  }

  foreignLine(): boolean {
    return false;
  }

  private hand(entry: Entry, start: number): void {
    const { home, offset, at, time, attrs } = this.pieces[this.indexAt(start)] as Placed;
    const into = this.used + start - at;
    entry.offset = offset;
    if (into > 0) entry.suffix = `-${into}${entry.suffix}`;
    entry.wrapperTime = time;
    entry.attrs = attrs;
    home.handle(entry);
  }

  /** Of the piece that holds this position of `pending`. */
  private indexAt(position: number): number {
    let [low, high] = [0, this.pieces.length - 1];
    while (low < high) {
      const middle = (low + high + 1) >> 1;
      if ((this.pieces[middle] as Placed).at <= this.used + position) low = middle;
      else high = middle - 1;
    }
    return low;
  }
}
