import { steadyNow } from './clock.js';
import { MINUTE } from './units.js';

export const REMIND_EVERY_MS = 5 * MINUTE;

/** Keeps a lasting trouble from flooding the log. Topics are never forgotten, so they must be fixed words of the code. */
export class Reminders {
  private readonly toldAt = new Map<string, number>();

  constructor(private readonly everyMs = REMIND_EVERY_MS) {}

  /** Whether to log the topic now, which is so at most once in `everyMs`. */
  claim(topic: string): boolean {
    const now = steadyNow();
    if (now - (this.toldAt.get(topic) ?? -Infinity) < this.everyMs) return false;
    this.toldAt.set(topic, now);
    return true;
  }
}
