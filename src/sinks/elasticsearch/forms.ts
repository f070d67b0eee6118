// The forms in which an index may hold a document. Each has the document's id, and the whole record.
import { getOwn, isObject, type JsonObject, type JsonValue, stringify } from '../../event/json.js';
import { ExactParser } from '../../event/parse.js';
import type { SpoolRecord } from '../../spool/frame.js';
import { wallNowText } from '../../support/clock.js';
import { parseDocument } from '../read-document.js';
import { withAcceptableKeys } from './acceptable.js';
import { pruned } from './prune.js';

export type Document = JsonObject & { auditship: JsonObject };

/** `date_nanos` ends in 2262. */
const LAST_INDEXABLE_MS = 9_223_372_036_000;

const isIndexable = ({ timeMs }: SpoolRecord): boolean => timeMs >= 0 && timeMs < LAST_INDEXABLE_MS;

/** The usual form, parsed. */
export function usualForm(record: SpoolRecord): Document {
  const renamed = withAcceptableKeys(record);
  return renamed === undefined
    ? parseDocument(record)
    : (new ExactParser(renamed.toString()).value() as Document);
}

function membersOf(document: Document): JsonObject {
  return Object.fromEntries(
    Object.entries(document).filter(([key]) => key !== '@timestamp' && key !== 'auditship'),
  );
}

/** The agent's own fields with the record in `record`, where any keys make one field. An alert has none. */
export function ownWithRecord(document: Document): JsonObject {
  const { auditship: own } = document;
  return own.alert === undefined ? { record: membersOf(document), ...own } : own;
}

/** For `auditship.record_json`: the record as it was written. */
export function recordText(record: SpoolRecord): string {
  const document = parseDocument(record);
  const { auditship } = document;
  const isPlain = auditship.alert === undefined && auditship.upstream === undefined;
  return stringify(auditship.record ?? { ...membersOf(document), ...(!isPlain && { auditship }) });
}

export function indexableTime(record: SpoolRecord): string {
  return isIndexable(record) ? record.timeText.replace(/(\.\d{9})\d+/, '$1') : wallNowText();
}

export function isFallback({ auditship }: JsonObject): boolean {
  return isObject(auditship) && isObject(auditship.fallback);
}

/**
 * What the index should hold for a record, in the form that `stored` is in; only the order of keys may differ. In a
 * form that holds the record twice, which fields stand in their place, and `auditship.fallback`, are taken on trust.
 */
export function expectedForm(record: SpoolRecord, stored: JsonObject): string {
  const document = usualForm(record);
  const storedOwn = isObject(stored.auditship) ? stored.auditship : {};
  const isTrimmed = storedOwn.record !== undefined && document.auditship.record === undefined;
  if (!isFallback(stored) && !isTrimmed) return stringify(document);
  const own = ownWithRecord(document);
  const alike = pruned({ ...document, auditship: own }, [stored] as JsonValue[], (values, key) => {
    const found = values.flatMap((value) =>
      isObject(value) && Object.hasOwn(value, key) ? [getOwn(value, key)] : [],
    );
    return found.length > 0 ? ((found as unknown[]).flat(Infinity) as JsonValue[]) : undefined;
  });
  if (!isFallback(stored)) return stringify({ ...alike, '@timestamp': record.timeText, auditship: own });
  const { id = null, source = null, host = null } = own;
  return stringify({
    ...alike,
    '@timestamp': isIndexable(record) ? indexableTime(record) : (stored['@timestamp'] ?? null),
    auditship: {
      ...(alike.auditship as JsonObject),
      ...{ id, source, host, fallback: storedOwn.fallback ?? null, record_json: recordText(record) },
    },
  });
}
