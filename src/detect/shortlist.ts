import type { AuditEvent } from '../event/event.js';
import { isObject, type JsonObject, type JsonValue, scalarText } from '../event/json.js';
import { type Path, parsePath } from '../event/path.js';
import type { Condition } from '../rules/condition.js';

/** A path that must hold one of some words, in lower case, for a condition to have a chance. */
interface Guard {
  path: string;
  words: string[];
}

function guardOf(written: JsonObject): Guard | undefined {
  for (const [key, value] of Object.entries(written)) {
    const guard =
      key === 'not'
        ? undefined
        : key === 'all' || key === 'any'
          ? combinedGuard(key, [value].flat().filter(isObject))
          : plainGuard(key, value);
    if (guard) return guard;
  }
  return undefined;
}

function combinedGuard(kind: 'all' | 'any', parts: JsonObject[]): Guard | undefined {
  const guards = parts.map(guardOf);
  const [first] = guards;
  if (kind === 'all') return guards.find(Boolean);
  return first && guards.every((guard) => guard?.path === first.path)
    ? { path: first.path, words: guards.flatMap((guard) => guard?.words ?? []) }
    : undefined;
}

/** Words only: a number equals other spellings of itself, and null a missing field. */
function plainGuard(path: string, value: JsonValue): Guard | undefined {
  const wanted = [isObject(value) ? (value.equals ?? null) : value].flat();
  const words = wanted.filter(
    (one): one is string => typeof one === 'string' && /^[a-z]/i.test(one) && one !== 'Infinity',
  );
  return words.length === wanted.length
    ? { path, words: words.map((word) => word.toLowerCase()) }
    : undefined;
}

/** Most detections ask for certain event types. Looking the type up once spares the others their test. */
export class Shortlist {
  private readonly indexes: { path: Path; byWord: Map<string, number[]> }[] = [];
  /** For each condition, the latest event that it was listed for; Infinity for one that is always tried. */
  private readonly listedFor: Float64Array;
  private events = 0;

  constructor(conditions: readonly (Condition | undefined)[]) {
    this.listedFor = new Float64Array(conditions.length).fill(Infinity);
    conditions.forEach((condition, at) => {
      const guard = condition && guardOf(condition.written);
      if (guard === undefined) return;
      let index = this.indexes.find(({ path }) => path.text === guard.path);
      if (index === undefined)
        this.indexes.push((index = { path: parsePath(guard.path), byWord: new Map() }));
      for (const word of guard.words) index.byWord.set(word, [...(index.byWord.get(word) ?? []), at]);
      this.listedFor[at] = 0;
    });
  }

  draw(event: Pick<AuditEvent, 'get'>): void {
    this.events++;
    for (const { path, byWord } of this.indexes) this.list(event.get(path), byWord);
  }

  /** False only if the condition at that place cannot hold for the event of the latest `draw`. */
  has(at: number): boolean {
    return this.listedFor[at]! >= this.events;
  }

  private list(value: JsonValue | undefined, byWord: Map<string, number[]>): void {
    if (Array.isArray(value)) for (const element of value) this.list(element, byWord);
    const listed = byWord.get(scalarText(value)?.toLowerCase() ?? '');
    if (listed) for (const at of listed) this.listedFor[at] = this.events;
  }
}
