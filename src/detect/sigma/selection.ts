// Turns a Sigma search identifier into a condition of our own language.
import { isObject, type JsonObject, type JsonValue, scalarText } from '../../event/json.js';
import { InputError } from '../../support/errors.js';

export type FieldMapper = (field: string) => string;

const COMPARISONS = ['lt', 'lte', 'gt', 'gte'];
const PLACINGS = ['contains', 'startswith', 'endswith'];
const REGEX_FLAGS = ['i', 'm', 's'];
const WIDE = ['wide', 'utf16le', 'utf16be', 'utf16'];
const KNOWN = new Set([
  ...COMPARISONS,
  ...PLACINGS,
  ...REGEX_FLAGS,
  ...WIDE,
  ...'all exists cased neq re cidr base64 base64offset windash fieldref'.split(' '),
]);

export function translateSelection(selection: JsonValue, pathOf: FieldMapper): JsonObject {
  if (isObject(selection))
    return { all: Object.entries(selection).map(([key, value]) => translateField(key, value, pathOf)) };
  if (!Array.isArray(selection)) return translateField('', selection, pathOf);
  return { any: selection.map((item) => translateSelection(item, pathOf)) };
}

function translateField(key: string, written: JsonValue, pathOf: FieldMapper): JsonObject {
  const [field = '', ...modifiers] = key.split('|');
  const unknown = modifiers.find((modifier) => !KNOWN.has(modifier));
  if (unknown !== undefined) throw new InputError(`the modifier ${unknown} is not supported`);
  // A keyword is looked for inside every value of the event.
  const isKeyword = field === '';
  const path = isKeyword ? '**' : pathOf(field);
  const placed =
    isKeyword && !modifiers.some((modifier) => PLACINGS.includes(modifier))
      ? [...modifiers, 'contains']
      : modifiers;
  const tests = (Array.isArray(written) ? written : [written]).map((value) => ({
    any: testsFor(value, placed, pathOf).map((test) => ({ [path]: test })),
  }));
  const combined: JsonObject = modifiers.includes('all') ? { all: tests } : { any: tests };
  return modifiers.includes('neq') ? { all: [{ [path]: { exists: true } }], not: combined } : combined;
}

/** The operator mappings of which one must hold. */
function testsFor(value: JsonValue, modifiers: string[], pathOf: FieldMapper): JsonValue[] {
  const has = (modifier: string): boolean => modifiers.includes(modifier);
  if (value === null) return [null];
  const text = scalarText(value);
  if (text === undefined)
    throw new InputError('a field is compared with something that is not a plain value');
  const comparison = COMPARISONS.find(has);
  const ignoreCase = !has('cased') && !has('base64') && !has('base64offset');
  if (has('fieldref')) {
    if (comparison ?? PLACINGS.find(has)) throw new InputError('fieldref is supported for equality only');
    return [{ same_as: pathOf(text), ignore_case: ignoreCase }];
  }
  if (comparison) return [{ [comparison]: value }];
  if (has('exists')) return [{ exists: value }];
  if (has('cidr')) return [{ cidr: text }];
  if (has('re'))
    return [
      {
        regex:
          REGEX_FLAGS.filter(has)
            .map((flag) => `(?${flag})`)
            .join('') + text,
      },
    ];
  if (typeof value !== 'string' && !PLACINGS.some(has)) return [{ equals: value, ignore_case: true }];
  const [before, after] = [
    has('contains') || has('endswith') ? '*' : '',
    has('contains') || has('startswith') ? '*' : '',
  ];
  // A backslash at the end would escape the star that is added.
  const closed = (form: string): string => (/(?<!\\)(?:\\\\)*\\$/.test(form) ? `${form}\\` : form);
  return formsOf(text, modifiers).map((form) => ({
    ...operatorFor(before + closed(form) + after),
    ignore_case: ignoreCase,
  }));
}

function formsOf(text: string, modifiers: string[]): string[] {
  if (modifiers.includes('windash'))
    return ['-', '/', '–', '—', '―'].map((dash) => text.replace(/(?<!\w)[-/](?=\w)/g, dash));
  const wide = WIDE.find((modifier) => modifiers.includes(modifier));
  const bytes =
    wide === undefined
      ? Buffer.from(text)
      : Buffer.from(wide === 'utf16' ? `\ufeff${text}` : text, 'utf16le');
  if (wide === 'utf16be') bytes.swap16();
  if (modifiers.includes('base64')) return [bytes.toString('base64')];
  if (modifiers.includes('base64offset')) {
    // At each of the three alignments, the characters that the value alone decides.
    return [0, 1, 2].map((shift) =>
      Buffer.concat([Buffer.alloc(shift), bytes])
        .toString('base64')
        .slice(Math.ceil((shift * 4) / 3), Math.floor(((shift + bytes.length) * 4) / 3)),
    );
  }
  if (wide !== undefined) throw new InputError(`${wide} is supported only before base64 or base64offset`);
  return [text];
}

/** Plain comparisons where the wildcards stand only at the ends; they are much faster than a glob. */
function operatorFor(glob: string): JsonObject {
  const tokens: string[] = glob.match(/\\[*?\\]|[^]/g) ?? [];
  const [opens, closes] = [tokens[0] === '*', tokens.at(-1) === '*'];
  while (tokens[0] === '*') tokens.shift();
  while (tokens.at(-1) === '*') tokens.pop();
  if (tokens.includes('*') || tokens.includes('?')) return { glob };
  const literal = tokens.map((token) => token.slice(-1)).join('');
  return { [opens ? (closes ? 'contains' : 'suffix') : closes ? 'prefix' : 'equals']: literal };
}
