import type { Config } from '../config/load.js';
import { Detector } from '../detect/detector.js';
import type { FleetMemory } from '../detect/fleet.js';
import type { DetectionStore } from '../detect/store.js';
import type { AuditEvent } from '../event/event.js';
import { createAlert, type Finding, isNotice } from '../event/notice.js';
import { compileEnrich } from '../rules/enrich/index.js';
import { compileFilter } from '../rules/filter.js';
import { compileRedact, withhold } from '../rules/redact/index.js';
import { compileSample, type Sampler } from '../rules/sample.js';
import type { StageContext } from '../rules/stage.js';
import type { SinkConfig } from '../sinks/settings.js';
import type { Counter } from '../support/counters.js';

/** Takes a finished event, which it must not keep. */
export type Outlet = (event: AuditEvent) => void;

/** The rules, compiled once. Everything here runs without waiting, one event at a time. */
export class Pipeline {
  private readonly enrich: (event: AuditEvent) => void;
  private readonly detector: Detector;
  private readonly passesFilter: (event: AuditEvent) => boolean;
  private readonly sampler: Sampler;
  private readonly redact: (event: AuditEvent) => void;
  private readonly routes: Outlet[];
  private readonly samplers: Sampler[];
  private readonly passed: Counter;
  private readonly generated: Counter;
  private hasFailed = false;

  /** `onOffer` sees each event as the common rules leave it. */
  constructor(
    private readonly config: Config,
    store: DetectionStore,
    private readonly context: StageContext,
    outletFor: (name: string, sink: SinkConfig) => Outlet,
    private readonly onOffer?: Outlet,
  ) {
    const isRedacted = config.redact.length > 0 || [...config.sinks.values()].some(({ redact }) => redact);
    this.enrich = compileEnrich(config.enrich, context, isRedacted);
    this.detector = new Detector(config.detect, store, context);
    this.passesFilter = compileFilter(config.filter, context);
    this.sampler = compileSample(config.sample, context, (summary) => this.publish(summary));
    const sinkRules = [...config.sinks.values()].flatMap(({ redact }) => redact ?? []);
    this.redact = compileRedact(config.redact, context, config.profiles, config.enrich, sinkRules);
    this.samplers = [this.sampler];
    this.routes = [...config.sinks].map(([name, sink]) =>
      this.compileRoute(name, sink, outletFor(name, sink)),
    );
    this.passed = context.counters.of('events_passed');
    this.generated = context.counters.of('events_generated');
  }

  /** `found` is a break in the source's chain at this event. */
  process(event: AuditEvent, found?: Finding, fleet?: FleetMemory): void {
    let findings: Finding[] | undefined;
    let isKept = true;
    try {
      this.enrich(event);
      // Another agent's alerts and notices are neither counted nor dropped.
      if (event.kind === 'events' && !isNotice(event)) {
        findings = this.detector.inspect(event, fleet);
        isKept = this.passesFilter(event) && this.sampler.keeps(event);
      }
    } catch {
      this.noteFailure(event);
    }
    if (found) findings = [found, ...(findings ?? [])];
    if (!isKept && findings === undefined) return;
    this.redact(event);
    if (isKept) {
      this.passed.value++;
      this.offer(event);
    }
    if (findings) for (const finding of findings) this.publish(createAlert(event, finding));
  }

  /** Lets the detections remember an event that has been dealt with before. */
  recall(event: AuditEvent, fleet: FleetMemory): void {
    if (event.kind !== 'events' || isNotice(event)) return;
    try {
      this.enrich(event);
      this.detector.inspect(event, fleet);
    } catch {
      // It failed the first time too, and was reported then.
    }
  }

  /** Offers something that the agent made itself, past filter and sample. */
  publish(event: AuditEvent): void {
    this.generated.value++;
    this.offer(event);
  }

  /** Emits the rate caps' summaries that are due, or all of them. */
  summarise(all: boolean): void {
    for (const sampler of this.samplers) sampler.summarise(all);
  }

  private offer(event: AuditEvent): void {
    this.onOffer?.(event);
    for (const route of this.routes) route(event);
  }

  private compileRoute(name: string, { when, receives, sample, redact }: SinkConfig, outlet: Outlet): Outlet {
    const context = { ...this.context, sink: name };
    const sampler = sample && compileSample(sample, context, outlet);
    const redactOwn = redact && compileRedact(redact, context, this.config.profiles, this.config.enrich);
    const unrouted = context.counters.of('sink_unrouted', { sink: name });
    if (sampler) this.samplers.push(sampler);
    const route = (shared: AuditEvent): void => {
      if (!receives.includes(shared.kind) || shared.exceptSink === name || when?.test(shared) === false) {
        unrouted.value++;
        if (receives.includes(shared.kind)) context.trace?.(`sinks.${name}.when`, 'does not match', shared);
        return;
      }
      const event = sampler || redactOwn ? shared.fork() : shared;
      if (sampler && event.kind === 'events' && !isNotice(event) && !sampler.keeps(event)) return;
      redactOwn?.(event);
      outlet(event);
    };
    return (event) => {
      try {
        route(event);
      } catch {
        const stub = event.fork();
        this.noteFailure(stub);
        outlet(stub);
      }
    };
  }

  /** No line may stop the agent, and none may pass rules that did not finish. */
  private noteFailure(event: AuditEvent): void {
    if (!this.hasFailed)
      this.context.log.error({ id: event.id }, "a rule failed on an event; the event's content is withheld");
    this.hasFailed = true;
    this.context.counters.of('redaction_failures').value++;
    withhold(event, 'a rule failed, so the content is withheld');
  }
}
