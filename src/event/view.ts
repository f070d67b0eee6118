import type { JsonValue } from './json.js';
import type { Path } from './path.js';
import type { EventRecord } from './record.js';

export const SEVERITIES = ['info', 'warning', 'critical'] as const;
export type Severity = (typeof SEVERITIES)[number];

export interface Viewer {
  /** Reads a field of the view. */
  view(name: string): JsonValue | undefined;
}

/** How one ECS field is read from a producer's record. */
export interface ViewField {
  /** The producer's fields beneath it. Redacting the view field redacts these. */
  readonly from: readonly Path[];
  readonly read: (record: EventRecord, viewer: Viewer) => JsonValue | undefined;
  /** A place whose text, if it is not empty, is the field's value as it stands. */
  readonly verbatim?: Path | undefined;
  /** Kept by the events that read it. */
  latest?: { stamp: number; value: JsonValue | undefined };
}

/** A view of one producer's records under ECS names. It holds no copy of any value. */
export interface Profile {
  readonly name: string;
  /** Whether the record is this producer's, for `profile: auto`. */
  recognises(record: EventRecord): boolean;
  /** Takes the record out of the producer's wrapper, if it has one. */
  unwrap?(record: EventRecord): EventRecord;
  /** Where the event's time may stand, best first. */
  readonly time: readonly Path[];
  severity(record: EventRecord, viewer: Viewer): Severity;
  readonly fields: ReadonlyMap<string, ViewField>;
}
