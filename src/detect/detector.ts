import type { AuditEvent } from '../event/event.js';
import type { Finding } from '../event/notice.js';
import { keyOf } from '../rules/key.js';
import type { StageContext } from '../rules/stage.js';
import type { Counter } from '../support/counters.js';
import { countOf } from '../support/text.js';
import { formatDuration } from '../support/units.js';
import type { Detection, Step } from './detection.js';
import { Shortlist } from './shortlist.js';
import type { DetectionStore } from './store.js';
import type { Table } from './table.js';
import {
  claimAlert,
  type Memory,
  newMemory,
  noteCount,
  noteDistinct,
  noteStep,
  noteValue,
} from './windows.js';

interface RunningStep extends Step {
  /** Within its detection. */
  index: number;
  /** Among the steps of all detections. */
  place: number;
}

interface Running {
  detection: Detection;
  table: Table;
  /** Last to first, so that one event cannot climb two steps of a sequence. */
  steps: RunningStep[];
  counts: Record<'alerts' | 'skipped' | 'evicted', Counter>;
}

/** What must stay the same for a detection to keep its memory over a reload or restart. */
function identityOf({ name, shape, steps }: Detection): string {
  return JSON.stringify([
    name,
    shape.is,
    'field' in shape && shape.field.text,
    steps.map(({ by }) => by.map(({ text }) => text)),
  ]);
}

export class Detector {
  private readonly running: Running[];
  private readonly shortlist: Shortlist;
  /** The detections that have fired for the present event, for correlations. */
  private readonly fired = new Set<Detection>();

  constructor(
    detections: readonly Detection[],
    private readonly store: DetectionStore,
    private readonly context: StageContext,
  ) {
    const tables = store.tablesFor(detections.map(identityOf));
    this.shortlist = new Shortlist(detections.flatMap(({ steps }) => steps.map(({ when }) => when)));
    let places = 0;
    this.running = detections.map((detection, at) => {
      const counter = (name: 'alerts' | 'detect_skipped' | 'detect_evictions'): Counter =>
        context.counters.of(name, { rule: detection.name });
      return {
        detection,
        table: tables[at] as Table,
        steps: detection.steps
          .map(({ when, after, by }, index) => ({ when, after, by, index, place: places++ }))
          .reverse(),
        counts: {
          alerts: counter('alerts'),
          skipped: counter('detect_skipped'),
          evicted: counter('detect_evictions'),
        },
      };
    });
  }

  inspect(event: AuditEvent): Finding[] | undefined {
    let findings: Finding[] | undefined;
    if (this.running.length === 0) return undefined;
    if (this.fired.size > 0) this.fired.clear();
    this.shortlist.draw(event);
    for (const running of this.running) {
      let count = 0;
      for (const step of running.steps) {
        if (!this.shortlist.has(step.place) || step.when?.test(event) === false) continue;
        if (step.after !== undefined && !this.hasFired(step.after)) continue;
        count = Math.max(count, this.observe(running, step, event));
      }
      if (count === 0) continue;
      const { detection, counts } = running;
      this.fired.add(detection);
      if (detection.isSilent) continue;
      counts.alerts.value++;
      this.context.trace?.(`detect ${detection.name}`, 'raised an alert', event);
      (findings ??= []).push(findingOf(detection, count));
    }
    return findings;
  }

  private hasFired(detections: readonly Detection[]): boolean {
    return detections.some((detection) => this.fired.has(detection));
  }

  /** Gives the alert's count, or zero if there is no alert. */
  private observe({ detection, table, counts }: Running, step: RunningStep, event: AuditEvent): number {
    const { shape, cooldown } = detection;
    const rawKey = keyOf(event, step.by);
    const rawValue = 'field' in shape ? keyOf(event, [shape.field]) : '';
    if (rawKey === undefined || rawValue === undefined) {
      counts.skipped.value++;
      this.context.trace?.(`detect ${detection.name}`, 'skipped the event, which lacks a key field', event);
      return 0;
    }
    if (shape.is === 'match' && cooldown === 0) return 1;

    const key = this.store.hashKey(rawKey);
    const memory = table.take(key) ?? newMemory();
    const count = this.note(detection, memory, step.index, event.time.ms, rawValue);
    const fires = count > 0 && claimAlert(memory, event.time.ms, cooldown);
    // One run through a sequence is one alert, however often its last step is repeated.
    if (fires && shape.is === 'sequence') memory.length = 1;
    table.put(key, memory);
    table.changed.add(key);
    counts.evicted.value += table.fit(detection.maxKeys);
    if (!fires) this.context.trace?.(`detect ${detection.name}`, 'counted the event', event);
    return fires ? count : 0;
  }

  private note(
    { shape, within, steps }: Detection,
    memory: Memory,
    step: number,
    time: number,
    rawValue: string,
  ): number {
    const window = within ?? Infinity;
    switch (shape.is) {
      case 'match':
        return 1;
      case 'count':
      case 'distinct': {
        const { bounds } = shape;
        const count =
          shape.is === 'count'
            ? noteCount(memory, time, window, bounds)
            : noteDistinct(memory, time, this.store.hashValue(rawValue), window, bounds);
        return count >= bounds.least && count <= bounds.most ? count : 0;
      }
      case 'together':
        return noteDistinct(memory, time, step, window, { least: steps.length, most: Infinity }) ===
          steps.length
          ? steps.length
          : 0;
      case 'sequence':
        return noteStep(memory, time, step, steps.length, window) ? steps.length : 0;
      case 'first_seen': {
        const isLearning = shape.skipFirst && memory.length === 1;
        return Number(noteValue(memory, time, this.store.hashValue(rawValue), window) && !isLearning);
      }
    }
  }
}

/** Names fields and never their values, which only the redacted event may show. */
function findingOf(
  { name, severity, shape, steps, within, message, details }: Detection,
  count: number,
): Finding {
  const by = steps[0]?.by.map(({ text }) => text) ?? [];
  const window = within === undefined ? undefined : formatDuration(within);
  const field = 'field' in shape ? shape.field.text : '';
  const what = {
    match: 'an event matched',
    count: `${countOf(count, 'event')} within ${window}`,
    distinct: `${countOf(count, 'distinct value')} of ${field} within ${window}`,
    first_seen: `a value of ${field} not seen before`,
    sequence: `${count} steps in order within ${window}`,
    together: `all of ${count} rules matched within ${window}`,
  }[shape.is];
  const wording = message ?? `${what}${by.length > 0 ? ` for one ${by.join(' and ')}` : ''}`;
  return {
    rule: name,
    severity,
    message: `${name}: ${wording}`,
    details: { count, ...(window && { within: window }), by, ...details },
  };
}
