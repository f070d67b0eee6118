import { displayText } from '../event/json.js';
import type { Path } from '../event/path.js';
import { DAY, HOUR, MINUTE, SECOND } from '../support/units.js';
import type { Found } from './findings.js';

const MAX_VALUES = 100_000;
const MAX_BUCKETS = 30;
/** Each is a multiple of the one before, so that buckets merge exactly. */
const STEPS = [
  SECOND,
  10 * SECOND,
  MINUTE,
  5 * MINUTE,
  15 * MINUTE,
  HOUR,
  6 * HOUR,
  DAY,
  7 * DAY,
  28 * DAY,
  364 * DAY,
  3640 * DAY,
  364_000 * DAY,
];

export interface Statistics {
  total: number;
  by: { field: string; values: { value: string | null; count: number; share: number }[]; others: number }[];
  timeline: { step_ms: number; buckets: { start: string; count: number }[] };
}

/** Counts in bounded memory: values beyond the first 100,000 count as others, and the timeline coarsens as it grows. */
export class Tally {
  private total = 0;
  private readonly fields: { path: Path; counts: Map<string | null, number>; untracked: number }[];
  private buckets = new Map<number, number>();
  private step = SECOND;
  private earliest = Infinity;
  private latest = -Infinity;

  constructor(paths: readonly Path[]) {
    this.fields = paths.map((path) => ({ path, counts: new Map(), untracked: 0 }));
  }

  add(found: Found): void {
    this.total++;
    for (const field of this.fields) {
      const values = [found.get(field.path)].flat().map((value) => displayText(value) ?? null);
      for (const value of new Set(values)) {
        const key = value !== null && value.length > 200 ? structuredClone(value.slice(0, 200)) : value;
        const count = field.counts.get(key);
        if (count === undefined && field.counts.size >= MAX_VALUES) field.untracked++;
        else field.counts.set(key, (count ?? 0) + 1);
      }
    }
    const { ms } = found.event.time;
    this.earliest = Math.min(this.earliest, ms);
    this.latest = Math.max(this.latest, ms);
    while (Math.floor(this.latest / this.step) - Math.floor(this.earliest / this.step) >= MAX_BUCKETS)
      this.coarsen();
    this.count(ms, 1);
  }

  result(top: number): Statistics {
    const by = this.fields.map(({ path, counts, untracked }) => {
      const sorted = [...counts].sort((a, b) => b[1] - a[1]);
      const values = sorted
        .slice(0, top)
        .map(([value, count]) => ({ value, count, share: count / this.total }));
      return {
        field: path.text,
        values,
        others: sorted.slice(top).reduce((sum, [, count]) => sum + count, untracked),
      };
    });
    const buckets = [];
    for (let start = this.earliest - (this.earliest % this.step); start <= this.latest; start += this.step) {
      buckets.push({ start: new Date(start).toISOString(), count: this.buckets.get(start) ?? 0 });
    }
    return { total: this.total, by, timeline: { step_ms: this.step, buckets } };
  }

  private count(ms: number, count: number): void {
    const start = ms - (ms % this.step);
    this.buckets.set(start, (this.buckets.get(start) ?? 0) + count);
  }

  private coarsen(): void {
    const finer = this.buckets;
    this.buckets = new Map();
    this.step = STEPS.find((step) => step > this.step) ?? Infinity;
    for (const [start, count] of finer) this.count(start, count);
  }
}
