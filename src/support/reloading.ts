import { statSync } from 'node:fs';
import { steadyNow } from './clock.js';
import { MINUTE } from './units.js';

/** Loading can fail for a passing reason, such as a lack of descriptors, and the files will not change again. */
const RETRY_AFTER_MS = MINUTE;

/** Differs once one of the files has been changed or replaced. */
export function stampOf(files: readonly string[]): string {
  const stampOfOne = (file: string): string => {
    try {
      const { ino, size, ctimeNs } = statSync(file, { bigint: true });
      return `${ino}:${size}:${ctimeNs}`;
    } catch {
      return 'unreadable';
    }
  };
  return files.map(stampOfOne).join();
}

/** A value loaded from files, and loaded again when they change. While they are unusable, the last good one stays. */
export class Reloading<T> {
  private stamp: string;
  private value: T;
  private checkedAt = steadyNow();
  private retryAt = Infinity;

  constructor(
    private readonly files: readonly string[],
    private readonly load: () => T,
    private readonly checkEvery = 0,
  ) {
    this.stamp = stampOf(files);
    this.value = load();
  }

  /** `onError` hears once of each change that cannot be loaded. */
  current(onError?: (error: unknown) => void): T {
    if (this.files.length === 0 || steadyNow() - this.checkedAt < this.checkEvery) return this.value;
    this.checkedAt = steadyNow();
    const stamp = stampOf(this.files);
    const hasChanged = stamp !== this.stamp;
    if (!hasChanged && this.checkedAt < this.retryAt) return this.value;
    this.stamp = stamp;
    try {
      this.value = this.load();
      this.retryAt = Infinity;
    } catch (error) {
      this.retryAt = steadyNow() + RETRY_AFTER_MS;
      if (hasChanged) onError?.(error);
    }
    return this.value;
  }
}
