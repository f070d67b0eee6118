import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Counters } from '../support/counters.js';
import { fileProblem, StateError, unlessMissing } from '../support/errors.js';
import type { Log } from '../support/log.js';
import { countOf } from '../support/text.js';
import type { Damage } from './damage.js';
import type { SpoolRecord } from './frame.js';
import { Queue } from './queue.js';
import { Reserve } from './reserve.js';
import { SEGMENT_HEADER, survey } from './segments.js';

const QUEUES = ['main', 'parked', 'dead'] as const;
export type QueueName = (typeof QUEUES)[number];

export function queueDirectory(stateDirectory: string, sink: string, queue: QueueName): string {
  return join(stateDirectory, 'spool', sink, queue);
}

/** The sinks that have a spool, whether or not they are still configured. */
export function spooledSinks(stateDirectory: string): string[] {
  return unlessMissing(() => readdirSync(join(stateDirectory, 'spool'))) ?? [];
}

export interface Backlog {
  /** Documents that are still to be delivered, the parked ones included. */
  waiting: number;
  parked: number;
  dead_letters: number;
  spool_bytes: number;
}

/** Reads a spool that no agent of this process has open. It also refuses one in a newer format. */
export function backlogOnDisk(stateDirectory: string, sink: string): Backlog {
  let bytes = 0;
  const [main = 0, parked = 0, dead = 0] = QUEUES.map((queue) => {
    const { segments, cursor, nextSequence } = survey(queueDirectory(stateDirectory, sink, queue));
    for (const { first, size } of segments)
      bytes += size - (first === cursor.segment ? cursor.offset : SEGMENT_HEADER);
    return nextSequence - cursor.sequence;
  });
  return { waiting: main + parked, parked, dead_letters: dead, spool_bytes: bytes };
}

const LARGEST_SEGMENT = 8 * 2 ** 20;
/** Small enough for the reserve to make room for it. */
const REPLAY_BATCH = 2 ** 18;

/** One sink's three queues: what waits, what keeps failing while the rest passes, and what was rejected. */
export class Spool {
  readonly main: Queue;
  readonly parked: Queue;
  readonly dead: Queue;
  readonly reserve: Reserve;

  constructor(stateDirectory: string, sink: string, counters: Counters, log: Log) {
    const damaged = counters.of('sink_damaged', { sink });
    const onDamage = ({ frames, bytes, file }: Damage): void => {
      damaged.value += frames;
      log.error(
        { sink, bytes, kept_in: file },
        bytes === 0
          ? `lost ${countOf(frames, 'spool frame')} whose file was deleted or cut short; delivering those that follow`
          : `set aside ${countOf(frames, 'damaged spool frame')}; delivering those that follow`,
      );
    };
    const open = (queue: QueueName): Queue =>
      new Queue(queueDirectory(stateDirectory, sink, queue), LARGEST_SEGMENT, onDamage);
    this.main = open('main');
    this.parked = open('parked');
    this.dead = open('dead');
    this.reserve = new Reserve(join(stateDirectory, 'spool', sink));
  }

  get queues(): Queue[] {
    return [this.main, this.parked, this.dead];
  }

  get bytes(): number {
    return this.main.bytes + this.parked.bytes + this.dead.bytes;
  }

  get backlog(): Backlog {
    const parked = this.parked.count;
    return {
      waiting: this.main.count + parked,
      parked,
      dead_letters: this.dead.count,
      spool_bytes: this.bytes,
    };
  }

  /** Space comes back a segment at a time, so a small spool needs small segments. */
  fitSegmentsTo(maxSize: number): void {
    for (const { appender } of this.queues) appender.segmentSize = Math.min(LARGEST_SEGMENT, maxSize / 8);
  }

  /** Queues the dead letters again, or discards them, and gives their number. A crash repeats some and loses none. */
  async clearDeadLetters(action: 'replay' | 'discard'): Promise<number> {
    // Those that are rejected again meanwhile stay.
    const wanted = this.dead.unreadCount;
    let done = 0;
    try {
      for (let batch; done < wanted && (batch = this.dead.take(wanted - done, REPLAY_BATCH));) {
        const count = batch.records.length;
        if (action === 'replay') await this.queueAgain(batch.records, done);
        this.dead.settle(batch, count);
        done += count;
      }
    } finally {
      this.dead.rewind();
      this.dead.tidy();
    }
    return done;
  }

  async close(): Promise<void> {
    if (this.bytes === 0) this.reserve.keep(0);
    await Promise.all(this.queues.map((queue) => queue.close()));
  }

  private async queueAgain(records: readonly SpoolRecord[], replayed: number): Promise<void> {
    const { appender } = this.main;
    const write = (): void => {
      try {
        appender.write();
      } catch (error) {
        if (!this.reserve.release(appender.bufferedBytes + 2 ** 16)) throw error;
        appender.write();
      }
    };
    try {
      // What the sources have left in memory goes first, since it must not be withdrawn.
      write();
      try {
        for (const record of records) this.main.append(record);
        write();
      } catch (error) {
        appender.withdraw();
        throw error;
      }
    } catch (error) {
      throw new StateError(
        `cannot write to the spool after replaying ${countOf(replayed, 'dead letter')}: ${fileProblem(error)}; run the command again once what waits is delivered`,
      );
    }
    await appender.sync();
  }
}
