// Finds `name=value`, `name: value`, `"name":value` and `--name value` in text that need not be well formed.
// Each character is visited a bounded number of times.
import type { Span } from './shapes.js';

export type Form = 'json' | 'quoted' | 'equals' | 'colon' | 'tight-colon' | 'flag';

/** Whether a name's value is wanted: as far as its word goes, to the end of its line, or not. */
export type Judge = (name: string, form: Form) => 'word' | 'line' | undefined;

const SEPARATOR = /[:=]|%3[Dd]|(?<![\w-])--?(?=[A-Za-z])/g;
/** Times and addresses are full of colons, and name nothing. */
const NAMELESS = /^[\d:.TZ+-]*$/;
const NAME = /[\p{L}\p{N}_.-]/u;
const FLAG_REST = /([\w.-]+)([ \t]+(?!-))?/y;
const AFTER_SEPARATOR = />?[ \t]{0,16}/y;
const AFTER_QUOTED_NAME = />?\s{0,256}/y;
const OPENING_QUOTE = /(\\{0,15})(["'])/y;
const WORD = /\S*/y;
const PARAMETER = /[^\s&#"']*/y;
const BARE_JSON = /[^\s,}\]]*/y;
const LINE = /[^\r\n]*/y;

function endOf(pattern: RegExp, text: string, at: number): number {
  pattern.lastIndex = at;
  return pattern.test(text) ? pattern.lastIndex : at;
}

export function findAssignments(text: string, judge: Judge, spans: Span[]): void {
  if (text.length < 3 || NAMELESS.test(text)) return;
  SEPARATOR.lastIndex = 0;
  for (let match; (match = SEPARATOR.exec(text)) !== null;) {
    const found = match[0].startsWith('-')
      ? flagAt(text, SEPARATOR.lastIndex)
      : pairAt(text, match.index, SEPARATOR.lastIndex);
    const reach = found && judge(found.name, found.form);
    if (found === undefined || reach === undefined) continue;
    const span = valueAt(text, found, reach);
    if (span.end > span.start) spans.push(span);
    SEPARATOR.lastIndex = Math.max(SEPARATOR.lastIndex, span.end);
  }
}

interface Assignment {
  name: string;
  form: Form;
  /** The character before the name. */
  lead: string;
  valueStart: number;
}

function flagAt(text: string, at: number): Assignment | undefined {
  FLAG_REST.lastIndex = at;
  const [, name = '', gap] = FLAG_REST.exec(text) ?? [];
  const valueStart = FLAG_REST.lastIndex;
  // Nothing inside the name starts another flag.
  SEPARATOR.lastIndex = at + name.length;
  return gap === undefined ? undefined : { name, form: 'flag', lead: '', valueStart };
}

function pairAt(text: string, at: number, after: number): Assignment | undefined {
  let end = at;
  while (end > at - 16 && (text[end - 1] === ' ' || text[end - 1] === '\t')) end--;
  const quote = text[end - 1];
  const isQuoted = quote === '"' || quote === "'";
  let start: number;
  if (isQuoted) {
    end--;
    while (end > at - 32 && text[end - 1] === '\\') end--;
    for (start = end; start > 0 && start > end - 100 && text[start - 1] !== quote;) start--;
  } else {
    if (text[end - 1] === ']') end--;
    for (start = end; start > 0 && start > end - 100 && NAME.test(text.charAt(start - 1));) start--;
  }
  if (start === end) return undefined;
  const valueStart = endOf(isQuoted ? AFTER_QUOTED_NAME : AFTER_SEPARATOR, text, after);
  const quotedForm = quote === '"' ? 'json' : 'quoted';
  const bareForm = text[at] !== ':' ? 'equals' : valueStart > after ? 'colon' : 'tight-colon';
  // `PASSWORD= next` sets nothing, and `a:secret:b` is one name in parts.
  if (!isQuoted && bareForm === 'equals' && end === at && text[after] === ' ') return undefined;
  if (!isQuoted && bareForm === 'tight-colon' && text[start - 1] === ':') return undefined;
  return {
    name: text.slice(start, end),
    form: isQuoted ? quotedForm : bareForm,
    lead: text.charAt(start - 1),
    valueStart,
  };
}

function valueAt(text: string, { form, lead, valueStart }: Assignment, reach: 'word' | 'line'): Span {
  OPENING_QUOTE.lastIndex = valueStart;
  const [, slashes = '', quote] = OPENING_QUOTE.exec(text) ?? [];
  if (quote !== undefined) {
    const start = OPENING_QUOTE.lastIndex;
    return { start, end: closingQuote(text, start, quote, slashes.length) };
  }
  if (text.startsWith('[REDACTED]', valueStart) && !NAME.test(text.charAt(valueStart + 10))) {
    return { start: valueStart, end: valueStart };
  }
  if (form === 'json' || form === 'quoted') {
    const isContainer = /[[{]/.test(text.charAt(valueStart));
    return {
      start: valueStart,
      end: isContainer ? closingBracket(text, valueStart) : endOf(BARE_JSON, text, valueStart),
    };
  }
  if (/[?&#]/.test(lead)) return { start: valueStart, end: endOf(PARAMETER, text, valueStart) };
  // A header inside quotes, as in `curl -H "Cookie: a=b"`, ends with them.
  if (lead === '"' || lead === "'")
    return { start: valueStart, end: closingQuote(text, valueStart, lead, 0) };
  return {
    start: valueStart,
    end: endOf(reach === 'line' && form !== 'flag' ? LINE : WORD, text, valueStart),
  };
}

/** In JSON nested inside strings, a quote closes only if it has as many backslashes as the one that opened. */
function closingQuote(text: string, start: number, quote: string, slashes: number): number {
  for (let at = text.indexOf(quote, start); at >= 0; at = text.indexOf(quote, at + 1)) {
    let count = 0;
    while (at - count > start && text[at - count - 1] === '\\') count++;
    if (count % (2 * slashes + 2) === slashes) return at - slashes;
  }
  return text.length;
}

function closingBracket(text: string, start: number): number {
  let depth = 0;
  for (let at = start; at < text.length; at++) {
    const character = text[at];
    // Escaped quotes hide where strings end, so everything that follows is taken.
    if (character === '\\') break;
    if (character === '"' || character === "'") at = closingQuote(text, at + 1, character, 0);
    else if (character === '{' || character === '[') depth++;
    else if ((character === '}' || character === ']') && --depth === 0) return at + 1;
  }
  return text.length;
}
