// JSON inside a string is redacted value by value, which a pattern such as `"pin":"\d+"` never matches.
import type { Finder, Span } from './finder.js';
import { spansIn } from './text.js';

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

/** The matches in valid JSON that need its punctuation, and so are not found in any one key or value. */
export function crossingMatches(json: string, patterns: readonly Finder[]): Span[] {
  return patterns.flatMap((pattern) => {
    const tokens = json.matchAll(STRING_OR_NUMBER);
    let content: Span = { start: 0, end: 0 };
    return spansIn(json, [pattern]).filter(({ start, end }) => {
      while (content.end <= start) content = contentOf(tokens.next().value);
      if (start < content.start) return true;
      // `acct-\S+` runs on past the closing quote, but matches without what follows it too.
      return end > content.end && spansIn(json.slice(start, content.end), [pattern]).length === 0;
    });
  });
}

function contentOf(token: RegExpExecArray | undefined): Span {
  if (token === undefined) return { start: Infinity, end: Infinity };
  const quote = Number(token[0].startsWith('"'));
  return { start: token.index + quote, end: token.index + token[0].length - quote };
}
