// What makes the sink idempotent. A broker acknowledges, without storing it, a batch whose producer id and sequence
// it has seen. So a batch that may have arrived must be repeated as it was, and its stamp never given to another.
import type { Message } from './partitioner.js';
import type { Stamp } from './record-batch.js';

const SEQUENCE_LIMIT = 2 ** 31;

/** A record batch for one partition. */
export interface Parcel {
  readonly partition: number;
  readonly messages: readonly Message[];
  readonly stamp: Stamp;
  readonly bytes: Buffer;
}

/** Each partition has at most one parcel under way. */
export class Sequences {
  /** Parcels that were sent and may or may not be stored, by partition. */
  readonly inDoubt = new Map<number, Parcel>();
  private readonly next = new Map<number, Stamp>();
  /** A producer that no partition outside `next` has seen. */
  private unused: Stamp | undefined;

  constructor(private readonly newProducer: () => Promise<Stamp>) {}

  /** Makes sure that each of these partitions has a stamp. */
  async prepare(partitions: Iterable<number>): Promise<void> {
    for (const partition of partitions)
      if (!this.next.has(partition)) this.next.set(partition, (this.unused ??= await this.newProducer()));
  }

  stampFor(partition: number): Stamp {
    const stamp = this.next.get(partition);
    if (stamp === undefined) throw new Error(`partition ${partition} was not prepared`);
    return stamp;
  }

  noteStored({ partition, stamp, messages }: Parcel): void {
    this.inDoubt.delete(partition);
    this.next.set(partition, { ...stamp, sequence: (stamp.sequence + messages.length) % SEQUENCE_LIMIT });
  }

  noteUnknown(parcel: Parcel): void {
    this.inDoubt.set(parcel.partition, parcel);
  }

  /** This attempt stored nothing. Its stamp is free again, unless an earlier attempt may have. */
  noteRefused({ partition }: Parcel): void {
    if (this.inDoubt.has(partition)) this.startAnew(partition);
  }

  /** The partition goes on under a new producer id. What was in doubt may then be stored twice. */
  startAnew(partition: number): void {
    this.inDoubt.delete(partition);
    this.next.delete(partition);
    this.unused = undefined;
  }
}
