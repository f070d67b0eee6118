import type { Downstream } from '../source.js';
import { Refusal } from './cluster.js';
import type { Group, Mark } from './group.js';
import type { Partition } from './partition.js';
import { shortened } from './trail.js';

/** While a sink is down for longer than these last, the newest takes in all that follows. */
const MOST_WAITING = 128;

/** Commits how far each partition had been read at some moment, once all that was read by then is delivered. */
export class Commits {
  /** The oldest first. */
  private readonly waiting: { marks: Map<Partition, Mark>; isDelivered(): boolean }[] = [];
  private readonly delivered = new Map<Partition, Mark>();
  private readonly marked = new WeakMap<Partition, number>();
  private keepsNotesShort = false;

  constructor(
    private readonly group: Group,
    private readonly downstream: Downstream,
  ) {}

  /** Notes where the partitions stand now. */
  mark(partitions: readonly Partition[]): void {
    const moved = partitions.filter(
      (one) => one.reached > Math.max(one.committed, this.marked.get(one) ?? -1),
    );
    const marks = new Map<Partition, Mark>();
    for (const partition of moved) {
      this.marked.set(partition, partition.reached);
      marks.set(partition, partition.progress);
    }
    if (marks.size === 0) return;
    const merged = this.waiting.length < MOST_WAITING ? [] : [...(this.waiting.pop()?.marks ?? [])];
    this.waiting.push({
      marks: new Map([...merged.filter(([{ isHeld }]) => isHeld), ...marks]),
      isDelivered: this.downstream.receipt(),
    });
  }

  /** For a partition in which the group starts: a successor must start there too, whatever the sinks do. */
  markStart(partition: Partition): void {
    if (partition.committed < 0)
      this.delivered.set(partition, this.delivered.get(partition) ?? partition.origin);
  }

  async send(): Promise<void> {
    const { waiting, delivered } = this;
    const count = waiting.findLastIndex((one) => one.isDelivered()) + 1;
    for (const { marks } of waiting.splice(0, count)) for (const entry of marks) delivered.set(...entry);
    for (const [partition, { offset }] of delivered)
      if (!partition.isHeld || offset <= partition.committed) delivered.delete(partition);
    const due = [...delivered];
    if (due.length === 0) return;
    const marks = due.map(([{ topic, index }, { offset, note }]) => ({
      topic,
      index,
      offset,
      note: this.keepsNotesShort ? shortened(note) : note,
    }));
    try {
      if (await this.group.commit(marks))
        for (const [partition, { offset }] of due) partition.committed = offset;
    } catch (error) {
      if (error instanceof Refusal && error.answer === 'OFFSET_METADATA_TOO_LARGE')
        this.keepsNotesShort = true;
      throw error;
    }
  }
}
