import type { SpoolRecord } from '../spool/frame.js';
import { steadyNow, wallNow } from '../support/clock.js';
import type { Log } from '../support/log.js';
import { REMIND_EVERY_MS, Reminders } from '../support/reminders.js';
import { formatAge } from '../support/units.js';

/** A destination that fails every other request is one story, not one for each request. */
const QUIET_AFTER_RECOVERY_MS = 30_000;

/** What is known of how a destination is doing. It tells the log of an outage once, now and then, and at its end. */
export class Health {
  /** Orders requests and their outcomes. */
  private clock = 0;
  /** When the latest request that delivered something was started. */
  private successStartedAt = -1;
  /** Requests refused as invalid since anything was delivered. */
  refusalsInARow = 0;
  /** A document that the destination has accepted, with which to tell a bad record from a bad destination. */
  knownGood: SpoolRecord | undefined;
  lastError: { message: string; at: number } | undefined;
  failingSince: number | undefined;
  private toldAt: number | undefined;
  private recoveredAt = 0;
  private readonly reminders = new Reminders();

  constructor(private readonly log: Log) {}

  tick(): number {
    return ++this.clock;
  }

  /** Whether a request that started after that tick has delivered something. */
  hasSucceededSince(tick: number | undefined): boolean {
    return tick !== undefined && this.successStartedAt > tick;
  }

  noteSuccess(startedAt: number, example: SpoolRecord): void {
    this.successStartedAt = Math.max(this.successStartedAt, startedAt);
    this.refusalsInARow = 0;
    this.knownGood = example.detach();
    if (this.toldAt !== undefined) {
      this.log.info(`delivery has recovered after ${formatAge(steadyNow() - (this.failingSince ?? 0))}`);
      this.recoveredAt = steadyNow();
    }
    this.failingSince = this.toldAt = undefined;
  }

  noteOutage(message: string, waiting: number): void {
    const now = steadyNow();
    this.lastError = { message, at: wallNow() };
    this.failingSince ??= now;
    if (
      this.toldAt === undefined
        ? now - this.recoveredAt < QUIET_AFTER_RECOVERY_MS && now - this.failingSince < 5000
        : now - this.toldAt < REMIND_EVERY_MS
    )
      return;
    const story =
      this.toldAt === undefined
        ? 'delivery is failing'
        : `delivery has been failing for ${formatAge(now - this.failingSince)}`;
    this.log.warn({ waiting }, `${story}: ${message}. Events wait in the spool`);
    this.toldAt = now;
  }

  /** For a trouble that is no outage. Each topic is logged at most once in five minutes. */
  noteTrouble(topic: string, message: string): void {
    this.lastError = { message, at: wallNow() };
    if (this.reminders.claim(topic)) this.log.warn(message);
  }
}
