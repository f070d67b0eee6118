import { type Kafka, loadKafka } from '../../net/kafka.js';
import { steadyNow } from '../../support/clock.js';
import { Bell, pause } from '../../support/waiting.js';
import { untilRoom } from '../pump.js';
import type { AgentSourceContext, Source, SourceContext, SourceStatus } from '../source.js';
import { Cluster, explain } from './cluster.js';
import { Fetchers } from './fetchers.js';
import { Holdings } from './holdings.js';
import { Membership } from './membership.js';
import type { Partition } from './partition.js';
import { Reader } from './reader.js';
import type { KafkaSourceSettings } from './settings.js';
import { Troubles } from './troubles.js';

/** How often the topics are looked up, at the least and at the most. */
const SURVEY_EVERY_MS = 3000;
const SURVEY_GAP_MS = 250;

export async function openKafkaSource(
  settings: KafkaSourceSettings,
  context: SourceContext,
): Promise<Source> {
  if (context.downstream === undefined) throw new Error('only a running agent can read a topic');
  return new KafkaSource(await loadKafka(), settings, context as AgentSourceContext);
}

/** It keeps nothing in the checkpoint: the group's offsets are its only position. */
class KafkaSource implements Source {
  private readonly cluster: Cluster;
  private readonly troubles: Troubles;
  private readonly holdings: Holdings;
  private readonly membership: Membership;
  private readonly fetchers: Fetchers;
  private readonly changed = new Bell();
  private readonly staleLeader = new Bell();
  /** Reading ends first. The agent stays in its group until it is closed, to commit what the sinks deliver. */
  private readonly stopping = new AbortController();
  private readonly closing = new AbortController();
  private failure: Error | undefined;

  constructor(
    kafka: Kafka,
    private readonly settings: KafkaSourceSettings,
    private readonly context: AgentSourceContext,
  ) {
    const cluster = (this.cluster = new Cluster(kafka, settings));
    const troubles = (this.troubles = new Troubles(context.log));
    const holdings = (this.holdings = new Holdings(cluster, context, troubles));
    this.membership = new Membership(cluster, holdings, context, troubles, () => this.update());
    const reader = new Reader(kafka, settings, context, (partition) => this.mayRead(partition));
    this.fetchers = new Fetchers(cluster, holdings, reader, troubles, this.stopping.signal, {
      onProgress: () => this.update(),
      onStaleLeader: () => this.staleLeader.ring(),
      onFatal: (error) => {
        this.failure ??= error as Error;
        this.changed.ring();
      },
    });
  }

  async run(drain: AbortSignal): Promise<void> {
    const { predecessor, counters, name, once } = this.context;
    if (predecessor instanceof KafkaSource && predecessor.settings.group === this.settings.group)
      this.holdings.succeed(predecessor.holdings);
    counters.of('lost_messages', { source: name });
    void this.survey();
    // What is not read stays in the topic, so there is nothing to drain.
    await this.changed.until(() => this.failure !== undefined || (once && this.hasCaughtUp), Infinity, drain);
    this.stopping.abort();
    this.cluster.hangUp('fetch');
    await this.fetchers.idle();
    if (this.failure) throw this.failure;
    this.membership.mark();
  }

  checkpoint(): undefined {
    return undefined;
  }

  status(): SourceStatus {
    const { partitions } = this.holdings;
    const { hasJoined } = this.membership;
    const sum = (count: (partition: Partition) => number): number | undefined =>
      hasJoined ? partitions.reduce((total, partition) => total + count(partition), 0) : undefined;
    return {
      unread_bytes: 0,
      partitions: sum(() => 1),
      lag_messages: sum(({ lag }) => lag),
      uncommitted_messages: sum(({ uncommitted }) => uncommitted),
      read_back_messages: sum(({ reached, position }) => reached - position),
      lost_messages: this.context.counters.of('lost_messages', { source: this.context.name }).value,
      problem: this.troubles.first ?? (hasJoined ? undefined : 'it has not joined its group yet'),
    };
  }

  confirm(): Promise<void> {
    return this.membership.commitNow();
  }

  async close(): Promise<void> {
    this.stopping.abort();
    this.closing.abort();
    await this.membership.leave();
    this.cluster.close();
  }

  private get hasCaughtUp(): boolean {
    const { membership, holdings } = this;
    return (
      membership.isSettled &&
      holdings.partitions.every(({ reached, firstEnd = Infinity }) => reached >= firstEnd)
    );
  }

  private update(): void {
    this.fetchers.update();
    this.changed.ring();
  }

  private async mayRead(partition: Partition): Promise<boolean> {
    const { signal } = this.stopping;
    while ((await untilRoom(this.context, signal)) && partition.isHeld) {
      if (this.membership.mayRead) return true;
      await this.changed.wait(undefined, signal);
    }
    return false;
  }

  /** Follows the leaders, and the partitions' ends, which no fetch brings while a spool is full. */
  private async survey(): Promise<void> {
    const { cluster, troubles, settings } = this;
    const { signal } = this.closing;
    let membership: Promise<void> | undefined;
    let measuring: Promise<unknown> | undefined;
    const isOpen = (): boolean => !signal.aborted;
    while (isOpen()) {
      const startedAt = steadyNow();
      try {
        await cluster.refresh();
        if (!isOpen()) return;
        troubles.set('cluster', undefined);
        for (const topic of settings.topics) {
          const cause = cluster.refused.get(topic);
          troubles.set(`topic ${topic}`, cause && `${topic}: ${cause}`);
        }
        membership ??= this.membership.run();
        measuring ??= this.measure().finally(() => (measuring = undefined));
        this.update();
        await this.staleLeader.wait(SURVEY_EVERY_MS, signal);
      } catch (error) {
        if (isOpen()) troubles.set('cluster', explain(error));
        await pause(2 * SURVEY_GAP_MS, signal);
      }
      await pause(startedAt + SURVEY_GAP_MS - steadyNow(), signal);
    }
  }

  private async measure(): Promise<void> {
    const { partitions } = this.holdings;
    const ends = await this.cluster.offsets(partitions, 'end');
    for (const partition of partitions) {
      const end = ends.get(partition.name);
      if (typeof end === 'number') partition.noteEnd(end);
    }
  }
}
