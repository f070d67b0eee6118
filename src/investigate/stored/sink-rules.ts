// What one sink makes of stored documents: its `when`, sampling, redaction and schema.
import { isDeepStrictEqual } from 'node:util';
import type { Config } from '../../config/load.js';
import { requireNamed } from '../../config/origins.js';
import type { AuditEvent } from '../../event/event.js';
import { stringify } from '../../event/json.js';
import { isNotice } from '../../event/notice.js';
import { valueAt } from '../../event/walk.js';
import type { Profile } from '../../event/view.js';
import { writeDocument } from '../../pipeline/document.js';
import { extraOf } from '../../pipeline/spool-outlet.js';
import type { RedactRule } from '../../rules/redact/rule.js';
import { compileSample, type Sampler } from '../../rules/sample.js';
import type { SinkConfig } from '../../sinks/settings.js';
import { beginFrame, endFrame, readFrame, type SpoolRecord } from '../../spool/frame.js';
import { ByteWriter } from '../../support/byte-writer.js';
import { wallNow } from '../../support/clock.js';
import { Counters } from '../../support/counters.js';
import type { Log } from '../../support/log.js';
import type { Found } from '../findings.js';
import type { Stored } from './documents.js';
import { Lineage } from './lineage.js';
import { compileRedaction, isAnyHidden, isSameRule, type Redaction } from './redaction.js';
import { type Restored, Restorer, seenAs } from './restore.js';
import { writersOf } from './writers.js';

/** `undecided`: the sink's `when` or sampling asks about a value that was taken out before the document was stored. */
export type Route = 'taken' | 'unrouted' | 'sampled_out' | 'undecided';

/** Gives a restored event the shape that `search`'s filters read. */
export function foundOf({ event, stored: { document } }: Restored): Found {
  return {
    event,
    get: (path) =>
      path.root === 'auditship'
        ? valueAt(document.auditship ?? null, path.steps)
        : ((path.root === 'record' ? valueAt(document, path.steps) : undefined) ?? event.get(path)),
    json: () => stringify(document),
  };
}

export class SinkRules {
  readonly sink: SinkConfig;
  readonly writers: readonly SinkConfig[];
  readonly restorer: Restorer;
  /** The writers' own redact rules that this sink lacks: it may hold more than the files do. */
  readonly hiding: readonly RedactRule[];
  /** Hears of the summaries of the sink's rate caps. */
  onSummary: (summary: AuditEvent) => void = () => undefined;
  private readonly lineage: Lineage;
  private readonly sampler: Sampler;
  private readonly earlier: readonly RedactRule[];
  private readonly redactions: Record<'common' | 'own' | 'ownAgain' | 'hiding', Redaction>;
  private readonly lostKeys: readonly string[] | undefined;
  private readonly out = new ByteWriter();

  constructor(
    private readonly config: Config,
    name: string,
    files: readonly string[],
    log: Log,
  ) {
    requireNamed('sink', name, config.sinks);
    const sink = (this.sink = config.sinks.get(name) as SinkConfig);
    const context = { counters: new Counters(), log, sink: name };
    const own = sink.redact ?? [];
    const writers = (this.writers = writersOf(config, files, sink));
    const isAmong = (rule: RedactRule, rules: readonly RedactRule[] = []): boolean =>
      rules.some((other) => isSameRule(rule, other));
    const hasRun = (rule: RedactRule): boolean =>
      writers.length > 0 && writers.every(({ redact }) => isAmong(rule, redact));
    this.earlier = writers.flatMap(({ redact }) => redact ?? []);
    this.hiding = this.earlier.filter((rule) => !isAmong(rule, own));
    this.lineage = new Lineage(config.enrich, context);
    this.restorer = new Restorer(config, this.lineage);
    this.sampler = compileSample(sink.sample ?? [], context, (summary) => this.onSummary(summary));
    this.redactions = {
      common: compileRedaction(config.redact, () => true, config, context),
      own: compileRedaction(own, hasRun, config, context),
      ownAgain: compileRedaction(own, () => true, config, context),
      hiding: compileRedaction(this.hiding, () => false, config, context),
    };
    const usesView = own.some(({ fields = [], when }) =>
      [...fields, ...(when?.paths ?? [])].some(({ root }) => root === 'ecs'),
    );
    const lost = [
      ...this.lineage.removed,
      ...[...config.redact, ...this.earlier].flatMap(({ fields }) => fields ?? []),
    ];
    const lostKeys = lost.flatMap(({ root, keys }) => (root === 'record' && keys?.[0]?.name) || []);
    this.lostKeys = usesView && lostKeys.length > 0 ? lostKeys : undefined;
  }

  /** A rate cap counts every event, also those that a filter of the command leaves out. */
  get hasRateCap(): boolean {
    return this.sink.sample?.some(({ limit }) => limit) === true;
  }

  /** Call it once for each document, in their order. */
  route({ event }: Restored): Route {
    const { receives, when, sample = [] } = this.sink;
    if (!receives.includes(event.kind)) return 'unrouted';
    if (when && isAnyHidden(when.paths, event, this.earlier)) return 'undecided';
    if (when?.test(event) === false) return 'unrouted';
    if (event.kind !== 'events' || isNotice(event)) return 'taken';
    const isInDoubt = sample.some(({ when: asked, by = [] }) =>
      isAnyHidden([...(asked?.paths ?? []), ...by], event, this.earlier),
    );
    return isInDoubt ? 'undecided' : this.sampler.keeps(event) ? 'taken' : 'sampled_out';
  }

  summarise(): void {
    this.sampler.summarise(true);
  }

  /** The form to send. Today's common rules apply too, and in doubt a value is taken out. */
  carefulForm(restored: Restored): SpoolRecord {
    const event = restored.event.fork();
    if (!isNotice(event)) this.redactions.common(event);
    if (this.sink.redact) {
      this.lineage.trace(event);
      const isDue: Parameters<Redaction>[1] = (when) => isAnyHidden(when.paths, restored.event, this.earlier);
      this.redactions.own(event, isDue);
      for (const profile of this.possibleProfiles(restored)) {
        const other = seenAs(event, profile);
        this.redactions.ownAgain(other, isDue);
        event.replaceRecord(other.record);
      }
    }
    return this.recordOf(event, restored);
  }

  /** The form that the agent sent if none of those doubts was founded. */
  plainForm(restored: Restored): SpoolRecord {
    const event = restored.event.fork();
    this.redactions.own(event);
    return this.recordOf(event, restored);
  }

  /** A document of the sink's, written anew as it is, and without what the writers hide. */
  rewritten(stored: Stored): [whole: SpoolRecord, hidden: SpoolRecord] {
    const { event } = this.restorer.restore(stored);
    const whole = this.recordOf(event);
    this.lineage.trace(event);
    this.redactions.hiding(event);
    return [whole, this.recordOf(event)];
  }

  /** The stored text is kept where nothing has changed, with the ECS fields as they were read at the time. */
  recordOf(event: AuditEvent, from?: Restored): SpoolRecord {
    const { out, sink } = this;
    const isUnchanged =
      from?.schema === sink.schema &&
      (sink.redact === undefined || sink.schema === 'original') &&
      event.meta?.sample_rate === from.stored.own.sample_rate &&
      isDeepStrictEqual(event.record.read(), from.event.record.read());
    const { time, severity, kind } = event;
    const extra = extraOf(event, sink);
    out.reset();
    beginFrame(
      out,
      0,
      { named: event, timeMs: time.ms, severity, kind, hasOrdinaryKeys: false, extra },
      wallNow(),
    );
    if (isUnchanged && from.stored.text !== undefined) out.text(from.stored.text);
    else writeDocument(out, event, sink.schema);
    endFrame(out, 0);
    return (readFrame(out.buffer, 0) as SpoolRecord).detach();
  }

  /** The producers whose record this may be, if a rule has taken out what they are recognised by. */
  private possibleProfiles({ event, isProfileInDoubt }: Restored): readonly Profile[] {
    const { lostKeys } = this;
    if (!isProfileInDoubt || lostKeys === undefined) return [];
    const record = event.record.read();
    return this.config.profiles.filter(({ telltales }) =>
      telltales?.some((key) => lostKeys.includes(key) || Object.hasOwn(record, key)),
    );
  }
}
