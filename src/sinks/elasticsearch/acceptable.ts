import { isObject, type JsonObject, type JsonValue, setOwn, stringify } from '../../event/json.js';
import { INDEX, scanValue } from '../../event/scan.js';
import type { SpoolRecord } from '../../spool/frame.js';
import { parseDocument } from '../read-document.js';
import { renamedInLastScan } from './renamed.js';

const { lastScan, AWKWARD_KEYS, CLASHING_KEYS, SUSPECT_KEYS, RESERVED_KEYS } = INDEX;

/** The document with the keys renamed that would always be refused, or nothing if it has none. */
export function withAcceptableKeys(record: SpoolRecord): Buffer | undefined {
  if (record.hasOrdinaryKeys) return undefined;
  const { bytes, documentStart, end } = record;
  if (scanValue(bytes, documentStart, end) > 0 && (lastScan.signs & (AWKWARD_KEYS | SUSPECT_KEYS)) === 0) {
    if ((lastScan.signs & (CLASHING_KEYS | RESERVED_KEYS)) === 0) return undefined;
    const renamed = renamedInLastScan(bytes, documentStart, end);
    if (renamed !== undefined) return renamed;
  }
  const document = parseDocument(record);
  const repaired = repairObject(document, true);
  return repaired === document ? undefined : Buffer.from(stringify(repaired));
}

function repair(value: JsonValue): JsonValue {
  if (isObject(value)) return repairObject(value, false);
  if (!Array.isArray(value)) return value;
  const elements = value.map(repair);
  return elements.every((element, at) => element === value[at]) ? value : elements;
}

function repairObject(object: JsonObject, isTop: boolean): JsonObject {
  const result: JsonObject = {};
  let isChanged = false;
  let collisions = 1;
  for (const [key, value] of Object.entries(object)) {
    let name = acceptableName(key, object, isTop);
    while (name !== key && (Object.hasOwn(object, name) || Object.hasOwn(result, name)))
      name += `_${++collisions}`;
    const repaired = repair(value);
    isChanged ||= name !== key || repaired !== value;
    setOwn(result, name, repaired);
  }
  return isChanged ? result : object;
}

function acceptableName(key: string, siblings: JsonObject, isTop: boolean): string {
  if (key.trim() === '') return 'empty_key';
  const parts = key.split('.', 21);
  // Elasticsearch reads `a.b` as `b` inside `a`, which cannot be if `a` is a value, or a part is empty.
  const clashes = parts.some((part, at) => {
    const above = parts.slice(0, at).join('.');
    return (
      part.trim() === '' ||
      at === 20 ||
      (at > 0 && Object.hasOwn(siblings, above) && !isObject(siblings[above]))
    );
  });
  const name = clashes ? key.replaceAll('.', '_') : key;
  return isTop && name.startsWith('_') ? `x${name}` : name;
}
