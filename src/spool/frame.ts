// One record to a frame. docs/state.md describes the layout.
import { type Kind, KINDS } from '../event/event.js';
import { SEVERITIES, type Severity } from '../event/view.js';
import { type ByteWriter, viewOf } from '../support/byte-writer.js';
import { xxHash32 } from './xxhash.js';

/** Starts with a byte that UTF-8 never uses, so that no document can pose as a frame. */
const MAGIC = Buffer.from([0xf5, 0x41, 0x53, 0x46]);
const MAGIC_WORD = MAGIC.readInt32LE();

const CHECKSUM = 4;
const LENGTH = 8;
const SEQUENCE = 12;
const TIME = 20;
const SPOOLED = 28;
const EXTRA_LENGTH = 32;
const FLAGS = 36;
const ID_LENGTH = 37;
export const FRAME_HEADER = 38;

const severityCode = (severity: Severity): number =>
  severity === 'info' ? 0 : severity === 'warning' ? 1 : 2;
const kindCode = (kind: Kind): number => (kind === 'events' ? 0 : kind === 'alerts' ? 1 : 2);
const ORDINARY_KEYS = 16;

/** What a destination needs besides the document. */
export interface Envelope {
  named: { writeId(out: ByteWriter): void };
  timeMs: number;
  severity: Severity;
  kind: Kind;
  /** True only if the document has no key that Elasticsearch would refuse. */
  hasOrdinaryKeys: boolean;
  extra: Extra | undefined;
}

export interface Extra {
  /** The values of the sink's placeholders, by path. */
  values?: Record<string, string>;
  /** The host that the event came from, if that is another and the sink names it. */
  host?: string;
  /** On a dead letter. */
  reason?: string;
}

/** Writes everything that precedes the document, and returns where the frame starts. */
export function beginFrame(out: ByteWriter, sequence: number, envelope: Envelope, spooledMs: number): number {
  const start = out.skip(FRAME_HEADER);
  envelope.named.writeId(out);
  const extraStart = out.length;
  if (envelope.extra !== undefined) out.text(JSON.stringify(envelope.extra));
  const view = out.words;
  view.setInt32(start, MAGIC_WORD, true);
  view.setFloat64(start + SEQUENCE, sequence, true);
  view.setFloat64(start + TIME, envelope.timeMs, true);
  view.setUint32(start + SPOOLED, spooledMs / 1000, true);
  view.setUint32(start + EXTRA_LENGTH, out.length - extraStart, true);
  const { severity, kind, hasOrdinaryKeys } = envelope;
  view.setUint8(
    start + FLAGS,
    severityCode(severity) | (kindCode(kind) << 2) | (hasOrdinaryKeys ? ORDINARY_KEYS : 0),
  );
  view.setUint8(start + ID_LENGTH, extraStart - start - FRAME_HEADER);
  return start;
}

export function endFrame(out: ByteWriter, start: number): void {
  const view = out.words;
  view.setUint32(start + LENGTH, out.length - start, true);
  view.setInt32(start + CHECKSUM, xxHash32(out.buffer, start + LENGTH, out.length), true);
}

/** The length that the frame at `start` claims; zero if no frame starts there. */
export function claimedLength(bytes: Buffer, start: number): number {
  if (start + FRAME_HEADER > bytes.length) return 0;
  const view = viewOf(bytes);
  const length = view.getUint32(start + LENGTH, true);
  return view.getInt32(start, true) === MAGIC_WORD && length >= FRAME_HEADER ? length : 0;
}

/** Gives nothing unless a whole, sound frame starts there. */
export function readFrame(bytes: Buffer, start: number): SpoolRecord | undefined {
  const end = start + claimedLength(bytes, start);
  if (end === start || end > bytes.length) return undefined;
  const view = viewOf(bytes);
  return view.getInt32(start + CHECKSUM, true) === xxHash32(bytes, start + LENGTH, end)
    ? new SpoolRecord(bytes, view, start, end)
    : undefined;
}

export function findFrame(bytes: Buffer, from: number): SpoolRecord | undefined {
  for (let at = bytes.indexOf(MAGIC, from); at >= 0; at = bytes.indexOf(MAGIC, at + 1)) {
    const record = readFrame(bytes, at);
    if (record !== undefined) return record;
  }
  return undefined;
}

/** A finished document and its envelope, read in place. */
export class SpoolRecord {
  readonly documentStart: number;
  private parsedExtra: Extra | undefined;

  constructor(
    readonly bytes: Buffer,
    private readonly view: DataView,
    readonly start: number,
    readonly end: number,
  ) {
    this.documentStart = this.idEnd + view.getUint32(start + EXTRA_LENGTH, true);
  }

  private get idEnd(): number {
    return this.start + FRAME_HEADER + this.view.getUint8(this.start + ID_LENGTH);
  }

  /** ASCII letters, digits and dashes. */
  get id(): string {
    return this.bytes.toString('latin1', this.start + FRAME_HEADER, this.idEnd);
  }

  get sequence(): number {
    return this.view.getFloat64(this.start + SEQUENCE, true);
  }

  get timeMs(): number {
    return this.view.getFloat64(this.start + TIME, true);
  }

  /** `@timestamp`, with which every document starts. */
  get timeText(): string {
    const start = this.documentStart + '{"@timestamp":"'.length;
    return this.bytes.toString('latin1', start, this.bytes.indexOf(0x22, start));
  }

  get spooledMs(): number {
    return this.view.getUint32(this.start + SPOOLED, true) * 1000;
  }

  get severity(): Severity {
    return SEVERITIES[this.view.getUint8(this.start + FLAGS) & 3] ?? 'info';
  }

  get kind(): Kind {
    return KINDS[(this.view.getUint8(this.start + FLAGS) >> 2) & 3] ?? 'events';
  }

  get hasOrdinaryKeys(): boolean {
    return (this.view.getUint8(this.start + FLAGS) & ORDINARY_KEYS) !== 0;
  }

  get extra(): Extra | undefined {
    if (this.idEnd === this.documentStart) return undefined;
    return (this.parsedExtra ??= JSON.parse(
      this.bytes.toString('utf8', this.idEnd, this.documentStart),
    ) as Extra);
  }

  /** One line of JSON, without a newline. */
  get document(): Buffer {
    return this.bytes.subarray(this.documentStart, this.end);
  }

  get size(): number {
    return this.end - this.documentStart;
  }

  /** The value of one of the sink's placeholders, as it was after redaction. */
  value(path: string): string | undefined {
    const values = this.extra?.values;
    return values && Object.hasOwn(values, path) ? values[path] : undefined;
  }

  writeId(out: ByteWriter): void {
    out.copy(this.bytes, this.start + FRAME_HEADER, this.idEnd);
  }

  writeDocument(out: ByteWriter): void {
    out.copy(this.bytes, this.documentStart, this.end);
  }

  /** A copy that outlives the batch. */
  detach(): SpoolRecord {
    const bytes = Buffer.from(this.bytes.subarray(this.start, this.end));
    return new SpoolRecord(
      bytes,
      new DataView(bytes.buffer, bytes.byteOffset, bytes.length),
      0,
      bytes.length,
    );
  }
}
