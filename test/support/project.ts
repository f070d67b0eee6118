import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const COMMAND = join(ROOT, 'dist/cli/main.js');
export const WORKLOAD = join(ROOT, 'bench/workload.mjs');
export const sample = (name) => join(ROOT, 'test/samples', name);

export const range = (from, to) => Array.from({ length: to - from }, (_, at) => from + at);
export const sorted = (numbers) => [...numbers].sort((a, b) => a - b);
export const unique = (numbers) => sorted(new Set(numbers));

/** Lines `{"n":from}` up to, but not including, `to`. */
export const lines = (from, to, more = {}) =>
  range(from, to)
    .map((n) => `${JSON.stringify({ n, ...more })}\n`)
    .join('');

/** Leaves out a last line that is still being written. */
export const parseLines = (text) =>
  text
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line));
