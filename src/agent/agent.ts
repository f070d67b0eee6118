import { hostname } from 'node:os';
import type { Readable } from 'node:stream';
import { createAnchor } from '../chain/anchor.js';
import type { Config } from '../config/load.js';
import { DetectionStore } from '../detect/store.js';
import type { Monitor } from '../monitor/server.js';
import { readSavedStatus, saveStatus, type Status } from '../monitor/status.js';
import { Pipeline } from '../pipeline/pipeline.js';
import { spoolOutlet } from '../pipeline/spool-outlet.js';
import type { ListenAddress } from '../settings/fields.js';
import { readCheckpoint } from '../spool/checkpoint.js';
import { Committer } from '../spool/committer.js';
import { Lock, type Request } from '../spool/lock.js';
import { steadyNow, wallNowText } from '../support/clock.js';
import { Counters } from '../support/counters.js';
import { InputError, messageOf } from '../support/errors.js';
import { createLog, type Log } from '../support/log.js';
import { VERSION } from '../support/version.js';
import { Bell, settlesBy, Turns } from '../support/waiting.js';
import { Echoes } from './echoes.js';
import { Inputs } from './inputs.js';
import { Outputs } from './outputs.js';
import { ownFiles } from './own-files.js';
import { Preparation } from './preparation.js';
import { Receipts } from './receipts.js';
import { Shutdown } from './shutdown.js';
import { LOOK_EVERY_MS } from './silence.js';

export interface AgentOptions {
  /** Ship what is there and stop, within this many milliseconds. */
  once?: { timeout: number };
  /** A pino logger for the agent's own log; JSON on standard error if left out. */
  log?: Log;
  /** What a `stdin` source reads. */
  stdin?: Readable;
  /** What a `stdout` sink writes to. */
  stdout?: NodeJS.WritableStream;
}

export interface StopOptions {
  /** Read on until the sources fall quiet; true if left out. */
  drain?: boolean;
  /** Milliseconds; the configuration's `shutdown_timeout` if left out. */
  timeout?: number;
}

const UPKEEP_EVERY_MS = 2000;
const SAVE_STATUS_EVERY_MS = 30_000;

/** Wires the stages together, and owns their start, reload and stop. */
export class Agent {
  /** Resolves with the last status once the agent has stopped, for whatever reason. Rejects if it failed. */
  readonly stopped: Promise<Status>;
  readonly log: Log;
  readonly counters = new Counters();
  /** Serves the `reload` command, and gives the problems that stopped the reload. */
  onReloadRequest: (() => Promise<string[]>) | undefined;

  private state: Exclude<Status['state'], 'paused'> = 'starting';
  private readonly startedAt = steadyNow();
  private readonly startedAtText = wallNowText();
  private readonly store: DetectionStore;
  private readonly committer: Committer;
  private readonly inputs: Inputs;
  private readonly outputs: Outputs;
  private readonly shutdown: Shutdown;
  private readonly receipts = new Receipts(() => this.outputs.receipt());
  private pipeline: Pipeline | undefined;
  private monitor: Monitor | undefined;
  private readonly room = new Bell();
  private readonly changes = new Turns();
  private readonly stopping = new AbortController();
  private readonly anchored = new Map<string, string>();
  private timers: NodeJS.Timeout[] = [];
  private pausedFor: string | undefined;
  private failure: Error | undefined;
  private beginStop: (plan: () => Promise<void>) => void = () => undefined;

  private constructor(
    private config: Config,
    private readonly options: AgentOptions,
    private readonly lock: Lock,
  ) {
    const { state_dir: directory } = config;
    const log = (this.log = options.log ?? createLog(config.log_level));
    const { counters } = this;
    const onFatal = (error: Error): void => this.fail(error);
    const saved = readCheckpoint(directory, log);
    // Only to refuse one of a newer format before it is overwritten.
    readSavedStatus(directory);
    this.store = new DetectionStore(directory);
    this.store.load(saved.detect, log);
    this.outputs = new Outputs(directory, {
      counters,
      log,
      stdout: options.stdout ?? process.stdout,
      onFatal,
      onProgress: () => this.room.ring(),
      commit: () => this.committer.commit(),
    });
    this.committer = new Committer(
      directory,
      {
        spools: () => this.outputs.spools.values(),
        snapshot: () => {
          const detect = this.store.snapshot();
          return { ...detect, checkpoint: { sources: this.inputs.checkpoint(), detect: detect.state } };
        },
        onWritten: () => {
          this.outputs.noteWritten();
          this.room.ring();
        },
        onFatal,
      },
      log,
    );
    this.inputs = new Inputs(saved.sources, {
      log,
      counters,
      committer: this.committer,
      once: options.once !== undefined,
      stdin: () => options.stdin ?? process.stdin,
      echoes: new Echoes(),
      store: this.store,
      delivery: {
        receipt: () => this.receipts.take(),
        hurry: (deadline) => this.hurry(deadline),
        damage: () => this.outputs.damage,
      },
      ownOutput: () => ownFiles(this.config, { stdout: !options.stdout, stderr: !options.log }),
      pipeline: () => this.pipeline as Pipeline,
      isBlocked: () => this.blockage !== undefined,
      untilUnblocked: (signal, ms) => this.room.wait(ms, signal),
      onEnd: (error) => (error ? this.fail(error) : this.afterEndOfInput()),
    });
    this.shutdown = new Shutdown({
      inputs: this.inputs,
      outputs: this.outputs,
      committer: this.committer,
      summarise: () => this.summarise(true),
      emitAnchors: () => this.emitAnchors(),
    });
    this.stopped = new Promise<() => Promise<void>>((resolve) => (this.beginStop = resolve)).then((plan) =>
      this.changes.take(() => this.windDown(plan)),
    );
    this.stopped.catch(() => undefined);
  }

  static async start(config: Config, options: AgentOptions = {}): Promise<Agent> {
    if (config.sources.size === 0 || config.sinks.size === 0)
      throw new InputError(`${config.files[0]} has no sources and sinks; it can only be included`);
    const lock = await Lock.acquire(config.state_dir);
    let agent: Agent;
    try {
      agent = new Agent(config, options, lock);
    } catch (error) {
      lock.release();
      throw error;
    }
    await agent.changes.take(() => agent.apply(config)).catch((error: Error) => agent.fail(error));
    if (agent.failure) await agent.stopped;
    if (agent.state === 'starting') agent.state = 'running';
    lock.answer = (request) => agent.answer(request);
    agent.log.info(
      {
        version: VERSION,
        state_dir: config.state_dir,
        sources: [...config.sources.keys()],
        sinks: [...config.sinks.keys()],
      },
      'started',
    );
    return agent;
  }

  /** False if the agent is wedged and a restart might help. A failing sink is no such case. */
  get isAlive(): boolean {
    return this.failure === undefined && !this.committer.isStuck;
  }

  /** Whether reading was cut off before the sources had ended. */
  get wasCutShort(): boolean {
    return this.shutdown.hasLeftInput;
  }

  /** The monitor's address, with the port that it got. */
  get monitorAddress(): string | undefined {
    return this.monitor?.address;
  }

  status(): Status {
    const hang = this.committer.isStuck ? 'a write to the state directory has hung' : undefined;
    const problem = this.state === 'running' ? (this.blockage ?? hang) : undefined;
    const about = { version: VERSION, host: hostname(), started_at: this.startedAtText };
    return {
      state: problem ? 'paused' : this.state,
      problem,
      ...about,
      sources: this.inputs.report(),
      sinks: this.outputs.report(),
      counters: this.counters.snapshot(),
    };
  }

  /** Resolves when everything read so far is safe in the spools. */
  flush(): Promise<void> {
    return this.committer.commit();
  }

  /** Takes a new configuration without losing or repeating an event. On any error the old one stays. */
  reload(config: Config): Promise<void> {
    return this.changes.take(async () => {
      const old = this.config;
      if (this.state !== 'running') throw new InputError('the agent is stopping');
      if (config.state_dir !== old.state_dir)
        throw new InputError('state_dir cannot change while the agent runs; restart it');
      if (config.sources.size === 0 || config.sinks.size === 0)
        throw new InputError('the configuration has no sources and sinks');
      await this.apply(config, old);
    });
  }

  /** A second call cuts the waiting short. What is not delivered stays in the spools. */
  stop({ drain = true, timeout = this.config.shutdown_timeout }: StopOptions = {}): Promise<Status> {
    if (this.state === 'stopping') this.shutdown.cutShort();
    const startedAt = steadyNow();
    this.stopBy(() => this.shutdown.onRequest(startedAt, timeout, drain));
    return this.stopped;
  }

  private answer(request: Request): unknown {
    if (request.command === 'status') return this.status();
    if (request.command !== 'reload') return this.outputs.clearDeadLetters(request.sink, request.command);
    return this.onReloadRequest?.() ?? ['this agent runs inside another program, which must reload it'];
  }

  private get blockage(): string | undefined {
    const { diskProblem } = this.committer;
    const { full } = this.outputs;
    return diskProblem === undefined
      ? full && `the spool of ${full} is full`
      : `state cannot be written: ${diskProblem}`;
  }

  /** Prepares all that can fail, and only then switches. */
  private async apply(config: Config, old?: Config): Promise<void> {
    const { inputs, outputs, monitor } = this;
    const prepared = await Preparation.of(config, {
      inputs,
      outputs,
      config: old,
      monitor,
      startMonitor: (address) => this.startMonitor(address),
      restoreMonitor: (restored) => (this.monitor = restored),
      onFatal: (error) => this.fail(error),
    });
    const outdated = inputs.outdatedBy(config);
    try {
      // The old sources go last, so that files are found and held for as long as a sink takes to close.
      if (!(await settlesBy(outputs.retireOutdated(config), Infinity, this.stopping.signal)))
        throw new InputError('the agent is stopping');
      const useNewSinks = await outputs.openWanted(config);
      await Promise.all(outdated.map((input) => input.halt()));
      // From here to the new sources nothing waits, so every event meets one set of rules or the other.
      this.summarise(true);
      useNewSinks();
      this.useRules(config);
      inputs.exchange(outdated, prepared.opened, config);
    } catch (error) {
      await prepared.abandon();
      // The old sinks have closed, so there is no way back; all that was read is in the spools.
      if (this.state !== 'stopping') this.fail(error as Error);
      throw error;
    }
    if (monitor !== prepared.monitor) monitor?.close();
    this.monitor = prepared.monitor;
    this.startTimers();
    this.room.ring();
    await Promise.all(outdated.map((input) => input.close()));
  }

  private useRules(config: Config): void {
    const { counters, log, committer } = this;
    this.pipeline = new Pipeline(config, this.store, { counters, log }, (sink, settings) =>
      spoolOutlet(
        this.outputs.spoolOf(sink).main.appender,
        settings,
        counters.of('sink_queued', { sink }),
        committer.touch,
      ),
    );
    this.config = config;
    this.receipts.useRulesOf(config);
    if (this.options.log === undefined) log.level = config.log_level;
  }

  private async startMonitor(address: ListenAddress): Promise<Monitor> {
    const monitor = await (await import('../monitor/server.js')).startMonitor(address, this);
    this.log.info({ url: `http://${monitor.address}/` }, 'monitor listening');
    return monitor;
  }

  private startTimers(): void {
    for (const timer of this.timers) clearTimeout(timer);
    const { once } = this.options;
    const watchesForSilence = [...this.config.sources.values()].some(({ silent_after }) => silent_after);
    this.timers = [
      setInterval(() => this.keepUp(), UPKEEP_EVERY_MS),
      setInterval(() => this.emitAnchors(), this.config.anchors.interval),
      setInterval(() => void this.saveStatus(), SAVE_STATUS_EVERY_MS),
      ...(watchesForSilence ? [setInterval(() => this.inputs.lookForSilence(), LOOK_EVERY_MS)] : []),
      ...(once
        ? [
            setTimeout(
              () => this.stopBy(() => this.shutdown.deliverRest(steadyNow())),
              this.startedAt + once.timeout - steadyNow(),
            ),
          ]
        : []),
    ];
  }

  private summarise(all: boolean): void {
    this.receipts.noteSummaries(all);
    this.pipeline?.summarise(all);
  }

  private async hurry(deadline: number): Promise<void> {
    const { outputs, stopping } = this;
    this.summarise(true);
    await outputs.drain(deadline, stopping.signal);
    await outputs.drainDeadLetters(deadline, stopping.signal);
  }

  private keepUp(): void {
    this.summarise(false);
    this.outputs.closeUnusedSpools();
    this.outputs.tidy();
    void this.outputs.passOnDeadLetters();
    const { full } = this.outputs;
    if (full !== undefined && full !== this.pausedFor)
      this.log.warn({ sink: full }, 'the spool is full; reading is paused until it has room');
    if (full === undefined && this.pausedFor !== undefined)
      this.log.info({ sink: this.pausedFor }, 'the spool has room again');
    this.pausedFor = full;
  }

  private emitAnchors(): void {
    for (const [section, heads] of [
      ['sources', this.inputs.chainHeads()],
      ['sinks', this.outputs.chainHeads()],
    ] as const) {
      for (const [name, head] of heads) {
        if (head === undefined || this.anchored.get(section + name) === head.head) continue;
        this.anchored.set(section + name, head.head);
        this.pipeline?.publish(createAnchor(section, name, head, this.config.anchors.key));
      }
    }
  }

  private async saveStatus(): Promise<void> {
    // Only a convenience for `status`; a full disk is reported elsewhere.
    await saveStatus(this.config.state_dir, this.status()).catch(() => undefined);
  }

  private afterEndOfInput(): void {
    const { once } = this.options;
    if (once === undefined)
      this.stopBy(() => this.shutdown.deliverWhileItMoves(this.config.shutdown_timeout));
    // Later, since other sources may still be on their way to being started.
    else
      void this.changes.take(() =>
        Promise.resolve(
          this.inputs.areDone && this.stopBy(() => this.shutdown.deliverRest(this.startedAt + once.timeout)),
        ),
      );
  }

  private fail(error: Error): void {
    this.failure ??= error;
    this.shutdown.cutShort();
    this.stopBy(() => Promise.resolve());
  }

  private stopBy(plan: () => Promise<void>): void {
    if (this.state !== 'stopped') this.state = 'stopping';
    this.stopping.abort();
    this.beginStop(plan);
  }

  private async windDown(plan: () => Promise<void>): Promise<Status> {
    try {
      await plan();
      for (const timer of this.timers) clearTimeout(timer);
      await this.shutdown.close();
    } catch (error) {
      this.failure ??= new Error(messageOf(error));
    }
    this.state = 'stopped';
    await this.saveStatus();
    this.monitor?.close();
    this.lock.release();
    if (this.failure) throw this.failure;
    return this.status();
  }
}
