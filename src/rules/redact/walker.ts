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
import {
  afterIndex,
  afterKey,
  isComplete,
  pathsByKey,
  type Progress,
  reachesInto,
  startOf,
} from '../../event/walk.js';
import { crossingMatches } from './crossing.js';
import type { Finder } from './finder.js';
import { isAboutSecret } from './kubernetes.js';
import { MASK, type Method } from './methods.js';
import { isLookalike } from './personal.js';
import { isEmptyOfSecrets } from './secret-names.js';
import { findSecrets, secretCues } from './secrets.js';
import { judgeElements, judgeMembers, type Names, type Verdict } from './structure.js';
import { redactText } from './text.js';

/** What one pass over a record takes out. */
export interface Plan {
  fields: readonly Path[];
  /** Those of the fields that say who acted, or from where. */
  actorFields?: ReadonlySet<Path>;
  except: readonly Path[];
  /** The names whose values go, wherever they stand. */
  names?: Names | undefined;
  /** For what stands inside strings. */
  finders: readonly Finder[];
  /** Takes the place of `finders` for text that came before the record on its line. */
  prefixFinders?: readonly Finder[];
  /** For what may also stand as a key or a number. */
  valueFinders: readonly Finder[];
  /** Those of the value finders that are the rule's own `patterns`. */
  patterns?: readonly Finder[];
  method: Method;
  /** Set if nothing but the fields' own paths can lead to something that goes. */
  isConfined?: boolean;
  /** Set if the plan is the built-in `secrets` and nothing else. */
  isOnlySecrets?: boolean;
  /** Set if the value finders are built-in sets, which leave versions and ids alone. */
  sparesLookalikes?: boolean;
}

/** A value that was taken out. */
export interface Hit {
  value: JsonValue;
  key: string;
  /** Found by the built-in `secrets`, or inside text. */
  isSecret: boolean;
  /** A rule named it as who acted, or from where. */
  isActor: boolean;
}

/** JSON inside a string inside JSON, and so on. Deeper than this, the string is masked unread. */
const MAX_EMBEDDING = 8;
const NOWHERE: readonly Progress[] = [];
const NO_CANDIDATES: readonly number[] = [];
/** A shorter key is a name and holds no token, unless it is a whole assignment. */
const SHORTEST_SECRET_KEY = 20;
const PREFIX_KEY = /^log_prefix_*$/;

type Holder = JsonObject | JsonValue[];

function advance({ steps }: Path, progress: Progress, key: string | number): Progress {
  return typeof key === 'number' ? afterIndex(steps, progress, key) : afterKey(steps, progress, key, true);
}

/** One pass. It never changes its input, and shares with it every part that it leaves alone. */
export class Walker {
  readonly hits: Hit[] = [];
  hasChangedKeys = false;
  private readonly paths: readonly Path[];
  /** The keys and indexes that lead to the value in hand. */
  private readonly trail: (string | number)[] = [];
  private embedding = 0;
  private isInSecret = false;

  /** `facts` is asked only once a secret's name is met. */
  constructor(
    private readonly plan: Plan,
    private readonly facts: () => readonly Path[] = () => [],
  ) {
    this.paths = plan.except.length === 0 ? plan.fields : [...plan.fields, ...plan.except];
  }

  redact(record: JsonObject): JsonObject {
    const progress = this.paths.map(({ steps }) => startOf(steps));
    return this.object(record, progress, undefined);
  }

  private get key(): string {
    return this.trail.findLast((step) => typeof step === 'string') ?? '';
  }

  private readonly noteText = (value: string): void =>
    void this.hits.push({ value, key: '', isSecret: true, isActor: false });

  private child(
    holder: Holder,
    key: string | number,
    progress: readonly Progress[],
    candidates: readonly number[],
    verdict: Verdict,
  ): JsonValue | undefined {
    let next: Progress[] | undefined;
    for (const at of candidates) {
      const after = advance(this.paths[at]!, progress[at]!, key);
      if (after !== 0) (next ??= new Array<Progress>(progress.length).fill(0))[at] = after;
    }
    this.trail.push(key);
    const result = this.member((holder as JsonObject)[key] as JsonValue, next ?? NOWHERE, verdict, holder);
    this.trail.pop();
    return result;
  }

  private member(
    value: JsonValue,
    progress: readonly Progress[],
    named: Verdict,
    holder: Holder,
  ): JsonValue | undefined {
    let verdict = named;
    let isActor = false;
    let opens = false;
    for (let at = 0; at < progress.length; at++) {
      const path = this.paths[at]!;
      const isReached = isComplete(path.steps, progress[at]!) && !(path.skipsObjects && isObject(value));
      if (at >= this.plan.fields.length) {
        if (isReached) return value;
        // A container with an exception inside is opened, and the rest of it goes piece by piece.
        opens ||= progress[at] !== 0;
      } else if (isReached) {
        verdict = 'listed';
        isActor ||= this.plan.actorFields?.has(path) === true;
      }
    }
    if (verdict === 'secret' || verdict === 'leaves') {
      const standing = isEmptyOfSecrets(value) ? 'fact' : this.standingOf(value);
      opens ||= verdict === 'leaves' || standing === 'holds facts';
      if (standing === 'fact') verdict = undefined;
    }
    if (typeof verdict === 'string' && !(opens && (Array.isArray(value) || isObject(value)))) {
      const replacement = this.plan.method(value);
      if (replacement !== value)
        this.hits.push({ value, key: this.key, isSecret: verdict !== 'listed', isActor });
      return replacement;
    }
    if (progress === NOWHERE && verdict === undefined && this.plan.isConfined) return value;
    if (Array.isArray(value)) return this.array(value, progress, verdict, holder);
    if (isObject(value)) return this.object(value, progress, verdict);
    if (typeof value !== 'string' && this.plan.valueFinders.length === 0) return value;
    const text = typeof value === 'boolean' ? undefined : scalarText(value);
    if (
      text === undefined ||
      (this.plan.sparesLookalikes && text.length < 20 && isLookalike(text, () => this.key))
    )
      return value;
    if (typeof value === 'string') return this.string(value, progress, verdict);
    const redacted = this.text(text, this.plan.valueFinders);
    return redacted === text ? value : redacted;
  }

  private standingOf(value: JsonValue): 'fact' | 'holds facts' | undefined {
    let holdsFacts = false;
    const top = String(this.trail[0]);
    for (const fact of this.facts()) {
      const first = fact.steps[0];
      if (first?.kind === 'key' && !top.startsWith(first.name)) continue;
      let progress = startOf(fact.steps);
      for (let at = 0; at < this.trail.length && progress !== 0; at++)
        progress = advance(fact, progress, this.trail[at]!);
      if (isComplete(fact.steps, progress) && !(fact.skipsObjects && isObject(value))) return 'fact';
      holdsFacts ||= reachesInto(value, fact.steps, progress);
    }
    return holdsFacts ? 'holds facts' : undefined;
  }

  private object(object: JsonObject, progress: readonly Progress[], all: Verdict): JsonObject {
    const { names } = this.plan;
    const wasInSecret = this.isInSecret;
    this.isInSecret ||= names?.hasSecrets === true && isAboutSecret(object);
    const verdicts = names && judgeMembers(object, names, this.isInSecret);
    const candidatesFor = progress === NOWHERE ? () => NO_CANDIDATES : pathsByKey(this.paths, progress);
    let copy: JsonObject | undefined;
    let renamed = 0;
    for (const key in object) {
      const own = verdicts?.get(key);
      const verdict = own === 'listed' ? own : (all ?? own);
      const result = this.child(object, key, progress, candidatesFor(key), verdict);
      let newKey = this.redactKey(key);
      if (result === object[key] && newKey === key) continue;
      copy ??= { ...object };
      if (result === undefined || newKey !== key) delete copy[key];
      for (const masked = newKey; newKey !== key && Object.hasOwn(copy, newKey);)
        newKey = `${masked}#${++renamed + 1}`;
      if (result !== undefined) setOwn(copy, newKey, result);
      this.hasChangedKeys ||= newKey !== key;
    }
    this.isInSecret = wasInSecret;
    return copy ?? object;
  }

  private redactKey(key: string): string {
    const { names, valueFinders } = this.plan;
    const mayHoldSecret = names?.hasSecrets && (key.length >= SHORTEST_SECRET_KEY || key.includes('='));
    return this.text(key, mayHoldSecret ? [findSecrets, ...valueFinders] : valueFinders);
  }

  private array(
    array: JsonValue[],
    progress: readonly Progress[],
    all: Verdict,
    holder: Holder,
  ): JsonValue[] {
    const { names } = this.plan;
    const verdicts = names && judgeElements(array, names, holder, this.trail.at(-1) ?? '');
    const underWay = progress.flatMap((position, at) => (position === 0 ? [] : at));
    const results = array.map((_, index) =>
      this.child(array, index, progress, underWay, all ?? verdicts?.get(index)),
    );
    return results.every((result, index) => result === array[index])
      ? array
      : results.filter((result) => result !== undefined);
  }

  private string(text: string, progress: readonly Progress[], part: Verdict): string {
    const { finders, prefixFinders, fields, valueFinders, isOnlySecrets } = this.plan;
    if (typeof part === 'object')
      return this.text(text, [(looked, spans) => void (looked === text && spans.push(part)), ...finders]);
    if (isOnlySecrets && !this.isInSecret && secretCues().groupsIn(text) === 0) return text;
    const embedded = parseEmbedded(text);
    if (embedded === undefined) {
      const isPrefix = prefixFinders && this.trail.length === 1 && PREFIX_KEY.test(this.key);
      return this.text(text, isPrefix ? prefixFinders : finders);
    }
    if (this.embedding === MAX_EMBEDDING) {
      this.noteText('');
      return MASK;
    }
    // A field rule goes on into the embedded value, and also starts afresh at its top.
    const inside = this.paths.map(
      ({ steps }, at) => (progress[at] ?? 0) | (at < fields.length ? startOf(steps) : 0),
    );
    this.embedding++;
    const result = this.member(embedded.value, inside, undefined, []) ?? null;
    this.embedding--;
    const rewritten = result === embedded.value && !embedded.hidesValues ? text : stringify(result);
    const mayHoldException = inside.findLastIndex(Boolean) >= fields.length;
    // The text as it is written may match where none of its values does.
    if (rewritten === text && !mayHoldException) return this.text(text, valueFinders);
    return this.acrossValues(text, rewritten);
  }

  /** Takes the matches that span the punctuation of embedded JSON, and leaves its values as the walk left them. */
  private acrossValues(written: string, rewritten: string): string {
    const { patterns } = this.plan;
    if (patterns === undefined || patterns.length === 0) return rewritten;
    const matches = crossingMatches(rewritten, patterns);
    // A match that rewriting has spoilt, by dropping a space or masking a part, can no longer be found.
    if (matches.length < crossingMatches(written, patterns).length) {
      this.noteText('');
      return MASK;
    }
    const known: Finder = (looked, spans) => {
      if (looked === rewritten) for (const match of matches) spans.push(match);
    };
    return matches.length === 0 ? rewritten : this.text(rewritten, [known]);
  }

  private text(text: string, finders: readonly Finder[]): string {
    return finders.length === 0 ? text : redactText(text, finders, this.plan.method, this.noteText);
  }
}
