// The library's own producer is not used: it has a retry loop of its own, gives one verdict for a whole request, and
// takes a new producer id after a failure, so that a repeat by our loop would be stored twice.
import { causeOfAnswer } from '../../net/kafka-causes.js';
import type { BrokerAddress } from '../../net/kafka-settings.js';
import { loadKafka } from '../../net/kafka.js';
import type { SpoolRecord } from '../../spool/frame.js';
import { steadyNow } from '../../support/clock.js';
import { formatNumber } from '../../support/text.js';
import { MINUTE } from '../../support/units.js';
import { Turns } from '../../support/waiting.js';
import { DELIVERED, type Finding, RequestRefused, type Sink, type Verdict } from '../sink.js';
import { Cluster, faultOf, type Partition } from './cluster.js';
import { type Message, Partitioner } from './partitioner.js';
import { probeTopic } from './probe.js';
import { encodeBatch, sizeOfMessage } from './record-batch.js';
import { type Parcel, Sequences } from './sequences.js';
import type { KafkaSinkSettings } from './settings.js';

/** Just under the `max.message.bytes` that topics have by default, which limits a whole record batch. */
const USUAL_LIMIT = 1_048_000;
/** The topic's limit may have been raised by then. If not, finding it again costs a few refused requests. */
const LOWERED_FOR_MS = 5 * MINUTE;

const TOO_LARGE = /^(?:MESSAGE|RECORD_LIST)_TOO_LARGE$/;
/** The broker looked at the batch and did not store it. */
const REFUSED = /^(?:INVALID_(?:RECORD|TIMESTAMP)|CORRUPT_MESSAGE)$/;
/** The broker no longer counts as we do. */
const OUT_OF_STEP = /SEQUENCE_NUMBER|PRODUCER/;

const retry = (reason: string): Verdict => ({ is: 'retry', reason });
const INVALID = retry(causeOfAnswer('INVALID_RECORD'));

/** One call of `send`. */
interface Work {
  /** The messages that have no verdict yet, by partition. */
  readonly waiting: Map<number, readonly Message[]>;
  readonly verdicts: Map<SpoolRecord, Verdict>;
}

/** Gives a verdict on a partition's first messages. */
function settle({ waiting, verdicts }: Work, partition: number, verdict: Verdict, count = Infinity): void {
  const messages = waiting.get(partition) ?? [];
  for (const { record } of messages.slice(0, count)) verdicts.set(record, verdict);
  if (count < messages.length) waiting.set(partition, messages.slice(count));
  else waiting.delete(partition);
}

class KafkaSink implements Sink {
  private readonly partitioner: Partitioner;
  private readonly sequences = new Sequences(() => this.cluster.newProducer());
  /** Parked records come by a lane of their own, and sequences allow one sender. */
  private readonly turns = new Turns();
  /** The most bytes in a parcel of several messages. It falls when the broker refuses one as too large. */
  private limit = USUAL_LIMIT;
  private loweredAt = 0;

  constructor(
    private readonly cluster: Cluster,
    private readonly settings: KafkaSinkSettings,
  ) {
    this.partitioner = new Partitioner(settings.key);
  }

  async send(records: readonly SpoolRecord[]): Promise<Verdict[]> {
    const verdicts = await this.turns.take(() => this.write(records));
    // Only when nothing else was stored, since this has the whole batch sent again in halves.
    if (verdicts.every((verdict) => verdict === INVALID))
      throw new RequestRefused('invalid', causeOfAnswer('INVALID_RECORD'), '');
    return verdicts;
  }

  readyAt(): number {
    return this.cluster.throttledUntil;
  }

  probe(): Promise<Finding> {
    return probeTopic(this.cluster, this.settings.topic).catch((error: unknown) =>
      Promise.reject(faultOf(error)),
    );
  }

  close(): Promise<void> {
    return this.cluster.close();
  }

  private async write(records: readonly SpoolRecord[]): Promise<Verdict[]> {
    const verdicts = new Map<SpoolRecord, Verdict>();
    if (steadyNow() - this.loweredAt >= LOWERED_FOR_MS) this.limit = USUAL_LIMIT;
    let unfinished = retry('the broker gave no verdict');
    try {
      const partitions = await this.cluster.partitions();
      const work = { waiting: this.place(records, partitions), verdicts };
      while (work.waiting.size > 0) await this.sendRound(work, partitions);
    } catch (error) {
      unfinished = retry(faultOf(error).message);
    }
    const all = records.map((record) => verdicts.get(record) ?? unfinished);
    if (all.some(({ is }) => is === 'retry')) this.cluster.doubtLayout();
    return all;
  }

  /** A parcel in doubt leads its partition if all its records have come again. */
  private place(records: readonly SpoolRecord[], partitions: readonly Partition[]): Work['waiting'] {
    const { inDoubt } = this.sequences;
    const open = [...partitions.keys()].filter((partition) => partitions[partition]?.leader);
    if (inDoubt.size === 0) return this.partitioner.place(records, partitions.length, open);
    const rest = new Set(records);
    for (const { partition, messages } of inDoubt.values()) {
      // Without keys, they need not wait for a partition that is down, and hold up all that follows.
      const canMove = !open.includes(partition) && open.length > 0 && messages.every(({ key }) => !key);
      if (canMove || partition >= partitions.length || !messages.every(({ record }) => rest.has(record)))
        this.sequences.startAnew(partition);
      else for (const { record } of messages) rest.delete(record);
    }
    const waiting = this.partitioner.place([...rest], partitions.length, open);
    for (const { partition, messages } of inDoubt.values())
      waiting.set(partition, [...messages, ...(waiting.get(partition) ?? [])]);
    return waiting;
  }

  /** One request to each leader, with the next parcel of each of its partitions. */
  private async sendRound(work: Work, partitions: readonly Partition[]): Promise<void> {
    await this.sequences.prepare(work.waiting.keys());
    const byLeader = new Map<BrokerAddress, number[]>();
    for (const partition of work.waiting.keys()) {
      const leader = partitions[partition]?.leader;
      if (leader) byLeader.set(leader, [...(byLeader.get(leader) ?? []), partition]);
      else settle(work, partition, retry(causeOfAnswer('LEADER_NOT_AVAILABLE')));
    }
    await Promise.all([...byLeader].map(([leader, led]) => this.sendTo(leader, led, work)));
  }

  private async sendTo(leader: BrokerAddress, partitions: readonly number[], work: Work): Promise<void> {
    let parcels: Parcel[] = [];
    try {
      const connection = await this.cluster.connect(leader);
      parcels = await Promise.all(partitions.map((partition) => this.nextParcel(partition, work)));
      const answers = await this.cluster.produce(connection, parcels);
      for (const parcel of parcels) this.judge(parcel, answers.get(parcel.partition) ?? 'nothing', work);
    } catch (error) {
      for (const parcel of parcels) this.sequences.noteUnknown(parcel);
      for (const partition of partitions) settle(work, partition, retry(faultOf(error, leader).message));
    }
  }

  private async nextParcel(partition: number, { waiting }: Work): Promise<Parcel> {
    const repeat = this.sequences.inDoubt.get(partition);
    if (repeat) return repeat;
    const all = waiting.get(partition) ?? [];
    let size = 0;
    const over = all.findIndex((message) => (size += sizeOfMessage(message)) > this.limit);
    const messages = over < 0 ? all : all.slice(0, Math.max(1, over));
    const stamp = this.sequences.stampFor(partition);
    const bytes = await encodeBatch(this.cluster.kafka, messages, stamp, this.settings.compression);
    return { partition, messages, stamp, bytes };
  }

  private judge(parcel: Parcel, answer: string, work: Work): void {
    const { partition, messages, bytes } = parcel;
    if (answer === 'NONE') {
      this.sequences.noteStored(parcel);
      return settle(work, partition, DELIVERED, messages.length);
    }
    if (TOO_LARGE.test(answer)) {
      this.sequences.noteRefused(parcel);
      const size = messages.reduce((sum, message) => sum + sizeOfMessage(message), 0);
      if (messages.length > 1) return this.lowerLimit(size / 2);
      const reason = `the message, ${formatNumber(bytes.length)} bytes as sent, is over the topic's max.message.bytes`;
      return settle(work, partition, { is: 'rejected', reason }, 1);
    }
    if (REFUSED.test(answer)) this.sequences.noteRefused(parcel);
    else if (OUT_OF_STEP.test(answer)) this.sequences.startAnew(partition);
    else this.sequences.noteUnknown(parcel);
    settle(work, partition, answer === 'INVALID_RECORD' ? INVALID : retry(causeOfAnswer(answer)));
  }

  private lowerLimit(bytes: number): void {
    this.limit = Math.min(this.limit, bytes);
    this.loweredAt = steadyNow();
  }
}

export async function openKafka(settings: KafkaSinkSettings): Promise<Sink> {
  return new KafkaSink(new Cluster(await loadKafka(), settings), settings);
}
