import type { Report } from '../settings/fields.js';
import { Network, parseAddress } from '../event/address.js';
import type { AuditEvent } from '../event/event.js';
import {
  ExactNumber,
  isObject,
  type JsonObject,
  type JsonValue,
  scalarText,
  someElement,
} from '../event/json.js';
import { type Path, parsePath } from '../event/path.js';
import { Zone } from '../event/time.js';
import { InputError } from '../support/errors.js';
import { compileRegex, globToRegex } from '../support/regex.js';
import { didYouMean } from '../support/text.js';
import { withinHours, withinWeekdays } from './clock.js';

type Subject = Pick<AuditEvent, 'get'>;
export type ValueTest = (value: JsonValue | undefined, subject: Subject) => boolean;
type ElementTest = (element: JsonValue) => boolean;

interface Modifiers {
  ignoreCase: boolean;
  zone: Zone;
}

const OPERATORS = new Map<string, (operand: JsonValue, modifiers: Modifiers) => ElementTest>([
  ['equals', (operand, { ignoreCase }) => equalsAny(operand, ignoreCase)],
  ['prefix', textOperator((text, wanted) => text.startsWith(wanted))],
  ['suffix', textOperator((text, wanted) => text.endsWith(wanted))],
  ['contains', textOperator((text, wanted) => text.includes(wanted))],
  ['glob', (operand, { ignoreCase }) => matchesAny(textsOf(operand).map(globToRegex), ignoreCase)],
  ['regex', (operand, { ignoreCase }) => matchesAny(textsOf(operand), ignoreCase)],
  ['cidr', inNetworks],
  ['gt', orderOperator((value, limit) => value > limit)],
  ['gte', orderOperator((value, limit) => value >= limit)],
  ['lt', orderOperator((value, limit) => value < limit)],
  ['lte', orderOperator((value, limit) => value <= limit)],
  ['hours', (operand, { zone }) => withinHours(textsOf(operand), zone)],
  ['weekdays', (operand, { zone }) => withinWeekdays(textsOf(operand), zone)],
]);
const KNOWN_KEYS = [...OPERATORS.keys(), 'same_as', 'exists', 'type', 'ignore_case', 'zone'];
const TYPES = ['string', 'number', 'boolean', 'array', 'object', 'null'];

/** All operators of one mapping must hold for the same element. */
export function compileOperators(written: JsonObject, report: Report): ValueTest {
  const modifiers: Modifiers = { ignoreCase: false, zone: new Zone('UTC') };
  const tests: ElementTest[] = [];
  let others: Path[] | undefined;
  let exists: boolean | undefined;
  let types: string[] | undefined;
  const isModifier = (key: string): boolean => key === 'ignore_case' || key === 'zone';
  const entries = Object.entries(written).sort(([a], [b]) => Number(isModifier(b)) - Number(isModifier(a)));
  if (entries.every(([key]) => isModifier(key))) report([], 'needs a value or an operator');
  for (const [key, operand] of entries) {
    try {
      const operator = OPERATORS.get(key);
      if (operator !== undefined) tests.push(operator(operand, modifiers));
      else if (key === 'same_as') others = textsOf(operand).map(parsePath);
      else if (key === 'exists') exists = flagOf(operand);
      else if (key === 'type') types = typesOf(operand);
      else if (key === 'ignore_case') modifiers.ignoreCase = flagOf(operand);
      else if (key === 'zone') modifiers.zone = new Zone(scalarText(operand) ?? '');
      else {
        const hint =
          didYouMean(key, KNOWN_KEYS) ||
          `; write a nested field as one path with dots, or use ${KNOWN_KEYS.join(', ')}`;
        throw new InputError(`unknown operator${hint}`);
      }
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      report([key], error.message);
    }
  }
  const [first] = tests;
  const holds: ElementTest =
    first !== undefined && tests.length === 1 ? first : (element) => tests.every((test) => test(element));
  const holdsIfMissing = others === undefined && holds(null);
  return (value, subject) => {
    if (types !== undefined && !types.includes(typeOf(value))) return false;
    if (exists !== undefined && exists === (value === undefined || value === null)) return false;
    if (first === undefined && others === undefined) return true;
    if (value === undefined) return holdsIfMissing;
    return someElement(value, others ? sameAs(others, subject, modifiers.ignoreCase, holds) : holds);
  };
}

/** Numbers are equal by value, also to text that spells them; null equals a missing field. */
export function equalsAny(
  operand: JsonValue,
  ignoreCase: boolean,
): (value: JsonValue | undefined) => boolean {
  const wanted = Array.isArray(operand) ? operand : [operand];
  const acceptsNull = wanted.includes(null);
  const fold = folding(ignoreCase);
  const texts = new Set(textsOf(wanted.filter((value) => value !== null)).map(fold));
  const test = (element: JsonValue): boolean => {
    if (typeof element === 'string') return texts.has(fold(element));
    if (element === null) return acceptsNull;
    if (element instanceof ExactNumber)
      return texts.has(element.text) || texts.has(String(numberOf(element)));
    return typeof element !== 'object' && texts.has(String(element));
  };
  if (ignoreCase) return (value) => someElement(value ?? null, test);
  return (value) => {
    if (typeof value === 'string') return texts.has(value);
    return value === undefined ? acceptsNull : someElement(value, test);
  };
}

function folding(ignoreCase: boolean): (text: string) => string {
  return ignoreCase ? (text) => text.toLowerCase() : (text) => text;
}

function flagOf(operand: JsonValue): boolean {
  const text = scalarText(operand);
  if (text !== 'true' && text !== 'false') throw new InputError('must be true or false');
  return text === 'true';
}

function typesOf(operand: JsonValue): string[] {
  const types = textsOf([operand].flat().map((type) => type ?? 'null'));
  if (types.some((type) => !TYPES.includes(type))) throw new InputError(`must be among ${TYPES.join(', ')}`);
  return types;
}

function typeOf(value: JsonValue | undefined): string {
  if (value === null) return 'null';
  if (Array.isArray(value)) return 'array';
  return value instanceof ExactNumber ? 'number' : typeof value;
}

function textsOf(operand: JsonValue): string[] {
  return (Array.isArray(operand) ? operand : [operand]).map((value) => {
    const text = scalarText(value);
    if (text !== undefined) return text;
    throw new InputError(
      isObject(value)
        ? 'takes plain values; use any to combine operators'
        : 'must be a value or a list of values',
    );
  });
}

function textOperator(
  holds: (text: string, wanted: string) => boolean,
): (operand: JsonValue, modifiers: Modifiers) => ElementTest {
  return (operand, { ignoreCase }) => {
    const fold = folding(ignoreCase);
    const wanted = textsOf(operand).map(fold);
    return (element) => {
      const text = scalarText(element);
      if (text === undefined) return false;
      const folded = fold(text);
      for (const part of wanted) if (holds(folded, part)) return true;
      return false;
    };
  };
}

function matchesAny(sources: string[], ignoreCase: boolean): ElementTest {
  const expressions = sources.map((source) => compileRegex(ignoreCase ? `(?i)${source}` : source));
  return (element) => {
    const text = scalarText(element);
    return text !== undefined && expressions.some((expression) => expression.test(text));
  };
}

function inNetworks(operand: JsonValue): ElementTest {
  const networks = textsOf(operand).map((text) => new Network(text));
  return (element) => {
    const address = parseAddress(element);
    return address !== undefined && networks.some((network) => network.contains(address));
  };
}

/** Large integers stay exact. */
export function numberOf(value: JsonValue | undefined): number | bigint | undefined {
  if (typeof value === 'number') return value;
  const text = typeof value === 'boolean' ? undefined : scalarText(value);
  if (text === undefined || text.length > 100) return undefined;
  if (/^-?\d{16,}$/.test(text)) return BigInt(text);
  return /^-?\d+(?:\.\d+)?(?:e[+-]?\d+)?$/i.test(text) ? Number(text) : undefined;
}

function orderOperator(
  holds: (value: number | bigint, limit: number | bigint) => boolean,
): (operand: JsonValue) => ElementTest {
  return (operand) => {
    const limit = numberOf(operand);
    if (limit === undefined) throw new InputError('must be a number');
    return (element) => {
      const value = numberOf(element);
      return value !== undefined && holds(value, limit);
    };
  };
}

/** The other fields are read once for all elements: two long lists would otherwise take the product of their lengths. */
function sameAs(
  paths: readonly Path[],
  subject: Subject,
  ignoreCase: boolean,
  holds: ElementTest,
): ElementTest {
  const spellings: string[] = [];
  const note: ElementTest = (element) => {
    const text = scalarText(element);
    if (text !== undefined) spellings.push(text);
    if (element instanceof ExactNumber) spellings.push(String(numberOf(element) ?? text));
    return false;
  };
  for (const path of paths) someElement(subject.get(path), note);
  const isSame = equalsAny(spellings, ignoreCase);
  return (element) => isSame(element) && holds(element);
}
