// Validates JSON in place and notes where each object member stands, so that rules can read the few
// fields they name and the line's own bytes can be forwarded without building an object.
// Indexed reads carry `!`: every one is guarded by a bound, and this loop is a third of the agent's time.
import { viewOf } from '../support/byte-writer.js';

const MAX_DEPTH = 128;

const NOT_JSON = -1;
/** Valid so far, but the bytes end inside the value. */
const UNFINISHED = -2;
const TOO_DEEP = -3;

/** A key is empty or holds a dot, an escape or leading white space, or a top-level key starts with `_`. */
const ODD_KEYS = 1;
/** Two keys of one object may be equal; only a full parse can tell. */
const SUSPECT_KEYS = 2;
/** A number may not survive a double. */
const DELICATE_NUMBERS = 4;
/** A line break or tab stands between tokens. */
const BREAKS = 8;
const NON_ASCII = 16;
const ESCAPES = 32;

// One entry in `members` for each member of each object, in the order of the text.
const KEY_START = 0;
const KEY_HASH = 1;
const VALUE_START = 2;
const VALUE_END = 3;
/** The entry after everything inside this member's value: its next sibling, if it has one. */
const NEXT = 4;
const ENTRY_SIZE = 5;
const MAX_MEMBERS = 2048;

const members = new Int32Array((MAX_MEMBERS + 1) * ENTRY_SIZE);

/** What the latest scan found. The next scan overwrites it and `members`, and raises `serial`. Lines of one `layout` have their members in the same entries. */
const lastScan = {
  serial: 0,
  flags: 0,
  entriesEnd: 0,
  topLevelKeys: 0,
  layout: undefined as object | undefined,
};

// Exported in groups: the engine folds a module's private constants into its loops, but reloads exported ones.
export const FAULTS = { NOT_JSON, UNFINISHED, TOO_DEEP, MAX_DEPTH };
export const SIGNS = { ODD_KEYS, SUSPECT_KEYS, DELICATE_NUMBERS, BREAKS, NON_ASCII, ESCAPES };
export const INDEX = { members, lastScan, KEY_START, KEY_HASH, VALUE_START, VALUE_END, NEXT, ENTRY_SIZE };

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const IN_ARRAY = -1;

const ORDINARY = new Uint8Array(256).fill(1, 0x20, 0x80);
ORDINARY[QUOTE] = ORDINARY[BACKSLASH] = 0;
const ORDINARY_IN_KEY = ORDINARY.slice();
ORDINARY_IN_KEY[0x2e] = 0;

// For each open container: its first entry (or IN_ARRAY), its latest entry, and one bit for each key hash.
const firstEntry = new Int32Array(MAX_DEPTH + 1);
const openEntry = new Int32Array(MAX_DEPTH + 1);
const seenKeys = new Int32Array(MAX_DEPTH + 1);

export function hashKey(bytes: Uint8Array, start: number, end: number): number {
  let hash = 0;
  for (let at = start; at < end; at++) hash = (Math.imul(hash, 31) + bytes[at]!) | 0;
  return hash;
}

/** Scans the one JSON value that begins at `start`. Returns the position after it, or a negative fault. */
export function scanValue(bytes: Uint8Array, start: number, end: number): number {
  lastScan.serial++;
  lastScan.flags = 0;
  lastScan.layout = undefined;
  let at = start;
  let depth = 0;
  let entry = 0;
  let wantsKey = false;
  const view = viewOf(bytes);

  for (;;) {
    if (at < end && bytes[at]! <= 0x20) at = skipSpace(bytes, at, end);
    if (at >= end) return UNFINISHED;

    if (wantsKey) {
      if (bytes[at] !== QUOTE) return NOT_JSON;
      const keyStart = ++at;
      let hash = 0;
      for (let byte; at < end && ORDINARY_IN_KEY[(byte = bytes[at]!)] === 1; at++) {
        hash = (Math.imul(hash, 31) + byte) | 0;
      }
      if (at < end && bytes[at] === QUOTE) at++;
      else {
        at = skipString(view, at, end);
        if (at < 0) return at;
        hash = hashKey(bytes, keyStart, at - 1);
        noteUnusualKey(bytes, keyStart, at - 1);
      }
      const lead = bytes[keyStart]!;
      if (lead <= QUOTE || (lead === 0x5f && depth === 1)) lastScan.flags |= ODD_KEYS;

      if (at < end && bytes[at] !== 0x3a) at = skipSpace(bytes, at, end);
      if (at >= end) return UNFINISHED;
      if (bytes[at++] !== 0x3a) return NOT_JSON;
      if (at < end && bytes[at]! <= 0x20) at = skipSpace(bytes, at, end);
      if (at >= end) return UNFINISHED;

      openEntry[depth] = entry;
      if (entry === MAX_MEMBERS * ENTRY_SIZE) lastScan.flags |= SUSPECT_KEYS | ODD_KEYS;
      else {
        const bit = 1 << hash;
        if ((seenKeys[depth]! & bit) !== 0) noteRepeatedHash(firstEntry[depth]!, entry, hash);
        seenKeys[depth]! |= bit;
        members[entry + KEY_START] = keyStart;
        members[entry + KEY_HASH] = hash;
        members[entry + VALUE_START] = at;
        entry += ENTRY_SIZE;
      }
    }

    const opener = bytes[at]!;
    if (opener === 0x7b || opener === 0x5b) {
      if (depth === MAX_DEPTH) return TOO_DEEP;
      at = skipSpace(bytes, at + 1, end);
      wantsKey = opener === 0x7b;
      seenKeys[depth + 1] = 0;
      if (at < end && bytes[at] === opener + 2) at++;
      else {
        firstEntry[++depth] = wantsKey ? entry : IN_ARRAY;
        continue;
      }
    } else at = skipScalar(bytes, view, at, end);
    if (at < 0) return at;

    // A value has ended: close every container that ends with it, up to the next comma.
    for (;;) {
      if (depth === 0) {
        lastScan.entriesEnd = entry;
        lastScan.topLevelKeys = seenKeys[1]!;
        return at;
      }
      wantsKey = firstEntry[depth] !== IN_ARRAY;
      if (wantsKey) {
        const open = openEntry[depth]!;
        members[open + VALUE_END] = at;
        members[open + NEXT] = entry;
      }
      if (at < end && bytes[at]! <= 0x20) at = skipSpace(bytes, at, end);
      if (at >= end) return UNFINISHED;
      const separator = bytes[at++];
      if (separator === 0x2c) break;
      if (separator !== (wantsKey ? 0x7d : 0x5d)) return NOT_JSON;
      depth--;
    }
  }
}

export function skipScalar(bytes: Uint8Array, view: DataView, start: number, end: number): number {
  const lead = view.getUint8(start);
  if (lead === QUOTE) return skipString(view, start + 1, end);
  if (lead < 0x66) return skipNumber(bytes, start, end);
  const word = lead === 0x74 ? 'true' : lead === 0x66 ? 'false' : 'null';
  return lead === word.charCodeAt(0) ? skipWord(bytes, start, end, word) : NOT_JSON;
}

function noteUnusualKey(bytes: Uint8Array, start: number, end: number): void {
  for (let at = start; at < end; at++) {
    if (bytes[at] === 0x2e) lastScan.flags |= ODD_KEYS;
    // An escape lets two spellings name one key.
    else if (bytes[at] === BACKSLASH) lastScan.flags |= ODD_KEYS | SUSPECT_KEYS;
  }
}

function noteRepeatedHash(first: number, entry: number, hash: number): void {
  for (let sibling = first; sibling < entry; sibling = members[sibling + NEXT]!) {
    if (members[sibling + KEY_HASH] === hash) lastScan.flags |= SUSPECT_KEYS;
  }
}

export function skipSpace(bytes: Uint8Array, start: number, end: number): number {
  let at = start;
  for (; at < end; at++) {
    const byte = bytes[at];
    if (byte === 0x20) continue;
    if (byte !== 0x0a && byte !== 0x0d && byte !== 0x09) break;
    lastScan.flags |= BREAKS;
  }
  return at;
}

function skipString(view: DataView, start: number, end: number): number {
  let at = start;
  for (;;) {
    // Four bytes at a time, up to the first quote, backslash, control or non-ASCII byte.
    for (; at + 4 <= end; at += 4) {
      const word = view.getInt32(at, true);
      const special =
        (word |
          (word - 0x20202020) |
          ((word ^ 0x22222222) - 0x01010101) |
          ((word ^ 0x5c5c5c5c) - 0x01010101)) &
        0x80808080;
      if (special !== 0) {
        at += (31 - Math.clz32(special & -special)) >> 3;
        break;
      }
    }
    if (at >= end) return UNFINISHED;
    const byte = view.getUint8(at++);
    if (byte === QUOTE) return at;
    if (byte >= 0x80) lastScan.flags |= NON_ASCII;
    else if (byte === BACKSLASH) {
      lastScan.flags |= ESCAPES;
      at = skipEscape(view, at, end);
      if (at < 0) return at;
    } else if (byte < 0x20) return NOT_JSON;
  }
}

function skipEscape(view: DataView, start: number, end: number): number {
  if (start >= end) return UNFINISHED;
  const letter = String.fromCharCode(view.getUint8(start));
  if (letter !== 'u') return '"\\/bfnrt'.includes(letter) ? start + 1 : NOT_JSON;
  for (let at = start + 1; at < start + 5; at++) {
    if (at >= end) return UNFINISHED;
    const lower = view.getUint8(at) | 0x20;
    if (!isDigit(view.getUint8(at)) && (lower < 0x61 || lower > 0x66)) return NOT_JSON;
  }
  return start + 5;
}

function skipWord(bytes: Uint8Array, start: number, end: number, word: string): number {
  for (let index = 1; index < word.length; index++) {
    if (start + index >= end) return UNFINISHED;
    if (bytes[start + index] !== word.charCodeAt(index)) return NOT_JSON;
  }
  return start + word.length;
}

function isDigit(byte: number): boolean {
  return byte >= 0x30 && byte <= 0x39;
}

function skipDigits(bytes: Uint8Array, start: number, end: number): number {
  if (start >= end) return UNFINISHED;
  let at = start;
  while (at < end && isDigit(bytes[at]!)) at++;
  return at === start ? NOT_JSON : at;
}

function skipNumber(bytes: Uint8Array, start: number, end: number): number {
  const first = bytes[start] === 0x2d ? start + 1 : start;
  const isZero = first < end && bytes[first] === 0x30;
  let at = isZero ? first + 1 : skipDigits(bytes, first, end);
  const integerEnd = at;
  if (at >= 0 && at < end && bytes[at] === 0x2e) at = skipDigits(bytes, at + 1, end);
  if (at >= 0 && at < end && (bytes[at]! | 0x20) === 0x65) {
    at++;
    if (at < end && (bytes[at] === 0x2b || bytes[at] === 0x2d)) at++;
    at = skipDigits(bytes, at, end);
  }
  if (at !== integerEnd || at - first > 15 || (isZero && first !== start)) lastScan.flags |= DELICATE_NUMBERS;
  return at;
}
