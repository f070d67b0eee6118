// Finds which members of an object, and which elements of an array, have a secret's name, wherever that name stands.
import { isObject, type JsonObject, type JsonValue, someLeaf } from '../../event/json.js';
import { secretArguments, usagesOf } from './arguments.js';
import type { Span } from './finder.js';
import { announcesSecret, leadsToData } from './kubernetes.js';
import { followsItsName, followsItsOption, isPartner, type Role, roleOf, secrecyAsName } from './pairs.js';
import { isSecretValue, type Secrecy, secrecyOf } from './secret-names.js';

/**
 * `listed`: a rule names the value. `secret`: it goes, but for the facts inside it. `leaves`: the same, and its
 * objects and arrays keep their shape. A span is the part of a string that goes.
 */
export type Verdict = 'listed' | 'secret' | 'leaves' | Span | undefined;

export interface Names {
  secrecyOf: (name: string) => Secrecy;
  /** Whether the built-in set is among them, with what it knows of commands and Kubernetes. */
  hasSecrets: boolean;
}

const PROGRAM_KEYS = ['command', 'cmd', 'Cmd', 'program', 'exe', 'executable', 'Path', 'path', 'file', 'a0'];
const ARGUMENT_KEYS = /^(?:args|argv|arguments|params)$/i;
const PAIRS_KEY = /headers?$|pairs?$|tuples?$|^kvs?$|^entry$/i;

/** Which of its neighbours a string may condemn. A partner is one whose key holds a value, as `newValue` does. */
export type Reach = 'none' | 'partner' | 'any';

/** For a string under this key or, without one, in an array. */
export function reachOf(text: string, key: string | undefined): Reach {
  if (key === undefined) {
    const isName =
      secrecyOf(text) !== 'none' ||
      (text.includes('=') && secrecyOf(text.slice(0, text.indexOf('='))) !== 'none');
    return isName || usagesOf(text) !== undefined ? 'any' : 'none';
  }
  if (announcesSecret(key, text) || (PROGRAM_KEYS.includes(key) && usagesOf(text) !== undefined))
    return 'any';
  const role = roleOf(key);
  const secrecy = holdsName(role) ? secrecyAsName(text, secrecyOf) : 'none';
  const isName = secrecy === 'doubtful' ? role === 'name' : secrecy !== 'none';
  return isName || leadsToData(text, false) ? 'partner' : 'none';
}

const holdsName = (role: Role): boolean => role === 'name' || role === 'label';

/** The verdicts on those members that go. */
export function judgeMembers(
  object: JsonObject,
  names: Names,
  isInSecret: boolean,
): Map<string, Verdict> | undefined {
  let verdicts: Map<string, Verdict> | undefined;
  let holder: { name: string; secrecy: Secrecy; role: Role } | undefined;
  for (const key in object) {
    const value = object[key] as JsonValue;
    const secrecy = names.secrecyOf(key);
    if (secrecy !== 'none' && isSecretValue(key, value, secrecy) && !isObjectKey(object, key, secrecy))
      verdicts = withVerdict(verdicts, key, secrecy === 'listed' ? 'listed' : 'secret');
    if (typeof value === 'string') {
      const role = roleOf(key);
      if (!holdsName(role) || (holder && holder.secrecy !== 'doubtful' && holder.role === 'name')) continue;
      const isData = names.hasSecrets && key === 'path' && leadsToData(value, isInSecret);
      const named = isData ? 'secret' : secrecyAsName(value, names.secrecyOf);
      if (named === 'doubtful' ? holder === undefined && role === 'name' : named !== 'none')
        holder = { name: value, secrecy: named, role };
    } else if (names.hasSecrets && (isInSecret || key === 'stringData') && leadsToData(key, isInSecret))
      verdicts = withVerdict(verdicts, key, 'leaves');
  }
  if (holder !== undefined) {
    const { name, secrecy, role } = holder;
    for (const [key, value] of Object.entries(object)) {
      if (isPartner(role, roleOf(key)) && someLeaf(value, (leaf) => isSecretValue(name, leaf, secrecy)))
        verdicts = withVerdict(verdicts, key, secrecy === 'listed' ? 'listed' : 'leaves');
    }
  }
  if (names.hasSecrets && typeof object.a0 === 'string') {
    // The audit daemon numbers a command's words.
    const words: JsonValue[] = [];
    for (let word; (word = object[`a${words.length}`]) !== undefined;) words.push(word);
    for (const [index, verdict] of judgeElements(words, names, {}, '') ?? [])
      verdicts = withVerdict(verdicts, `a${index}`, verdict);
  }
  return verdicts;
}

/** What a rule names goes whole, also where `secrets` would take only a part of it. */
function withVerdict(
  verdicts: Map<string, Verdict> = new Map(),
  key: string,
  verdict: Verdict,
): Map<string, Verdict> {
  return verdicts.get(key) === 'listed' ? verdicts : verdicts.set(key, verdict);
}

/** Beside a bucket, a `key` names what was read or written. */
function isObjectKey(object: JsonObject, key: string, secrecy: Secrecy): boolean {
  return (
    secrecy === 'doubtful' && /^key$/i.test(key) && Object.keys(object).some((name) => /^bucket/i.test(name))
  );
}

/** The verdicts on those elements that go. The array stands in `holder` under `key`. */
export function judgeElements(
  array: readonly JsonValue[],
  names: Names,
  holder: JsonObject | JsonValue[],
  key: string | number,
): Map<number, Verdict> | undefined {
  if (!array.some((element) => typeof element === 'string')) return undefined;
  let verdicts: Map<number, Verdict> | undefined;
  if (names.hasSecrets) {
    const before = isObject(holder) && ARGUMENT_KEYS.test(String(key)) ? programIn(holder) : [];
    const words = [...before, ...array].map((word) =>
      typeof word === 'string' || typeof word === 'number' ? String(word) : '',
    );
    for (const { index, start, end } of secretArguments(words)) {
      const isWhole = end - start === words[index]?.length;
      if (index >= before.length)
        (verdicts ??= new Map()).set(index - before.length, isWhole ? 'secret' : { start, end });
    }
  }
  if (/^env/i.test(String(key))) {
    // Each element is one variable, whose value may hold spaces.
    array.forEach((element, index) => {
      const [whole, name = '', value = ''] =
        (typeof element === 'string' && /^([\w.-]+)=(.+)$/s.exec(element)) || [];
      if (whole !== undefined && isSecretValue(name, value, names.secrecyOf(name)))
        (verdicts ??= new Map()).set(index, { start: name.length + 1, end: whole.length });
    });
  }
  const isPairs =
    typeof key === 'number'
      ? array.length === 2
      : PAIRS_KEY.test(key) && !/allow|expose|vary|signed/i.test(key);
  for (let index = 1; index < array.length; index++) {
    if (
      followsItsOption(array, index, names.secrecyOf) ||
      followsItsName(array, index, isPairs, names.secrecyOf)
    )
      (verdicts ??= new Map()).set(index, 'leaves');
  }
  return verdicts;
}

/** The words that come before an object's `args`. */
function programIn(object: JsonObject): JsonValue[] {
  return PROGRAM_KEYS.flatMap((key) => object[key] ?? []);
}
