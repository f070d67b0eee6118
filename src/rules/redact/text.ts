import { displayText } from '../../event/json.js';
import type { Method } from './methods.js';
import type { Finder, Span } from './shapes.js';

const ESCAPE = /\\{1,8}(?:u([\da-fA-F]{4})|u\{([\da-fA-F]{1,4})\}|\/)/g;
const MAX_ESCAPE_LEVELS = 4;

/** Replaces what the finders find, also where `\u` escapes hide it. `onHit` hears of each value. */
export function redactText(
  text: string,
  finders: readonly Finder[],
  method: Method,
  onHit: (value: string) => void,
): string {
  let result = replaceSpans(text, finders, method, onHit);
  let plain = result;
  for (let level = 0; level < MAX_ESCAPE_LEVELS && plain.includes('\\'); level++) {
    const unescaped = plain.replace(ESCAPE, (_, code?: string, braced?: string) =>
      String.fromCharCode(parseInt(code ?? braced ?? '2f', 16)),
    );
    if (unescaped === plain) break;
    // What is already replaced must not be hashed a second time.
    const done = new Set(spansOf(plain, finders).map(({ start, end }) => plain.slice(start, end)));
    plain = replaceSpans(unescaped, finders, method, onHit, done);
    if (plain !== unescaped) result = plain;
  }
  return result;
}

function spansOf(text: string, finders: readonly Finder[]): Span[] {
  const spans: Span[] = [];
  for (const find of finders) find(text, spans);
  if (spans.length < 2) return spans;
  const merged: Span[] = [];
  for (const span of spans.sort((a, b) => a.start - b.start)) {
    const last = merged.at(-1);
    if (last !== undefined && span.start < last.end) last.end = Math.max(last.end, span.end);
    else merged.push(span);
  }
  return merged;
}

function replaceSpans(
  text: string,
  finders: readonly Finder[],
  method: Method,
  onHit: (value: string) => void,
  done?: Set<string>,
): string {
  let result = '';
  let at = 0;
  for (const { start, end } of spansOf(text, finders)) {
    const value = text.slice(start, end);
    const replacement = done?.has(value) ? value : (displayText(method(value)) ?? '');
    if (replacement !== value) onHit(value);
    result += text.slice(at, start) + replacement;
    at = end;
  }
  return at === 0 ? text : result + text.slice(at);
}
