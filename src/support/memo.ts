import { viewOf } from './byte-writer.js';

const LONGEST_KEY = 512;

/** Remembers the results for short texts, and starts afresh when it holds `limit` of them. */
export function memoize<T>(limit: number, compute: (key: string) => T): (key: string) => T {
  const results = new Map<string, T>();
  return (key) => {
    const known = results.get(key);
    if (known !== undefined) return known;
    if (key.length > LONGEST_KEY) return compute(key);
    // A copy, because a slice of a long text would keep all of that text alive.
    const ownKey = Buffer.from(key, 'utf16le').toString('utf16le');
    const result = compute(ownKey);
    if (results.size >= limit) results.clear();
    results.set(ownKey, result);
    return result;
  };
}

const SLOT_BITS = 9;

/**
 * Remembers results by the UTF-8 bytes of a text, up to `longest` of them, so that a value that comes again and
 * again need not be decoded or hashed each time. A newcomer takes its slot from whatever was there.
 */
export function memoizeBytes<T>(
  longest: 20 | 64 | 256,
  compute: (text: string) => T,
): (bytes: Buffer, start: number, end: number) => T {
  const stored = new DataView(new ArrayBuffer(longest << SLOT_BITS));
  const lengths = new Int32Array(1 << SLOT_BITS).fill(-1);
  const results = Array.from<T | undefined>({ length: 1 << SLOT_BITS });
  return (bytes, start, end) => {
    const length = end - start;
    if (length > longest || length === 0) return compute(bytes.toString('utf8', start, end));
    const view = viewOf(bytes);
    // The last word overlaps the one before it, so that no byte is left over.
    const last =
      length < 4
        ? view.getUint8(start) | (view.getUint8(end - 1) << 8) | (view.getUint8(start + (length >> 1)) << 16)
        : view.getInt32(end - 4, true);
    const slot =
      Math.imul(last ^ Math.imul(length + (view.getUint8(start) << 8), 0x85ebca6b), 0x9e3779b1) >>>
      (32 - SLOT_BITS);
    const base = slot * longest;
    let at = 0;
    if (lengths[slot] === length && stored.getInt32(base + longest - 4, true) === last) {
      while (at + 4 < length && stored.getInt32(base + at, true) === view.getInt32(start + at, true)) at += 4;
      if (at + 4 >= length) return results[slot] as T;
    }
    // Before the slot changes hands, since it may throw.
    const result = compute(bytes.toString('utf8', start, end));
    for (at = 0; at + 4 < length; at += 4) stored.setInt32(base + at, view.getInt32(start + at, true), true);
    stored.setInt32(base + longest - 4, last, true);
    lengths[slot] = length;
    return (results[slot] = result);
  };
}
