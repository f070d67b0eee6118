// The files of one queue: segments named for their first frame's number, and the cursor.
import { constants, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { StateError, unlessMissing } from '../support/errors.js';
import { overwriteNow, readAt } from '../support/files.js';
import { claimedLength, findFrame, FRAME_HEADER, readFrame, type SpoolRecord } from './frame.js';

const VERSION = 1;
export const SEGMENT_HEADER = 12;

export interface Segment {
  readonly first: number;
  readonly path: string;
  /** How much of it may be read. */
  size: number;
}

/** A place between two frames. */
export interface Position {
  readonly segment: number;
  readonly offset: number;
  /** The number of the frame that comes next. */
  readonly sequence: number;
}

export function refuseNewer(path: string, found: number, known: number): void {
  if (found > known) {
    throw new StateError(
      `${path} has format version ${found}, and this auditship reads up to ${known}; upgrade it. The file is untouched.`,
    );
  }
}

/** A tag, the version and a checksum of both; then any numbers, with a checksum of their own. */
function sealed(tag: string, numbers: number[] = []): Buffer {
  const bytes = Buffer.alloc(SEGMENT_HEADER + (numbers.length && numbers.length * 8 + 4));
  bytes.write(tag, 'latin1');
  bytes.writeUInt32LE(VERSION, 4);
  bytes.writeUInt32LE(crc32(bytes.subarray(0, 8)), 8);
  numbers.forEach((number, at) => bytes.writeDoubleLE(number, SEGMENT_HEADER + at * 8));
  if (numbers.length > 0) bytes.writeUInt32LE(crc32(bytes.subarray(0, -4)), bytes.length - 4);
  return bytes;
}

/** A header that fails its checksum is damaged, not newer. */
function checkVersion(bytes: Buffer, path: string): void {
  if (bytes.length >= SEGMENT_HEADER && bytes.readUInt32LE(8) === crc32(bytes.subarray(0, 8))) {
    refuseNewer(path, bytes.readUInt32LE(4), VERSION);
  }
}

export const segmentHeader = (): Buffer => sealed('ASPL');

export function segmentAt(directory: string, first: number): Segment {
  return { first, path: join(directory, `${String(first).padStart(16, '0')}.seg`), size: 0 };
}

function listSegments(directory: string): Segment[] {
  const names = (unlessMissing(() => readdirSync(directory)) ?? [])
    .filter((name) => /^\d{16}\.seg$/.test(name))
    .sort();
  return names.flatMap((name) => {
    const segment = segmentAt(directory, parseInt(name, 10));
    const found = unlessMissing(() => {
      checkVersion(readAt(segment.path, Buffer.alloc(SEGMENT_HEADER), 0), segment.path);
      return { ...segment, size: statSync(segment.path).size };
    });
    return found ?? [];
  });
}

/** The sound frames of a segment. */
function* framesOf(segment: Segment, offset = 0): Generator<SpoolRecord> {
  const bytes = unlessMissing(() => readFileSync(segment.path)) ?? Buffer.alloc(0);
  for (let record = findFrame(bytes, offset); record; record = findFrame(bytes, record.end)) yield record;
}

/** When the frame at this place was spooled. Only reports ask, so a file that cannot be read gives nothing. */
export function spooledAt({ path, size }: Segment, offset: number): number | undefined {
  const read = (length: number): Buffer => readAt(path, Buffer.alloc(length), offset);
  try {
    return readFrame(read(Math.min(size, claimedLength(read(FRAME_HEADER), 0))), 0)?.spooledMs;
  } catch {
    return undefined;
  }
}

function readCursor(directory: string): Position | undefined {
  const path = join(directory, 'cursor');
  const bytes = unlessMissing(() => readFileSync(path)) ?? Buffer.alloc(0);
  checkVersion(bytes, path);
  if (bytes.length !== SEGMENT_HEADER + 28) return undefined;
  const [segment = 0, offset = 0, sequence = 0] = [0, 1, 2].map((at) =>
    bytes.readDoubleLE(SEGMENT_HEADER + at * 8),
  );
  return sealed('ASCU', [segment, offset, sequence]).equals(bytes)
    ? { segment, offset, sequence }
    : undefined;
}

/** Writes in place, so that it works on a full disk, and does not sync, since a stale or torn cursor only repeats events. */
export function writeCursor(directory: string, { segment, offset, sequence }: Position): void {
  overwriteNow(
    join(directory, 'cursor'),
    sealed('ASCU', [segment, offset, sequence]),
    constants.O_WRONLY | constants.O_CREAT,
  );
}

export interface Contents {
  /** The segments that hold something unacknowledged. */
  segments: Segment[];
  acknowledged: Segment[];
  cursor: Position;
  nextSequence: number;
}

/** What a queue's directory holds. It changes nothing, so it may run beside an agent. */
export function survey(directory: string): Contents {
  const saved = readCursor(directory);
  const all = listSegments(directory);
  const isDone = ({ first, size }: Segment): boolean =>
    size <= SEGMENT_HEADER ||
    (saved !== undefined && (first < saved.segment || (first === saved.segment && saved.offset >= size)));
  const segments = all.filter((segment) => !isDone(segment));
  const [oldest, newest] = [segments[0], segments.at(-1)];
  let nextSequence = Math.max(saved?.sequence ?? 0, (newest?.first ?? -1) + 1);
  if (newest)
    for (const { sequence } of framesOf(newest)) nextSequence = Math.max(nextSequence, sequence + 1);
  const first = oldest?.first ?? nextSequence;
  const cursor =
    saved && oldest?.first === saved.segment
      ? saved
      : { segment: first, offset: SEGMENT_HEADER, sequence: first };
  return { segments, acknowledged: all.filter(isDone), cursor, nextSequence };
}

export function* recordsIn(directory: string): Generator<SpoolRecord> {
  const { segments, cursor } = survey(directory);
  for (const segment of segments)
    yield* framesOf(segment, segment.first === cursor.segment ? cursor.offset : 0);
}
