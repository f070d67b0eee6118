import { DAY } from '../support/units.js';
import { timeOfLine } from './line-time.js';

export interface Period {
  from: string;
  to: string;
}

/** A run of events, with the earliest and latest of their own times. */
export interface Span {
  events: number;
  period: Period | undefined;
}

/** Times are log content, so they could name millions of days. */
const MOST_DAYS = 20_000;

/** A timeline without anchors, as plain data that can pass between threads. */
export interface Tally {
  events: number;
  from: number;
  to: number;
  days: ReadonlyMap<number, number>;
}

class Run {
  events = 0;
  from = Infinity;
  to = -Infinity;

  add(events: number, from: number, to: number): this {
    this.events += events;
    if (from < this.from) this.from = from;
    if (to > this.to) this.to = to;
    return this;
  }

  get span(): Span {
    const [from, to] = [this.from, this.to].filter(Number.isFinite).map((ms) => new Date(ms).toISOString());
    return { events: this.events, period: from && to ? { from, to } : undefined };
  }
}

/** Counts a chain's events by day, and apart for what anchors cover. */
export class Timeline {
  private readonly anchored = new Run();
  private rest = new Run();
  private readonly counts = new Map<number, number>();

  /** Takes an event's JSON. */
  add(bytes: Buffer, start: number, end: number): void {
    const ms = timeOfLine(bytes, start, end);
    this.rest.add(1, ms, ms);
    if (!Number.isNaN(ms)) this.count(Math.floor(ms / DAY), 1);
  }

  /** Takes events that another timeline has counted. */
  addAll({ events, from, to, days }: Tally): void {
    this.rest.add(events, from, to);
    for (const [day, count] of days) this.count(day, count);
  }

  get tally(): Tally {
    const { events, from, to } = this.rest;
    return { events, from, to, days: this.counts };
  }

  /** Says that an anchor covers everything so far. */
  cover(): void {
    this.anchored.add(this.rest.events, this.rest.from, this.rest.to);
    this.rest = new Run();
  }

  get covered(): Span {
    return this.anchored.span;
  }

  get uncovered(): Span {
    return this.rest.span;
  }

  get all(): Span {
    return [this.anchored, this.rest].reduce(
      (sum, { events, from, to }) => sum.add(events, from, to),
      new Run(),
    ).span;
  }

  get days(): { day: string; count: number }[] {
    return [...this.counts]
      .sort(([a], [b]) => a - b)
      .map(([day, count]) => ({ day: new Date(day * DAY).toISOString().slice(0, 10), count }));
  }

  private count(day: number, events: number): void {
    const count = this.counts.get(day) ?? 0;
    if (count > 0 || this.counts.size < MOST_DAYS) this.counts.set(day, count + events);
  }
}
