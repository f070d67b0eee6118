import { randomBytes } from 'node:crypto';
import { appendFileSync, rmSync, statfsSync, statSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { PRIVATE_FILE } from '../support/files.js';

/** With more than this free, nothing is held. */
const PLENTY = 128 * 2 ** 20;
const STEP = 64 * 2 ** 10;

/**
 * Room that a spool holds on a disk that is filling up. A segment is freed only when all of its records have left,
 * and one that leaves as a dead letter must first be written somewhere: without room for that, a disk that the
 * spool has filled would stay full. The file holds no data, so it is never synced and may be deleted at any time.
 */
export class Reserve {
  private readonly path: string;
  private size = 0;
  /** Whether the disk had next to no room at the last `keep`. */
  isDiskFull = false;

  constructor(private readonly directory: string) {
    this.path = join(directory, 'reserve');
    this.measure();
  }

  /** The size of the whole file system. */
  get diskSize(): number {
    return this.disk().size;
  }

  /** Holds about that much if room is short, and as much of it as there is. */
  keep(bytes: number): void {
    const { free } = this.disk();
    this.isDiskFull = free < 16 * STEP;
    const wanted = free + this.size < PLENTY ? Math.ceil(bytes / STEP) * STEP : 0;
    if (wanted < this.size) this.release(this.size - wanted);
    try {
      const missing = Math.min(wanted - this.size, free);
      if (missing <= 0) return;
      // Zeros would take no room on a file system that compresses.
      appendFileSync(this.path, randomBytes(missing), { mode: PRIVATE_FILE });
    } catch {
      // What could be written is held.
    }
    this.measure();
  }

  /** Frees that much for a write that follows at once. Gives false if nothing was held. */
  release(bytes = Infinity): boolean {
    const before = this.measure();
    try {
      if (bytes < before) truncateSync(this.path, before - Math.ceil(bytes));
      else rmSync(this.path, { force: true });
    } catch {
      // The write that wanted the room reports the trouble.
    }
    return this.measure() < before;
  }

  private measure(): number {
    return (this.size = statSync(this.path, { throwIfNoEntry: false })?.size ?? 0);
  }

  private disk(): { free: number; size: number } {
    try {
      const { bavail, blocks, bsize } = statfsSync(this.directory);
      if (blocks > 0) return { free: bavail * bsize, size: blocks * bsize };
    } catch {
      // A folder that is gone is reported by whatever writes to it.
    }
    return { free: Infinity, size: Infinity };
  }
}
