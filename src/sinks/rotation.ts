// Which of a sink's servers gets the next request.
import { steadyNow } from '../support/clock.js';

/** How long a server is passed over after it has failed. */
const REST_MS = 30_000;

export interface Server {
  /** By the steady clock; `-Infinity` if it never has. */
  readonly failedAt: number;
  /** How many requests it has yet to answer, if the sink counts them. */
  readonly load?: number;
}

/** The first of those with the lowest value. */
const least = <T>(servers: readonly T[], valueOf: (server: T) => number): T =>
  servers.reduce((best, server) => (valueOf(server) < valueOf(best) ? server : best));

/** Stays with one server until it fails, and then puts that at the end of the line. */
export const longestSound = <T extends Server>(servers: readonly T[]): T =>
  least(servers, ({ failedAt }) => failedAt);

/** In turn among the servers that have not failed lately; if all have, the one that failed first. */
export function inRotation<T extends Server>(servers: readonly T[], firstTurn = 0): () => T {
  let turn = firstTurn;
  return () => {
    const well = servers.filter(({ failedAt }) => steadyNow() - failedAt > REST_MS);
    if (well.length === 0) return longestSound(servers);
    const first = turn++ % well.length;
    // By turns alone, a server that hangs would soon hold every request.
    return least([...well.slice(first), ...well.slice(0, first)], ({ load = 0 }) => load);
  };
}
