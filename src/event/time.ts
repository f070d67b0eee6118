import { midnightOf, secondsText } from './calendar.js';
import { getOwn, isObject, type JsonValue, scalarText } from './json.js';
import { readIsoTime, readOtherTime, type Reading, type TimeFormat } from './time-format.js';
import type { Zone } from './zone.js';

export { Zone } from './zone.js';

export interface EventTime {
  /** Milliseconds since 1970, for windows and dated names. */
  readonly ms: number;
  /** RFC 3339 in UTC, with every fraction digit that the producer wrote. */
  readonly text: string;
}

const END_OF_YEAR_9999 = 253_402_300_800_000;
/** Linux audit adds a serial number. */
const EPOCH_TIME = /^(\d{9,19})(?:\.(\d{1,20})(?::\d+)?)?$/;
/** The offset of .NET's form only says where the time was taken. */
const DOTNET_TIME = /^\/Date\((\d+)(?:[+-]\d{4})?\)\/$/;
/** A date and a clock without separators. As a Unix time, these digits would lie after the year 2500. */
const COMPACT_TIME = /^((?:19|20)\d\d)(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)(?:(\d{3})|\.(\d+))?$/;
/** Windows counts ticks of 100 ns from the year 1601, and .NET from the year 1. */
const TICK_EPOCHS = [-11_644_473_600_000, -62_135_596_800_000];
const SCIENTIFIC = /^(\d)\.(\d+)[eE]\+?(\d\d?)$/;

export function timeAt(ms: number): EventTime {
  return { ms, text: new Date(ms).toISOString() };
}

/** Reads a producer's time, in `format` or a known one. One without an offset is taken in `zone`, else in UTC. */
export function readTime(
  value: JsonValue | undefined,
  zone?: Zone,
  format?: TimeFormat,
): EventTime | undefined {
  const text = scalarText(value);
  if (text === undefined) return isObject(value) ? readMongoTime(getOwn(value, '$date')) : undefined;
  if (text.length > 80) return undefined;
  if (format !== undefined) {
    const time = timeOf(format.read(text.trim(), zone));
    // Another reading of such digits would contradict the format.
    if (time !== undefined || /^\s*\d\d?[./-]/.test(text)) return time;
  }
  return readUsualTime(text, zone) ?? readInMinute(text, zone) ?? readAnyTime(text.trim(), zone);
}

/** The number that two digits spell, or one above 9999 if they are none. */
function pairAt(text: string, at: number): number {
  const high = text.charCodeAt(at) - 0x30;
  const low = text.charCodeAt(at + 1) - 0x30;
  return high >>> 0 > 9 || low >>> 0 > 9 ? 10_000 : high * 10 + low;
}

/** Nearly all times: `2026-03-05T14:22:31`, any fraction, and `Z` or an offset in digits. Nothing for all others. */
function readUsualTime(text: string, zone: Zone | undefined): EventTime | undefined {
  const { length } = text;
  if (length < 19 || text[4] !== '-' || text[7] !== '-' || text[13] !== ':' || text[16] !== ':')
    return undefined;
  const year = pairAt(text, 0) * 100 + pairAt(text, 2);
  const midnight = year > 9999 ? -1 : midnightOf(year, pairAt(text, 5), pairAt(text, 8));
  const hour = pairAt(text, 11);
  const minute = pairAt(text, 14);
  const second = pairAt(text, 17);
  if (midnight < 0 || hour > 23 || minute > 59 || second > 59) return undefined;
  const wallClock = midnight + ((hour * 60 + minute) * 60 + second) * 1000;

  let end = 19;
  if (length > 19 && text[19] === '.') {
    for (end = 20; end < length && (text.charCodeAt(end) - 0x30) >>> 0 <= 9;) end++;
    if (end === 20 || end > 50) return undefined;
  }
  const isUtc = end === length - 1 && text[end] === 'Z';
  if (isUtc && text[10] === 'T') return { ms: wallClock + millisecondsOf(text, 20, end), text };
  const ahead = isUtc || (end === length && zone === undefined) ? 0 : offsetAt(text, end);
  if (ahead === undefined || (text[10] !== 'T' && text[10] !== ' ')) return undefined;
  return withFraction(wallClock - ahead, text.slice(20, end));
}

/** `+05:30` or `+0530` at the end of the text, in milliseconds. */
function offsetAt(text: string, start: number): number | undefined {
  const size = text.length - start;
  if ((size !== 5 && (size !== 6 || text[start + 3] !== ':')) || (text[start] !== '+' && text[start] !== '-'))
    return undefined;
  const hours = pairAt(text, start + 1);
  const minutes = pairAt(text, text.length - 2);
  return hours > 23 || minutes > 59
    ? undefined
    : (hours * 60 + minutes) * (text[start] === '-' ? -60_000 : 60_000);
}

/** Of the digits of a fraction. */
function millisecondsOf(text: string, start: number, end: number): number {
  let ms = 0;
  for (let at = start; at < start + 3; at++) ms = ms * 10 + (at < end ? text.charCodeAt(at) - 0x30 : 0);
  return ms;
}

function readAnyTime(text: string, zone: Zone | undefined): EventTime | undefined {
  if (text.length >= 14 && COMPACT_TIME.test(text)) {
    const spelt = text.replace(COMPACT_TIME, '$1-$2-$3T$4:$5:$6.$7$8').replace(/\.$/, '');
    return timeOf(readIsoTime(spelt, zone));
  }
  return readEpochTime(text) ?? timeOf(readIsoTime(text, zone) ?? readOtherTime(text, zone));
}

const MINUTE_AND_SECONDS = /^(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:)([0-5]\d)(?:[.,](\d{1,30}))?([Z +-].*|)$/;
let localMinute:
  { head: string; tail: string; zone: Zone | undefined; start: EventTime | undefined } | undefined;

/** For times in a zone or with its name. Neighbouring lines mostly share their minute, so its start is worked out once. */
function readInMinute(text: string, zone: Zone | undefined): EventTime | undefined {
  const [, head, seconds = '', fraction = '', tail = ''] = MINUTE_AND_SECONDS.exec(text) ?? [];
  if (head === undefined) return undefined;
  if (localMinute?.head !== head || localMinute.tail !== tail || localMinute.zone !== zone)
    localMinute = { head, tail, zone, start: timeOf(readIsoTime(`${head}00${tail}`, zone)) };
  const { start } = localMinute;
  return start && withFraction(start.ms + Number(seconds) * 1000, fraction);
}

function withFraction(wholeSecondsMs: number, fraction: string): EventTime | undefined {
  if (!(wholeSecondsMs >= 0 && wholeSecondsMs < END_OF_YEAR_9999)) return undefined;
  const seconds = secondsText(wholeSecondsMs);
  return {
    ms: wholeSecondsMs + millisecondsOf(fraction, 0, fraction.length),
    text: fraction === '' ? `${seconds}Z` : `${seconds}.${fraction}Z`,
  };
}

function timeOf(reading: Reading | undefined): EventTime | undefined {
  return reading && withFraction(reading.wholeSecondsMs, reading.fraction);
}

/** MongoDB's `$date` holds text, or milliseconds that may stand under `$numberLong`. */
function readMongoTime(date: JsonValue | undefined): EventTime | undefined {
  return readTime(scalarText(isObject(date) ? getOwn(date, '$numberLong') : date));
}

/** An epoch time in .NET's wrapping or in scientific notation, as plain digits. */
function plainDigits(written: string): string {
  return written
    .replace(DOTNET_TIME, '$1')
    .replace(SCIENTIFIC, (_, lead: string, rest: string, power: string) => {
      const digits = lead + rest.padEnd(Number(power), '0');
      return `${digits.slice(0, Number(power) + 1)}.${digits.slice(Number(power) + 1)}`.replace(/\.$/, '');
    });
}

/** As Unix nanoseconds, the ticks of this century would fall in the 1970s or around 1990. */
function readTicks(digits: string): EventTime | undefined {
  const ms = TICK_EPOCHS.map((epoch) => epoch + Number(digits.slice(0, -7)) * 1000).find(
    (one) => one >= Date.UTC(2000, 0) && one < Date.UTC(2100, 0),
  );
  return ms === undefined ? undefined : withFraction(ms, digits.slice(-7));
}

function readEpochTime(text: string): EventTime | undefined {
  const match = EPOCH_TIME.exec(text) ?? EPOCH_TIME.exec(plainDigits(text));
  const whole = match?.[1];
  const fraction = match?.[2] ?? '';
  if (whole === undefined) return undefined;
  const ticks = whole.length === 18 ? readTicks(whole) : undefined;
  if (ticks !== undefined) return ticks;
  // Seconds have up to 11 digits; each finer unit has three more.
  const secondsEnd = whole.length - Math.max(0, Math.ceil((whole.length - 11) / 3)) * 3;
  return withFraction(Number(whole.slice(0, secondsEnd)) * 1000, whole.slice(secondsEnd) + fraction);
}
