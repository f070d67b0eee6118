// Follows a redacted value to the other places where its event repeats it. Whoever chooses a password must not
// be able to blank what the event is about, so a value that is also evidence is not followed at all: masking its
// other repeats would only tell a reader what the password is.
import { unescape } from 'node:querystring';
import { isObject, type JsonObject, type JsonValue, scalarText } from '../../event/json.js';
import { readTime } from '../../event/time.js';
import { valueAt } from '../../event/walk.js';
import { occurrences } from '../../support/occurrences.js';
import { type Evidence, type Standing, standingOfName } from './evidence.js';
import type { Finder } from './finder.js';
import { MASK } from './methods.js';
import { isDescription, looksGenerated, secrecyOf } from './secret-names.js';
import { SECRET_ENDINGS } from './tables/names.js';
import { spansIn } from './text.js';
import { type Hit, type Plan, Walker } from './walker.js';

const SHORTEST_ECHO = 8;
const MAX_ECHOES = 256;
/** As echoes, these would take the names away from their values. */
const NAMES = new Set(SECRET_ENDINGS);
const ACCESS_KEY_ID = /^A[KS]IA[A-Z\d]{16}$/;

/** The values worth looking for, each with whether a rule asked for it as the actor's. */
function echoesOf(hits: readonly Hit[]): Map<string, boolean> {
  const echoes = new Map<string, boolean>();
  const add = (text: string, { isActor, isSecret }: Hit): void => {
    if (text.length < SHORTEST_ECHO || echoes.size === MAX_ECHOES || MASK.includes(text)) return;
    if (NAMES.has(text.toLowerCase()) || (isSecret && ACCESS_KEY_ID.test(text))) return;
    echoes.set(text, isActor || echoes.get(text) === true);
  };
  const visit = (value: JsonValue, key: string, hit: Hit): void => {
    if (Array.isArray(value)) for (const element of value) visit(element, key, hit);
    else if (isObject(value)) {
      for (const [name, member] of Object.entries(value))
        if (!hit.isSecret || !isDescription(name)) visit(member, name, hit);
    } else {
      const text = scalarText(value) ?? '';
      add(text, hit);
      if (hit.isSecret || secrecyOf(key) !== 'none') for (const part of partsOf(text)) add(part, hit);
    }
  };
  for (const hit of hits) visit(hit.value, hit.key, hit);
  return echoes;
}

/** The token in a header, the values of cookies, and what a URL has encoded. */
function partsOf(text: string): string[] {
  if (!/[\s;,"'[=%]/.test(text) || text.length > 8192) return [];
  const [, scheme = '', token] = /^(bearer|basic|token|ssws|api-?key) +(\S+)$/i.exec(text) ?? [];
  const parts = text.split(/[\s;,"'[\]{}]+|=(?=[^=])/).filter(looksGenerated);
  if (token !== undefined) parts.push(token);
  if (/basic/i.test(scheme))
    parts.push(
      Buffer.from(token ?? '', 'base64')
        .toString()
        .replace(/^[^:]*:?/, ''),
    );
  if (text.includes('%')) parts.push(unescape(text));
  return parts;
}

function eachRepeat(text: string, echoes: Iterable<string>, found: (echo: string, at: number) => void): void {
  if (text.length < SHORTEST_ECHO) return;
  for (const echo of echoes) {
    for (const at of occurrences(text, echo)) {
      const isInsideNumber =
        /\d/.test(text.charAt(at - 1) + text.charAt(at + echo.length)) && /^\d+$/.test(echo);
      if (!isInsideNumber) found(echo, at);
    }
  }
}

/** Unlike a word, such a value is no part of a path or a key by chance. */
function isDistinctive(echo: string): boolean {
  return looksGenerated(echo) || echo.includes('@') || !/\p{L}/u.test(echo);
}

const NAME_BEFORE = /([\w.-]{2,40})\\{0,7}["']? ?(?:=>|[=:]) ?\\{0,7}["']?$/;

/** Those of the echoes that the record still repeats, and that are no evidence. */
function repeatedIn(
  tree: JsonObject,
  echoes: ReadonlyMap<string, boolean>,
  evidence: () => Evidence,
): string[] {
  const repeated = new Set<string>();
  const spared = new Set<string>();
  const look = (value: JsonValue, standing: Standing): void => {
    const note: Finder = (text) =>
      eachRepeat(text, echoes.keys(), (echo, at) => {
        repeated.add(echo);
        if (spared.has(echo) || (standing !== 'core' && echoes.get(echo))) return;
        const name = standing === 'none' && NAME_BEFORE.exec(text.slice(Math.max(0, at - 60), at))?.[1];
        if (isEvidence(echo, text, at, name ? standingOfName(name) : standing)) spared.add(echo);
      });
    spansIn(scalarText(value) ?? '', [note]);
  };
  const visit = (value: JsonValue, key: string, above: string): void => {
    if (Array.isArray(value)) for (const element of value) visit(element, key, above);
    else if (!isObject(value)) look(value, standingOfName(`${above} ${key}`));
    else {
      for (const name in value) {
        if (echoes.has(name)) repeated.add(name);
        visit(value[name] as JsonValue, name, key);
      }
    }
  };
  visit(tree, '', '');
  if (repeated.size === spared.size) return [];
  const { places, times } = evidence();
  for (const { path, standing } of places)
    for (const value of [valueAt(tree, path.steps) ?? []].flat()) look(value, standing);
  for (const { steps } of times) {
    const value = valueAt(tree, steps) ?? null;
    if (readTime(value) !== undefined) look(value, 'core');
  }
  return [...repeated].filter((echo) => !spared.has(echo));
}

/** A token inside a path or a sentence can go without taking the rest, and a query is no part of the target. */
function isEvidence(echo: string, text: string, at: number, standing: Standing): boolean {
  if (standing === 'none' || text === echo) return standing !== 'none';
  if (standing !== 'target') return !(text.includes(' ') && isDistinctive(echo));
  return !isDistinctive(echo) && !text.slice(Math.max(0, at - 2048), at).includes('?');
}

export function redactEchoes(
  tree: JsonObject,
  hits: readonly Hit[],
  { method, except }: Plan,
  evidence: () => Evidence,
): JsonObject {
  const candidates = echoesOf(hits);
  const echoes = candidates.size === 0 ? [] : repeatedIn(tree, candidates, evidence);
  if (echoes.length === 0) return tree;
  const wholes = new Set(echoes.filter(isDistinctive));
  const inText: Finder = (text, spans) =>
    eachRepeat(text, echoes, (echo, start) => spans.push({ start, end: start + echo.length }));
  const asWhole: Finder = (text, spans) =>
    void (wholes.has(text) && spans.push({ start: 0, end: text.length }));
  return new Walker({ fields: [], except, finders: [inText], valueFinders: [asWhole], method }).redact(tree);
}
