import {
  isObject,
  type JsonObject,
  type JsonValue,
  scalarText,
  setOwn,
  stringify,
} from '../../event/json.js';
import { parseEmbedded } from '../../event/parse.js';
import type { Path } from '../../event/path.js';
import { afterIndex, afterKey, isComplete, type Progress, startOf } from '../../event/walk.js';
import { MASK, type Method } from './methods.js';
import type { Finder } from './shapes.js';
import { redactText } from './text.js';

/** What one pass over a record takes out. */
export interface Plan {
  fields: readonly Path[];
  except: readonly Path[];
  /** Whether the value under this name goes, wherever it stands. */
  isSecret: ((name: string, value: JsonValue) => boolean) | undefined;
  /** For what stands inside strings. */
  finders: readonly Finder[];
  /** For what may also stand as a key or a number. */
  valueFinders: readonly Finder[];
  method: Method;
  /** Set if nothing but the fields' own paths can lead to something that goes. */
  isConfined?: boolean;
}

/** JSON inside a string inside JSON, and so on. Deeper than this, the string is masked unread. */
const MAX_EMBEDDING = 8;
const NOWHERE: readonly Progress[] = [];

/** One pass. It never changes its input, and shares with it every part that it leaves alone. */
export class Walker {
  /** The values taken out. */
  readonly hits: JsonValue[] = [];
  private readonly paths: readonly Path[];
  private embedding = 0;

  constructor(private readonly plan: Plan) {
    this.paths = plan.except.length === 0 ? plan.fields : [...plan.fields, ...plan.except];
  }

  redact(record: JsonObject): JsonObject {
    return this.object(
      record,
      this.paths.map(({ steps }) => startOf(steps)),
    );
  }

  private readonly noteHit = (value: JsonValue): void => void this.hits.push(value);

  private advance(progress: readonly Progress[], key: string | number): readonly Progress[] {
    let next: Progress[] | undefined;
    for (let at = 0; at < progress.length; at++) {
      const { steps } = this.paths[at]!;
      const before = progress[at]!;
      if (before === 0) continue;
      const after =
        typeof key === 'number' ? afterIndex(steps, before, key) : afterKey(steps, before, key, true);
      if (after !== 0) (next ??= new Array<Progress>(progress.length).fill(0))[at] = after;
    }
    return next ?? NOWHERE;
  }

  private member(
    value: JsonValue,
    progress: readonly Progress[],
    isNamedSecret: boolean,
  ): JsonValue | undefined {
    let goes = isNamedSecret;
    let holdsException = false;
    for (let at = 0; at < progress.length; at++) {
      const { steps, skipsObjects } = this.paths[at]!;
      const isReached = isComplete(steps, progress[at]!) && !(skipsObjects && isObject(value));
      if (at < this.plan.fields.length) goes ||= isReached;
      else if (isReached) return value;
      else holdsException ||= progress[at] !== 0;
    }
    // A container with an exception inside is opened, and the rest of it goes piece by piece.
    const opens = holdsException && (Array.isArray(value) || isObject(value));
    if (goes && !opens) {
      const replacement = this.plan.method(value);
      if (replacement !== value) this.hits.push(value);
      return replacement;
    }
    if (progress === NOWHERE && !goes && this.plan.isConfined) return value;
    if (typeof value === 'string') return this.string(value, progress);
    if (Array.isArray(value)) return this.array(value, progress, goes);
    if (isObject(value)) return this.object(value, progress, goes);
    if (this.plan.valueFinders.length === 0 || value === null || typeof value === 'boolean') return value;
    const digits = scalarText(value) ?? '';
    const redacted = this.text(digits, this.plan.valueFinders);
    return redacted === digits ? value : redacted;
  }

  private object(object: JsonObject, progress: readonly Progress[], allGoes = false): JsonObject {
    const { isSecret, valueFinders } = this.plan;
    let copy: JsonObject | undefined;
    let renamed = 0;
    for (const key in object) {
      const value = object[key] as JsonValue;
      const isNamed =
        allGoes || (isSecret !== undefined && (isSecret(key, value) || isSecretPair(object, key, isSecret)));
      const result = this.member(value, this.advance(progress, key), isNamed);
      let newKey = valueFinders.length === 0 ? key : this.text(key, valueFinders);
      if (result === value && newKey === key) continue;
      copy ??= { ...object };
      if (result === undefined || newKey !== key) delete copy[key];
      if (newKey !== key && Object.hasOwn(copy, newKey)) newKey += `#${++renamed + 1}`;
      if (result !== undefined) setOwn(copy, newKey, result);
    }
    return copy ?? object;
  }

  private array(array: JsonValue[], progress: readonly Progress[], allGoes: boolean): JsonValue[] {
    const { isSecret } = this.plan;
    const results = array.map((value, index) => {
      // A command line such as ["--token", "x"].
      const before = array[index - 1];
      const isArgument =
        typeof before === 'string' && /^--?[\w-]+$/.test(before) && isSecret?.(before, value) === true;
      return this.member(value, this.advance(progress, index), allGoes || isArgument);
    });
    return results.every((result, index) => result === array[index])
      ? array
      : results.filter((result) => result !== undefined);
  }

  private string(text: string, progress: readonly Progress[]): string {
    const embedded = parseEmbedded(text);
    if (embedded === undefined) return this.text(text, this.plan.finders);
    if (this.embedding === MAX_EMBEDDING) {
      this.hits.push(null);
      return MASK;
    }
    // A field rule goes on into the embedded value, and also starts afresh at its top.
    const inside = this.paths.map(
      ({ steps }, at) => (progress[at] ?? 0) | (at < this.plan.fields.length ? startOf(steps) : 0),
    );
    this.embedding++;
    const result = this.member(embedded.value, inside, false) ?? null;
    this.embedding--;
    const rewritten = result === embedded.value && !embedded.hidesValues ? text : stringify(result);
    // A pattern may span the JSON's punctuation.
    return rewritten === text ? this.text(text, this.plan.valueFinders) : rewritten;
  }

  private text(text: string, finders: readonly Finder[]): string {
    return finders.length === 0 ? text : redactText(text, finders, this.plan.method, this.noteHit);
  }
}

/** Environment variables and headers often come as `{ name: "DB_PASSWORD", value: "x" }`. */
function isSecretPair(
  object: JsonObject,
  key: string,
  isSecret: (name: string, value: JsonValue) => boolean,
): boolean {
  if (key !== 'value' && key !== 'Value') return false;
  const name = object.name ?? object.Name ?? object.key ?? object.Key;
  return typeof name === 'string' && isSecret(name, object[key] ?? null);
}
