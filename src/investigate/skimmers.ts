import { once } from 'node:events';
import { statSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { Worker } from 'node:worker_threads';
import type { Skim, SkimOrder } from './skim.js';

/** A thread cannot run TypeScript, so this path leads to the built file from the source and from the build alike. */
const SCRIPT = new URL('../../dist/investigate/skim-thread.js', import.meta.url);
/** A thread takes about 25 MB. */
const MOST_THREADS = 8;
/** A smaller archive is checked in less time than a thread takes to start. */
const WORTHWHILE_BYTES = 4 * 2 ** 20;

/** How many threads these files are worth. */
export function threadsFor(files: readonly string[]): number {
  const bytes = files.reduce((sum, file) => sum + (statSync(file, { throwIfNoEntry: false })?.size ?? 0), 0);
  const threads = Math.min(MOST_THREADS, availableParallelism(), files.length);
  return threads > 1 && bytes >= WORTHWHILE_BYTES ? threads : 0;
}

/** Skims files in threads, a few files ahead of the one that is asked for. */
export class Skimmers {
  private readonly workers: Worker[] = [];
  /** For each worker, the end of its latest order. */
  private readonly latest: Promise<unknown>[];
  private readonly skims = new Map<number, Promise<Skim | undefined>>();
  private readonly failed = new Set<Worker>();
  private ordered = 0;

  constructor(
    threads: number,
    private readonly orders: readonly SkimOrder[],
  ) {
    try {
      while (this.workers.length < threads) {
        const worker = new Worker(SCRIPT, { execArgv: [] });
        this.workers.push(worker.on('error', () => this.failed.add(worker)));
      }
    } catch {
      // The system allows no further thread. With none at all, the caller reads every file itself.
    }
    this.latest = this.workers.map(() => Promise.resolve());
  }

  /** Ask for each order once, in turn. Without a skim, the caller must read the file itself. */
  async take(place: number): Promise<Skim | undefined> {
    const { workers, latest, orders } = this;
    if (workers.length === 0) return undefined;
    for (; this.ordered < Math.min(orders.length, place + 2 * workers.length); this.ordered++) {
      const [turn, order] = [this.ordered % workers.length, orders[this.ordered] as SkimOrder];
      const skim = latest[turn]?.then(() => this.ask(workers[turn] as Worker, order));
      if (skim) this.skims.set(this.ordered, (latest[turn] = skim));
    }
    const skim = this.skims.get(place);
    this.skims.delete(place);
    return skim;
  }

  async close(): Promise<void> {
    await Promise.all(this.workers.map((worker) => worker.terminate()));
  }

  private async ask(worker: Worker, order: SkimOrder): Promise<Skim | undefined> {
    if (this.failed.has(worker)) return undefined;
    worker.postMessage(order);
    return once(worker, 'message').then(
      ([skim]) => skim as Skim | undefined,
      () => undefined,
    );
  }
}
