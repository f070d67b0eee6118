import { PerformanceObserver } from 'node:perf_hooks';
import { getHeapSpaceStatistics, setFlagsFromString } from 'node:v8';

/** Both halves together. Less costs time in collections; more gains next to nothing. */
const YOUNG_GENERATION = 4 * 2 ** 20;

/**
 * V8 sizes its heap for the host's memory, and would keep some 40 MB of garbage. An agent runs on every host, so
 * it asks for a small heap. The sizes themselves are fixed before any script runs, but their growth can be steered.
 * Call this before much has been loaded.
 */
export function keepHeapSmall(): void {
  setFlagsFromString('--heap-growing-percent=40');
  setFlagsFromString('--semi-space-growth-factor=1');
  let factor = 1;
  new PerformanceObserver(() => {
    const size =
      getHeapSpaceStatistics().find(({ space_name: name }) => name === 'new_space')?.space_size ?? Infinity;
    const wanted = size < YOUNG_GENERATION * 0.75 ? 2 : 1;
    if (wanted !== factor) setFlagsFromString(`--semi-space-growth-factor=${(factor = wanted)}`);
  }).observe({ type: 'gc' });
}
