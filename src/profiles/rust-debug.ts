// Reads values as Rust's `{:?}` prints them. What does not fit stays the text that it was.
import { type JsonObject, type JsonValue, numberFromText, setOwn } from '../event/json.js';

const SIMPLE_ESCAPES = new Map(Object.entries({ n: '\n', r: '\r', t: '\t', 0: '\0' }));

function unescape(body: string): string {
  return body.replace(/\\(?:u\{([\da-f]{1,6})\}|([^]))/gi, (escape, code?: string, letter?: string) => {
    if (code === undefined) return SIMPLE_ESCAPES.get(letter ?? '') ?? letter ?? '';
    return parseInt(code, 16) <= 0x10ffff ? String.fromCodePoint(parseInt(code, 16)) : escape;
  });
}

/** The string literal that starts at `start`, and where it ends. */
function readString(text: string, start: number): { value: string; end: number } | undefined {
  if (text[start] !== '"') return undefined;
  for (let at = start + 1; at < text.length; at += text[at] === '\\' ? 2 : 1) {
    if (text[at] === '"') return { value: unescape(text.slice(start + 1, at)), end: at + 1 };
  }
  return undefined;
}

/** `None`, `Some("text")` or `Some(12)`. */
export function readOption(text: string): JsonValue {
  if (text === 'None') return null;
  if (/^Some\((?:0|[1-9]\d*)\)$/.test(text)) return numberFromText(text.slice(5, -1));
  const inner = text.startsWith('Some(') && text.endsWith(')') ? readString(text, 5) : undefined;
  return inner?.end === text.length - 1 ? inner.value : text;
}

/** `{"key": "value", "other": "value"}`. */
export function readMap(text: string): JsonValue {
  const map: JsonObject = {};
  for (let at = 1; text.startsWith('{') && text !== '{}';) {
    const key = readString(text, at);
    const value = key && text.startsWith(': ', key.end) ? readString(text, key.end + 2) : undefined;
    if (key === undefined || value === undefined) return text;
    setOwn(map, key.value, value.value);
    if (value.end === text.length - 1 && text.endsWith('}')) return map;
    if (!text.startsWith(', ', value.end)) return text;
    at = value.end + 2;
  }
  return text === '{}' ? map : text;
}
