// A producer writes line after line with the same keys in the same order. Once that layout is known, a line is
// checked by comparing everything between its values eight bytes at a time, and each path is looked up once.
import { viewOf } from '../support/byte-writer.js';
import { INDEX, scanValue, SIGNS, skipScalar } from './scan.js';

const { members, lastScan, KEY_START, VALUE_START, VALUE_END, ENTRY_SIZE } = INDEX;
const { ODD_KEYS, SUSPECT_KEYS, BREAKS, NON_ASCII } = SIGNS;

const MISMATCH = -1;
const MAX_LEARNT_BYTES = 8192;
/** A line with another layout costs this many that fit. */
const MISS_COST = 4;
const MOST_CREDIT = 32;
/** Lines to let pass after a layout that did not last, so that a mixed stream pays little for the attempts. */
const REST = 512;

class Layout {
  /** For each run of fixed text, between two values: its length. */
  private readonly lengths: Int32Array;
  /** The runs' text, eight bytes to a number, the last of which may overlap; of a shorter run, a byte to a number. */
  private readonly text: Float64Array;
  /** For each position in the index: its place there, the run that it lies in, and how far into that run. */
  private readonly positions: Int32Array;
  private readonly runStarts: Int32Array;
  private readonly index = members.slice(0, lastScan.entriesEnd);
  private readonly flags = lastScan.flags & NON_ASCII;
  private readonly topLevelKeys = lastScan.topLevelKeys;

  /** From the line that was scanned last, which has no array. */
  constructor(bytes: Buffer, start: number, end: number) {
    const entries = Array.from({ length: this.index.length / ENTRY_SIZE }, (_, at) => at * ENTRY_SIZE);
    const scalars = entries.filter((entry) => bytes[members[entry + VALUE_START]!] !== 0x7b);
    const starts = [start, ...scalars.map((entry) => members[entry + VALUE_END]!)];
    const ends = [...scalars.map((entry) => members[entry + VALUE_START]!), end];
    this.runStarts = new Int32Array(starts.length);
    this.lengths = Int32Array.from(starts, (from, run) => ends[run]! - from);
    this.text = Float64Array.from(starts.flatMap((from, run) => numbersOf(bytes, from, ends[run]!)));
    this.positions = Int32Array.from(
      entries.flatMap((entry) =>
        [KEY_START, VALUE_START, VALUE_END].flatMap((column) => {
          const position = members[entry + column]!;
          const run = starts.findLastIndex((from) => from <= position);
          return [entry + column, run, position - starts[run]!];
        }),
      ),
    );
  }

  /** As `scanValue`, for a line of this layout. */
  match(bytes: Buffer, start: number, end: number): number {
    const { lengths, text, runStarts, positions } = this;
    const view = viewOf(bytes);
    lastScan.serial++;
    lastScan.flags = this.flags;
    let at = start;
    for (let run = 0, next = 0; ;) {
      runStarts[run] = at;
      const length = lengths[run]!;
      const runEnd = at + length;
      if (runEnd > end) return MISMATCH;
      if (length < 8) {
        for (; at < runEnd; at++) if (view.getUint8(at) !== text[next++]) return MISMATCH;
      } else {
        for (; at + 8 < runEnd; at += 8) if (view.getFloat64(at, true) !== text[next++]) return MISMATCH;
        if (view.getFloat64(runEnd - 8, true) !== text[next++]) return MISMATCH;
      }
      at = runEnd;
      if (++run === runStarts.length) break;
      at = at < end ? skipScalar(bytes, view, at, end) : MISMATCH;
      if (at < 0) return MISMATCH;
    }
    if (lastScan.layout !== this) {
      members.set(this.index);
      lastScan.layout = this;
      lastScan.entriesEnd = this.index.length;
      lastScan.topLevelKeys = this.topLevelKeys;
    }
    for (let next = 0; next < positions.length; next += 3)
      members[positions[next]!] = runStarts[positions[next + 1]!]! + positions[next + 2]!;
    return at;
  }
}

/** Two such numbers are equal only if their bytes are, since JSON holds no zero byte and so neither of the two zeros. */
function numbersOf(bytes: Buffer, start: number, end: number): number[] {
  if (end - start < 8) return [...bytes.subarray(start, end)];
  const numbers = [];
  for (let at = start; at + 8 < end; at += 8) numbers.push(bytes.readDoubleLE(at));
  return [...numbers, bytes.readDoubleLE(end - 8)];
}

let current: Layout | undefined;
let credit = 0;
let hits = 0;
let resting = 0;

/** Gives what `scanValue` gives for the object at `start`. */
export function scanObject(bytes: Buffer, start: number, end: number): number {
  if (current !== undefined) {
    const matched = current.match(bytes, start, end);
    if (matched !== MISMATCH) {
      hits++;
      if (credit < MOST_CREDIT) credit++;
      return matched;
    }
    credit -= MISS_COST;
    if (credit < 0) [current, resting] = [undefined, hits < REST ? REST : 0];
  }
  const scanned = scanValue(bytes, start, end);
  if (current === undefined && resting-- <= 0 && scanned > 0) learnLayout(bytes, start, scanned);
  return scanned;
}

/** From the line that was scanned last, if it is of a kind that has a fixed layout. */
export function learnLayout(bytes: Buffer, start: number, end: number): void {
  if (
    (lastScan.flags & (ODD_KEYS | SUSPECT_KEYS | BREAKS)) !== 0 ||
    lastScan.entriesEnd === 0 ||
    end - start > MAX_LEARNT_BYTES
  )
    return;
  for (let entry = 0; entry < lastScan.entriesEnd; entry += ENTRY_SIZE)
    if (bytes[members[entry + VALUE_START]!] === 0x5b) return;
  [current, credit, hits] = [new Layout(bytes, start, end), MOST_CREDIT, 0];
}
