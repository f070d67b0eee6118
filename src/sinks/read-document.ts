import type { JsonObject } from '../event/json.js';
import { ExactParser } from '../event/parse.js';
import { EventRecord } from '../event/record.js';
import { scanValue } from '../event/scan.js';
import type { SpoolRecord } from '../spool/frame.js';

/** For the few cases in which a destination cannot take the document as it is. */
export function parseDocument(record: SpoolRecord): JsonObject & { auditship: JsonObject } {
  return new ExactParser(record.document.toString()).value() as JsonObject & { auditship: JsonObject };
}

/** For looking at a few of a document's fields without building the rest. */
export function readDocument(record: SpoolRecord): EventRecord {
  const { bytes, documentStart, end } = record;
  // The agent's own fields may put a line's values deeper than the scanner goes.
  return scanValue(bytes, documentStart, end) > 0
    ? EventRecord.scanned(bytes, documentStart, end)
    : EventRecord.of(parseDocument(record));
}
