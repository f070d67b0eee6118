import { existsSync } from 'node:fs';
import type { ChainHead } from '../chain/anchor.js';
import { deadLetterSinkOf } from '../config/dead-letters.js';
import type { Config } from '../config/load.js';
import { Delivery, type DeliveryContext } from '../delivery/delivery.js';
import { passOn } from '../delivery/dead-letters.js';
import { receiptFor } from '../delivery/receipt.js';
import { idleSink, type SinkReport } from '../monitor/status.js';
import { profileChooser } from '../profiles/registry.js';
import type { SinkConfig } from '../sinks/settings.js';
import type { Sink } from '../sinks/sink.js';
import { backlogOnDisk, queueDirectory, Spool, spooledSinks } from '../spool/spool.js';
import { steadyNow, wallNow } from '../support/clock.js';
import { type CounterName, total } from '../support/counters.js';
import { messageOf, StateError } from '../support/errors.js';
import { countOf } from '../support/text.js';
import { settlesBy, Turns } from '../support/waiting.js';

export interface OutputsContext extends DeliveryContext {
  readonly stdout: NodeJS.WritableStream;
  /** Resolves once all that is in the spools is on disk. */
  commit(): Promise<void>;
}

/** How long a request under way may take to finish when its sink is replaced. */
const HANDOVER_MS = 3000;

/** The spools, and the deliveries of those whose sink is configured. */
export class Outputs {
  readonly spools = new Map<string, Spool>();
  private readonly deliveries = new Map<string, Delivery>();
  private readonly fingerprints = new Map<string, string>();
  private readonly deadLetterWork = new Turns();
  private deadLetterSink: string | undefined;
  private passing: Promise<void> | undefined;

  constructor(
    private readonly directory: string,
    private readonly context: OutputsContext,
  ) {
    // Looking first and opening second leaves everything untouched if one spool is of a newer format.
    const names = spooledSinks(directory).filter((name) => backlogOnDisk(directory, name).spool_bytes > 0);
    for (const name of names) this.spoolOf(name);
  }

  /** The sink whose full spool holds up reading, if there is one. */
  get full(): string | undefined {
    for (const [name, delivery] of this.deliveries) if (delivery.isFull) return name;
    return undefined;
  }

  get waiting(): number {
    return [...this.deliveries.values()].reduce((sum, { spool }) => sum + spool.backlog.waiting, 0);
  }

  /** How many documents the spools have lost. */
  get damage(): number {
    return total(this.context.counters.snapshot(), 'sink_damaged');
  }

  spoolOf(name: string): Spool {
    const spool =
      this.spools.get(name) ?? new Spool(this.directory, name, this.context.counters, this.context.log);
    this.spools.set(name, spool);
    return spool;
  }

  /** Opens and closes the sinks that this configuration adds or has changed, in a way that touches nothing. */
  async rehearse(config: Config): Promise<void> {
    for (const [name, settings] of this.wantedBy(config))
      await (await this.openSink(name, settings, config, true)).close();
  }

  openSpools(config: Config): void {
    this.closeUnusedSpools();
    for (const name of config.sinks.keys()) this.spoolOf(name);
  }

  /** Lets go of the spools without a sink that are empty, or whose folder has been deleted. */
  closeUnusedSpools(): void {
    for (const [name, spool] of this.spools) {
      if (
        this.deliveries.has(name) ||
        (spool.bytes > 0 && existsSync(queueDirectory(this.directory, name, 'main')))
      )
        continue;
      this.spools.delete(name);
      spool.close().catch(() => undefined);
    }
  }

  /** Resolves when the sinks that this configuration lacks or has changed have closed. Their spools still fill. */
  async retireOutdated(config: Config): Promise<void> {
    const outdated = [...this.deliveries].filter(([name]) => !this.isCurrent(name, config));
    await Promise.all(outdated.map(([, delivery]) => delivery.retire(steadyNow() + HANDOVER_MS)));
  }

  /** Call it after `retireOutdated`. It gives the step that puts the new sinks in place without waiting. */
  async openWanted(config: Config): Promise<() => void> {
    const opened: [string, SinkConfig, Sink][] = [];
    for (const [name, settings] of this.wantedBy(config))
      opened.push([name, settings, await this.openSink(name, settings, config, false)]);
    return () => {
      for (const name of this.deliveries.keys()) if (!config.sinks.has(name)) this.deliveries.delete(name);
      for (const [name, settings, sink] of opened) {
        const spool = this.spoolOf(name);
        const onProgress = (): void => {
          if (spool.dead.unreadCount > 0) void this.passOnDeadLetters();
          this.context.onProgress();
        };
        const context = { ...this.context, onProgress, log: this.context.log.child({ sink: name }) };
        this.deliveries.set(name, new Delivery(name, settings, sink, spool, context));
        this.fingerprints.set(name, config.fingerprint('sinks', name));
      }
      this.deadLetterSink = deadLetterSinkOf(config);
      this.warnOfUnusedSpools();
    };
  }

  noteWritten(): void {
    for (const delivery of this.deliveries.values()) delivery.noteWritten();
  }

  tidy(): void {
    for (const { queues } of this.spools.values()) for (const queue of queues) queue.tidy();
  }

  hasten(): void {
    for (const delivery of this.deliveries.values()) delivery.hasten();
  }

  async drain(deadline: number, signal: AbortSignal, which: 'all' | 'chained' = 'all'): Promise<void> {
    const chosen = [...this.deliveries.values()].filter(
      ({ sink }) => which === 'all' || sink.chainHead !== undefined,
    );
    await Promise.all(chosen.map((delivery) => delivery.drain(deadline, signal)));
  }

  /** Call it after `drain`, which may have made dead letters. */
  async drainDeadLetters(deadline: number, signal: AbortSignal): Promise<void> {
    const target = this.deadLetterTarget;
    if (target && (await settlesBy(this.passOnDeadLetters(), deadline, signal)))
      await target.drain(deadline, signal);
  }

  /** Moves dead letters to the sink that takes them, as long as it has room. It never rejects. */
  passOnDeadLetters(): Promise<void> {
    if (this.deadLetterSink === undefined) return Promise.resolve();
    return (this.passing ??= this.deadLetterWork
      .take(() => this.passOnAll())
      .finally(() => (this.passing = undefined)));
  }

  receipt(): () => boolean {
    return receiptFor(() => ({
      spools: [...this.deliveries.values()].map(({ spool }) => spool),
      forDeadLetters: this.deadLetterTarget?.spool,
    }));
  }

  async stop(deadline: number): Promise<void> {
    await Promise.all([...this.deliveries.values()].map((delivery) => delivery.stop(deadline)));
  }

  async close(): Promise<void> {
    await Promise.all([...this.spools.values()].map((spool) => spool.close()));
  }

  clearDeadLetters(name: string, action: 'replay' | 'discard'): Promise<number> {
    return this.deadLetterWork.take(async () => {
      const spool = this.spools.get(name);
      if (spool === undefined) throw new StateError(`the running agent has no spool for ${name}`);
      const count = await spool.clearDeadLetters(action);
      if (action === 'replay') this.context.counters.of('sink_queued', { sink: name }).value += count;
      this.context.log.info({ sink: name, count }, `dead letters were ${action}ed on request`);
      this.noteWritten();
      this.context.onProgress();
      return count;
    });
  }

  chainHeads(): [string, ChainHead | undefined][] {
    return [...this.deliveries].map(([name, { sink }]) => [name, sink.chainHead?.()]);
  }

  report(): Record<string, SinkReport> {
    const names = new Set([
      ...this.deliveries.keys(),
      ...[...this.spools].filter(([, { bytes }]) => bytes > 0).map(([name]) => name),
    ]);
    return Object.fromEntries([...names].map((name) => [name, this.reportOn(name)]));
  }

  private get deadLetterTarget(): Delivery | undefined {
    return this.deadLetterSink === undefined ? undefined : this.deliveries.get(this.deadLetterSink);
  }

  private async passOnAll(): Promise<void> {
    const { counters, log } = this.context;
    for (;;) {
      const [target, sink = ''] = [this.deadLetterTarget, this.deadLetterSink];
      const [name, from] =
        [...this.deliveries].find(([, one]) => one !== target && one.spool.dead.unreadCount > 0) ?? [];
      if (target === undefined || target.isFull || name === undefined || from === undefined) return;
      try {
        const count = await passOn(name, from.spool.dead, target.spool.main, () => this.context.commit());
        if (count === 0) return;
        counters.of('sink_dead_passed_on', { sink: name }).value += count;
        counters.of('sink_queued', { sink }).value += count;
        this.context.onProgress();
      } catch (error) {
        return log.warn({ sink: name }, `its dead letters stay for now: ${messageOf(error)}`);
      }
    }
  }

  private isCurrent(name: string, config: Config): boolean {
    return this.deliveries.has(name) && this.fingerprints.get(name) === config.fingerprint('sinks', name);
  }

  private wantedBy(config: Config): [string, SinkConfig][] {
    return [...config.sinks].filter(([name]) => !this.isCurrent(name, config));
  }

  private async openSink(
    name: string,
    settings: SinkConfig,
    config: Config,
    isProbe: boolean,
  ): Promise<Sink> {
    const { log, stdout, counters } = this.context;
    const fallbacks = isProbe ? undefined : counters.of('sink_fallbacks', { sink: name });
    return settings.open({
      name,
      log: log.child({ sink: name }),
      stdout,
      isProbe,
      fallbacks,
      profileChooser: (source) =>
        profileChooser(config.sources.get(source)?.profile ?? 'auto', config.profiles),
    });
  }

  private warnOfUnusedSpools(): void {
    for (const [name, { backlog }] of this.spools) {
      if (this.deliveries.has(name) || backlog.spool_bytes === 0) continue;
      const held = `${countOf(backlog.waiting, 'document')} and ${countOf(backlog.dead_letters, 'dead letter')}`;
      this.context.log.warn(
        { sink: name },
        `this sink is no longer configured, and its spool still holds ${held}; configure a sink of that name to deliver them`,
      );
    }
  }

  private reportOn(name: string): SinkReport {
    const spool = this.spoolOf(name);
    const delivery = this.deliveries.get(name);
    if (delivery === undefined) return idleSink('removed', spool.backlog);
    const { config, health, isFull } = delivery;
    const count = (counter: CounterName): number => this.context.counters.of(counter, { sink: name }).value;
    const oldest = Math.min(spool.main.oldestMs ?? Infinity, spool.parked.oldestMs ?? Infinity);
    return {
      type: config.type,
      to: config.to,
      state: isFull ? 'full' : health.failingSince !== undefined || spool.parked.count > 0 ? 'failing' : 'ok',
      ...spool.backlog,
      spool_max_bytes: config.spool.max_size,
      oldest_waiting_ms: Math.max(0, wallNow() - oldest),
      delivered: count('sink_delivered'),
      fallbacks: count('sink_fallbacks'),
      retried: count('sink_retried'),
      dead_lettered: count('sink_dead_lettered'),
      dropped: count('sink_dropped'),
      last_error: health.lastError && {
        message: health.lastError.message,
        at: new Date(health.lastError.at).toISOString(),
      },
    };
  }
}
