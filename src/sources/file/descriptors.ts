import type { Content } from '../../support/content.js';
import { DESCRIPTOR_BUDGET } from '../../support/descriptor-budget.js';
import { codeOf } from '../../support/errors.js';
import type { Generation } from './generation.js';

/** The open files of all sources, the least recently used first. */
const everyHolder = new Set<Generation>();
const inUse = new Set<Generation>();
const LOSES_BYTES = 4;

/** Ranks what closing a generation's file risks, from 0 to `LOSES_BYTES`. A file without a name cannot be opened again. */
function riskOf({ content, state, unread, isUnsettled }: Generation): number {
  if (content === undefined) return 0;
  if (state.is === 'nameless') return unread > 0 ? LOSES_BYTES : 2;
  return unread > 0 || isUnsettled ? 3 : 1;
}

/** Closes the files of least risk until there is room below the limit. Unread bytes are given up only above it. */
function makeRoom(holders: Set<Generation>, limit: number, mayLose = true): void {
  if (holders.size < limit) return;
  const target = limit - Math.ceil(limit / 8);
  const closable = [...holders].filter((holder) => !inUse.has(holder)).sort((a, b) => riskOf(a) - riskOf(b));
  for (const holder of closable) {
    if (holders.size <= target) return;
    if (riskOf(holder) === LOSES_BYTES && (!mayLose || holders.size <= limit)) return;
    holder.close();
    holders.delete(holder);
    everyHolder.delete(holder);
  }
}

/** Keeps one source's files open, so that they can be read after they are deleted, within its limit and the agent's. */
export class Descriptors {
  private readonly holders = new Set<Generation>();

  constructor(private readonly limit: number) {}

  /** The file stays open during the action. Gives nothing if another file has taken its path. */
  async use<T>(generation: Generation, action: (content: Content) => Promise<T>): Promise<T | undefined> {
    const content = generation.content ?? this.open(generation);
    if (content === undefined) return undefined;
    this.note(generation);
    inUse.add(generation);
    try {
      return await action(content);
    } finally {
      inUse.delete(generation);
    }
  }

  /** Counts an open file as just used. */
  note(generation: Generation): void {
    this.forget(generation);
    this.holders.add(generation);
    everyHolder.add(generation);
  }

  forget(generation: Generation): void {
    this.holders.delete(generation);
    everyHolder.delete(generation);
  }

  closeAll(): void {
    for (const holder of this.holders) {
      holder.close();
      this.forget(holder);
    }
  }

  private open(generation: Generation): Content | undefined {
    makeRoom(this.holders, this.limit);
    makeRoom(everyHolder, DESCRIPTOR_BUDGET.files);
    try {
      return generation.open();
    } catch (error) {
      if (codeOf(error) !== 'EMFILE' && codeOf(error) !== 'ENFILE') throw error;
      // Something else has taken more than its share, and the spools and sinks need descriptors too.
      makeRoom(everyHolder, everyHolder.size >> 1, false);
      return generation.open();
    }
  }
}
