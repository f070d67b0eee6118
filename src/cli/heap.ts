import { PerformanceObserver } from 'node:perf_hooks';
import { getHeapSpaceStatistics, setFlagsFromString } from 'node:v8';

/** The size of both its semi-spaces together. Less costs time in collections; more gains next to nothing. */
const YOUNG_GENERATION = 4 * 2 ** 20;
const BALLAST_BYTES = 64 * 1024;
const MOST_BALLAST = 100;

let growthFactor = 0;

/** Lets the young generation grow if it is too small, and says whether it is. */
function steerGrowth(): boolean {
  const size =
    getHeapSpaceStatistics().find(({ space_name: name }) => name === 'new_space')?.space_size ?? Infinity;
  const wanted = size < YOUNG_GENERATION * 0.75 ? 2 : 1;
  if (wanted !== growthFactor) setFlagsFromString(`--semi-space-growth-factor=${(growthFactor = wanted)}`);
  return wanted > 1;
}

/**
 * V8 sizes its heap for the host's memory, and would keep some 40 MB of garbage. An agent runs on every host, so
 * it asks for a small heap. The sizes themselves are fixed before any script runs, but their growth can be steered.
 * Call this before much has been loaded.
 */
export function keepHeapSmall(): void {
  setFlagsFromString('--heap-growing-percent=40');
  // Start-up would double the young generation several times before the observer is heard, so it is grown here.
  const ballast: unknown[][] = [];
  while (steerGrowth() && ballast.length < MOST_BALLAST) ballast.push(new Array<unknown>(BALLAST_BYTES / 8));
  // It shrinks again while the agent is idle.
  new PerformanceObserver(steerGrowth).observe({ type: 'gc' });
}
