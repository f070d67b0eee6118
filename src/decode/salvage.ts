// What can be made of lines that are not plain JSON.
import { scanValue, skipSpace } from '../event/scan.js';
import type { Flush } from './entry.js';

/** Bounds the work on a line made of opening braces. */
const MAX_TRIES = 32;
const KEPT_OF_LONG_LINE = 16 * 1024;

/** The object with which a line ends, unless it is the value of some member before it. */
export function findTrailingObject(
  bytes: Buffer,
  lineStart: number,
  lineEnd: number,
): { start: number; end: number } | undefined {
  const line = bytes.subarray(0, lineEnd);
  let start = lineStart;
  for (let tries = 0; tries < MAX_TRIES && (start = line.indexOf(0x7b, start + 1)) >= 0; tries++) {
    const end = scanValue(bytes, start, lineEnd);
    if (end < 0) continue;
    if (skipSpace(bytes, end, lineEnd) < lineEnd) start = end - 1;
    else {
      const before = bytes.toString('latin1', Math.max(lineStart, start - 16), start);
      // `function main() {}` ends in an object too.
      const isEmpty = bytes[skipSpace(bytes, start + 1, end)] === 0x7d;
      return isEmpty || /":\s*\[?\s*$|\},\s*$/.test(before) ? undefined : { start, end };
    }
  }
  return undefined;
}

/**
 * A pretty-printed record that is torn goes as one piece, since its lines mean nothing alone and a secret
 * would be parted from its name. Gives nothing while more of it may come.
 */
export function endOfTornRecord(
  bytes: Buffer,
  start: number,
  firstLineEnd: number,
  maxSize: number,
  flush: Flush | undefined,
): number | undefined {
  if (skipSpace(bytes, start + 1, firstLineEnd) < firstLineEnd) return firstLineEnd;
  let end = firstLineEnd;
  let memberIndent: number | undefined;
  while (end < bytes.length) {
    const newline = bytes.indexOf(0x0a, end + 1);
    const lineEnd = newline < 0 ? bytes.length : newline;
    if (lineEnd - start >= maxSize) return end;
    if (newline < 0 && flush !== 'end') return flush && end;
    const first = skipSpace(bytes, end + 1, lineEnd);
    const indent = first - end - 1;
    if (first < lineEnd) {
      const lead = String.fromCharCode(bytes[first]!);
      if (lead === '"') memberIndent ??= indent;
      const isInside = '"}]'.includes(lead) || indent > (memberIndent ?? Infinity);
      if (!isInside) return end;
    }
    end = lineEnd;
  }
  return end;
}

/** Cut between words, so that no part of a secret stays that a pattern would have matched whole. */
export function headOfLongLine(bytes: Buffer, start: number, maxSize: number): string {
  const head = bytes.toString('utf8', start, start + Math.min(maxSize, KEPT_OF_LONG_LINE));
  const cut = Math.max(head.lastIndexOf('"'), head.lastIndexOf(','));
  return head.slice(0, (cut < 0 ? head.lastIndexOf(' ') : cut) + 1);
}
