import { steadyNow } from '../../support/clock.js';
import { UnreadableCompression } from '../../support/compression.js';
import { codeOf, fileProblem } from '../../support/errors.js';
import { DamagedCompression } from '../../support/inflate.js';
import type { Log } from '../../support/log.js';
import type { Generation } from './generation.js';
import type { Listing } from './listing.js';

/** An archive that is being written looks damaged, until it has stayed unchanged for so long. */
export const SETTLE_MS = 2000;
const MOST_LOGGED_AT_ONCE = 10;

interface Trouble {
  error: unknown;
  /** The size and time of the file that gave the error. */
  version: string;
  isTold: boolean;
}

export const versionOf = ({ facts }: Generation): string => `${facts?.size}:${facts?.modifiedNs}`;

/** What cannot be read, and why. Each is logged once, and stays in the status until it ends. */
export class Troubles {
  private readonly byGeneration = new Map<Generation, Trouble>();
  private problems = new Map<string, string>();
  private hasToldOfOwnOutput = false;

  constructor(private readonly log: Log) {}

  /** The first problem and the number of others, for the status. */
  get summary(): string | undefined {
    const [first] = this.problems;
    const more = this.problems.size > 1 ? ` (and ${this.problems.size - 1} more)` : '';
    return first && `cannot read ${first[0]}: ${first[1]}${more}`;
  }

  /** Runs an action on a generation's file. A failure is noted, and leaves the generation as it is. */
  async attempt<T>(generation: Generation, action: () => Promise<T>): Promise<T | undefined> {
    const earlier = this.byGeneration.get(generation);
    try {
      const result = await action();
      if (!(earlier?.error instanceof DamagedCompression)) this.clear(generation);
      return result;
    } catch (error) {
      if (codeOf(error) === undefined) throw error;
      const trouble = { error, version: versionOf(generation), isTold: earlier?.isTold ?? false };
      if (codeOf(error) !== 'ENOENT') this.byGeneration.set(generation, trouble);
      return undefined;
    }
  }

  has(generation: Generation): boolean {
    return this.byGeneration.has(generation);
  }

  clear(generation: Generation): void {
    this.byGeneration.delete(generation);
  }

  /** Whether the fault lies in the bytes, and they have not changed. */
  isHopeless(generation: Generation): boolean {
    const { error, version } = this.byGeneration.get(generation) ?? {};
    const isOfBytes = error instanceof DamagedCompression || error instanceof UnreadableCompression;
    return isOfBytes && version === versionOf(generation);
  }

  /** A rotation of that family whose compression cannot be read, with the reason. */
  unreadableIn(family: string): string | undefined {
    for (const [{ place }, { error }] of this.byGeneration)
      if (place.family === family && error instanceof UnreadableCompression)
        return `${place.path} cannot be read: ${error.message}`;
    return undefined;
  }

  publish(listing: Listing, isFinal: boolean): void {
    const problems = new Map(listing.problems);
    for (const [generation, trouble] of this.byGeneration) {
      const { place, facts, activeAt } = generation;
      if (facts === undefined) this.clear(generation);
      // A rotation that nobody named matters only if it holds unread lines, and then their loss is reported.
      if (facts === undefined || (trouble.error instanceof UnreadableCompression && !place.isNamed)) continue;
      trouble.isTold ||=
        isFinal || !(trouble.error instanceof DamagedCompression) || steadyNow() - activeAt >= SETTLE_MS;
      if (trouble.isTold) problems.set(place.path, fileProblem(trouble.error));
    }
    const fresh = [...problems].filter(([path, problem]) => this.problems.get(path) !== problem);
    for (const [file, problem] of fresh.slice(0, MOST_LOGGED_AT_ONCE))
      this.log.warn({ file }, `cannot read: ${problem}`);
    if (fresh.length > MOST_LOGGED_AT_ONCE)
      this.log.warn(`cannot read ${fresh.length - MOST_LOGGED_AT_ONCE} more files`);
    const [own] = listing.ownOutputs;
    if (own !== undefined && !this.hasToldOfOwnOutput)
      this.log.warn(
        { file: own },
        'the agent itself writes this file, and does not read it; add it to exclude',
      );
    this.problems = problems;
    this.hasToldOfOwnOutput ||= own !== undefined;
  }
}
