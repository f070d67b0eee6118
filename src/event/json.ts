/** A number that a double would respell or round, such as `0.10` or `9007199254740993`. */
export class ExactNumber {
  constructor(readonly text: string) {}

  /** Tells `stringify` that the native serialiser cannot write this value. */
  toJSON(): number {
    metExactNumber = true;
    return Number(this.text);
  }
}

export type JsonScalar = null | boolean | number | string | ExactNumber;
export type JsonValue = JsonScalar | JsonValue[] | JsonObject;
export interface JsonObject {
  [key: string]: JsonValue;
}

let metExactNumber = false;

export function isObject(value: unknown): value is JsonObject {
  return (
    typeof value === 'object' && value !== null && !Array.isArray(value) && !(value instanceof ExactNumber)
  );
}

export function getOwn(object: JsonObject, key: string): JsonValue | undefined {
  return Object.hasOwn(object, key) ? object[key] : undefined;
}

/** Assigns a key that came from a log, where `__proto__` is a name like any other. */
export function setOwn(object: JsonObject, key: string, value: JsonValue): void {
  if (key === '__proto__') {
    Object.defineProperty(object, key, { value, enumerable: true, writable: true, configurable: true });
  } else {
    object[key] = value;
  }
}

export function clone<T extends JsonValue>(value: T): T;
export function clone(value: JsonValue): JsonValue {
  if (Array.isArray(value)) return value.map((element) => clone(element));
  if (!isObject(value)) return value;
  const copy = { ...value };
  for (const key in copy) {
    const child = copy[key];
    if (typeof child === 'object' && child !== null) setOwn(copy, key, clone(child));
  }
  return copy;
}

export function numberFromText(text: string): number | ExactNumber {
  const number = Number(text);
  return String(number) === text ? number : new ExactNumber(text);
}

export function stringify(value: JsonValue): string {
  metExactNumber = false;
  const text = JSON.stringify(value);
  return (metExactNumber as boolean) ? stringifyExactly(value) : text;
}

function stringifyExactly(value: JsonValue): string {
  if (value instanceof ExactNumber) return value.text;
  if (Array.isArray(value)) return `[${value.map(stringifyExactly).join(',')}]`;
  if (!isObject(value)) return JSON.stringify(value);
  const members = Object.entries(value).map(
    ([key, child]) => `${JSON.stringify(key)}:${stringifyExactly(child)}`,
  );
  return `{${members.join(',')}}`;
}

/** A string, number or boolean as it reads; nothing for null, objects and arrays. */
export function scalarText(value: JsonValue | undefined): string | undefined {
  if (typeof value === 'string') return value;
  if (typeof value === 'number' || typeof value === 'boolean') return String(value);
  return value instanceof ExactNumber ? value.text : undefined;
}

/** Any value as text: scalars as they read, objects and arrays as JSON; nothing for null. */
export function displayText(value: JsonValue | undefined): string | undefined {
  return value === undefined || value === null ? undefined : (scalarText(value) ?? stringify(value));
}

/** Whether the test holds for the value or, in an array of any depth, for one element. */
export function someElement(value: JsonValue | undefined, test: (element: JsonValue) => boolean): boolean {
  if (value === undefined) return false;
  if (!Array.isArray(value)) return test(value);
  for (const element of value) if (someElement(element, test)) return true;
  return false;
}

/** Whether the test holds for a scalar anywhere inside the value. */
export function someLeaf(value: JsonValue | undefined, test: (leaf: JsonScalar) => boolean): boolean {
  if (value === undefined) return false;
  if (Array.isArray(value)) return value.some((element) => someLeaf(element, test));
  if (!isObject(value)) return test(value);
  for (const key in value) if (someLeaf(value[key], test)) return true;
  return false;
}
