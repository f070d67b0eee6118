// Works out what an edit does to the bytes of the latest scan. Each gives what its like in walk.ts does to a tree.
import { type JsonValue, stringify } from './json.js';
import { entriesAt, keyStartOf, lastEntry } from './lookup.js';
import type { Path } from './path.js';
import { Route } from './route.js';
import { INDEX } from './scan.js';

const { members, VALUE_START, VALUE_END, NEXT, HOLDER, SIGNS, ENTRY_SIZE, ELEMENT } = INDEX;

/** Text that takes the place of a range of bytes. */
export interface Splice {
  from: number;
  to: number;
  text: string;
}

export function spliced(bytes: Buffer, start: number, end: number, { from, to, text }: Splice): Buffer {
  const size = Buffer.byteLength(text);
  const result = Buffer.allocUnsafe(end - start - (to - from) + size);
  bytes.copy(result, 0, start, from);
  if (size > 0) result.write(text, from - start);
  bytes.copy(result, from - start + size, to, end);
  return result;
}

export function replacement(entry: number, value: JsonValue): Splice {
  return { from: members[entry + VALUE_START]!, to: members[entry + VALUE_END]!, text: stringify(value) };
}

/** Takes out a member or an element, with one of the commas beside it. */
export function removal(bytes: Buffer, entry: number): Splice {
  const from =
    (members[entry + SIGNS]! & ELEMENT) === 0 ? keyStartOf(entry) - 1 : members[entry + VALUE_START]!;
  const to = members[entry + VALUE_END]!;
  const holder = members[entry + HOLDER]!;
  const isLast = members[entry + NEXT] === members[holder + NEXT];
  if (!isLast) return { from, to: bytes.indexOf(0x2c, to) + 1, text: '' };
  let before = from - 1;
  while (bytes[before] === 0x20) before--;
  return { from: bytes[before] === 0x2c ? before : from, to, text: '' };
}

/** A search for a longer text can take its length times that of the line. */
const LONGEST_SOUGHT = 128;

/** Whether the text of a string may stand again in the line or its additions. The line spells no character by its code. */
export function mayBeRepeated(line: Buffer, start: number, end: number, added: string): boolean {
  const old = line.subarray(start, end);
  const text = old.toString();
  const head = old.length > LONGEST_SOUGHT ? old.subarray(0, LONGEST_SOUGHT) : old;
  if (line.indexOf(head) !== start || line.includes(head, end + 1) || added.includes(text)) return true;
  // A query, markup or an escape may spell these in another way.
  return /[ &<>'/]/.test(text) && (line.includes(0x2b) || line.includes(0x26) || line.includes(0x5c));
}

const holderRoutes = new WeakMap<Path, Route[]>();

/** The routes to the objects that a path of keys leads through, key by key. */
function routesAbove(path: Path, names: readonly string[]): Route[] {
  let routes = holderRoutes.get(path);
  if (routes === undefined) {
    const keys = names.map((name) => ({ name, exact: true }));
    holderRoutes.set(path, (routes = keys.map((_, at) => new Route(keys.slice(0, at + 1)))));
  }
  return routes;
}

/**
 * Sets a field where it already stands, else creates it. Gives nothing if a scalar is in the way. `added` is JSON
 * that goes before a new top-level member, and `takesAdded` says whether it did.
 */
export function assignment(
  bytes: Buffer,
  path: Path,
  value: JsonValue,
  added: string,
): (Splice & { takesAdded?: boolean }) | undefined {
  const [existing] = entriesAt(bytes, path);
  if (existing !== undefined) return replacement(existing, value);
  if (path.keys === undefined) return undefined;
  const names = path.keys.map(({ name }) => name);
  const nestedFrom = (depth: number): JsonValue =>
    names.slice(depth).reduceRight<JsonValue>((inner, name) => ({ [name]: inner }), value);
  let holder = 0;
  for (const [depth, route] of routesAbove(path, names).entries()) {
    const entry = lastEntry(bytes, route);
    if (entry === 0) {
      const comma = members[holder + NEXT]! > holder + ENTRY_SIZE ? ',' : '';
      const closer = members[holder + VALUE_END]! - 1;
      const member = stringify(nestedFrom(depth)).slice(1, -1);
      return {
        from: closer,
        to: closer,
        text: comma + (depth === 0 ? added : '') + member,
        takesAdded: depth === 0,
      };
    }
    const lead = bytes[members[entry + VALUE_START]!];
    if (lead !== 0x7b) return lead === 0x6e ? replacement(entry, nestedFrom(depth + 1)) : undefined;
    holder = entry;
  }
  return undefined;
}
