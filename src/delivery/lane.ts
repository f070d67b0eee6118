import type { BatchLimits, SinkConfig } from '../sinks/settings.js';
import type { Sink } from '../sinks/sink.js';
import type { Queue } from '../spool/queue.js';
import { steadyNow } from '../support/clock.js';
import { messageOf } from '../support/errors.js';
import { countOf } from '../support/text.js';
import { ask, type Setback } from './answer.js';
import { Brake } from './backoff.js';
import type { Health } from './health.js';
import { insertInOrder, type Job, newJob, sizeOf, split } from './job.js';
import { DISK_RETRY_MS, type Ledger } from './ledger.js';
import { nextStep, type Step, STRIKES, withoutRoom } from './policy.js';

/** How many batches may be open while the destination is failing. */
const FAILING_WINDOW = 3;

/** Says when a lane may take its next batch. */
export interface Pacing {
  dueAt(limits: BatchLimits): number;
  noteTaken(count: number): void;
}

export interface LaneContext {
  readonly sink: Sink;
  readonly config: SinkConfig;
  readonly health: Health;
  readonly ledger: Ledger;
  isDraining(): boolean;
  /** Called whenever a request has been dealt with. */
  onProgress(): void;
}

/** The one retry loop. It takes batches from a queue, queues and waits; `nextStep` says what follows a failure. */
export class Lane {
  /** Waiting for an attempt, the next one first. */
  private jobs: Job[] = [];
  private readonly limits: BatchLimits;
  private readonly brake: Brake;
  private sendingBytes = 0;
  private timer: NodeJS.Timeout | undefined;
  private isPaused = false;
  sending = 0;

  constructor(
    private readonly queue: Queue,
    private readonly pacing: Pacing,
    private readonly context: LaneContext,
  ) {
    this.limits = { ...context.config.batch };
    this.brake = new Brake(context.config.retry);
  }

  pump(): void {
    clearTimeout(this.timer);
    if (this.isPaused) return;
    const { sink } = this.context;
    for (;;) {
      const now = steadyNow();
      const { until } = this.brake;
      const next = now < until ? until : this.hasRoomForRequest() ? this.nextJob(now) : Infinity;
      if (typeof next === 'object') {
        void this.attempt(next);
        continue;
      }
      if (next !== Infinity) this.timer = setTimeout(() => this.pump(), next - now);
      const isStalled = !this.hasRoomForRequest() || !this.hasRoomForBatch() || this.context.isDraining();
      if (this.sending > 0 && isStalled) sink.hurry?.();
      return;
    }
  }

  /** Shortens the waits, so that a destination that is back is noticed before the agent must exit. */
  hasten(): void {
    this.brake.hasten();
    for (const job of this.jobs) job.notBefore = 0;
  }

  /** Starts no further request. Those under way still get their verdicts. */
  pause(): void {
    this.isPaused = true;
    clearTimeout(this.timer);
    if (this.sending > 0) this.context.sink.hurry?.();
  }

  /** Gives up the waiting records whose segment has been dropped. */
  forgetDropped(): void {
    for (const job of this.jobs) if (job.batch?.isDropped) this.context.ledger.drop(this.queue, job);
    this.jobs = this.jobs.filter((job) => !job.batch?.isDropped);
  }

  private hasRoomForRequest(): boolean {
    const { batches = 1, bytes = Infinity } = this.context.sink.window ?? {};
    return this.sending < (this.brake.isFailing ? 1 : batches) && this.sendingBytes < bytes;
  }

  private hasRoomForBatch(): boolean {
    const { batches = 1, bytes = Infinity } = this.context.sink.window ?? {};
    const open = this.queue.openBatches;
    return (
      open.length < Math.min(batches, this.brake.isFailing ? FAILING_WINDOW : Infinity) &&
      open.reduce((sum, { size }) => sum + size, 0) < bytes
    );
  }

  /** A job to start now, or the time at which there may be one. */
  private nextJob(now: number): Job | number {
    const readyAt = this.jobs.findIndex(({ notBefore }) => notBefore <= now);
    const ready = this.jobs[readyAt];
    const batchDueAt =
      this.hasRoomForBatch() && this.queue.unreadBytes > 0 ? this.pacing.dueAt(this.limits) : Infinity;
    // After several failures other records get a try, in case the fault lies in these.
    if (batchDueAt <= now && (ready === undefined || ready.history.attempts >= STRIKES)) {
      const job = this.takeBatch();
      if (job) return job;
      if (ready === undefined) return now + this.context.config.retry.initial;
    }
    if (ready) this.jobs.splice(readyAt, 1);
    return ready ?? this.jobs.reduce((soonest, { notBefore }) => Math.min(soonest, notBefore), batchDueAt);
  }

  private takeBatch(): Job | undefined {
    try {
      const batch = this.queue.take(this.limits.size, this.limits.bytes);
      this.pacing.noteTaken(batch?.records.length ?? 0);
      if (batch === undefined) this.context.onProgress();
      return batch && newJob(batch, batch.records);
    } catch (error) {
      this.context.health.noteTrouble('spool', `cannot read the spool: ${messageOf(error)}`);
      return undefined;
    }
  }

  private async attempt(job: Job): Promise<void> {
    const size = sizeOf(job);
    this.sending++;
    this.sendingBytes += size;
    await (job.rejectedFor ? this.reject(job, job.rejectedFor) : this.send(job));
    this.sending--;
    this.sendingBytes -= size;
    this.pump();
    this.context.onProgress();
  }

  private async send(job: Job): Promise<void> {
    const { sink, health, ledger } = this.context;
    const startedAt = health.tick();
    const { delivered, setbacks } = await ask(sink, job.records);
    if (ledger.isClosed) return;
    const [example] = delivered;
    if (example) {
      health.noteSuccess(startedAt, example);
      this.brake.noteSuccess();
      ledger.deliver(this.queue, { ...job, records: delivered });
    }
    for (const setback of setbacks)
      await this.recover({ ...job, records: setback.records }, setback, startedAt, example !== undefined);
  }

  private async recover(job: Job, setback: Setback, started: number, othersPassed: boolean): Promise<void> {
    const { sink, config, health, ledger } = this.context;
    // A control that fails says something of the destination alone.
    const failure = job.batch ? setback.failure : 'fault';
    const isRefused = failure === 'invalid';
    const failed = health.tick();
    if (isRefused) health.refusalsInARow++;
    const step = nextStep(
      job.history,
      {
        failure,
        count: job.records.length,
        othersPassed,
        passedSinceFailure: health.hasSucceededSince(job.failedAt),
        passedSinceRefusal: health.hasSucceededSince(job.refusedAt),
        refusalsInARow: health.refusalsInARow,
        isAlone: this.sending === 1 && this.jobs.every(({ history }) => history.attempts > 0),
      },
      { maxAttempts: config.retry.max_attempts, allowsOvertaking: (sink.window?.batches ?? 1) > 1 },
    );

    if (step.wait === 'lane') this.brake.noteFailure({ started, failed }, setback.retryAfterMs);
    if (step.wait === 'lane briefly') this.brake.holdBriefly();
    if (step.isOutage)
      health.noteOutage(`${setback.reason}${isRefused ? ', and so is every other' : ''}`, ledger.waiting);
    if (step.isOutage && isRefused && health.knownGood)
      this.jobs.unshift(newJob(undefined, [health.knownGood]));
    if (failure === 'too large' && step.action === 'halve')
      this.limits.bytes = Math.min(this.limits.bytes, Math.max(1024, sizeOf(job) / 2));
    const ticks = isRefused
      ? { refusedAt: job.refusedAt ?? failed }
      : failure !== 'too large' && { failedAt: failed };
    if (job.batch) await this.follow(step, { ...job, ...ticks }, setback);
  }

  private async follow(step: Step, tried: Job, setback: Setback): Promise<void> {
    const { ledger } = this.context;
    const { action, history, wait } = step;
    const job = { ...tried, history, notBefore: wait === 'job' ? this.brake.after(history.strikes) : 0 };
    if (job.batch?.isDropped) return ledger.drop(this.queue, job);
    switch (action) {
      case 'reject':
        return this.reject(job, setback.details);
      case 'give up': {
        const reason = `gave up after ${countOf(history.attempts, 'attempt')}: ${setback.reason}`;
        return this.reject(
          job,
          job.records.map(() => reason),
        );
      }
      case 'park':
        if (await ledger.park(this.queue, job, setback.reason)) return;
        return this.follow(withoutRoom(history), job, setback);
      case 'halve':
        return void this.jobs.unshift(...split(job));
      case 'halve later':
        this.jobs.push(...split(job));
        break;
      case 'try the last': {
        const [rest, last] = split(job, job.records.length - 1);
        this.jobs = rest.records.length === 0 ? [...this.jobs, job] : [last, ...this.jobs, rest];
        break;
      }
      case 'retry':
        insertInOrder(this.jobs, job);
    }
    ledger.noteRetry(job);
  }

  /** Dead letters that find no room wait like any job, so that the rest can go on and free some. */
  private async reject(job: Job, reasons: readonly string[]): Promise<void> {
    if (await this.context.ledger.reject(this.queue, job, reasons)) return;
    this.jobs.push({ ...job, rejectedFor: reasons, notBefore: steadyNow() + DISK_RETRY_MS });
  }
}
