// Logstash gives some top-level names a meaning. A log line that used one could choose its own id or index, lose the
// value, or make Logstash drop the connection each time that it comes.
import { getOwn, isObject, type JsonObject, type JsonValue, setOwn, stringify } from '../../event/json.js';
import { keyPath } from '../../event/path.js';
import type { EventRecord } from '../../event/record.js';
import type { SpoolRecord } from '../../spool/frame.js';
import { parseDocument, readDocument } from '../read-document.js';

const MESSAGE = keyPath('message');
const EVENT = keyPath('event');
const TAGS = keyPath('tags');
/** With nine digits of fraction, which is all that Logstash reads. */
const LONGEST_TIME = '2026-03-05T14:22:31.123456789Z'.length;

const isText = (value: JsonValue | undefined): boolean => typeof value === 'string';

function isMisread(key: string, document: EventRecord): boolean {
  switch (key) {
    case '@metadata':
    case 'beat':
    case '':
      return true;
    // Logstash turns `message` into text, and takes `line` in its place if it is missing.
    case 'message':
      return !isText(document.get(MESSAGE) ?? '');
    case 'line':
      return !isText(document.get(MESSAGE));
    // Beside a message, Logstash merges `event` with the object that holds `event.original`.
    case 'event':
      return isText(document.get(MESSAGE)) && !isObject(document.get(EVENT));
    case 'tags':
      return ![document.get(TAGS) ?? []].flat().every(isText);
    // A key is read as a reference to a field, as in `[@metadata][_id]`.
    default:
      return key.includes('[') || key.includes(']');
  }
}

/** The document with such fields under `auditship.displaced`. Nothing if it can go as it is. */
export function withoutSpecialFields(record: SpoolRecord): string | undefined {
  const view = readDocument(record);
  const keys = view.keys().filter((key) => isMisread(key, view));
  const { timeText } = record;
  if (keys.length === 0 && timeText.length <= LONGEST_TIME) return undefined;

  const document = parseDocument(record);
  const earlier = document.auditship.displaced;
  const displaced: JsonObject = (document.auditship.displaced = isObject(earlier) ? earlier : {});
  for (const key of keys) {
    setOwn(displaced, key, getOwn(document, key) ?? null);
    delete document[key];
  }
  if (timeText.length > LONGEST_TIME) {
    displaced['@timestamp'] = timeText;
    document['@timestamp'] = `${timeText.slice(0, LONGEST_TIME - 1)}Z`;
  }
  return stringify(document);
}
