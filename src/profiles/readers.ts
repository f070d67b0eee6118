// Ways to read a view field from the places where a producer may keep it. The first usable value wins.
import { readAddress } from '../event/address.js';
import { type JsonValue, scalarText } from '../event/json.js';
import { Key, type Path, recordPath } from '../event/path.js';
import type { EventRecord } from '../event/record.js';
import type { ViewField } from '../event/view.js';

/** Paths, or dotted names separated by spaces. */
export type Places = string | readonly Path[];

/** A view field that depends on no other. */
export interface RecordField extends ViewField {
  readonly read: (record: EventRecord) => JsonValue | undefined;
}

export function pathsOf(places: Places): Path[] {
  const paths = typeof places === 'string' ? places.split(/\s+/).filter(Boolean).map(recordPath) : places;
  return paths.map((path) => ({ ...path, skipsObjects: true }));
}

export function field(
  places: Places,
  convert: (value: JsonValue, place: Path) => JsonValue | undefined,
): RecordField {
  const from = pathsOf(places);
  return {
    from,
    read(record) {
      for (const path of from) {
        const value = record.get(path);
        const converted =
          value === undefined || value === null || value === '' ? undefined : convert(value, path);
        if (converted !== undefined) return converted;
      }
      return undefined;
    },
  };
}

export function textAt(places: Places): RecordField {
  const plain = field(places, scalarText);
  return { ...plain, verbatim: plain.from[0] };
}

export const addressAt = (places: Places): ViewField => field(places, readAddress);

export const listAt = (places: Places): ViewField =>
  field(places, (value) => {
    const entries = typeof value === 'string' ? value.split(',') : Array.isArray(value) ? value : [];
    const texts = entries.flatMap((entry) => scalarText(entry)?.trim() || []);
    return texts.length > 0 ? texts : undefined;
  });

export function numberAt(places: Places, factor = 1): ViewField {
  return field(places, (value) => {
    const number = Math.round(Number(scalarText(value)) * factor);
    return Number.isSafeInteger(number) ? number : undefined;
  });
}

export const statusCodeAt = (places: Places): ViewField =>
  field(places, (value) =>
    /^[1-5]\d\d$/.test(scalarText(value) ?? '') ? Number(scalarText(value)) : undefined,
  );

/** ECS counts durations in nanoseconds. */
export const MILLISECONDS = 1e6;
export const MICROSECONDS = 1e3;

/** The field, but only in records where the test holds. */
export function onlyIf(test: (record: EventRecord) => boolean, inner: ViewField): ViewField {
  return {
    from: inner.from,
    read: (record, viewer) => (test(record) ? inner.read(record, viewer) : undefined),
  };
}

export function either(...choices: ViewField[]): ViewField {
  return {
    from: choices.flatMap(({ from }) => from),
    verbatim: choices[0]?.verbatim,
    read(record, viewer) {
      for (const choice of choices) {
        const value = choice.read(record, viewer);
        if (value !== undefined) return value;
      }
      return undefined;
    },
  };
}

/** Tests for top-level keys, all of which must be there. */
export function hasKeys(names: string): (record: EventRecord) => boolean {
  const keys = names.split(' ').map((name) => new Key(name));
  return (record) => {
    for (const key of keys) if (!record.has(key)) return false;
    return true;
  };
}

export function valueOf(dotted: string): (record: EventRecord) => JsonValue | undefined {
  const path = recordPath(dotted);
  return (record) => record.get(path);
}
