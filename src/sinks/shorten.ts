import { isObject, type JsonValue, stringify } from '../event/json.js';
import type { SpoolRecord } from '../spool/frame.js';
import { shorten } from '../support/text.js';
import { parseDocument } from './read-document.js';

function cutDown(value: JsonValue, length: number): JsonValue {
  if (typeof value === 'string') return shorten(value, length);
  if (Array.isArray(value)) return value.slice(0, length / 8).map((element) => cutDown(element, length));
  if (!isObject(value)) return value;
  return Object.fromEntries(
    Object.entries(value)
      .slice(0, length)
      .map(([key, child]) => [key, cutDown(child, length)]),
  );
}

/** Ever shorter forms of a document, each valid JSON and marked with `auditship.truncated`. */
export function* shorterForms(record: SpoolRecord): Generator<string> {
  const { '@timestamp': time = null, auditship, ...rest } = parseDocument(record);
  const truncated = { original_bytes: record.size };
  const { record: original, alert, upstream, ...own } = auditship;
  for (const length of [65_536, 4096, 1024, 256, 64, 16]) {
    const bulky = Object.entries({ record: original, alert, upstream }).flatMap(([key, value]) =>
      value ? [[key, cutDown(value, length)]] : [],
    );
    const cut = cutDown(rest, length) as object;
    yield stringify({
      '@timestamp': time,
      ...cut,
      auditship: { ...own, ...(Object.fromEntries(bulky) as object), truncated },
    });
  }
  yield stringify({ '@timestamp': time, auditship: { id: record.id, truncated } });
}

/** The document if it has at most so many bytes, else the longest of its shortened forms that has. */
export function documentWithin(record: SpoolRecord, mostBytes: number): { text: string; isWhole: boolean } {
  let text = record.document.toString();
  if (Buffer.byteLength(text) <= mostBytes) return { text, isWhole: true };
  for (text of shorterForms(record)) if (Buffer.byteLength(text) <= mostBytes) break;
  return { text, isWhole: false };
}
