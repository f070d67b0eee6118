import { hash } from 'node:crypto';
import { steadyNow } from '../../support/clock.js';
import type { Stream } from '../source.js';
import { type Cluster, nameOf, type Place } from './cluster.js';
import type { Mark } from './group.js';
import { Trail } from './trail.js';

/** The same on every agent, and different for a topic that was made again under its name. */
export function streamIdOf(cluster: Cluster, place: Place): string {
  const identity = [cluster.id, cluster.topics.get(place.topic)?.id, nameOf(place)];
  return hash('sha256', JSON.stringify(identity)).slice(0, 20);
}

/** A run of messages of which this agent's spools have taken all that came of them. */
export interface Progress extends Mark {
  readonly from: number;
}

/** Whether an agent with this progress may go on from there, when the group has committed this. */
export const covers = ({ from, offset }: Progress, committed: Mark | undefined): boolean =>
  committed === undefined || (from <= committed.offset && committed.offset <= offset);

/** One partition, from when this agent takes it until it moves away. */
export class Partition implements Place {
  readonly topic: string;
  readonly index: number;
  readonly name: string;
  readonly stream: Stream;
  readonly trail: Trail;
  isHeld = true;
  /** The next message to hand over, and the next to ask for. */
  position: number;
  fetchFrom: number;
  /** It is not fetched before this time. */
  restsUntil = 0;
  servedAt = steadyNow();
  /** The offset after its last message: as last seen, and as first seen. */
  end: number | undefined;
  firstEnd: number | undefined;
  /** Of the message in hand. */
  messageTime = 0;

  constructor(
    place: Place,
    streamId: string,
    private readonly start: Progress,
    /** The group's offset, or -1. */
    public committed: number,
    readBackMs: number,
  ) {
    ({ topic: this.topic, index: this.index } = place);
    this.name = nameOf(place);
    this.trail = new Trail(start, readBackMs);
    this.position = this.fetchFrom = this.trail.from;
    this.stream = {
      id: streamId,
      meta: { kafka: { topic: this.topic, partition: this.index } },
      // A log that was cut back gives an offset to a second message.
      digestOf: () => this.messageTime,
      share: this.trail,
    };
  }

  /** All before it has been dealt with, here or by an earlier owner. */
  get reached(): number {
    return Math.max(this.position, this.start.offset);
  }

  /** Where a fetch from `fetchFrom` must stop being read: a read-back ends before anything new is taken. */
  get fetchUntil(): number {
    return this.fetchFrom < this.start.offset ? this.start.offset : Infinity;
  }

  /** Its read-back is fetched, and nothing new is. */
  get isAtStart(): boolean {
    return this.fetchFrom === this.start.offset;
  }

  get progress(): Progress {
    const { position, start, trail } = this;
    return position <= start.offset
      ? start
      : { from: start.from, offset: position, note: trail.noteAt(position) };
  }

  /** Where this agent began. */
  get origin(): Mark {
    return { offset: this.start.from, note: '' };
  }

  get lag(): number {
    return Math.max(0, (this.end ?? 0) - this.reached);
  }

  get uncommitted(): number {
    return Math.max(0, this.reached - Math.max(this.committed, this.start.from));
  }

  noteEnd(end: number): void {
    this.end = end;
    this.firstEnd ??= end;
  }
}
