import type { Memory } from './windows.js';

/** A key may hold many numbers, so their total is bounded too: this many for each key allowed. */
const NUMBERS_FOR_EACH_KEY = 16;

/** One detection's memories by hashed key, the least recently used first. */
export class Table {
  readonly memories = new Map<string, Memory>();
  /** Changed or removed since the last commit. */
  readonly changed = new Set<string>();
  private numbers = 0;

  /** Changes are noted only for a store that is saved. */
  constructor(private readonly isSaved: boolean) {}

  noteChanged(key: string): void {
    if (this.isSaved) this.changed.add(key);
  }

  /** Takes a memory out; `put` it back when it has been changed. */
  take(key: string): Memory | undefined {
    const memory = this.memories.get(key);
    this.memories.delete(key);
    this.numbers -= memory?.length ?? 0;
    return memory;
  }

  put(key: string, memory: Memory): void {
    this.memories.set(key, memory);
    this.numbers += memory.length;
  }

  /** Gives the number of keys evicted. They go in runs, since finding a Map's first key again and again is slow. */
  fit(maxKeys: number): number {
    const maxNumbers = Math.max(maxKeys * NUMBERS_FOR_EACH_KEY, 100_000);
    if (this.memories.size <= maxKeys && this.numbers <= maxNumbers) return 0;
    const before = this.memories.size;
    for (const key of this.memories.keys()) {
      if (this.memories.size <= maxKeys - (maxKeys >> 4) && this.numbers <= maxNumbers - (maxNumbers >> 4))
        break;
      this.take(key);
      this.noteChanged(key);
    }
    return before - this.memories.size;
  }
}
