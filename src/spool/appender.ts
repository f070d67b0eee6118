import { close, closeSync, existsSync, readSync } from 'node:fs';
import { ByteWriter } from '../support/byte-writer.js';
import { wallNow } from '../support/clock.js';
import { disk, diskNow } from '../support/disk.js';
import { codeOf, messageOf } from '../support/errors.js';
import {
  isShortage,
  makePrivateDirectory,
  PRIVATE_FILE,
  syncDirectory,
  syncPath,
  writeAllNow,
} from '../support/files.js';
import { Turns } from '../support/waiting.js';
import { beginFrame, claimedLength, endFrame, type Envelope, readFrame } from './frame.js';
import { type Segment, SEGMENT_HEADER, segmentAt, segmentHeader } from './segments.js';

/** About how far one write of `writeInPieces` may take a segment past its size. */
export const LARGEST_PIECE = 2 ** 20;

/** After a failed fsync the system may have dropped the data and will not say so again. Only a restart is safe. */
export class SyncFailure extends Error {}

interface OpenSegment {
  segment: Segment;
  fd: number;
  syncedSize: number;
  /** Its last sync failed for lack of room. */
  isInDoubt: boolean;
}

/** The writing end of a queue. It never appends to a segment of an earlier run, whose end may be torn. */
export class Appender {
  private readonly out = new ByteWriter();
  private active: OpenSegment | undefined;
  private readonly unsynced = new Set<OpenSegment>();
  private readonly syncs = new Turns();
  /** Whether segments were made or removed since the directory's last sync. */
  private hasNewNames = false;
  private isPathSynced = false;
  private failure: SyncFailure | undefined;
  private frameStart = 0;
  private bufferedSince = 0;
  /** The number of the first frame that is still in memory. */
  writtenUntil: number;

  constructor(
    private readonly directory: string,
    private readonly segments: Segment[],
    public nextSequence: number,
    public segmentSize: number,
  ) {
    this.writtenUntil = nextSequence;
  }

  get bufferedBytes(): number {
    return this.out.length;
  }

  /** Write the document to the result, then call `end` or `cancel`. */
  begin(envelope: Envelope, spooledMs?: number): ByteWriter {
    if (this.out.length === 0) this.bufferedSince = wallNow();
    this.frameStart = this.out.length;
    beginFrame(this.out, this.nextSequence, envelope, spooledMs ?? this.bufferedSince);
    return this.out;
  }

  end(): void {
    endFrame(this.out, this.frameStart);
    this.nextSequence++;
  }

  cancel(): void {
    this.out.length = this.frameStart;
  }

  /** Takes back the frames that are still in memory, after `write` has failed. */
  withdraw(): void {
    this.out.reset();
    this.nextSequence = this.writtenUntil;
  }

  /** Writes all frames or none. If it throws, as on a full disk, they stay in memory and the call can be repeated. */
  write(): void {
    if (this.out.length === 0) return;
    this.writeFrames(this.out.view(), this.nextSequence);
    this.out.reset();
  }

  /**
   * As `write`, but spreads a large amount over several segments, since a segment is what is dropped or freed at once.
   * If it throws, only the frames that were not written stay in memory.
   */
  writeInPieces(): void {
    const pieceSize = Math.min(this.segmentSize, LARGEST_PIECE);
    if (this.out.length <= pieceSize) return this.write();
    const bytes = this.out.view();
    let start = 0;
    try {
      while (start < bytes.length) {
        let [end, until] = [start, this.writtenUntil];
        for (; end < bytes.length && end - start < pieceSize; until++) end += claimedLength(bytes, end);
        this.writeFrames(bytes.subarray(start, end), until);
        start = end;
      }
    } finally {
      if (start === bytes.length) this.out.reset();
      else this.out.length = bytes.copy(bytes, 0, start);
    }
  }

  /** Makes everything written so far survive a power cut. After any error but a `SyncFailure` it can be repeated. */
  sync(): Promise<void> {
    return this.syncs.take(async () => {
      if (this.failure) throw this.failure;
      try {
        for (const open of [...this.unsynced]) await this.syncSegment(open);
        await this.syncNames();
      } catch (error) {
        if (isShortage(error)) throw error;
        throw (this.failure = new SyncFailure(`cannot sync ${this.directory}: ${messageOf(error)}`));
      }
    });
  }

  /** Syncs the removal soon, so that a power cut does not bring back a whole delivered backlog. */
  noteRemoval(): void {
    this.hasNewNames = true;
    // The next sync that someone waits for meets the error again.
    this.sync().catch(() => undefined);
  }

  isWriting(segment: Segment): boolean {
    return this.active?.segment === segment;
  }

  /** Writes no more to this segment. */
  retire(segment: Segment): void {
    if (this.active?.segment !== segment) return;
    if (!this.unsynced.has(this.active)) release(this.active);
    this.active = undefined;
  }

  async close(): Promise<void> {
    if (this.active) this.retire(this.active.segment);
    try {
      await this.sync();
    } catch (error) {
      // No checkpoint or cursor relies on what has not been synced.
      if (!isShortage(error)) throw error;
    } finally {
      this.unsynced.forEach(release);
      this.unsynced.clear();
    }
  }

  /** `until` is the number of the frame that follows them. */
  private writeFrames(frames: Buffer, until: number): void {
    const last = this.active?.segment;
    // A deleted file would still take writes, and lose them.
    if (last && (last.size >= this.segmentSize || !existsSync(last.path))) this.retire(last);
    const active = (this.active ??= this.create());
    try {
      writeAllNow(active.fd, frames, active.segment.size);
    } catch (error) {
      diskNow.truncate(active.fd, active.segment.size);
      throw error;
    }
    active.segment.size += frames.length;
    this.unsynced.add(active);
    this.writtenUntil = until;
  }

  private async syncSegment(open: OpenSegment): Promise<void> {
    const { size } = open.segment;
    // A segment that is gone has been delivered already.
    if (this.segments.includes(open.segment)) {
      if (open.isInDoubt) writeAgain(open);
      open.isInDoubt = true;
      await disk.sync(open.fd, 'file');
      open.isInDoubt = false;
      open.syncedSize = size;
    }
    if (open.segment.size !== size) return;
    this.unsynced.delete(open);
    if (open !== this.active) release(open);
  }

  private async syncNames(): Promise<void> {
    if (!this.hasNewNames) return;
    const { isPathSynced } = this;
    [this.hasNewNames, this.isPathSynced] = [false, true];
    try {
      await (isPathSynced ? syncDirectory : syncPath)(this.directory);
    } catch (error) {
      this.isPathSynced = false;
      // Someone has deleted the folder. The queue reports what was in it.
      if (codeOf(error) === 'ENOENT') return;
      this.hasNewNames = true;
      throw error;
    }
  }

  private create(): OpenSegment {
    this.isPathSynced &&= existsSync(this.directory);
    makePrivateDirectory(this.directory);
    const segment = segmentAt(this.directory, this.writtenUntil);
    const fd = diskNow.open(segment.path, 'w+', PRIVATE_FILE);
    try {
      writeAllNow(fd, segmentHeader(), 0);
    } catch (error) {
      closeSync(fd);
      diskNow.remove(segment.path);
      throw error;
    }
    segment.size = SEGMENT_HEADER;
    // A segment that never got a frame has the same name as this one, which replaces it.
    if (this.segments.at(-1)?.first === segment.first) this.segments.pop();
    this.segments.push(segment);
    this.hasNewNames = true;
    return { segment, fd, syncedSize: 0, isInDoubt: false };
  }
}

/**
 * Network and thinly provisioned disks report a lack of room only at the sync, and then take its pages for written.
 * Writing them again makes the next sync real, as long as their checksums show that they are still in memory.
 */
function writeAgain({ segment, fd, syncedSize }: OpenSegment): void {
  const start = Math.max(syncedSize, SEGMENT_HEADER);
  const bytes = Buffer.alloc(segment.size - start);
  readSync(fd, bytes, 0, bytes.length, start);
  for (let at = 0; at < bytes.length;) {
    const frame = readFrame(bytes, at);
    if (frame === undefined) throw new Error('the disk was full, and has dropped what it could not store');
    at = frame.end;
  }
  if (syncedSize === 0) writeAllNow(fd, segmentHeader(), 0);
  writeAllNow(fd, bytes, start);
}

/** Closing a deleted segment frees its pages, which is too slow for this thread. Nothing in it awaits a sync. */
function release({ fd }: OpenSegment): void {
  close(fd, () => undefined);
}
