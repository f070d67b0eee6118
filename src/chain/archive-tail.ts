// Where the records of an archive's open file end: the one answer for its sink, `verify`, `search` and `stats`.
import { statSync } from 'node:fs';
import { FAULTS, scanValue } from '../event/scan.js';
import { compressionOf, SIGNATURE_LENGTH } from '../support/compression.js';
import { readAt } from '../support/files.js';
import { archiveFileAt } from './archive-files.js';
import { readArchiveLine } from './archive-format.js';

/** The sink syncs whenever it has written this much, so a power cut can harm little more. */
export const LONGEST_WRITE = 2 * 2 ** 20;
const SECTOR = 512;
const STEP = 64 * 2 ** 10;
const OPENING = '{"archive":';

/** What follows the last whole line. */
export interface Tail {
  start: number;
  end: number;
  /**
   * `unfinished`: the start of a line, zeros, or both, as a write under way or a crash leaves them.
   * `holed`: sectors of zeros with more behind them, which a power cut leaves, and so does damage.
   * `line`: anything else, which counts as a line and is checked as one.
   */
  kind: 'unfinished' | 'holed' | 'line';
}

export function readPart(path: string, start: number, end: number): Buffer {
  return readAt(path, Buffer.allocUnsafe(end - start), start);
}

/** The place after the last byte before `end` that `findLast` finds; zero if there is none. */
function searchBack(path: string, end: number, findLast: (bytes: Buffer) => number): number {
  for (; end > 0; end -= STEP) {
    const start = Math.max(0, end - STEP);
    const at = findLast(readPart(path, start, end));
    if (at >= 0) return start + at + 1;
  }
  return 0;
}

export function lineStartBefore(path: string, end: number): number {
  return searchBack(path, end, (bytes) => bytes.lastIndexOf(0x0a));
}

/** A disk loses whole sectors of an unsynced write, in any order. No record holds a zero byte. */
function findHole(path: string, dataEnd: number): number | undefined {
  const from = Math.max(0, dataEnd - 2 * LONGEST_WRITE);
  const bytes = readPart(path, from, dataEnd);
  const start = bytes.indexOf(0);
  if (start < 0) return undefined;
  const end = start + bytes.subarray(start).findIndex((byte) => byte !== 0);
  const startsWrite = from + start === 0 || bytes[start - 1] === 0x0a;
  return (startsWrite || (from + start) % SECTOR === 0) && (from + end) % SECTOR === 0
    ? from + start
    : undefined;
}

export function findTail(path: string): Tail {
  const end = statSync(path).size;
  const dataEnd = searchBack(path, end, (bytes) => bytes.findLastIndex((byte) => byte !== 0));
  const hole = findHole(path, dataEnd);
  const start = lineStartBefore(path, hole ?? dataEnd);
  if (hole !== undefined) return { start, end, kind: 'holed' };
  const text = readPart(path, start, dataEnd);
  // One zero in place of the newline is a changed byte, unless a sector starts there.
  const hasLostNewline =
    end - dataEnd > Number(dataEnd % SECTOR !== 0) && readArchiveLine(text, 0, text.length);
  return { start, end, kind: hasLostNewline || isLineStart(text) ? 'unfinished' : 'line' };
}

/** Whether this is what a crash leaves of a line, and neither a whole line nor one with a changed end. */
function isLineStart(text: Buffer): boolean {
  if (!OPENING.startsWith(text.toString('latin1', 0, OPENING.length))) return false;
  const fault = text.length === 0 ? FAULTS.UNFINISHED : scanValue(text, 0, text.length);
  return fault === FAULTS.UNFINISHED || (fault === FAULTS.TOO_DEEP && !readArchiveLine(text, 0, text.length));
}

/** Gives nothing unless the file is an uncompressed one of an archive, by its name or, if renamed, by its first bytes. */
export function tailOf(path: string): Tail | undefined {
  const named = archiveFileAt(path);
  if (named?.isSealed) return undefined;
  const head = readPart(path, 0, Math.max(OPENING.length, SIGNATURE_LENGTH));
  // Readers inflate a file whatever its name, and an offset into its compressed bytes would cut the content short.
  const isOpen = named
    ? ['none', 'undecided'].includes(compressionOf(head))
    : head.toString('latin1').startsWith(OPENING);
  return isOpen ? findTail(path) : undefined;
}
