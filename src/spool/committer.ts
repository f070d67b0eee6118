import { steadyNow } from '../support/clock.js';
import { fileProblem } from '../support/errors.js';
import type { Log } from '../support/log.js';
import { Bell, pause } from '../support/waiting.js';
import { SyncFailure } from './appender.js';
import { type Checkpoint, serializeCheckpoint, writeCheckpoint } from './checkpoint.js';
import type { Spool } from './spool.js';

const COMMIT_EVERY_MS = 200;
const DISK_RETRY_MS = 500;
/** Making the checkpoint's text may take up to about one part in this many of the time. */
const SNAPSHOT_SHARE = 20;
const STUCK_AFTER_MS = 120_000;

export interface CommitParties {
  spools(): Iterable<Spool>;
  /** Describes exactly what has been appended to the spools so far. */
  snapshot(): { checkpoint: Checkpoint; write(): Promise<void>; committed(): void };
  /** The spools' files have grown, or the disk has filled up or been freed. */
  onWritten(): void;
  onFatal(error: Error): void;
}

/** Keeps the commit order: append to the spools, sync them, and only then write the checkpoint. */
export class Committer {
  /** Why nothing can be written, while that is so. */
  diskProblem: string | undefined;
  private isWriteScheduled = false;
  /** Rises with each change; `committed` follows it. */
  private version = 0;
  private committed = 0;
  private wanted = 0;
  private snapshotMs = 0;
  private busySince: number | undefined;
  private readonly work = new Bell();
  private readonly progress = new Bell();
  private readonly closing = new AbortController();
  private readonly loop: Promise<void>;

  constructor(
    private readonly directory: string,
    private readonly parties: CommitParties,
    private readonly log: Log,
  ) {
    this.loop = this.run().catch((error: Error) => {
      this.closing.abort();
      this.progress.ring();
      parties.onFatal(error);
    });
  }

  /** A write to the disk has hung. */
  get isStuck(): boolean {
    return this.busySince !== undefined && steadyNow() - this.busySince > STUCK_AFTER_MS;
  }

  /** Says that there is something new. Cheap enough for every event. */
  readonly touch = (): void => {
    if (this.isWriteScheduled) return;
    this.isWriteScheduled = true;
    setImmediate(() => {
      this.isWriteScheduled = false;
      this.version++;
      this.writeSpools();
      this.work.ring();
    });
  };

  /** Resolves when everything so far is on disk. Callers at the same time share one sync. */
  async commit(signal?: AbortSignal): Promise<void> {
    const wanted = (this.wanted = ++this.version);
    this.work.ring();
    const isOver = (): boolean => this.committed >= wanted || this.closing.signal.aborted;
    await this.progress.until(isOver, Infinity, signal);
    if (this.committed < wanted) throw new Error('the agent stopped before its state was saved');
  }

  async close(): Promise<void> {
    this.closing.abort();
    this.progress.ring();
    await this.loop;
  }

  /** Delivery may start before the sync: an event that is sent early and then read again is only a duplicate. */
  private writeSpools(): boolean {
    let isWritten = true;
    for (const { main } of this.closing.signal.aborted ? [] : this.parties.spools()) {
      try {
        main.appender.writeInPieces();
      } catch (error) {
        isWritten = false;
        this.noteProblem(error);
      }
    }
    this.parties.onWritten();
    return isWritten;
  }

  private async run(): Promise<void> {
    const { signal } = this.closing;
    for (let notBefore = 0; await this.work.until(() => this.version > this.committed, Infinity, signal);) {
      await this.work.until(() => this.wanted > this.committed, notBefore, signal);
      while (!signal.aborted && !this.writeSpools()) await this.waitForRoom();
      if (signal.aborted) return;
      const { version } = this;
      const startedAt = steadyNow();
      const snapshot = this.parties.snapshot();
      const text = serializeCheckpoint(snapshot.checkpoint);
      // The lesser of the last two, so that one stall of a busy host does not put off the next checkpoint.
      const costMs = Math.min(this.snapshotMs, (this.snapshotMs = steadyNow() - startedAt));
      notBefore = steadyNow() + Math.max(COMMIT_EVERY_MS, Math.min(5000, costMs * SNAPSHOT_SHARE));
      while (!(await this.save(text, () => snapshot.write()))) {
        await this.waitForRoom();
        if (this.closing.signal.aborted) return;
      }
      snapshot.committed();
      this.committed = version;
      if (this.diskProblem !== undefined && this.writeSpools()) this.noteRecovery();
      this.progress.ring();
    }
  }

  private async save(text: string, writeOthers: () => Promise<void>): Promise<boolean> {
    this.busySince = steadyNow();
    try {
      await Promise.all([...this.parties.spools()].map(({ main }) => main.appender.sync()));
      await writeOthers();
      await writeCheckpoint(this.directory, text);
      return true;
    } catch (error) {
      if (error instanceof SyncFailure) throw error;
      this.noteProblem(error);
      return false;
    } finally {
      this.busySince = undefined;
    }
  }

  private async waitForRoom(): Promise<void> {
    await pause(DISK_RETRY_MS, this.closing.signal);
    for (const queue of [...this.parties.spools()].flatMap(({ queues }) => queues)) {
      queue.tidy();
      // A deleted segment keeps its space until its descriptor is closed, which a sync does.
      await queue.appender.sync().catch((error: unknown) => {
        if (error instanceof SyncFailure) throw error;
      });
    }
  }

  private noteProblem(error: unknown): void {
    if (this.diskProblem === undefined)
      this.log.error(
        { directory: this.directory },
        `cannot write state: ${fileProblem(error)}; reading is paused until it can`,
      );
    this.diskProblem = fileProblem(error);
  }

  private noteRecovery(): void {
    this.diskProblem = undefined;
    this.log.info('state can be written again; reading resumes');
    this.parties.onWritten();
  }
}
