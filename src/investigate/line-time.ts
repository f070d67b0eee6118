// Finds the time of a chained record without parsing the record.
import { readTime } from '../event/time.js';

const QUOTE = 0x22;
const AT_SIGN = 0x40;
/** How far into a record its time may start. */
const TIME_WITHIN = 160;
const TIME_KEY = Buffer.from('timestamp":"');

/** Where the value of `@timestamp` or `timestamp` starts; -1 if neither is near the start. */
function findTime(bytes: Buffer, start: number, end: number): number {
  for (let at = start, last = Math.min(end, start + TIME_WITHIN), matched = 0; at < last; at++) {
    matched = bytes[at] === TIME_KEY[matched] ? matched + 1 : Number(bytes[at] === TIME_KEY[0]);
    if (matched < TIME_KEY.length) continue;
    // The end of a longer key, such as `expiry_timestamp`, does not count.
    const before = at - TIME_KEY.length;
    if (bytes[bytes[before] === AT_SIGN ? before - 1 : before] === QUOTE) return at + 1;
    matched = 0;
  }
  return -1;
}

const digitAt = (bytes: Buffer, at: number): number => ((bytes[at] ?? 0) - 0x30) >>> 0;

/** Reads the end of a time: seconds, up to nine digits of a fraction, `Z` and a quote. Gives -1 for anything else. */
function millisecondsInMinute(bytes: Buffer, start: number): number {
  if (digitAt(bytes, start) > 5 || digitAt(bytes, start + 1) > 9) return -1;
  let ms = digitAt(bytes, start) * 10_000 + digitAt(bytes, start + 1) * 1000;
  let at = start + 2;
  if (bytes[at] === 0x2e && digitAt(bytes, at + 1) <= 9)
    for (let worth = 100; ++at < start + 12 && digitAt(bytes, at) <= 9; worth = (worth / 10) | 0)
      ms += digitAt(bytes, at) * worth;
  return bytes[at] === 0x5a && bytes[at + 1] === QUOTE ? ms : -1;
}

/** The latest minute that was read, as in `2026-03-05T14:22:`. Most records share it with the one before. */
const minute = { text: Buffer.alloc(17), ms: NaN };

/** Gives the record's time in milliseconds, or NaN if it shows none. */
export function timeOfLine(bytes: Buffer, start: number, end: number): number {
  const at = findTime(bytes, start, end);
  if (at < 0) return NaN;
  const { length } = minute.text;
  const inMinute = millisecondsInMinute(bytes, at + length);
  let alike = 0;
  while (alike < length && bytes[at + alike] === minute.text[alike]) alike++;
  if (alike === length && inMinute >= 0) return minute.ms + inMinute;

  let until = at;
  while (until < end && bytes[until] !== QUOTE) until++;
  const text = bytes.toString('latin1', at, until);
  const ms = readTime(text)?.ms ?? NaN;
  if (inMinute >= 0 && /^\d{4}-\d\d-\d\dT\d\d:\d\d:/.test(text)) {
    minute.text.write(text, 'latin1');
    minute.ms = ms - inMinute;
  }
  return ms;
}
