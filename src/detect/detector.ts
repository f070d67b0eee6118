import type { AuditEvent } from '../event/event.js';
import type { Finding } from '../event/notice.js';
import type { Profile } from '../event/view.js';
import type { Subject } from '../rules/condition.js';
import { keyOf } from '../rules/key.js';
import type { StageContext } from '../rules/stage.js';
import type { Counter } from '../support/counters.js';
import { countOf } from '../support/text.js';
import { formatDuration } from '../support/units.js';
import type { Detection, Step } from './detection.js';
import { type Field, Reading } from './field.js';
import type { FleetMemory } from './fleet.js';
import { all, type Matcher, matcherOf } from './matcher.js';
import { Shortlist } from './shortlist.js';
import { fits } from './sigma/logsource.js';
import type { DetectionStore } from './store.js';
import type { Table } from './table.js';
import {
  claimAlert,
  FLEET_SLACK,
  type Memory,
  newMemory,
  noteCount,
  noteDistinct,
  noteStep,
  noteStepInAnyOrder,
  noteValue,
  SLACK,
} from './windows.js';

interface Running {
  detection: Detection;
  uniqueName: string;
  /** Its index among the tables of a store. */
  place: number;
  counts: Record<'alerts' | 'skipped' | 'evicted', Counter>;
  /** The latest reading in which it fired, and the highest count of its steps then. */
  firedIn: number;
  count: number;
  /** The latest reading that its correlations count. Unlike its own alerts, they are not quieted by a rule's cooldown. */
  metIn: number;
  /** Kept for the next alert, which mostly says the same. */
  latest?: Finding;
}

interface RunningStep {
  running: Running;
  step: Step;
  /** Within its detection. */
  index: number;
  after: Running[] | undefined;
  matcher: Matcher;
}

/** The steps that one profile's events meet. */
interface Route {
  steps: RunningStep[];
  shortlist: Shortlist;
}

/** Sigma rules may share a title. Each after the first is numbered, so that their memories and alerts stay apart. */
function uniqueNamesOf(detections: readonly Detection[]): string[] {
  const uses = new Map<string, number>();
  return detections.map(({ name }) => {
    const earlier = uses.get(name) ?? 0;
    uses.set(name, earlier + 1);
    return earlier === 0 ? name : `${name}\n${earlier}`;
  });
}

/** What must stay the same for a detection to keep its memory over a reload or restart. */
function identityOf({ shape, steps }: Detection, uniqueName: string): string {
  return JSON.stringify([
    uniqueName,
    shape.is,
    'field' in shape && shape.field.text,
    steps.map(({ by }) => by.map(({ text }) => text)),
  ]);
}

export class Detector {
  /** Those of one detection last to first, so that one event cannot climb two steps of a sequence. */
  private readonly steps: RunningStep[];
  private readonly routes = new Map<Profile, Route>();
  private readonly identities: string[];
  private readonly tables: Table[];
  private readonly fleetTables = new WeakMap<FleetMemory, Table[]>();
  private repeats: Counter | undefined;

  constructor(
    detections: readonly Detection[],
    private readonly store: DetectionStore,
    private readonly context: StageContext,
  ) {
    for (const { leftOut } of detections)
      if (leftOut) context.log.warn(`a Sigma rule is left out: ${leftOut}`);
    const usable = detections.filter(({ leftOut }) => leftOut === undefined);
    const uniqueNames = uniqueNamesOf(usable);
    this.identities = usable.map((detection, at) => identityOf(detection, uniqueNames[at]!));
    this.tables = store.tablesFor(this.identities);
    const fields = new Map<string, Field>();
    const started = new Map<Detection, Running>();
    this.steps = usable.flatMap((detection, at) => {
      const counter = (name: 'alerts' | 'detect_skipped' | 'detect_evictions'): Counter =>
        context.counters.of(name, { rule: detection.name });
      const counts = {
        alerts: counter('alerts'),
        skipped: counter('detect_skipped'),
        evicted: counter('detect_evictions'),
      };
      const running = {
        detection,
        uniqueName: uniqueNames[at]!,
        place: at,
        counts,
        firedIn: 0,
        count: 0,
        metIn: 0,
      };
      started.set(detection, running);
      return detection.steps
        .map((step, index) => {
          const parts = [step.matcher, step.when && matcherOf(step.when, fields)];
          const after = step.after?.flatMap((other) => started.get(other) ?? []);
          return { running, step, index, after, matcher: all(parts.filter((part) => part !== undefined)) };
        })
        .reverse();
    });
  }

  /** `fleet` goes with an event from another agent or a topic. */
  inspect(event: AuditEvent, fleet?: FleetMemory): Finding[] | undefined {
    if (this.steps.length === 0) return undefined;
    const { steps, shortlist } = this.routeFor(event.profile);
    const reading = new Reading(event);
    let alerting: Running[] | undefined;
    let isFirstMatch = true;
    for (const place of shortlist.draw(reading)) {
      const { running, step, index, after, matcher } = steps[place] as RunningStep;
      if (!matcher.test(reading) || (after !== undefined && !isOneMet(after, reading))) continue;
      if (isFirstMatch && fleet?.isRepeat(event)) return this.noteRepeat(fleet);
      isFirstMatch = false;
      const count = this.observe(running, step, index, event, fleet);
      if (count > 0 || running.detection.shape.is === 'match') running.metIn = reading.serial;
      if (count === 0) continue;
      if (running.firedIn === reading.serial) {
        running.count = Math.max(running.count, count);
        continue;
      }
      running.firedIn = reading.serial;
      running.count = count;
      const { name, isSilent } = running.detection;
      this.context.trace?.(
        `detect ${name}`,
        isSilent ? 'matched, for a correlation' : 'raised an alert',
        event,
      );
      if (isSilent || fleet?.share?.isReadBack) continue;
      running.counts.alerts.value++;
      (alerting ??= []).push(running);
    }
    return alerting?.map(findingFor);
  }

  private routeFor(profile: Profile): Route {
    let route = this.routes.get(profile);
    if (route === undefined) {
      const steps = this.steps.filter(({ step }) => fits(step.logsource ?? {}, profile));
      route = { steps, shortlist: new Shortlist(steps.map(({ matcher }) => matcher)) };
      this.routes.set(profile, route);
    }
    return route;
  }

  private noteRepeat({ share }: FleetMemory): undefined {
    if (!share?.isReadBack) (this.repeats ??= this.context.counters.of('detect_repeats')).value++;
    return undefined;
  }

  private tablesOf(fleet: FleetMemory): Table[] {
    const tables = this.fleetTables.get(fleet) ?? fleet.store.tablesFor(this.identities);
    this.fleetTables.set(fleet, tables);
    return tables;
  }

  /** Gives the alert's count, or zero if there is no alert. */
  private observe(
    { detection, uniqueName, place, counts }: Running,
    { by, readers }: Step,
    index: number,
    event: AuditEvent,
    fleet: FleetMemory | undefined,
  ): number {
    const { shape, cooldown } = detection;
    const subject: Subject = readers ? { get: (path) => readers.get(path)?.(event) } : event;
    const rawKey = keyOf(subject, by);
    const rawValue = 'field' in shape ? keyOf(subject, [shape.field]) : '';
    if (rawKey === undefined || rawValue === undefined) {
      if (!fleet?.share?.isReadBack) counts.skipped.value++;
      this.context.trace?.(`detect ${detection.name}`, 'skipped the event, which lacks a key field', event);
      return 0;
    }
    if (shape.is === 'match' && cooldown === 0) return 1;

    const table = (fleet ? this.tablesOf(fleet) : this.tables)[place] as Table;
    const key = (fleet?.store ?? this.store).hashKey(rawKey);
    const memory = table.take(key) ?? newMemory();
    const count = this.note(detection, memory, index, event.time.ms, rawValue, fleet);
    fleet?.noteCounted(detection, memory);
    const fires = fleet
      ? fleet.claimAlert(detection, { uniqueName, step: index, rawKey, memory, count }, event)
      : count > 0 && claimAlert(memory, event.time.ms, cooldown);
    // One run through a sequence is one alert, however often its last step is repeated.
    if (fires && shape.is === 'sequence') memory.length = 1;
    table.put(key, memory);
    table.noteChanged(key);
    counts.evicted.value += table.fit(detection.maxKeys);
    if (!fires) this.context.trace?.(`detect ${detection.name}`, 'counted the event', event);
    return fires ? Math.max(1, count) : 0;
  }

  private note(
    { shape, within, steps }: Detection,
    memory: Memory,
    step: number,
    time: number,
    rawValue: string,
    fleet: FleetMemory | undefined,
  ): number {
    const store = fleet?.store ?? this.store;
    const slack = fleet ? FLEET_SLACK : SLACK;
    const window = within ?? Infinity;
    switch (shape.is) {
      case 'match':
        return 1;
      case 'count':
      case 'distinct':
      case 'together': {
        const { bounds } = shape;
        const value = shape.is === 'distinct' ? store.hashValue(rawValue) : step;
        const count =
          shape.is === 'count'
            ? noteCount(memory, time, window, bounds, slack)
            : noteDistinct(memory, time, value, window, bounds, slack);
        return count >= bounds.least && count <= bounds.most ? count : 0;
      }
      case 'sequence':
        return (fleet ? noteStepInAnyOrder : noteStep)(memory, time, step, steps.length, window)
          ? steps.length
          : 0;
      case 'first_seen': {
        const isLearning = shape.skipFirst && memory.length === 1;
        return Number(noteValue(memory, time, store.hashValue(rawValue), window) && !isLearning);
      }
    }
  }
}

function isOneMet(detections: readonly Running[], { serial }: Reading): boolean {
  return detections.some(({ metIn }) => metIn === serial);
}

function findingFor(running: Running): Finding {
  if (running.latest?.details.count !== running.count) running.latest = findingOf(running);
  return running.latest;
}

/** Names fields and never their values, which only the redacted event may show. */
function findingOf({ detection, uniqueName, count }: Running): Finding {
  const { name, severity, shape, steps, within, message, details } = detection;
  const by = steps[0]?.by.map(({ text }) => text) ?? [];
  const window = within === undefined ? undefined : formatDuration(within);
  const field = 'field' in shape ? shape.field.text : '';
  const what = {
    match: () => 'an event matched',
    count: () => `${countOf(count, 'event')} within ${window}`,
    distinct: () => `${countOf(count, 'distinct value')} of ${field} within ${window}`,
    first_seen: () => `a value of ${field} not seen before`,
    sequence: () => `${count} steps in order within ${window}`,
    together: () => `${count === steps.length ? 'all of ' : ''}${count} rules matched within ${window}`,
  }[shape.is]();
  const wording = message ?? `${what}${by.length > 0 ? ` for one ${by.join(' and ')}` : ''}`;
  return {
    // The alert's id comes from this one, and a destination keeps one document for each id. Readers see the name below.
    rule: uniqueName,
    severity,
    message: `${name}: ${wording}`,
    details: { rule: name, count, ...(window && { within: window }), by, ...details },
  };
}
