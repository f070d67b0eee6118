import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Counters } from '../support/counters.js';
import { unlessMissing } from '../support/errors.js';
import type { Log } from '../support/log.js';
import { countOf } from '../support/text.js';
import { type Damage, Queue } from './queue.js';
import { SEGMENT_HEADER, survey } from './segments.js';

export const QUEUES = ['main', 'parked', 'dead'] as const;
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

/** One sink's three queues: what waits, what keeps failing while the rest passes, and what was rejected. */
export class Spool {
  readonly main: Queue;
  readonly parked: Queue;
  readonly dead: Queue;

  constructor(stateDirectory: string, sink: string, counters: Counters, log: Log) {
    const damaged = counters.of('sink_damaged', { sink });
    const onDamage = ({ frames, bytes, file }: Damage): void => {
      damaged.value += frames;
      log.error(
        { sink, bytes, kept_in: file },
        `set aside ${countOf(frames, 'damaged spool frame')}; delivering those that follow`,
      );
    };
    const open = (queue: QueueName): Queue =>
      new Queue(queueDirectory(stateDirectory, sink, queue), LARGEST_SEGMENT, onDamage);
    this.main = open('main');
    this.parked = open('parked');
    this.dead = open('dead');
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
    this.dead.appender.write();
    // Those that are rejected again meanwhile stay.
    const wanted = this.dead.unreadCount;
    let done = 0;
    try {
      for (let batch; done < wanted && (batch = this.dead.take(wanted - done, 2 ** 22));) {
        const count = batch.records.length;
        if (action === 'replay') {
          for (const record of batch.records) this.main.append(record);
          this.main.appender.write();
          await this.main.appender.sync();
        }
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
    await Promise.all(this.queues.map((queue) => queue.close()));
  }
}
