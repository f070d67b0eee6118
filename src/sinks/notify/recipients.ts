import type { SpoolRecord } from '../../spool/frame.js';

/** A recipient whom the server did not take, with its SMTP code. */
export interface Refusal {
  readonly recipient: string;
  readonly responseCode: number;
}

/** Past this the oldest are forgotten, and go to everybody again. */
const MOST_REMEMBERED = 100_000;

export const isForNow = ({ responseCode }: Refusal): boolean => responseCode < 500;

export function listRefusals(refusals: readonly Refusal[]): string {
  return refusals.map(({ recipient, responseCode }) => `${recipient} (SMTP ${responseCode})`).join(', ');
}

/** Remembers who still lacks a record that others have, so that a retry goes to them alone. */
export class Latecomers {
  private readonly byId = new Map<string, readonly Refusal[]>();

  /** The refusals that these records met, or nothing if one of them has not reached anybody yet. */
  of(records: readonly SpoolRecord[]): Refusal[] | undefined {
    const refusals = new Map<string, Refusal>();
    for (const { id } of records) {
      const earlier = this.byId.get(id);
      if (earlier === undefined) return undefined;
      for (const refusal of earlier) refusals.set(refusal.recipient, refusal);
    }
    return [...refusals.values()];
  }

  note(records: readonly SpoolRecord[], refusals: readonly Refusal[]): void {
    const willRetry = refusals.some(isForNow);
    for (const { id } of records) {
      this.byId.delete(id);
      if (willRetry) this.byId.set(id, refusals);
    }
    for (const id of this.byId.keys()) {
      if (this.byId.size <= MOST_REMEMBERED) break;
      this.byId.delete(id);
    }
  }
}
