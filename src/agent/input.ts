import { hostname } from 'node:os';
import type { Readable } from 'node:stream';
import { ChainWatch } from '../chain/tailing.js';
import type { Config } from '../config/load.js';
import type { Entry } from '../decode/entry.js';
import { FleetMemory, reachOf } from '../detect/fleet.js';
import { DetectionStore } from '../detect/store.js';
import type { AuditEvent } from '../event/event.js';
import { createAlert, createNotice } from '../event/notice.js';
import { timeAt } from '../event/time.js';
import type { SourceReport } from '../monitor/status.js';
import type { Pipeline } from '../pipeline/pipeline.js';
import { Intake } from '../sources/intake.js';
import {
  type Downstream,
  newStreamId,
  type Source,
  type SourceConfig,
  type SourceContext,
  type Stream,
} from '../sources/source.js';
import type { Checkpoint } from '../spool/checkpoint.js';
import type { Committer } from '../spool/committer.js';
import { wallNow } from '../support/clock.js';
import type { Counter, CounterName, Counters } from '../support/counters.js';
import type { Log } from '../support/log.js';
import type { Echoes } from './echoes.js';
import { SILENCE_RULE, SilenceWatch } from './silence.js';

export type SavedInput = Checkpoint['sources'][string];

export interface InputContext extends Pick<
  SourceContext,
  'once' | 'isBlocked' | 'untilUnblocked' | 'ownOutput'
> {
  readonly log: Log;
  readonly counters: Counters;
  readonly committer: Committer;
  readonly echoes: Echoes;
  /** The detections' memory that is saved with the checkpoint. */
  readonly store: DetectionStore;
  readonly delivery: Pick<Downstream, 'receipt' | 'hurry' | 'damage'>;
  readonly stdin: () => Readable;
  pipeline(): Pipeline;
  /** A source has reached the end of its input, or failed. */
  onEnd(error?: Error): void;
}

const LOG_EVERY = 1000;

const hasWindows = ({ detect }: Config): boolean => detect.some((detection) => reachOf(detection) > 0);

/** One source, joined to the pipeline. Opening it changes nothing; `start` does. */
export class Input {
  readonly config: SourceConfig;
  readonly fingerprint: string;
  chain: ChainWatch | undefined;
  done: Promise<void> = Promise.resolve();
  isDone = false;
  private readonly draining = new AbortController();
  private readonly halting = new AbortController();
  private readonly log: Log;
  private source: Source | undefined;
  private intake: Intake;
  private silence: SilenceWatch | undefined;
  private startsFrom: { saved?: SavedInput | undefined; predecessor?: Source | undefined } = {};
  private counts: Record<'read' | 'invalid' | 'skipped', Counter> | undefined;
  private echoed = 0;
  private readonly fleet: FleetMemory | undefined;
  private hasWindows = false;

  private constructor(
    readonly name: string,
    config: Config,
    private readonly context: InputContext,
  ) {
    this.config = config.sources.get(name) as SourceConfig;
    this.fingerprint = config.fingerprint('sources', name);
    this.log = context.log.child({ source: name });
    this.intake = this.intakeFor(config);
    this.hasWindows = hasWindows(config);
    // What is remembered of a topic is rebuilt from the topic, and a saved copy would count it twice.
    if (this.config.subscription) this.fleet = new FleetMemory(new DetectionStore());
    else if (this.config.relay) this.fleet = new FleetMemory(context.store);
  }

  static async open(name: string, config: Config, context: InputContext): Promise<Input> {
    const input = new Input(name, config, context);
    const { counters, committer } = context;
    const { fleet } = input;
    input.source = await input.config.open({
      name,
      log: input.log,
      counters,
      once: context.once,
      get saved() {
        return input.startsFrom.saved?.position;
      },
      get predecessor() {
        return input.startsFrom.predecessor;
      },
      get stdin() {
        return context.stdin();
      },
      downstream: {
        ...context.delivery,
        hasWindows: () => input.hasWindows,
        forget: (shares) => input.fleet?.forget(shares),
      },
      ingest: fleet
        ? (stream, entry) => input.ingestOfFleet(stream, entry, fleet)
        : (stream, entry) => input.ingest(stream, entry),
      altered: (stream, how) => input.noteAltered(stream, how),
      touch: committer.touch,
      commit: () => committer.commit(input.config.type === 'file' ? input.halting.signal : undefined),
      isBlocked: () => context.isBlocked(),
      untilUnblocked: (signal, ms) => context.untilUnblocked(signal, ms),
      ownOutput: () => context.ownOutput(),
    });
    return input;
  }

  get state(): SavedInput {
    return {
      type: this.config.type,
      position: this.source?.checkpoint(),
      chain: this.chain?.state,
      silence: this.silence?.state,
    };
  }

  get report(): SourceReport {
    return {
      type: this.config.type,
      from: this.config.from ?? [],
      unread_bytes: 0,
      ...this.source?.status(),
      ...this.silence?.state,
      read: this.counter('lines_read').value,
      invalid: this.counter('lines_invalid').value,
      lost_bytes: this.counter('lost_bytes').value,
    };
  }

  start(last: SavedInput | undefined, predecessor?: Input): void {
    const { config, draining, halting } = this;
    const saved = last?.type === config.type ? last : undefined;
    this.counts = {
      read: this.counter('lines_read'),
      invalid: this.counter('lines_invalid'),
      skipped: this.counter('lines_skipped'),
    };
    for (const counter of ['lost_bytes', 'lost_files'] as const) this.counter(counter);
    const mayStartMidway = (config.startsMidway ?? true) || saved !== undefined;
    this.chain =
      config.chain &&
      new ChainWatch(config.chain, saved?.chain, mayStartMidway, this.counter('chain_breaks'), this.log);
    this.silence = this.watchForSilence(last?.silence);
    this.startsFrom = { saved, predecessor: predecessor?.source };
    this.done = (this.source as Source).run(draining.signal, halting.signal).then(
      () => this.finish(undefined),
      (error: Error) =>
        this.finish(
          halting.signal.aborted
            ? undefined
            : new Error(`the source ${this.name} failed: ${error.message}`, { cause: error }),
        ),
    );
    this.startsFrom.predecessor = undefined;
  }

  /** For a source that a reload leaves running: the profiles and detections may have changed. */
  useRulesOf(config: Config): void {
    this.hasWindows = hasWindows(config);
    this.intake = this.intakeFor(config);
    this.config.split.useProfiles(config.profiles);
  }

  lookForSilence(): void {
    // With more agents than partitions, some stand by.
    const standsBy = this.config.subscription !== undefined && this.source?.status().partitions === 0;
    this.silence?.look(
      !standsBy && !this.isDone && !this.draining.signal.aborted && !this.context.isBlocked(),
    );
  }

  /** Resolves when the source has fallen quiet. */
  drain(): Promise<void> {
    this.draining.abort();
    return this.done;
  }

  halt(): Promise<void> {
    this.draining.abort();
    this.halting.abort();
    return this.done;
  }

  async confirm(): Promise<void> {
    await this.source?.confirm?.();
  }

  async close(): Promise<void> {
    await this.source?.close?.();
  }

  private intakeFor(config: Config): Intake {
    return new Intake(this.name, config.sources.get(this.name) ?? this.config, config.profiles, {
      log: this.log,
      counters: this.context.counters,
    });
  }

  private watchForSilence(saved: unknown): SilenceWatch | undefined {
    const { context, log } = this;
    const { silent_after: limit } = this.config;
    if (limit === undefined) return undefined;
    return new SilenceWatch(limit, saved, {
      origin: { source: this.name, host: hostname() },
      log,
      alerts: context.counters.of('alerts', { rule: SILENCE_RULE }),
      publish: (event) => context.pipeline().publish(event),
      touch: context.committer.touch,
    });
  }

  private counter(name: CounterName): Counter {
    return this.context.counters.of(name, { source: this.name });
  }

  private ingestOfFleet(stream: Stream, entry: Entry, fleet: FleetMemory): void {
    const share = (fleet.share = stream.share);
    const relayed = this.intake.restore(entry);
    if (share?.isReadBack) return this.recall(relayed, stream, entry, fleet);
    if (relayed === undefined) {
      if (this.config.relay) this.intake.noteForeign(stream, entry);
      return this.ingest(stream, entry);
    }
    (this.counts as NonNullable<Input['counts']>).read.value++;
    share?.noteTime(relayed.time.ms);
    this.context.pipeline().process(relayed, undefined, fleet);
    this.silence?.noteRecord();
  }

  private recall(relayed: AuditEvent | undefined, stream: Stream, entry: Entry, fleet: FleetMemory): void {
    if (relayed === undefined && entry.error !== undefined && this.config.invalid === 'skip') return;
    const event = relayed ?? this.eventOf(stream, entry);
    if (relayed) fleet.share?.noteTime(relayed.time.ms);
    this.context.pipeline().recall(event, fleet);
    this.silence?.noteRecord();
  }

  private eventOf(stream: Stream, entry: Entry): AuditEvent {
    const digest = stream.digestOf?.(entry);
    const event = this.intake.fromLine(stream, entry);
    event.digest = digest;
    stream.share?.noteTime(event.time.ms);
    return event;
  }

  private ingest(stream: Stream, entry: Entry): void {
    const { read, invalid, skipped } = this.counts as NonNullable<Input['counts']>;
    read.value++;
    if (this.context.echoes.isEcho(stream, entry.record)) {
      skipped.value++;
      return this.noteEcho(stream);
    }
    const event = this.eventOf(stream, entry);
    if (entry.error !== undefined && invalid.value++ % LOG_EVERY === 0)
      this.log.warn(
        { file: stream.file, offset: entry.offset, so_far: invalid.value },
        `a line is no event: ${entry.error}`,
      );
    const found = this.chain?.inspect(event, entry);
    if (found === 'header' || (entry.error !== undefined && this.config.invalid === 'skip' && !found))
      skipped.value++;
    else this.context.pipeline().process(event, found, this.fleet);
    this.silence?.noteRecord();
  }

  private noteEcho({ file }: Stream): void {
    if (this.echoed++ === 0)
      this.log.warn({ file }, "the agent's own documents come back through this source, and are skipped");
  }

  private noteAltered(stream: Stream, how: 'changed' | 'cut'): void {
    if (this.chain === undefined) return;
    const finding = this.chain.noteAltered(how, stream.file);
    const id = `${stream.id}-${newStreamId()}`;
    const notice = createNotice(id, this.intake.originOf(stream), timeAt(wallNow()), finding.message);
    this.context.pipeline().publish(createAlert(notice, finding));
  }

  private finish(error: Error | undefined): void {
    this.isDone = true;
    if (error || !this.draining.signal.aborted) this.context.onEnd(error);
  }
}
