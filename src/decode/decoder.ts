import { z } from 'zod';
import type { EventRecord } from '../event/record.js';
import { borrowBuffer, returnBuffer } from '../support/buffer-pool.js';
import { type Charset, CHARSETS, detectCharset } from '../support/charset.js';
import { Assembler } from './assembler.js';
import { assemblerState, type AssemblyOptions, type Brake } from './assembly.js';
import { ContainerLog, streamState } from './container-log.js';
import { readCriLine, readDockerRecord } from './containers.js';
import { type EntryHandler, type Flush, invalidEntry, recordEntry } from './entry.js';
import type { Findings } from './findings.js';
import { Transcoder } from './transcoder.js';

export interface DecodeOptions extends AssemblyOptions {
  encoding?: Charset | undefined;
}

/** Enough to go on after a restart. It holds no content. */
export const decoderState = assemblerState.extend({
  /** Where reading starts again: never past the start of an unfinished record. */
  offset: z.number(),
  charset: z.enum(CHARSETS).optional(),
  containers: z.object({ seenUntil: z.number(), streams: z.record(z.string(), streamState) }).optional(),
});
export type DecoderState = z.output<typeof decoderState>;

const NOTHING = Buffer.alloc(0);
const BYTES_TO_TELL_CHARSET = 5;
/** More than this is likely a record of many lines, which each pass scans from its start. */
const SHORT_WAIT = 16 * 1024;

/** Turns the bytes of one stream, however they are cut, into entries. */
export class Decoder implements Findings {
  private readonly assembler: Assembler;
  private readonly containers: ContainerLog;
  private readonly seenUntil: number;
  private readonly brake: Brake = { isOn: false };
  private pausedFlush: Flush | undefined;
  private charset: Charset | undefined;
  private transcoder: Transcoder | undefined;
  private pending: Buffer = NOTHING;
  /** During a pass, `bytes[at]` stands at `offset` in the stream. */
  private bytes: Buffer = NOTHING;
  private at = 0;
  private offset: number;

  constructor(
    options: DecodeOptions,
    private readonly handle: EntryHandler,
    saved: DecoderState = { offset: 0 },
  ) {
    this.offset = saved.offset;
    this.seenUntil = saved.containers?.seenUntil ?? 0;
    this.assembler = new Assembler(saved, options, this, this.brake);
    this.containers = new ContainerLog(
      saved.containers?.streams ?? {},
      this.seenUntil,
      options,
      this.brake,
      handle,
    );
    // UTF-8 is only what a file is taken for when nothing marks it, so a later `encoding` corrects that.
    const wasGuessed = saved.charset === 'utf-8' && saved.offset > 0 && options.encoding === 'windows-1252';
    this.useCharset(wasGuessed ? options.encoding : (saved.charset ?? options.encoding));
  }

  get state(): DecoderState {
    const streams = this.containers.state;
    const offset = Math.min(
      this.offset,
      ...Object.values(streams).map(({ open }) => open?.offset ?? Infinity),
    );
    const assembly = this.assembler.state;
    const seenUntil = Math.max(this.offset, this.seenUntil);
    return {
      offset,
      ...(this.charset && { charset: this.charset }),
      // Reading starts again at a container's line, which can be inside an array but nothing else.
      ...(offset === this.offset ? assembly : assembly.inArray && { inArray: true }),
      ...((Object.keys(streams).length > 0 || seenUntil > offset) && { containers: { seenUntil, streams } }),
    };
  }

  get hasPending(): boolean {
    return this.pending.length > 0 || Object.values(this.containers.state).some(({ open }) => open);
  }

  /**
   * Whether a container's line that starts in this file, or runs through it, still lacks its end. Until then the
   * file and its state are needed after a restart. `flush('end')` gives up on the line, and ships it as it is.
   */
  get hasOpenLine(): boolean {
    return this.containers.hasOpenLine;
  }

  /**
   * Lets this file's first pieces finish the container lines that the file before it left open. Such a line's entry
   * goes to the handler of the file in which it starts. Call it once `previous` has had all its bytes and before
   * this decoder gets any, and again after a restart, from the oldest file on. Both states must be saved together.
   */
  continues(previous: Decoder): void {
    this.containers.continues(previous.containers);
  }

  /** The chunk may be reused once this returns. */
  push(chunk: Buffer): void {
    if (this.charset === undefined) {
      const head = Buffer.concat([this.pending, chunk]);
      if (head.length < BYTES_TO_TELL_CHARSET) this.pending = head;
      else this.begin(head);
      return;
    }
    const bytes = this.transcoder?.toUtf8(chunk) ?? chunk;
    // What waits must be joined to what follows it, and as a rule the rest of its line is enough.
    const lineEnd = this.pending.length > 0 && this.pending.length < SHORT_WAIT ? bytes.indexOf(0x0a) + 1 : 0;
    if (lineEnd > 0) this.pass(bytes.subarray(0, lineEnd), undefined);
    if (lineEnd === 0 || lineEnd < bytes.length) this.pass(bytes.subarray(lineEnd), undefined);
  }

  flush(kind: Flush): void {
    if (this.charset === undefined && (kind === 'end' || this.pending.includes('\n')))
      this.begin(this.pending);
    if (this.charset !== undefined) this.pass(NOTHING, kind);
    this.containers.flush(kind);
    if (this.brake.isOn) this.pausedFlush = kind;
  }

  /** For the handler: makes the current `push` or `flush` return after at most one more entry, and keep the rest. */
  pause(): void {
    this.brake.isOn = true;
  }

  get isPaused(): boolean {
    return this.brake.isOn;
  }

  /** Goes on with what was paused, and may be paused again. Nothing may be pushed or flushed until it is through. */
  resume(): void {
    const kind = this.pausedFlush;
    this.pausedFlush = undefined;
    this.brake.isOn = false;
    this.containers.catchUp();
    if (kind !== undefined) this.flush(kind);
    else if (this.charset !== undefined) this.pass(NOTHING, undefined);
  }

  record(record: EventRecord, bytes: Buffer, start: number, end: number, split?: string): void {
    const offset = this.offsetOf(start);
    const piece = split === undefined ? readDockerRecord(record) : undefined;
    if (piece !== undefined) this.containers.push(piece, offset);
    else if (offset >= this.seenUntil) this.handle(recordEntry(offset, record, bytes, start, end, split));
  }

  invalid(reason: string, text: string, start: number, length: number): void {
    const offset = this.offsetOf(start);
    if (offset >= this.seenUntil) this.handle(invalidEntry(offset, reason, text, length));
  }

  foreignLine(bytes: Buffer, start: number, end: number): boolean {
    const piece = readCriLine(bytes, start, end);
    if (piece !== undefined) this.containers.push(piece, this.offsetOf(start));
    return piece !== undefined;
  }

  private begin(head: Buffer): void {
    this.pending = NOTHING;
    this.useCharset(detectCharset(head));
    this.push(head);
  }

  private useCharset(charset: Charset | undefined): void {
    this.charset = charset;
    this.transcoder = charset === undefined || charset === 'utf-8' ? undefined : new Transcoder(charset);
  }

  private pass(chunk: Buffer, flush: Flush | undefined): void {
    const { pending } = this;
    const joined =
      pending.length > 0 && chunk.length > 0 ? borrowBuffer(pending.length + chunk.length) : undefined;
    joined?.set(pending);
    joined?.set(chunk, pending.length);
    const bytes = (this.bytes =
      joined?.subarray(0, pending.length + chunk.length) ?? (chunk.length > 0 ? chunk : pending));
    this.at = 0;
    const used = this.assembler.consume(bytes, flush);
    this.offsetOf(used);
    this.containers.catchUp();
    if (used === bytes.length) this.pending = NOTHING;
    else this.pending = bytes === pending ? pending.subarray(used) : Buffer.from(bytes.subarray(used));
    this.bytes = NOTHING;
    if (joined) returnBuffer(joined);
  }

  /** Positions are asked for in rising order. */
  private offsetOf(position: number): number {
    this.offset += this.transcoder?.originalLength(this.bytes, this.at, position) ?? position - this.at;
    this.at = position;
    return this.offset;
  }
}
