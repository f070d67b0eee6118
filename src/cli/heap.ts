import { setFlagsFromString } from 'node:v8';

/**
 * V8 sizes its heap for the host's memory, and would keep some 40 MB of garbage to save a few percent of time.
 * An agent runs on every host, so it asks for a small heap. This must happen before much has been loaded.
 */
export function keepHeapSmall(): void {
  setFlagsFromString('--semi-space-growth-factor=1');
  setFlagsFromString('--heap-growing-percent=40');
}
