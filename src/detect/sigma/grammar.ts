import type { JsonObject } from '../../event/json.js';
import { InputError } from '../../support/errors.js';
import { escapeRegex } from '../../support/regex.js';

/** Reads a Sigma `condition`: `or` binds loosest, then `and`, `not`, `1 of` and `all of`, and brackets. */
export function parseSigmaCondition(
  written: string,
  selections: ReadonlyMap<string, JsonObject>,
): JsonObject {
  if (written.includes('|'))
    throw new InputError('aggregations after | are not supported; write a correlation rule');
  const tokens: string[] = written.match(/[()]|[^\s()]+/g) ?? [];
  const accept = (word: string): boolean => tokens[0]?.toLowerCase() === word && tokens.shift() !== undefined;

  const series = (word: string, key: string, part: () => JsonObject): JsonObject => {
    const parts = [part()];
    while (accept(word)) parts.push(part());
    return { [key]: parts };
  };
  const expression = (): JsonObject => series('or', 'any', () => series('and', 'all', operand));

  const named = (pattern: string): JsonObject[] => {
    const matcher =
      pattern === 'them' ? /^[^_]/ : new RegExp(`^${pattern.split('*').map(escapeRegex).join('.*')}$`);
    const found = [...selections].filter(([name]) => matcher.test(name)).map(([, selection]) => selection);
    if (found.length === 0) throw new InputError(`the condition names "${pattern}", which is not defined`);
    return found;
  };

  const operand = (): JsonObject => {
    if (accept('not')) return { not: operand() };
    if (accept('(')) {
      const inner = expression();
      if (!accept(')')) throw new InputError('the condition lacks a )');
      return inner;
    }
    const word = tokens.shift() ?? '';
    if (!accept('of')) return { all: named(word) };
    if (!/^(?:1|any|all)$/i.test(word))
      throw new InputError(`"${word} of" is not supported; only "1 of" and "all of" are`);
    return { [word.toLowerCase() === 'all' ? 'all' : 'any']: named(tokens.shift() ?? '') };
  };

  const result = expression();
  if (tokens.length > 0) throw new InputError(`the condition goes on unexpectedly at "${tokens[0]}"`);
  return result;
}
