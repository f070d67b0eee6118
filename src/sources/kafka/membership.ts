import { hash } from 'node:crypto';
import { steadyNow } from '../../support/clock.js';
import { pause, settlesBy, Turns } from '../../support/waiting.js';
import type { AgentSourceContext } from '../source.js';
import { type Cluster, explain, type Place } from './cluster.js';
import { Commits } from './commits.js';
import { Group } from './group.js';
import type { Holdings } from './holdings.js';
import type { Troubles } from './troubles.js';

const BEAT_MS = 500;
/** How long a new round is kept waiting for the sinks, so that the next owners repeat nothing. */
const HANDOVER_MS = 5000;
const LEAVE_MS = 2000;

/** Keeps this agent in its group, whether or not it can read: it joins, sends heartbeats, and commits. */
export class Membership {
  /** Whether it holds every partition that it was given. */
  isSettled = false;
  hasJoined = false;
  private readonly group: Group;
  private readonly commits: Commits;
  private assigned: readonly Place[] | undefined;
  private knowsOffsets = false;
  private layout = '';
  private confirmedAt = -Infinity;
  private readonly turns = new Turns();
  private readonly leaving = new AbortController();

  constructor(
    private readonly cluster: Cluster,
    private readonly holdings: Holdings,
    private readonly context: AgentSourceContext,
    private readonly troubles: Troubles,
    private readonly onChange: () => void,
  ) {
    this.group = new Group(cluster);
    this.commits = new Commits(this.group, context.downstream);
  }

  /** Whether the partitions are known to be this agent's. */
  get mayRead(): boolean {
    const isConfirmed = steadyNow() - this.confirmedAt < this.cluster.settings.session_timeout;
    return this.group.isCurrent && this.knowsOffsets && isConfirmed;
  }

  /** Never rejects. Call it once the cluster's topics are known. */
  async run(): Promise<void> {
    const { signal } = this.leaving;
    const beatMs = Math.min(BEAT_MS, this.cluster.settings.session_timeout / 6);
    while (!signal.aborted) {
      const isFine = await this.attempt(() => this.step());
      this.onChange();
      if (!isFine || this.group.isCurrent) await pause(beatMs, signal);
    }
  }

  /** Call it when reading has stopped, and before the sinks are hurried. */
  mark(): void {
    this.commits.mark(this.holdings.partitions);
  }

  /** Commits what is delivered by now. */
  async commitNow(): Promise<void> {
    await this.attempt(() => this.commit());
  }

  async leave(): Promise<void> {
    const deadline = steadyNow() + LEAVE_MS;
    if (this.group.isCurrent) await settlesBy(this.commitNow(), deadline);
    this.leaving.abort();
    await settlesBy(this.group.leave(), deadline);
  }

  private async attempt(work: () => Promise<void>): Promise<boolean> {
    try {
      await this.turns.take(work);
      this.troubles.set('group', undefined);
      return true;
    } catch (error) {
      if (!this.leaving.signal.aborted) this.troubles.set('group', explain(error));
      return false;
    }
  }

  private async step(): Promise<void> {
    const { group, cluster } = this;
    const topics = [...cluster.topics].map(([name, { id, leaders }]) => [name, id, leaders.length]);
    const layout = hash('sha256', JSON.stringify(topics.sort()), 'base64');
    if (layout !== this.layout) group.isCurrent = false;
    if (group.isCurrent) await group.heartbeat();
    if (!group.isCurrent) {
      await this.handOver();
      if (this.leaving.signal.aborted) return;
      this.layout = layout;
      this.assigned = await group.join(this.holdings.partitions, layout);
    }
    if (!group.isCurrent || this.assigned === undefined) return;
    this.confirmedAt = steadyNow();
    if (!this.isSettled) await this.settle(this.assigned);
    await this.commit();
  }

  /** Reading has stopped by now. The coordinator still takes commits until this member joins the new round. */
  private async handOver(): Promise<void> {
    const { holdings, context, cluster } = this;
    try {
      if (this.knowsOffsets && holdings.partitions.some(({ uncommitted }) => uncommitted > 0)) {
        this.mark();
        await context.downstream.hurry(
          steadyNow() + Math.min(HANDOVER_MS, cluster.settings.session_timeout / 2),
        );
        await this.commit();
      }
    } finally {
      this.knowsOffsets = this.isSettled = false;
    }
  }

  private async settle(assigned: readonly Place[]): Promise<void> {
    const committed = assigned.length > 0 ? await this.group.committed(assigned) : new Map();
    this.isSettled = await this.holdings.settle(assigned, committed);
    this.knowsOffsets = this.hasJoined = true;
    for (const partition of this.holdings.partitions) this.commits.markStart(partition);
  }

  private async commit(): Promise<void> {
    if (!this.knowsOffsets) return;
    if (this.holdings.forgetIfDamaged()) this.isSettled = false;
    this.mark();
    await this.commits.send();
  }
}
