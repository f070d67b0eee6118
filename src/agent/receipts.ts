import type { Config } from '../config/load.js';
import { steadyNow } from '../support/clock.js';

/** A rate cap reports what it has held back after its period, and after this at the latest. */
const LONGEST_HOLD_MS = 60_000;

/** Tells sources when all that they have read is delivered, with the summaries that rate caps still owe for it. */
export class Receipts {
  private holdMs = 0;
  /** All that was held back before this time has had its summary. */
  private summarisedUntil = -Infinity;

  constructor(private readonly forSpools: () => () => boolean) {}

  useRulesOf({ sample, sinks }: Config): void {
    const rules = [...sample, ...[...sinks.values()].flatMap((sink) => sink.sample ?? [])];
    this.holdMs = Math.min(LONGEST_HOLD_MS, Math.max(0, ...rules.map(({ limit }) => limit?.per ?? 0)));
  }

  /** Call it just before the summaries that are due, or all of them, are emitted. */
  noteSummaries(all: boolean): void {
    this.summarisedUntil = Math.max(this.summarisedUntil, steadyNow() - (all ? 0 : this.holdMs));
  }

  take(): () => boolean {
    if (this.holdMs === 0) return this.forSpools();
    const takenAt = steadyNow();
    let isDelivered: (() => boolean) | undefined;
    return () => this.summarisedUntil >= takenAt && (isDelivered ??= this.forSpools())();
  }
}
