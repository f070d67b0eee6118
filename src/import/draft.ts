import { Document, isMap, isScalar, visit } from 'yaml';
import { isObject, type JsonObject, type JsonValue } from '../event/json.js';

const PLACEHOLDER_PATH = '/CHANGE-ME/audit.jsonl';

/** A configuration in the making, and what could not go into it. */
export class Draft {
  readonly sources: JsonObject = {};
  readonly enrich: JsonObject[] = [];
  readonly filter: JsonObject[] = [];
  readonly redact: JsonObject[] = [];
  readonly sinks: JsonObject = {};
  readonly notes: string[] = [];

  skip(setting: string, why = 'has no counterpart'): void {
    this.notes.push(`${setting}: ${why}`);
  }

  /** Adds an entry under a valid name that is still free, and gives that name. */
  add(section: 'sources' | 'sinks', wanted: string, entry: Record<string, JsonValue | undefined>): string {
    const stem =
      wanted
        .replace(/[^\w-]+/g, '-')
        .replace(/^[-_]+|-+$/g, '')
        .slice(0, 50) || section.slice(0, -1);
    let name = stem;
    for (let count = 2; Object.hasOwn(this[section], name); count++) name = `${stem}-${count}`;
    this[section][name] = compact(entry);
    return name;
  }

  toYaml(origin: string): string {
    if (Object.keys(this.sources).length === 0) {
      this.add('sources', 'audit', { type: 'file', paths: [PLACEHOLDER_PATH] });
      this.skip('input', `none was found; replace the placeholder ${PLACEHOLDER_PATH}`);
    }
    if (Object.keys(this.sinks).length === 0) {
      this.add('sinks', 'console', { type: 'stdout' });
      this.skip('output', 'none could be carried over; events go to standard output until you add a sink');
    }
    const { sources, enrich, filter, redact, sinks } = this;
    const document = new Document(compact({ sources, enrich, filter, redact, sinks }));
    document.commentBefore = ` Imported from ${origin}. Run "auditship check" on it.`;
    visit(document, {
      Scalar(_, node) {
        if (node.value === PLACEHOLDER_PATH) node.comment = ' PLACEHOLDER: the imported file names no input';
      },
    });
    if (isMap(document.contents))
      for (const { key } of document.contents.items)
        if (isScalar(key)) key.spaceBefore = key.value !== 'sources';
    return document.toString({ lineWidth: 0 });
  }
}

/** Without the entries that are missing or empty. */
export function compact(entries: Record<string, JsonValue | undefined>): JsonObject {
  const isEmpty = (value: JsonValue | undefined): boolean =>
    value === undefined ||
    value === null ||
    ((Array.isArray(value) || isObject(value)) && Object.keys(value).length === 0);
  return Object.fromEntries(Object.entries(entries).filter(([, value]) => !isEmpty(value))) as JsonObject;
}

export function allOf(parts: JsonObject[]): JsonObject {
  const filled = parts.filter((part) => Object.keys(part).length > 0);
  return filled.length > 1 ? { all: filled } : (filled[0] ?? {});
}

/** Text that `set` must take as it is. Interpolations stay. */
export function literal(value: JsonValue): JsonValue {
  return typeof value === 'string'
    ? value.replace(/\$\{[^}]*\}|[{}]/g, (token) => (token.length > 1 ? token : token + token))
    : value;
}

/** Another program's settings under dotted names. Whatever is never taken is what could not be carried over. */
export class Settings {
  private readonly values = new Map<string, JsonValue>();

  constructor(
    object: JsonValue | undefined,
    readonly place: string,
  ) {
    const flatten = (value: JsonValue, key: string): void => {
      if (isObject(value))
        for (const [name, child] of Object.entries(value))
          flatten(child, key === '' ? name : `${key}.${name}`);
      if (key !== '' && (!isObject(value) || Object.keys(value).length === 0))
        this.values.set(key, isObject(value) ? null : value);
    };
    if (isObject(object)) flatten(object, '');
  }

  take(key: string): JsonValue | undefined {
    const value = this.values.get(key);
    this.values.delete(key);
    return value;
  }

  text(key: string): string | undefined {
    const value = this.take(key);
    return value === undefined || typeof value === 'object' ? undefined : String(value);
  }

  flag(key: string): boolean | undefined {
    const text = this.text(key);
    return text === undefined ? undefined : /^(?:true|yes|)$/i.test(text);
  }

  list(key: string): JsonValue[] {
    return [this.take(key) ?? []].flat();
  }

  /** Everything below a prefix, without it. */
  under(prefix: string): JsonObject {
    const keys = [...this.values.keys()].filter((key) => key.startsWith(`${prefix}.`));
    this.values.delete(prefix);
    return Object.fromEntries(keys.map((key) => [key.slice(prefix.length + 1), this.take(key) ?? null]));
  }

  get keys(): string[] {
    return [...this.values.keys()];
  }

  reportRest(draft: Draft): void {
    for (const key of this.values.keys()) draft.skip(this.place === '' ? key : `${this.place}.${key}`);
  }
}
