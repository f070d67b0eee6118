import { existsSync } from 'node:fs';
import { borrowBuffer, returnBuffer } from '../support/buffer-pool.js';
import { diskNow } from '../support/disk.js';
import { unlessMissing } from '../support/errors.js';
import { isShortage, makePrivateDirectory, readAt } from '../support/files.js';
import { Appender } from './appender.js';
import { type Damage, setAside } from './damage.js';
import { claimedLength, type Extra, FRAME_HEADER, readFrame, type SpoolRecord } from './frame.js';
import { type Position, type Segment, spooledAt, SEGMENT_HEADER, survey, writeCursor } from './segments.js';

/** Records taken together. Their memory is reused once all of them are settled. */
export interface Batch {
  records: readonly SpoolRecord[];
  readonly size: number;
  readonly spooledMs: number;
  unsettled: number;
  /** Set when `dropOldest` has taken its segment away. */
  isDropped: boolean;
  end: Position;
  buffer: Buffer | undefined;
}

/** A queue on disk. Its cursor moves only over a contiguous run of settled records. */
export class Queue {
  readonly appender: Appender;
  private readonly segments: Segment[];
  private cursor: Position;
  private readPosition: Position;
  /** Taken and not yet behind the cursor, in order. */
  private batches: Batch[] = [];
  private usualFrame = 1024;

  constructor(
    private readonly directory: string,
    segmentSize: number,
    private readonly onDamage: (damage: Damage) => void,
  ) {
    const { segments, acknowledged, cursor, nextSequence } = survey(directory);
    try {
      makePrivateDirectory(directory);
      for (const { path } of acknowledged) diskNow.remove(path);
    } catch (error) {
      // An agent must be able to start on a full disk, since delivering is what frees it.
      if (!isShortage(error)) throw error;
    }
    this.segments = segments;
    this.cursor = this.readPosition = cursor;
    this.appender = new Appender(directory, segments, nextSequence, segmentSize);
    this.saveCursor();
  }

  /** Records on disk that have not been taken. */
  get unreadCount(): number {
    return Math.max(0, this.appender.writtenUntil - this.readPosition.sequence);
  }

  get unreadBytes(): number {
    return this.bytesFrom(this.readPosition);
  }

  /** Records that are not settled, wherever they are. */
  get count(): number {
    const untaken = Math.max(0, this.appender.nextSequence - this.readPosition.sequence);
    return this.batches.reduce((sum, { unsettled }) => sum + unsettled, untaken);
  }

  get bytes(): number {
    return this.bytesFrom(this.cursor) + this.appender.bufferedBytes;
  }

  get openBatches(): readonly Batch[] {
    return this.batches.filter(({ unsettled }) => unsettled > 0);
  }

  /** When the oldest unsettled record was spooled. */
  get oldestMs(): number | undefined {
    const [open] = this.openBatches;
    const segment = open ? undefined : this.segmentToRead();
    return segment === undefined ? open?.spooledMs : spooledAt(segment, this.readPosition.offset);
  }

  /** Adds a record of another queue. A dead letter's time is that of its rejection. */
  append(record: SpoolRecord, reason?: string): void {
    const { timeMs, severity, kind, hasOrdinaryKeys } = record;
    const extra: Extra = { ...record.extra, reason };
    const spooledMs =
      reason === undefined && record.extra?.reason === undefined ? record.spooledMs : undefined;
    record.writeDocument(
      this.appender.begin({ named: record, timeMs, severity, kind, hasOrdinaryKeys, extra }, spooledMs),
    );
    this.appender.end();
  }

  /** The next records, within both limits; a record larger than `maxBytes` comes alone. */
  take(maxCount: number, maxBytes: number): Batch | undefined {
    for (let segment, wanted = 0; (segment = this.segmentToRead()) !== undefined;) {
      const { offset } = this.readPosition;
      const available = segment.size - offset;
      wanted ||= Math.min(maxBytes, this.usualFrame * maxCount) * 1.125 + 1024;
      const length = Math.min(available, Math.ceil(wanted));
      const buffer = borrowBuffer(length);
      const bytes =
        unlessMissing(() => readAt(segment.path, buffer.subarray(0, length), offset)) ?? Buffer.alloc(0);
      const records: SpoolRecord[] = [];
      let [end, size] = [0, 0];
      let record = readFrame(bytes, 0);
      while (record !== undefined && (records.length === 0 || size + record.size < maxBytes)) {
        records.push(record);
        size += record.size + 1;
        end = record.end;
        record = records.length < maxCount ? readFrame(bytes, end) : undefined;
      }
      const nextEnd = end + (end + FRAME_HEADER > length ? FRAME_HEADER : claimedLength(bytes, end));
      const isCutShort =
        record === undefined && records.length < maxCount && nextEnd > length && length < available;
      const last = records.at(-1);
      if (last !== undefined && (!isCutShort || size + nextEnd - end >= maxBytes + 1024)) {
        this.usualFrame = end / records.length;
        const position = { segment: segment.first, offset: offset + end, sequence: last.sequence + 1 };
        return this.open({
          records,
          size,
          spooledMs: records[0]?.spooledMs ?? 0,
          unsettled: records.length,
          isDropped: false,
          end: position,
          buffer,
        });
      }
      returnBuffer(buffer);
      wanted = isCutShort ? Math.max(nextEnd, wanted * 1.5) : 0;
      if (!isCutShort) this.setDamageAside(segment);
    }
    return undefined;
  }

  /** Says that some of a batch's records are delivered, or safe in another queue. */
  settle(batch: Batch, count: number): void {
    batch.unsettled -= count;
    if (batch.unsettled > 0) return;
    if (batch.buffer) returnBuffer(batch.buffer);
    batch.buffer = undefined;
    batch.records = [];
    // Of a run of settled batches only the last one's end matters.
    this.batches = this.batches.filter(
      (one, at) => one.unsettled > 0 || this.batches[at + 1]?.unsettled !== 0,
    );
    const [first] = this.batches;
    if (first?.unsettled !== 0) return;
    this.batches.shift();
    if (!first.isDropped) this.moveCursor(first.end);
  }

  /** Forgets what was taken and not settled, so that it is taken again. */
  rewind(): void {
    this.batches = [];
    this.readPosition = this.cursor;
  }

  /** Removes the oldest segment, and gives the number of its records that had not been taken. */
  dropOldest(): number | undefined {
    const [segment, next] = this.segments;
    if (segment === undefined) return undefined;
    const sequence = next?.first ?? this.appender.writtenUntil;
    const untaken = Math.max(0, sequence - this.readPosition.sequence);
    const end = { segment: segment.first, offset: segment.size, sequence };
    for (const batch of this.batches) batch.isDropped ||= batch.end.segment <= segment.first;
    if (this.readPosition.segment <= segment.first) this.readPosition = end;
    this.appender.retire(segment);
    this.moveCursor(end);
    return untaken;
  }

  /** Forgets segments that someone has deleted, and deletes even the one being written if all of it is settled. */
  tidy(): void {
    this.forgetDeleted();
    const [segment] = this.segments;
    if (segment === undefined || this.bytesFrom(this.cursor) > 0) return;
    this.appender.retire(segment);
    this.deleteSettled(true);
  }

  async close(): Promise<void> {
    this.tidy();
    await this.appender.close();
  }

  private open(batch: Batch): Batch {
    this.readPosition = batch.end;
    this.batches.push(batch);
    return batch;
  }

  private bytesFrom({ segment, offset }: Position): number {
    let bytes = 0;
    for (const { first, size } of this.segments)
      if (first >= segment) bytes += size - (first === segment ? offset : SEGMENT_HEADER);
    return bytes;
  }

  /** Moves on from a segment that has been read to its end. */
  private segmentToRead(): Segment | undefined {
    const { segment: current, offset, sequence } = this.readPosition;
    const segment = this.segments.find(
      ({ first, size }) => first >= current && size > (first === current ? offset : SEGMENT_HEADER),
    );
    if (segment !== undefined && segment.first !== current) {
      // The file before was cut between two frames, or is gone.
      if (segment.first > sequence)
        this.onDamage({ frames: segment.first - sequence, bytes: 0, file: undefined });
      this.readPosition = { segment: segment.first, offset: SEGMENT_HEADER, sequence: segment.first };
    }
    return segment;
  }

  /** Segments that someone has deleted must not go on filling the spool. */
  private forgetDeleted(): void {
    for (
      let segment;
      (segment = this.segments[0]) && this.batches.length === 0 && !existsSync(segment.path);
    ) {
      const frames = this.dropOldest() ?? 0;
      if (frames > 0) this.onDamage({ frames, bytes: 0, file: undefined });
      if (this.segments[0] === segment) return;
    }
  }

  private setDamageAside(segment: Segment): void {
    const { offset, sequence } = this.readPosition;
    const { length, next, ...kept } = setAside(segment, offset);
    const resumeAt =
      next ?? this.segments.find(({ first }) => first > segment.first)?.first ?? this.appender.writtenUntil;
    this.onDamage({ frames: Math.max(1, resumeAt - sequence), ...kept });
    const end = { segment: segment.first, offset: offset + length, sequence: resumeAt };
    this.settle(
      this.open({
        records: [],
        size: 0,
        spooledMs: 0,
        unsettled: 0,
        isDropped: false,
        end,
        buffer: undefined,
      }),
      0,
    );
  }

  private moveCursor(position: Position): void {
    this.cursor = position;
    this.saveCursor();
    this.deleteSettled(false);
  }

  private saveCursor(): void {
    try {
      writeCursor(this.directory, this.cursor);
    } catch {
      // Delivery must go on, since that is what frees a full disk. At worst a restart repeats one segment.
    }
  }

  private deleteSettled(evenEmpty: boolean): void {
    const { segment: current, offset } = this.cursor;
    for (let segment; (segment = this.segments[0]) !== undefined; this.segments.shift()) {
      const isSettled =
        segment.first < current ||
        (segment.first === current && offset >= segment.size) ||
        (evenEmpty && segment.size === SEGMENT_HEADER);
      if (!isSettled || this.appender.isWriting(segment)) return;
      try {
        diskNow.remove(segment.path);
      } catch {
        // Some file systems need room even for this. It is tried again as the cursor moves, and by `tidy`.
        return;
      }
      this.appender.noteRemoval();
    }
  }
}
