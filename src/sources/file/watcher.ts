import { type FSWatcher, watch } from 'node:fs';
import { join } from 'node:path';

const MAX_WATCHES = 1024;

/** Hears of changes early. Polling finds whatever it misses, so its failures do not matter. */
export class Watcher {
  private readonly watchers = new Map<string, FSWatcher>();

  constructor(private readonly onChange: (path: string, isWrite: boolean) => void) {}

  /** Watches these directories and no others. Gives whether any of them was not watched before. */
  cover(directories: ReadonlySet<string>): boolean {
    let hasMore = false;
    for (const directory of this.watchers.keys()) if (!directories.has(directory)) this.drop(directory);
    for (const directory of directories) {
      if (this.watchers.has(directory) || this.watchers.size >= MAX_WATCHES) continue;
      try {
        const watcher = watch(directory, (event, name) =>
          this.onChange(join(directory, name ?? ''), event === 'change'),
        );
        this.watchers.set(
          directory,
          watcher.on('error', () => this.drop(directory)),
        );
        hasMore = true;
      } catch {
        // The directory is missing, or the system has no watches left.
      }
    }
    return hasMore;
  }

  private drop(directory: string): void {
    this.watchers.get(directory)?.close();
    this.watchers.delete(directory);
  }
}
