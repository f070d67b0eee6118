import { InputError } from './errors.js';

export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

const DURATION_UNITS = new Map(
  Object.entries({ ms: 1, s: SECOND, m: MINUTE, h: HOUR, d: DAY, w: 7 * DAY, y: 365.25 * DAY }),
);
const SIZE_UNITS = new Map(
  Object.entries({
    '': 1,
    b: 1,
    kb: 1e3,
    mb: 1e6,
    gb: 1e9,
    tb: 1e12,
    kib: 2 ** 10,
    mib: 2 ** 20,
    gib: 2 ** 30,
    tib: 2 ** 40,
  }),
);

/** Milliseconds from `500ms`, `20s` or `1h30m`. */
export function parseDuration(written: string | number): number {
  const text = String(written).replaceAll(' ', '');
  if (text === '0') return 0;
  if (!/^(?:\d+(?:\.\d+)?(?:ms|[smhdwy]))+$/.test(text)) {
    throw new InputError('must be a duration with a unit, such as 500ms, 20s, 5m, 12h or 90d');
  }
  let total = 0;
  for (const [, amount, unit = ''] of text.matchAll(/([\d.]+)([a-z]+)/g)) {
    total += Number(amount) * (DURATION_UNITS.get(unit) ?? 0);
  }
  return Math.round(total);
}

export function parseSize(written: string | number): number {
  const [, amount, unit = '?'] = /^(\d+(?:\.\d+)?) ?([a-z]*)$/.exec(String(written).toLowerCase()) ?? [];
  const factor = SIZE_UNITS.get(unit);
  if (factor === undefined) throw new InputError('must be a size such as 64KiB, 4MiB, 1GiB or 500MB');
  return Math.round(Number(amount) * factor);
}

export function formatSize(bytes: number): string {
  const power = Math.min(4, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  return `${Number((bytes / 1024 ** power).toFixed(1))} ${['B', 'KiB', 'MiB', 'GiB', 'TiB'][power]}`;
}

/** Exact, in the largest unit that divides it: `5m`, `90s`. */
export function formatDuration(ms: number): string {
  const [unit, factor] = [...DURATION_UNITS]
    .slice(0, 5)
    .findLast(([, size]) => ms >= size && ms % size === 0) ?? ['ms', 1];
  return `${ms / factor}${unit}`;
}

/** Rounded, for reading. */
export function formatAge(ms: number): string {
  const [unit, factor] = [...DURATION_UNITS].slice(1, 5).findLast(([, size]) => ms >= 2 * size) ?? [
    's',
    1000,
  ];
  return `${Math.round(ms / factor)}${unit}`;
}
