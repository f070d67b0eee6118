// What a field's name meant to the old shipper at one step of its pipeline, and where the agent has that value.
import { type JsonObject, type JsonValue, scalarText } from '../event/json.js';
import { escapeTemplate } from '../event/template.js';
import { compileCondition } from '../rules/condition.js';
import { allTests, anyTest, exactly, NEVER, negated, unknown, type Verdict } from './verdict.js';

/** A field's keys, from the top. */
export type Name = readonly string[];

export type Meaning =
  /** In our record; with no keys, the record itself. If `unlessMissing`, the old shipper may have had more. */
  | { is: 'field'; keys: Name; unlessMissing?: boolean; doubt?: string }
  /** Added by the configuration, and kept at `keys` unless the producer has its own value there. */
  | { is: 'constant'; value: JsonValue; keys?: Name }
  /** The old shipper's own field, with the path of the agent's equal if there is one. One that `yields` gives way to the producer's. */
  | { is: 'own'; path?: string; yields?: boolean }
  /** The text of the whole line. */
  | { is: 'line' }
  /** Not in the old shipper's event, whatever the line held. */
  | { is: 'unseen' }
  /** Made or changed by a step that is not carried over. */
  | { is: 'unknown'; after: string };

/** Our condition for a line that was not JSON, and so stands as text in `message`. */
export const IS_TEXT = { 'auditship.error': { exists: true } };
/** Finds a pattern that looks for white space at the start or the end of a line. */
const EDGE_SPACE = /(?<!\[)\^\(*\[*(?:\s|\\[stW]|:(?:space|blank):)|(?:\s|\\[strnW])[+*\]]*\$|^\t|^ {2}/;
const RESERVED = ['ecs', 'auditship', 'any', 'all', 'not'];

export function pathOf(keys: Name): string {
  const steps = keys.map((key, index) => {
    if (!/^[\w@-]+$/.test(key) || (index === 0 && RESERVED.includes(key))) return `[${JSON.stringify(key)}]`;
    return index === 0 ? key : `.${key}`;
  });
  return steps.join('');
}

export const startsWith = (name: Name, prefix: Name): boolean =>
  prefix.every((key, index) => name[index] === key);

function below(meaning: Meaning, rest: Name): Meaning {
  if (rest.length === 0 || meaning.is === 'unknown') return meaning;
  if (meaning.is === 'field') return { ...meaning, keys: [...meaning.keys, ...rest] };
  return meaning.is === 'own' ? { is: 'own', yields: meaning.yields === true } : { is: 'unseen' };
}

export class Names {
  /** The meaning of the names that nothing was bound to. */
  rest: Meaning = { is: 'unseen' };
  /** Whether the old shipper had parsed the line as JSON. */
  isDecoded = false;
  /** Whether it had parsed the line into the top level, so that its fields and our record's have the same names. */
  isAtRoot = false;
  /** Set if the old shipper joined or changed lines, so that its text is not ours. */
  hasOtherLines = false;
  private bindings: { name: Name; meaning: Meaning; isWhole: boolean }[] = [];

  /** Without `isWhole`, the names below keep their meaning. */
  bind(name: Name, meaning: Meaning, isWhole = true): void {
    if (isWhole) this.unbind((_, other) => startsWith(other, name));
    this.bindings.push({ name, meaning, isWhole });
  }

  unbind(test: (meaning: Meaning, name: Name) => boolean): void {
    this.bindings = this.bindings.filter(({ name, meaning }) => !test(meaning, name));
  }

  meaningOf(name: Name): Meaning {
    const found = this.bindings.findLast(
      (binding) => startsWith(name, binding.name) && (binding.isWhole || binding.name.length === name.length),
    );
    return below(found?.meaning ?? this.rest, name.slice(found?.name.length));
  }

  /** The meanings that were given to names below this one. */
  inside(name: Name): Meaning[] {
    return this.bindings
      .filter((binding) => binding.name.length > name.length && startsWith(binding.name, name))
      .map(({ meaning }) => meaning);
  }

  /** After a step that changes the name for some events only, its constants must be read from the event. */
  unsettle(name: Name): void {
    for (const binding of this.bindings) {
      const { meaning } = binding;
      if (meaning.is !== 'constant' || !meaning.keys || !startsWith(binding.name, name)) continue;
      const doubt = `${binding.name.join('.')} may be the producer's as well`;
      binding.meaning = { is: 'field', keys: meaning.keys, ...(this.isAtRoot ? {} : { doubt }) };
    }
  }

  /** After a step that may have made or changed any field. */
  obscure(after: string): void {
    this.rest = { is: 'unknown', after };
    this.hasOtherLines = true;
    this.unbind((one) => one.is === 'field' || (one.is === 'constant' && Array.isArray(one.value)));
  }

  /** Whether the named value fits any of the operators. */
  test(name: Name, ...operators: JsonObject[]): Verdict {
    const meaning = this.meaningOf(name);
    const said = name.join('.');
    const at = (path: string): Verdict => exactly(anyTest(...operators.map((one) => ({ [path]: one }))));
    switch (meaning.is) {
      case 'field': {
        if (meaning.doubt !== undefined) return unknown(meaning.doubt);
        if (meaning.keys.length === 0) return unknown(`${said} is the whole record`);
        const path = pathOf(meaning.keys);
        if (path === '@timestamp') return unknown('@timestamp is spelt in another way');
        if (!meaning.unlessMissing) return at(path);
        const { sure } = at(path);
        const doubts = [`where the record has no ${said}, the old shipper may have had its own`];
        return { sure, possible: anyTest(sure, { [path]: { exists: false } }), doubts };
      }
      case 'constant': {
        const { value } = meaning;
        if (JSON.stringify([value, operators]).includes('${'))
          return unknown(`${said} depends on a variable`);
        const { test } = compileCondition({ any: operators.map((one) => ({ value: one })) }, () => undefined);
        return exactly(test({ get: () => value }));
      }
      case 'own':
        return meaning.path ? at(meaning.path) : unknown(`${said} is the old shipper's own field`);
      case 'line': {
        if (this.hasOtherLines) return unknown(`${said} holds lines that were joined or changed`);
        if (operators.some(({ regex, contains }) => EDGE_SPACE.test(scalarText(regex ?? contains) ?? '')))
          return unknown(`${said} is tested for space at its ends, which the agent trims`);
        // With a brace or a line break, the text may be a piece of a line, or several.
        const isOneLine = allTests(IS_TEXT, { message: { regex: '^[^{}\\n]*$' } });
        const { sure } = at('message');
        return {
          sure: allTests(isOneLine, sure),
          possible: negated(allTests(isOneLine, negated(sure))),
          doubts: [`${said} is the raw line, which rules can test only where it is plain text, and trimmed`],
        };
      }
      case 'unseen':
        return this.inside(name).length > 0 ? unknown(`${said} holds added fields`) : NEVER;
      case 'unknown':
        return unknown(`${said} may come from ${meaning.after}`);
    }
  }

  /** The named value as a piece of our template. Nothing if the agent does not have it. */
  templateOf(name: Name): string | undefined {
    const meaning = this.meaningOf(name);
    if (meaning.is === 'own') return meaning.path && `{${meaning.path}}`;
    if (meaning.is === 'constant') return scalarText(meaning.value)?.replace(/^[^$]*$/, escapeTemplate);
    return meaning.is === 'field' && meaning.keys.length > 0 ? `{${pathOf(meaning.keys)}}` : undefined;
  }

  has(name: Name): Verdict {
    return this.test(name, { exists: true }, { type: 'null' });
  }
}
