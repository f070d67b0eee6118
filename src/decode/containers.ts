import { z } from 'zod';
import type { JsonObject } from '../event/json.js';
import { Key } from '../event/path.js';
import type { EventRecord } from '../event/record.js';
import { Assembler, type Findings } from './assembler.js';
import { type EntryHandler, type Flush, invalidEntry, recordEntry } from './entry.js';

/** One line of a container runtime's log: a piece of what the container wrote. */
export interface Piece {
  stream: string;
  time: string;
  content: Buffer;
}

const CRI_HEADER =
  /^(\d{4}-\d\d-\d\dT[\d:.]{8,20}(?:Z|[+-]\d\d:\d\d)) (stdout|stderr) ([PF])(?::\w+)*(?: |\r?$)/;
const DOCKER_KEY = new Key('log');
const NEWLINE = Buffer.from('\n');

export function readCriLine(bytes: Buffer, start: number, end: number): Piece | undefined {
  const [header, time = '', stream = '', tag] =
    CRI_HEADER.exec(bytes.toString('latin1', start, Math.min(end, start + 80))) ?? [];
  if (header === undefined) return undefined;
  const content = bytes.subarray(start + header.length, end);
  return { stream, time, content: tag === 'F' ? Buffer.concat([content, NEWLINE]) : content };
}

export function readDockerRecord(record: EventRecord): Piece | undefined {
  if (!record.has(DOCKER_KEY)) return undefined;
  const { log, stream, time, ...rest } = record.read();
  if (typeof log !== 'string' || typeof time !== 'string' || (stream !== 'stdout' && stream !== 'stderr'))
    return undefined;
  return Object.keys(rest).every((key) => key === 'attrs')
    ? { stream, time, content: Buffer.from(log) }
    : undefined;
}

/** Namespace, pod and container from where the kubelet keeps a log. */
export function podOf(path: string): JsonObject | undefined {
  const { groups } =
    /\/(?<namespace>[a-z\d-]+)_(?<pod>[a-z\d.-]+)_[\w-]+\/(?<container>[a-z\d-]+)\/\d+\.log[^/]*$/.exec(
      path,
    ) ??
    /\/(?<pod>[a-z\d.-]+)_(?<namespace>[a-z\d-]+)_(?<container>[a-z\d-]+)-[\da-f]{64}\.log$/.exec(path) ??
    {};
  return groups && { ...groups };
}

export const streamState = z.object({
  /** The line that holds the start of what is not yet a whole record, and how far into its content that is. */
  open: z.object({ offset: z.number(), skip: z.number() }).optional(),
  inArray: z.boolean(),
  skipping: z.boolean(),
});
export type StreamState = z.output<typeof streamState>;

/** Joins the pieces of one of a container's streams, as bytes, and finds the records in them. */
export class ContainerStream implements Findings {
  private readonly assembler: Assembler;
  private pending: Buffer = Buffer.alloc(0);
  /** For each piece in `pending`: its line's offset, and where its content starts (below zero if partly used). */
  private pieces: { offset: number; at: number; time: string }[] = [];
  private resumeAt: StreamState['open'];

  constructor(
    saved: StreamState | undefined,
    /** Lines before this were handled in an earlier run, unless they are part of what was still open. */
    private readonly seenUntil: number,
    maxSize: number,
    private readonly handle: EntryHandler,
  ) {
    this.resumeAt = saved?.open;
    this.assembler = new Assembler(
      { inArray: saved?.inArray ?? false, skipping: saved?.skipping ?? false },
      maxSize,
      this,
    );
  }

  get state(): StreamState {
    const [first] = this.pieces;
    return {
      ...this.assembler.state,
      open: first ? { offset: first.offset, skip: -first.at } : this.resumeAt,
    };
  }

  push({ content, time }: Piece, offset: number): void {
    if (offset < (this.resumeAt?.offset ?? (this.pieces.length > 0 ? 0 : this.seenUntil))) return;
    const skip = this.resumeAt?.skip ?? 0;
    this.resumeAt = undefined;
    if (content.length === 0) return;
    this.pieces.push({ offset, at: this.pending.length - skip, time });
    this.pending = Buffer.concat([this.pending, content.subarray(skip)]);
    this.consume(undefined);
  }

  consume(flush: Flush | undefined): void {
    const used = this.assembler.consume(this.pending, flush);
    if (used === 0) return;
    this.pending = this.pending.subarray(used);
    const first =
      this.pending.length === 0 ? this.pieces.length : this.pieces.findLastIndex(({ at }) => at <= used);
    this.pieces = this.pieces.slice(first).map((piece) => ({ ...piece, at: piece.at - used }));
  }

  record(record: EventRecord, bytes: Buffer, start: number, end: number): void {
    const { offset, suffix, time } = this.placeOf(start);
    this.handle({ ...recordEntry(offset, record, bytes, start, end), suffix, wrapperTime: time });
  }

  invalid(reason: string, text: string, start: number, length: number): void {
    const { offset, suffix, time } = this.placeOf(start);
    const entry = invalidEntry(offset, reason, text, length);
    this.handle({ ...entry, suffix: suffix + entry.suffix, wrapperTime: time });
  }

  foreignLine(): boolean {
    return false;
  }

  private placeOf(start: number): { offset: number; suffix: string; time: string } {
    const { offset, at, time } = this.pieces.findLast((piece) => piece.at <= start) ?? {
      offset: 0,
      at: 0,
      time: '',
    };
    return { offset, suffix: start === at ? '' : `-${start - at}`, time };
  }
}
