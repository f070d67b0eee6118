import { InputError } from '../support/errors.js';
import { DAY } from '../support/units.js';
import { type JsonValue, scalarText } from './json.js';

export interface EventTime {
  /** Milliseconds since 1970, for windows and dated names. */
  readonly ms: number;
  /** RFC 3339 in UTC, with every fraction digit that the producer wrote. */
  readonly text: string;
}

const END_OF_YEAR_9999 = 253_402_300_800_000;
const CALENDAR_TIME =
  /^(\d{4})[-/](\d\d)[-/](\d\d)[Tt _](\d\d):(\d\d)(?::(\d\d)(?:[.,](\d{1,30}))?)? ?(?:([Zz]|UTC|GMT)|([+-])(\d\d)(?::?(\d\d))?(?: [A-Z]{3,5})?)?$/;
const EPOCH_TIME = /^(\d{9,19})(?:\.(\d{1,20}))?$/;
const SCIENTIFIC = /^(\d)\.(\d+)[eE]\+?(\d\d?)$/;

export function timeAt(ms: number): EventTime {
  return { ms, text: new Date(ms).toISOString() };
}

// Neighbouring lines mostly share their minute, so its start is worked out once.
const knownMinute = Buffer.alloc(17);
let knownMinuteMs = 0;

/** Reads a producer's time. One without an offset is taken in `zone`, else in UTC. */
export function readTime(value: JsonValue | undefined, zone?: Zone): EventTime | undefined {
  const text = scalarText(value);
  if (text === undefined || text.length > 80) return undefined;
  if (isInKnownMinute(text)) {
    return { ms: knownMinuteMs + millisecondsInMinute(text), text };
  }
  const time = readCalendarTime(text.trim(), zone) ?? readEpochTime(text.trim());
  if (time?.text === text) {
    knownMinute.write(text, 'latin1');
    knownMinuteMs = time.ms - millisecondsInMinute(text);
  }
  return time;
}

/** Whether the text is the known minute, then seconds, any fraction and `Z`. */
function isInKnownMinute(text: string): boolean {
  const last = text.length - 1;
  if (last < 19 || last === 20 || last > 50 || text.charCodeAt(last) !== 0x5a || text.charCodeAt(17) > 0x35)
    return false;
  for (let at = 0; at < 17; at++) if (text.charCodeAt(at) !== knownMinute[at]) return false;
  for (let at = 17; at < last; at++) {
    const code = text.charCodeAt(at);
    if (at === 19 ? code !== 0x2e : code < 0x30 || code > 0x39) return false;
  }
  return true;
}

function millisecondsInMinute(canonical: string): number {
  let ms = (canonical.charCodeAt(17) - 48) * 10 + canonical.charCodeAt(18) - 48;
  for (let at = 20; at < 23; at++)
    ms = ms * 10 + (at < canonical.length - 1 ? canonical.charCodeAt(at) - 48 : 0);
  return ms;
}

function withFraction(wholeSecondsMs: number, fraction: string): EventTime | undefined {
  if (!(wholeSecondsMs >= 0 && wholeSecondsMs < END_OF_YEAR_9999)) return undefined;
  const seconds = new Date(wholeSecondsMs).toISOString().slice(0, 19);
  return {
    ms: wholeSecondsMs + Number(fraction.slice(0, 3).padEnd(3, '0')),
    text: fraction === '' ? `${seconds}Z` : `${seconds}.${fraction}Z`,
  };
}

function readCalendarTime(text: string, zone: Zone | undefined): EventTime | undefined {
  const match = CALENDAR_TIME.exec(text);
  if (match === null) return undefined;
  const part = (group: number): number => Number(match[group] ?? 0);
  const midnight = Date.UTC(part(1), part(2) - 1, part(3));
  const isDate = part(1) >= 1969 && part(2) >= 1 && new Date(midnight).getUTCMonth() === part(2) - 1;
  if (!isDate || part(4) > 23 || part(5) > 59 || part(6) > 60 || part(10) > 23 || part(11) > 59)
    return undefined;
  // Destinations refuse a leap second, so it counts as the second before.
  const wallClock = midnight + ((part(4) * 60 + part(5)) * 60 + Math.min(part(6), 59)) * 1000;
  const offset = (match[9] === '-' ? -1 : 1) * (part(10) * 60 + part(11)) * 60_000;
  const isZoneless = match[8] === undefined && match[9] === undefined;
  return withFraction(isZoneless && zone ? zone.toUtc(wallClock) : wallClock - offset, match[7] ?? '');
}

function readEpochTime(written: string): EventTime | undefined {
  const text = written.replace(SCIENTIFIC, (_, lead: string, rest: string, power: string) => {
    const digits = lead + rest.padEnd(Number(power), '0');
    return `${digits.slice(0, Number(power) + 1)}.${digits.slice(Number(power) + 1)}`.replace(/\.$/, '');
  });
  const [, whole, fraction = ''] = EPOCH_TIME.exec(text) ?? [];
  if (whole === undefined) return undefined;
  // Seconds have up to 11 digits; each finer unit has three more.
  const secondsEnd = whole.length - Math.max(0, Math.ceil((whole.length - 11) / 3)) * 3;
  return withFraction(Number(whole.slice(0, secondsEnd)) * 1000, whole.slice(secondsEnd) + fraction);
}

/** An IANA time zone. */
export class Zone {
  private readonly format: Intl.DateTimeFormat | undefined;
  private readonly offsets = new Map<number, number>();

  constructor(readonly name: string) {
    try {
      // Intl loads megabytes of tables, which UTC does not need.
      if (name !== 'UTC')
        this.format = new Intl.DateTimeFormat('en', { timeZone: name, timeZoneName: 'longOffset' });
    } catch {
      throw new InputError('is not an IANA time zone such as Europe/Berlin or UTC');
    }
  }

  /** How far the zone's clocks are ahead of UTC at this moment, in milliseconds. */
  offsetAt(ms: number): number {
    if (this.format === undefined) return 0;
    // Clocks change on a quarter of an hour.
    const quarter = Math.floor(ms / 900_000);
    let offset = this.offsets.get(quarter);
    if (offset === undefined) {
      const [, sign, hours = 0, minutes = 0] = /GMT([+-])(\d\d):(\d\d)/.exec(this.format.format(ms)) ?? [];
      offset = (sign === '-' ? -1 : 1) * (Number(hours) * 60 + Number(minutes)) * 60_000;
      if (this.offsets.size >= 1000) this.offsets.clear();
      this.offsets.set(quarter, offset);
    }
    return offset;
  }

  /** An hour that occurs twice means its first pass; one that is skipped keeps the offset from before the change. */
  toUtc(wallClock: number): number {
    const before = this.offsetAt(wallClock - DAY);
    const after = this.offsetAt(wallClock + DAY);
    const fits = (offset: number): boolean => this.offsetAt(wallClock - offset) === offset;
    return wallClock - (fits(before) || !fits(after) ? before : after);
  }
}
