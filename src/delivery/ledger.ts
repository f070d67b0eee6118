import { SyncFailure } from '../spool/appender.js';
import type { Queue } from '../spool/queue.js';
import type { Spool } from '../spool/spool.js';
import type { Counter, Counters } from '../support/counters.js';
import { fileProblem } from '../support/errors.js';
import { countOf } from '../support/text.js';
import { pause } from '../support/waiting.js';
import type { Health } from './health.js';
import type { Job } from './job.js';

const DISK_RETRY_MS = 500;

/** Every way in which a record leaves a queue, each with its counter. */
export class Ledger {
  /** After this, late verdicts are ignored, and their records are sent again by the next run. */
  isClosed = false;
  private readonly counts: Record<'delivered' | 'retried' | 'dead' | 'dropped', Counter>;

  constructor(
    private readonly sink: string,
    private readonly spool: Spool,
    private readonly health: Health,
    counters: Counters,
    private readonly events: { onParked(): void; onUnparked(): void; onFatal(error: Error): void },
  ) {
    this.counts = {
      delivered: counters.of('sink_delivered', { sink }),
      retried: counters.of('sink_retried', { sink }),
      dead: counters.of('sink_dead_lettered', { sink }),
      dropped: counters.of('sink_dropped', { sink }),
    };
  }

  get waiting(): number {
    return this.spool.backlog.waiting;
  }

  deliver(queue: Queue, job: Job): void {
    this.settle(queue, job, this.counts.delivered);
    if (queue === this.spool.parked) this.events.onUnparked();
  }

  drop(queue: Queue, job: Job): void {
    this.settle(queue, job, this.counts.dropped);
  }

  noteDropped(count: number): void {
    this.counts.dropped.value += count;
    this.health.noteTrouble('dropped', 'the spool is full, and its oldest documents are being dropped');
  }

  noteRetry(job: Job): void {
    this.counts.retried.value += job.records.length;
  }

  async reject(queue: Queue, job: Job, reasons: readonly string[]): Promise<void> {
    if (job.batch === undefined) return;
    job.records.forEach((record, at) => this.spool.dead.append(record, reasons[at] ?? 'rejected'));
    this.health.noteTrouble(
      'rejected',
      `dead-lettered ${countOf(job.records.length, 'document')}; see why with: auditship dead-letters list ${this.sink}`,
    );
    if (await this.persist(this.spool.dead)) this.settle(queue, job, this.counts.dead);
  }

  async park(queue: Queue, job: Job, reason: string): Promise<void> {
    if (job.batch === undefined) return;
    for (const record of job.records) this.spool.parked.append(record);
    this.health.noteTrouble('parked', `some documents keep failing and are retried apart: ${reason}`);
    if (await this.persist(this.spool.parked)) this.settle(queue, job, this.counts.retried);
    this.events.onParked();
  }

  private settle(queue: Queue, { batch, records }: Job, counter: Counter): void {
    if (batch === undefined || this.isClosed) return;
    counter.value += records.length;
    queue.settle(batch, records.length);
  }

  /** A record leaves one queue only when it is safe in the other. */
  private async persist({ appender }: Queue): Promise<boolean> {
    while (!this.isClosed) {
      try {
        appender.write();
        await appender.sync();
        return true;
      } catch (error) {
        if (error instanceof SyncFailure) {
          this.events.onFatal(error);
          return false;
        }
        this.health.noteTrouble('disk', `cannot write to the spool: ${fileProblem(error)}`);
        await pause(DISK_RETRY_MS);
      }
    }
    return false;
  }
}
