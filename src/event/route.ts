import { extendPath, hashKey, INDEX } from './scan.js';

const { LEADING_PART, LATER_PART } = INDEX;

export function hashOf(part: string): number {
  const bytes = Buffer.from(part);
  return hashKey(bytes, 0, bytes.length);
}

function wordsOf(text: string): number[] {
  const padded = Buffer.from(`${text}\0\0\0`);
  return Array.from({ length: padded.length >> 2 }, (_, at) => padded.readInt32LE(at * 4));
}

/** A path of keys, prepared for the index. An exact key must stand there whole, and others may be joined by dots. */
export class Route {
  /**
   * For each part, the last first: its length in bytes, those of an entry's signs that tell where its key has dots
   * as far as that matters, what they must be, and its text as words. One array takes far fewer loads than objects.
   */
  readonly code: Int32Array;
  readonly hash: number;

  /** With `goesOn`, an exact key must be followed by a dot. */
  constructor(keys: readonly { name: string; exact: boolean }[], goesOn = false) {
    const parts = keys.flatMap(({ name, exact }) =>
      name.split('.').map((part, at, { length }) => ({
        text: part,
        mask: exact || length > 1 ? LEADING_PART | LATER_PART : 0,
        signs: (at > 0 ? LATER_PART : 0) | (goesOn || at < length - 1 ? LEADING_PART : 0),
      })),
    );
    this.code = Int32Array.from(
      parts
        .toReversed()
        .flatMap(({ text, mask, signs }) => [Buffer.byteLength(text), mask, signs, ...wordsOf(text)]),
    );
    this.hash = parts.reduce((path, { text }) => extendPath(path, hashOf(text)), 0);
  }
}
