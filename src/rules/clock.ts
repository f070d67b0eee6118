import type { JsonValue } from '../event/json.js';
import { readTime, type Zone } from '../event/time.js';
import { InputError } from '../support/errors.js';

const DAY_NAMES = ['monday', 'tuesday', 'wednesday', 'thursday', 'friday', 'saturday', 'sunday'];
const MINUTES_A_DAY = 1440;

/** Minutes since 1970 on the zone's wall clock. */
function localMinutes(value: JsonValue, zone: Zone): number | undefined {
  const time = readTime(value, zone);
  return time && Math.floor((time.ms + zone.offsetAt(time.ms)) / 60_000);
}

/** Ranges such as `22:00-06:00`, which include their start and not their end. */
export function withinHours(written: string[], zone: Zone): (value: JsonValue) => boolean {
  const ranges = written.map((range) => {
    const match = /^(\d\d?)(?::([0-5]\d))? ?[-–] ?(\d\d?)(?::([0-5]\d))?$/.exec(range);
    const minutes = (group: number): number => Number(match?.[group]) * 60 + Number(match?.[group + 1] ?? 0);
    const [from, to] = [minutes(1), minutes(3)];
    if (!(from < MINUTES_A_DAY && to <= MINUTES_A_DAY) || from === to) {
      throw new InputError('must be a range of the day such as "22:00-06:00"');
    }
    return { from, to };
  });
  return (value) => {
    const minutes = localMinutes(value, zone);
    if (minutes === undefined) return false;
    const now = minutes % MINUTES_A_DAY;
    return ranges.some(({ from, to }) => (from < to ? now >= from && now < to : now >= from || now < to));
  };
}

/** Days such as `sat`, or ranges such as `mon-fri`. */
export function withinWeekdays(written: string[], zone: Zone): (value: JsonValue) => boolean {
  const days = new Set<number>();
  for (const range of written) {
    const [first = -1, last = first, third] = range
      .toLowerCase()
      .split('-')
      .map((day) => DAY_NAMES.findIndex((name) => day.length >= 3 && name.startsWith(day)));
    if (first < 0 || last < 0 || third !== undefined)
      throw new InputError('must be days such as [sat, sun] or mon-fri');
    for (let step = 0; step <= (last - first + 7) % 7; step++) days.add((first + step) % 7);
  }
  return (value) => {
    const minutes = localMinutes(value, zone);
    // 1970 began on a Thursday.
    return minutes !== undefined && days.has((Math.floor(minutes / MINUTES_A_DAY) + 3) % 7);
  };
}
