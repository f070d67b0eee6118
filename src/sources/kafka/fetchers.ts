import { causeOfAnswer } from '../../net/kafka-causes.js';
import { steadyNow } from '../../support/clock.js';
import { pause, Turns } from '../../support/waiting.js';
import { type Batch, batchesIn } from './batches.js';
import { type Cluster, explain, nameOf, Refusal } from './cluster.js';
import { type Fetched, fetchFrom } from './fetch.js';
import type { Holdings } from './holdings.js';
import type { Partition } from './partition.js';
import type { Reader } from './reader.js';
import type { Troubles } from './troubles.js';

/** For one answer of each broker together. Each has at most two in memory: one being read, and the next. */
const ANSWER_BYTES = 2 ** 22;
const SMALLEST_ANSWER = 2 ** 18;
const IDLE_MS = 50;
const RETRY_MS = 500;
const UNREADABLE_RETRY_MS = 10_000;
/** These pass within moments whenever a partition's leader changes. */
const MOVED = [
  'NOT_LEADER_OR_FOLLOWER',
  'FENCED_LEADER_EPOCH',
  'UNKNOWN_LEADER_EPOCH',
  'OFFSET_NOT_AVAILABLE',
];

/** One loop for each broker that leads a partition of ours, so that a broker that hangs holds up no other. */
export class Fetchers {
  private readonly running = new Map<number, Promise<void>>();
  private readonly reading = new Turns();

  constructor(
    private readonly cluster: Cluster,
    private readonly holdings: Holdings,
    private readonly reader: Reader,
    private readonly troubles: Troubles,
    private readonly stop: AbortSignal,
    private readonly events: { onProgress(): void; onStaleLeader(): void; onFatal: (error: unknown) => void },
  ) {}

  /** Call it when the partitions or their leaders have changed. */
  update(): void {
    for (const partition of this.stop.aborted ? [] : this.holdings.partitions) {
      const node = this.cluster.leaderOf(partition);
      if (!this.running.has(node)) this.running.set(node, this.serve(node).catch(this.events.onFatal));
    }
  }

  /** After `stop`: resolves when nothing more is handed over. */
  async idle(): Promise<void> {
    await this.reading.take(() => Promise.resolve());
  }

  private async serve(node: number): Promise<void> {
    const { cluster, holdings, troubles, stop } = this;
    const ledByIt = (): Partition[] => holdings.partitions.filter((one) => cluster.leaderOf(one) === node);
    let earlier: Promise<unknown> = Promise.resolve();
    // It starts once `running` knows of it.
    await earlier;
    for (let own; !stop.aborted && (own = ledByIt()).length > 0;) {
      const { isReadingBack } = holdings;
      const wanted = own
        .filter(({ restsUntil, isAtStart }) => restsUntil <= steadyNow() && !(isAtStart && isReadingBack))
        .sort((a, b) => a.servedAt - b.servedAt)
        .map((partition) => ({
          partition,
          topic: partition.topic,
          index: partition.index,
          offset: partition.fetchFrom,
        }));
      const answers = wanted.length > 0 ? await this.fetch(node, wanted) : undefined;
      const reads = wanted.map(({ partition, offset }) => {
        const fetched = answers?.get(partition.name);
        // It may have been fetched from its new leader meanwhile.
        return fetched && partition.fetchFrom === offset
          ? this.accept(partition, fetched)
          : Promise.resolve();
      });
      await (answers ? earlier : pause(wanted.length > 0 ? RETRY_MS : IDLE_MS, stop));
      if (answers) earlier = Promise.all(reads).catch(this.events.onFatal);
    }
    if (!stop.aborted) troubles.set(`broker ${node}`, undefined);
    this.running.delete(node);
  }

  private async fetch(
    node: number,
    wanted: Parameters<typeof fetchFrom>[2],
  ): Promise<Map<string, Fetched> | undefined> {
    try {
      const maxBytes = Math.max(SMALLEST_ANSWER, Math.floor(ANSWER_BYTES / this.running.size));
      const answers = await fetchFrom(this.cluster, node, wanted, maxBytes);
      this.troubles.set(`broker ${node}`, undefined);
      return new Map(answers.map((fetched) => [nameOf(fetched), fetched]));
    } catch (error) {
      if (!this.stop.aborted) this.troubles.set(`broker ${node}`, explain(error));
      this.events.onStaleLeader();
      return undefined;
    }
  }

  private async accept(
    partition: Partition,
    { errorCode, end, batches: bytes, aborted }: Fetched,
  ): Promise<void> {
    if (!partition.isHeld) return;
    const answer = this.cluster.answerOf(errorCode);
    if (answer !== undefined) return this.recover(partition, answer);
    partition.noteEnd(end);
    const { fetchFrom: from, fetchUntil: until } = partition;
    const batches = batchesIn(bytes, aborted);
    const last = batches.at(-1);
    if (last === undefined) {
      if (from >= end) this.troubles.set(partition.name, undefined);
      return this.events.onProgress();
    }
    partition.servedAt = steadyNow();
    const next = Math.min(last.next, until);
    if (next === Infinity) partition.restsUntil = Infinity;
    else partition.fetchFrom = Math.max(from, next);
    await this.reading.take(() => this.read(partition, from, until, batches));
    this.events.onProgress();
  }

  private async read(
    partition: Partition,
    from: number,
    until: number,
    batches: readonly Batch[],
  ): Promise<void> {
    // What came before these could not be read.
    if (partition.position !== from) return;
    try {
      await this.reader.read(partition, batches, until);
      this.troubles.set(partition.name, undefined);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      const { name, position } = partition;
      this.troubles.set(name, `${name} is held up at offset ${position}: ${error.message}`);
      partition.fetchFrom = position;
      partition.restsUntil = steadyNow() + UNREADABLE_RETRY_MS;
    }
  }

  private async recover(partition: Partition, answer: string): Promise<void> {
    if (answer === 'OFFSET_OUT_OF_RANGE') {
      partition.restsUntil = Infinity;
      const first = (await this.cluster.offsets([partition], 'beginning')).get(partition.name);
      // After what has been fetched already, which is not lost.
      if (typeof first === 'number')
        await this.reading.take(() =>
          Promise.resolve(this.stop.aborted || this.holdings.startAgainAt(partition, first)),
        );
    } else {
      if (!MOVED.includes(answer))
        this.troubles.set(partition.name, `${partition.name}: ${causeOfAnswer(answer)}`);
      this.events.onStaleLeader();
    }
    partition.restsUntil = steadyNow() + RETRY_MS;
    this.events.onProgress();
  }
}
