import { steadyNow } from '../../support/clock.js';
import { countOf } from '../../support/text.js';
import type { AgentSourceContext } from '../source.js';
import { type Cluster, nameOf, type Place, Refusal } from './cluster.js';
import type { Mark } from './group.js';
import { covers, Partition, type Progress, streamIdOf } from './partition.js';
import type { Troubles } from './troubles.js';

/** A read-back that has stood still for so long keeps no other partition waiting. */
const STALLED_MS = 30_000;

/** The partitions that this agent reads, and where it starts in each. */
export class Holdings {
  partitions: Partition[] = [];
  /** By stream, for partitions that have moved away. Should one come back, what is spooled is not spooled again. */
  private former = new Map<string, Progress>();
  /** The streams that were there at the start, which are those that `start_at: end` speaks of. */
  private original: Set<string> | undefined;
  private damage: number;

  constructor(
    private readonly cluster: Cluster,
    private readonly context: AgentSourceContext,
    private readonly troubles: Troubles,
  ) {
    this.damage = context.downstream.damage();
  }

  /** A window may be fed by several partitions, so those that were taken together start once all are read back. */
  get isReadingBack(): boolean {
    return this.partitions.some(
      ({ position, reached, servedAt }) => position < reached && steadyNow() - servedAt < STALLED_MS,
    );
  }

  /** In a reload. */
  succeed(earlier: Holdings): void {
    const held = earlier.partitions.map(({ stream, progress }) => [stream.id, progress] as const);
    this.former = new Map([...earlier.former, ...held]);
    this.damage = earlier.damage;
  }

  /** Brings the partitions in line with those assigned. False if one of them could not be taken yet. */
  async settle(assigned: readonly Place[], committed: ReadonlyMap<string, Mark>): Promise<boolean> {
    const { cluster } = this;
    const idOf = (place: Place): string => streamIdOf(cluster, place);
    const original = (this.original ??= new Set(
      [...cluster.topics].flatMap(([topic, { leaders }]) =>
        leaders.map((_, index) => idOf({ topic, index })),
      ),
    ));
    const known = assigned.filter(({ topic }) => cluster.topics.has(topic));
    const wanted = new Map(known.map((place) => [idOf(place), place]));
    // Another agent may have had a partition in between, and gone further.
    this.release(
      this.partitions.filter(
        (one) => !wanted.has(one.stream.id) || !covers(one.progress, committed.get(one.name)),
      ),
    );
    for (const partition of this.partitions) {
      partition.committed = committed.get(partition.name)?.offset ?? -1;
      wanted.delete(partition.stream.id);
    }

    const fresh = [...wanted].filter(([id, place]) => !committed.has(nameOf(place)) && !this.former.has(id));
    const skipsHistory = (id: string): boolean => cluster.settings.start_at === 'end' && original.has(id);
    const [ends, beginnings] = await Promise.all([
      cluster.offsets(
        fresh.flatMap(([id, place]) => (skipsHistory(id) ? place : [])),
        'end',
      ),
      cluster.offsets(
        fresh.flatMap(([id, place]) => (skipsHistory(id) ? [] : place)),
        'beginning',
      ),
    ]);
    const firsts = new Map([...ends, ...beginnings]);
    for (const [id, place] of wanted) {
      const [mark, own, first] = [
        committed.get(nameOf(place)),
        this.former.get(id),
        firsts.get(nameOf(place)),
      ];
      const start = mark ?? (typeof first === 'number' ? { offset: first, note: '' } : undefined);
      if (own && covers(own, mark)) this.take(place, id, own, mark?.offset);
      else if (start) this.take(place, id, { ...start, from: start.offset }, mark?.offset);
    }
    const failure = [...firsts.values()].find((first) => first instanceof Refusal);
    this.troubles.set('start', failure?.message);
    return this.partitions.length === assigned.length;
  }

  /** True if a spool has lost documents since the last call. All that is not committed is then read again. */
  forgetIfDamaged(): boolean {
    if (this.damage === (this.damage = this.context.downstream.damage())) return false;
    this.context.log.warn('a spool has lost documents, so all that is not committed is read again');
    this.release(this.partitions);
    this.former.clear();
    return true;
  }

  /** For a partition whose log does not have the next offset. `first` is the earliest that it has. */
  startAgainAt(partition: Partition, first: number): void {
    const { log, counters, name: source } = this.context;
    const { topic, index, position, reached, stream, isHeld, fetchFrom } = partition;
    if (!isHeld || position !== fetchFrom || position === first) return;
    const where = { topic, partition: index, offset: reached, first };
    if (position < first) {
      partition.position = partition.fetchFrom = first;
      if (first <= reached)
        return log.warn(where, "the topic has deleted messages that the detections' windows need");
      counters.of('lost_messages', { source }).value += first - reached;
      return log.error(
        where,
        `lost ${countOf(first - reached, 'message')} that the topic deleted before they were read; raise its retention`,
      );
    }
    log.error(
      where,
      "the partition ends before the group's offset, so it was cut back; reading it again from its start",
    );
    this.release([partition]);
    // The group's offset stays where it is until the next commit, and must not count as another agent's progress.
    this.take(partition, stream.id, { from: first, offset: first, note: '' }, undefined);
  }

  private take(place: Place, id: string, start: Progress, committed = -1): void {
    const note = this.context.downstream.hasWindows() ? start.note : '';
    const partition = new Partition(
      place,
      id,
      { ...start, note },
      committed,
      this.cluster.settings.read_back,
    );
    this.former.delete(id);
    this.partitions = [...this.partitions, partition];
    this.context.log.info(
      {
        topic: place.topic,
        partition: place.index,
        offset: start.offset,
        read_back: start.offset - partition.position,
      },
      'took over a partition',
    );
  }

  private release(gone: readonly Partition[]): void {
    if (gone.length === 0) return;
    for (const partition of gone) {
      partition.isHeld = false;
      this.former.set(partition.stream.id, partition.progress);
      this.troubles.set(partition.name, undefined);
      this.context.log.info({ topic: partition.topic, partition: partition.index }, 'gave up a partition');
    }
    this.partitions = this.partitions.filter(({ isHeld }) => isHeld);
    this.context.downstream.forget(gone.map(({ trail }) => trail));
  }
}
