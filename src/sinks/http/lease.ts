import { steadyNow } from '../../support/clock.js';
import { MINUTE } from '../../support/units.js';

const MOST_LEAD_MS = 5 * MINUTE;
/** What a request may take to arrive, so that nothing expires on the way. */
const MOST_TRAVEL_MS = 30_000;

export interface Grant<T> {
  readonly value: T;
  readonly lifeMs: number;
}

interface Held<T> {
  readonly value: T;
  readonly usableUntil: number;
  renewAt: number;
}

/**
 * Something that expires, such as a token. It is renewed early and in the background, one request at a time, so an
 * issuer that is slow or down delays nothing until the old one has run out.
 */
export class Lease<T extends object> {
  private held: Held<T> | undefined;
  private renewal: Promise<T> | undefined;

  constructor(private readonly obtain: () => Promise<Grant<T>>) {}

  async current(): Promise<T> {
    const { held } = this;
    const now = steadyNow();
    if (held === undefined || now >= held.usableUntil) return this.renew();
    if (now >= held.renewAt) {
      // If this fails, the next try comes after a quarter of the time that is left.
      held.renewAt = now + Math.max(1000, (held.usableUntil - now) / 4);
      this.renew().catch(() => undefined);
    }
    return held.value;
  }

  /** For a value that was refused. Requests that were refused together cause one renewal between them. */
  discard(value: T): void {
    if (this.held?.value === value) this.held = undefined;
  }

  private renew(): Promise<T> {
    const askedAt = steadyNow();
    return (this.renewal ??= this.obtain()
      .then(({ value, lifeMs }) => {
        this.held = {
          value,
          renewAt: askedAt + lifeMs - Math.min(MOST_LEAD_MS, lifeMs / 2),
          usableUntil: askedAt + lifeMs - Math.min(MOST_TRAVEL_MS, lifeMs / 10),
        };
        return value;
      })
      .finally(() => (this.renewal = undefined)));
  }
}
