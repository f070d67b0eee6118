import { z } from 'zod';
import type { EventRecord } from '../event/record.js';
import { borrowBuffer, returnBuffer } from '../support/buffer-pool.js';
import { type Charset, CHARSETS, detectCharset } from '../support/charset.js';
import { Assembler, type Findings } from './assembler.js';
import { ContainerStream, type Piece, readCriLine, readDockerRecord, streamState } from './containers.js';
import { type EntryHandler, type Flush, invalidEntry, recordEntry } from './entry.js';
import { Transcoder } from './transcoder.js';

export interface DecodeOptions {
  max_line_size: number;
  encoding?: Charset | undefined;
}

/** Enough to go on after a restart. It holds no content. */
export const decoderState = z.object({
  /** Where reading starts again: never past the start of an unfinished record. */
  offset: z.number(),
  charset: z.enum(CHARSETS).optional(),
  inArray: z.boolean().optional(),
  skipping: z.boolean().optional(),
  containers: z.object({ seenUntil: z.number(), streams: z.record(z.string(), streamState) }).optional(),
});
export type DecoderState = z.output<typeof decoderState>;

const NOTHING = Buffer.alloc(0);
const BYTES_TO_TELL_CHARSET = 5;

/** Turns the bytes of one stream, however they are cut, into entries. */
export class Decoder implements Findings {
  private readonly assembler: Assembler;
  private readonly streams = new Map<string, ContainerStream>();
  private readonly seenUntil: number;
  private charset: Charset | undefined;
  private transcoder: Transcoder | undefined;
  private pending: Buffer = NOTHING;
  /** During a pass, `bytes[at]` stands at `offset` in the stream. */
  private bytes: Buffer = NOTHING;
  private at = 0;
  private offset: number;

  constructor(
    private readonly options: DecodeOptions,
    private readonly handle: EntryHandler,
    saved: DecoderState = { offset: 0 },
  ) {
    this.offset = saved.offset;
    this.seenUntil = saved.containers?.seenUntil ?? 0;
    this.assembler = new Assembler(
      { inArray: saved.inArray ?? false, skipping: saved.skipping ?? false },
      options.max_line_size,
      this,
    );
    for (const [name, state] of Object.entries(saved.containers?.streams ?? {})) {
      this.streams.set(name, new ContainerStream(state, this.seenUntil, options.max_line_size, handle));
    }
    this.useCharset(saved.charset ?? options.encoding);
  }

  get state(): DecoderState {
    const { inArray, skipping } = this.assembler.state;
    const streams = [...this.streams].map(([name, stream]) => [name, stream.state] as const);
    const offset = Math.min(this.offset, ...streams.map(([, { open }]) => open?.offset ?? Infinity));
    const seenUntil = Math.max(this.offset, this.seenUntil);
    return {
      offset,
      ...(this.charset && { charset: this.charset }),
      ...(inArray && { inArray }),
      ...(skipping && offset === this.offset && { skipping }),
      ...(streams.length > 0 && { containers: { seenUntil, streams: Object.fromEntries(streams) } }),
    };
  }

  get hasPending(): boolean {
    return this.pending.length > 0 || [...this.streams.values()].some(({ state }) => state.open);
  }

  /** The chunk may be reused once this returns. */
  push(chunk: Buffer): void {
    if (this.charset === undefined) {
      const head = Buffer.concat([this.pending, chunk]);
      if (head.length < BYTES_TO_TELL_CHARSET) this.pending = head;
      else this.begin(head);
    } else this.pass(this.transcoder?.toUtf8(chunk) ?? chunk, undefined);
  }

  flush(kind: Flush): void {
    if (this.charset === undefined && (kind === 'end' || this.pending.includes('\n')))
      this.begin(this.pending);
    if (this.charset !== undefined) this.pass(NOTHING, kind);
    for (const stream of this.streams.values()) stream.consume(kind);
  }

  record(record: EventRecord, bytes: Buffer, start: number, end: number): void {
    const offset = this.offsetOf(start);
    const piece = readDockerRecord(record);
    if (piece !== undefined) this.join(piece, offset);
    else if (offset >= this.seenUntil) this.handle(recordEntry(offset, record, bytes, start, end));
  }

  invalid(reason: string, text: string, start: number, length: number): void {
    const offset = this.offsetOf(start);
    if (offset >= this.seenUntil) this.handle(invalidEntry(offset, reason, text, length));
  }

  foreignLine(bytes: Buffer, start: number, end: number): boolean {
    const piece = readCriLine(bytes, start, end);
    if (piece !== undefined) this.join(piece, this.offsetOf(start));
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

  private join(piece: Piece, offset: number): void {
    const stream =
      this.streams.get(piece.stream) ??
      new ContainerStream(undefined, this.seenUntil, this.options.max_line_size, this.handle);
    this.streams.set(piece.stream, stream);
    stream.push(piece, offset);
  }

  private pass(chunk: Buffer, flush: Flush | undefined): void {
    const { pending } = this;
    const joined = pending.length > 0 ? borrowBuffer(pending.length + chunk.length) : undefined;
    joined?.set(pending);
    joined?.set(chunk, pending.length);
    const bytes = (this.bytes = joined?.subarray(0, pending.length + chunk.length) ?? chunk);
    this.at = 0;
    const used = this.assembler.consume(bytes, flush);
    this.offsetOf(used);
    this.pending = used === bytes.length ? NOTHING : Buffer.from(bytes.subarray(used));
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
