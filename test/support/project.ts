import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const COMMAND = join(ROOT, 'dist/cli/main.js');
export const WORKLOAD = join(ROOT, 'bench/workload.mjs');
export const sample = (name: string) => join(ROOT, 'test/samples', name);

export const range = (from: number, to: number) => Array.from({ length: to - from }, (_, at) => from + at);
export const sorted = (numbers: Iterable<number>) => [...numbers].sort((a, b) => a - b);
export const unique = (numbers: Iterable<number>) => sorted(new Set(numbers));

/** Lines `{"n":from}` up to, but not including, `to`. */
export const lines = (from: number, to: number, more = {}) =>
  range(from, to)
    .map((n) => `${JSON.stringify({ n, ...more })}\n`)
    .join('');

/** Leaves out a last line that is still being written. */
export const parseLines = (text: string) =>
  text
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line));
