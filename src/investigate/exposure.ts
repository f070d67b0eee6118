import { isDeepStrictEqual } from 'node:util';
import { getOwn, isObject, type JsonValue, scalarText } from '../event/json.js';
import { MASK } from '../rules/redact/methods.js';
import { looksSensitive, type Sensitivity } from '../rules/redact/sensitive.js';

/** Visits each value that looks like a secret or personal data, and that redaction has left as it was `before`. */
export function eachExposed(
  before: JsonValue | undefined,
  after: JsonValue,
  visit: (keys: readonly string[], kind: Sensitivity) => void,
  keys: readonly string[] = [],
): void {
  if (Array.isArray(after)) {
    // A rule may have removed elements, and moved the others.
    const earlier = Array.isArray(before) ? before : [];
    const kept = earlier.length === after.length ? undefined : new Set(earlier);
    after.forEach((element, at) =>
      eachExposed(kept?.has(element) ? element : earlier[at], element, visit, keys),
    );
  } else if (isObject(after)) {
    // As in `{ name: DB_PASSWORD, value: … }`.
    const label = scalarText(after.name ?? after.Name ?? after.key ?? after.Key);
    for (const [key, child] of Object.entries(after)) {
      const was = isObject(before) ? getOwn(before, key) : undefined;
      const isPaired = label !== undefined && /^value$/i.test(key) && child === was;
      const kind = isPaired ? looksSensitive(label, child) : undefined;
      if (kind) visit([...keys, key], kind);
      else eachExposed(was, child, visit, [...keys, key]);
    }
  } else {
    const kind =
      before === after || isDeepStrictEqual(before, after)
        ? looksSensitive(keys.at(-1) ?? '', after)
        : leftIn(after);
    if (kind) visit(keys, kind);
  }
}

/** Finds what is still sensitive in text of which a rule has masked a part. A pseudonym or a truncated address is a rule's own result. */
function leftIn(value: JsonValue): Sensitivity | undefined {
  if (typeof value !== 'string' || !value.includes(MASK)) return undefined;
  return value
    .split(MASK)
    .map((part) => looksSensitive('', part))
    .find(Boolean);
}
