import { z } from 'zod';

export interface Break {
  reason: string;
  expected: string;
  found: string;
}

export const savedLinks = z.object({
  /** The last record's hash. There is none before the first record, or after a line whose hash cannot be read. */
  head: z.string().optional(),
  count: z.number(),
  /** Other hashes that a record may follow for a few lines after a break, so that one edit is reported once. */
  alsoAccepted: z.array(z.string()),
  soundSinceBreak: z.number(),
});
export type LinksState = z.output<typeof savedLinks>;

const RECOVERY_LINES = 4;

/** Follows records that each name the hash of the one before. */
export class Links {
  constructor(readonly state: LinksState = { count: 0, alsoAccepted: [], soundSinceBreak: 0 }) {}

  follows(prev: string): boolean {
    const { head, alsoAccepted } = this.state;
    return head === undefined || prev === head || alsoAccepted.includes(prev);
  }

  mismatch(prev: string): Break {
    return {
      reason: 'the record does not follow the one before: a line was removed, inserted or moved',
      expected: this.state.head ?? '',
      found: prev,
    };
  }

  advance(hash: string): void {
    const { state } = this;
    if (state.alsoAccepted.length > 0) {
      if (++state.soundSinceBreak > RECOVERY_LINES) state.alsoAccepted = [];
      else this.accept(state.head);
    }
    state.head = hash;
    state.count++;
  }

  /** Goes on after a break from the hash that the line claims, or from any of the others. */
  resume(hash: string | undefined, ...others: (string | undefined)[]): void {
    for (const other of [this.state.head, ...others]) this.accept(other);
    Object.assign(this.state, { head: hash, soundSinceBreak: 0 });
  }

  private accept(hash: string | undefined): void {
    if (hash) this.state.alsoAccepted = [...this.state.alsoAccepted.slice(-7), hash];
  }
}
