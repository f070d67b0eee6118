// Follows paths through a parsed record. A key with dots counts as the nesting that it spells, and arrays
// are looked through, so that no shape of the same data escapes a rule.
import { getOwn, isObject, type JsonObject, type JsonValue, setOwn } from './json.js';
import type { Key, Path, Step } from './path.js';

/** Where a value stands. */
export type Place = { holder: JsonObject; key: string } | { holder: JsonValue[]; key: number };

export function valueIn(place: Place): JsonValue {
  return (place.holder as Record<string | number, JsonValue>)[place.key] as JsonValue;
}

export function replaceIn(place: Place, value: JsonValue): void {
  if (Array.isArray(place.holder)) place.holder[place.key as number] = value;
  else setOwn(place.holder, place.key as string, value);
}

export function removeAll(places: readonly Place[]): void {
  // Backwards, so that removing an element does not move the ones still to go.
  for (const { holder, key } of places.toReversed()) {
    if (Array.isArray(holder)) holder.splice(key as number, 1);
    else delete holder[key];
  }
}

/** The position in a path: bit N is set if N steps may lie behind. Zero means that the path cannot match below. */
export type Progress = number;

export function startOf(steps: readonly Step[]): Progress {
  return skipDepths(steps, 1);
}

export function isComplete(steps: readonly Step[], progress: Progress): boolean {
  return (progress & (1 << steps.length)) !== 0;
}

/** `**` may stand for no key at all, except at the end of a path. */
function skipDepths(steps: readonly Step[], progress: Progress): Progress {
  let result = progress;
  for (let at = 0; at < steps.length - 1; at++) {
    if ((result & (1 << at)) !== 0 && steps[at]?.kind === 'depth') result |= 2 << at;
  }
  return result;
}

function afterName(steps: readonly Step[], progress: Progress, name: string, isWholeKey: boolean): Progress {
  let next = 0;
  for (let at = 0; at < steps.length; at++) {
    const step = steps[at];
    if ((progress & (1 << at)) === 0 || step === undefined) continue;
    if (step.kind === 'depth') next |= 3 << at;
    else if (step.kind === 'level') next |= 2 << at;
    else if (step.kind === 'key' && step.name === name && (isWholeKey || !step.exact)) next |= 2 << at;
  }
  return next === 0 ? 0 : skipDepths(steps, next);
}

/** The next dot of a key, or its end. */
export function endOfPart(key: string, start: number): number {
  const dot = key.indexOf('.', start);
  return dot < 0 ? key.length : dot;
}

/** With `beneath`, the path `a` also takes in the key `a.b`. */
export function afterKey(
  steps: readonly Step[],
  progress: Progress,
  key: string,
  beneath: boolean,
): Progress {
  const whole = afterName(steps, progress, key, true);
  if (!key.includes('.')) return whole;
  let split = progress;
  // Part by part, since most paths end at the first, and a key can have millions.
  for (let start = 0, end; start <= key.length; start = end + 1) {
    end = endOfPart(key, start);
    split = afterName(steps, split, key.slice(start, end), false);
    if (split === 0 || (beneath && isComplete(steps, split))) break;
  }
  return whole | split;
}

/** Tells which of many paths a key may take further, so that a wide object need not try each on every key. */
export function pathsByKey(
  paths: readonly Path[],
  progress: readonly Progress[],
): (key: string) => readonly number[] {
  const byName = new Map<string, number[]>();
  const wild: number[] = [];
  progress.forEach((position, index) => {
    if (position === 0) return;
    paths[index]?.steps.forEach((step, at) => {
      if ((position & (1 << at)) === 0 || step.kind === 'index') return;
      if (step.kind !== 'key') wild.push(index);
      else if (byName.has(step.name)) byName.get(step.name)?.push(index);
      else byName.set(step.name, [index]);
    });
  });
  return (key) => {
    const whole = byName.get(key);
    const byFirstPart = key.includes('.') ? byName.get(key.slice(0, endOfPart(key, 0))) : undefined;
    return whole || byFirstPart ? wild.concat(whole ?? [], byFirstPart ?? []) : wild;
  };
}

export function afterIndex(steps: readonly Step[], progress: Progress, index: number): Progress {
  let next = 0;
  for (let at = 0; at < steps.length; at++) {
    const step = steps[at];
    if ((progress & (1 << at)) === 0 || step === undefined) continue;
    if (step.kind !== 'index') next |= 1 << at;
    if (step.kind === 'level' || (step.kind === 'index' && step.index === index)) next |= 2 << at;
  }
  return skipDepths(steps, next);
}

/** Every place that the path names, each once, in the order of the record. */
export function placesOf(root: JsonValue, steps: readonly Step[], beneath = false): Place[] {
  const places: Place[] = [];
  const visit = (value: JsonValue | undefined, progress: Progress): void => {
    if (progress === 0 || progress === 1 << steps.length) return;
    if (Array.isArray(value)) {
      value.forEach((element, key) => {
        const next = afterIndex(steps, progress, key);
        if (isComplete(steps, next)) places.push({ holder: value, key });
        visit(element, next);
      });
    } else if (isObject(value)) {
      for (const key in value) {
        const next = afterKey(steps, progress, key, beneath);
        if (isComplete(steps, next)) places.push({ holder: value, key });
        visit(value[key], next);
      }
    }
  };
  visit(root, startOf(steps));
  return places;
}

/** Whether a path that has come this far, to a value, names something inside it. */
export function reachesInto(value: JsonValue, steps: readonly Step[], progress: Progress): boolean {
  // What a leading `**` may yet find deeper down does not count.
  const begun = steps[0]?.kind === 'depth' ? progress & ~3 : progress;
  if (begun === 0) return false;
  const reaches = (child: JsonValue, next: Progress): boolean =>
    isComplete(steps, next) || reachesInto(child, steps, next);
  if (Array.isArray(value))
    return value.some((element, index) => reaches(element, afterIndex(steps, begun, index)));
  return (
    isObject(value) &&
    Object.keys(value).some((key) => reaches(value[key] as JsonValue, afterKey(steps, begun, key, true)))
  );
}

/** The value at a path; an array of them if the path names several. */
export function valueAt(root: JsonValue, steps: readonly Step[]): JsonValue | undefined {
  if (steps.length === 0) return root;
  const values = placesOf(root, steps).map(valueIn);
  return values.length > 1 ? values : values[0];
}

/** As `valueAt`, but goes straight down for as long as it meets no array and no dotted key. */
export function valueInKeys(
  root: JsonObject,
  steps: readonly Step[],
  keys: readonly Key[],
  mayBeDotted: boolean,
): JsonValue | undefined {
  let value: JsonValue | undefined = root;
  for (const key of keys) {
    if (Array.isArray(value)) return valueAt(root, steps);
    if (!isObject(value)) return undefined;
    if (mayBeDotted && keys.length > 1 && hasDottedKey(value)) return valueAt(root, steps);
    value = getOwn(value, key.name);
  }
  return value;
}

function hasDottedKey(object: JsonObject): boolean {
  for (const key in object) if (key.includes('.')) return true;
  return false;
}

/** Sets a field where it already stands, else creates it. Fails, changing nothing, if a scalar is in the way. */
export function assign(root: JsonObject, path: Path, value: JsonValue): boolean {
  const [existing] = placesOf(root, path.steps);
  if (existing !== undefined) {
    replaceIn(existing, value);
    return true;
  }
  return (
    path.keys !== undefined &&
    nest(
      root,
      path.keys.map((key) => key.name),
      value,
    )
  );
}

export function nest(root: JsonObject, names: readonly string[], value: JsonValue): boolean {
  let holder = root;
  for (let at = 0; at < names.length - 1; at++) {
    const name = names[at] as string;
    const child = getOwn(holder, name) ?? {};
    if (!isObject(child)) return false;
    setOwn(holder, name, child);
    holder = child;
  }
  setOwn(holder, names[names.length - 1] as string, value);
  return true;
}
