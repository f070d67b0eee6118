import { Document, isMap, isScalar, visit } from 'yaml';
import { PLACEHOLDER_PATH } from '../config/review.js';
import { isObject, type JsonObject, type JsonValue, someLeaf } from '../event/json.js';
import { RuleList } from './rule-list.js';

export type Entry = Record<string, JsonValue | undefined>;

/** What a template engine, Ruby or the old shipper would have filled in. */
const UNFILLED = /\$\$\{|#\{|%\{|\{\{.*\}\}|<%=|<[\w-]+>/;

/** A configuration in the making, and what could not go into it. */
export class Draft {
  readonly sources: JsonObject = {};
  readonly sinks: JsonObject = {};
  readonly rules = new RuleList();
  readonly notes = new Set<string>();
  readonly reviews = new Set<string>();

  /** A difference by which no event is lost and nothing is sent that the old shipper held back. */
  note(place: string, what = 'is not carried over'): void {
    this.notes.add(`${place}: ${what}`);
  }

  /** Any other difference. The result fails `check` until a person has settled it. */
  review(place: string, what: string): void {
    this.reviews.add(`${place}: ${what}`);
  }

  /** Adds an entry under a valid name that is still free, and gives that name. */
  add(section: 'sources' | 'sinks', wanted: string, entry: Entry): string {
    const stem =
      wanted
        .replace(/[^\w-]+/g, '-')
        .replace(/^[-_]+|[-_]+$/g, '')
        .slice(0, 50) || section.slice(0, -1);
    let name = stem;
    for (let count = 2; Object.hasOwn(this[section], name) || name === 'auditship'; count++)
      name = `${stem}-${count}`;
    this[section][name] = compact(entry);
    for (const [key, value] of Object.entries(entry)) {
      if (key !== 'when' && someLeaf(value, (leaf) => typeof leaf === 'string' && UNFILLED.test(leaf)))
        this.review(`${section}.${name}.${key}`, 'holds a placeholder that the agent does not fill in');
    }
    return name;
  }

  addPlaceholderSource(): string {
    this.note('input', `none was carried over; check fails until you replace ${PLACEHOLDER_PATH}`);
    return this.add('sources', 'audit', { type: 'file', paths: [PLACEHOLDER_PATH] });
  }

  toYaml(origin: string): string {
    if (Object.keys(this.sinks).length === 0) {
      this.add('sinks', 'console', { type: 'stdout' });
      this.review('output', 'none was carried over; the sink console is a placeholder');
    }
    const { sources, sinks } = this;
    const rules = this.rules.toStages(Object.keys(sources));
    const review = [...this.reviews].map(withoutVariables);
    const document = new Document(compact({ sources, ...rules, sinks, review }), {
      aliasDuplicateObjects: false,
    });
    document.commentBefore = ` Imported from ${origin}. Run "auditship check" on it.`;
    visit(document, {
      Scalar(_, node) {
        if (node.value === PLACEHOLDER_PATH) node.comment = ' PLACEHOLDER: name the files to follow';
      },
    });
    if (isMap(document.contents))
      for (const { key } of document.contents.items)
        if (isScalar(key)) key.spaceBefore = key.value !== 'sources';
    return document.toString({ lineWidth: 0 });
  }
}

/** What to say of an input that is not carried over. */
export function noSuchSource(type: string): string {
  return `inputs of type ${type} are not carried over, so their events are not read`;
}

/** Text in which interpolation changes nothing. */
export function withoutVariables(text: string): string {
  return text.replaceAll('${', () => '$${');
}

/** Without the entries that are missing or empty. */
export function compact(entries: Entry): JsonObject {
  const isEmpty = (value: JsonValue | undefined): boolean =>
    value === undefined ||
    value === null ||
    ((Array.isArray(value) || isObject(value)) && Object.keys(value).length === 0);
  return Object.fromEntries(Object.entries(entries).filter(([, value]) => !isEmpty(value))) as JsonObject;
}

/** Text that `set` must take as it is. Interpolations stay. */
export function literal(value: JsonValue): JsonValue {
  return typeof value === 'string'
    ? value.replace(/(?<!\$)\$\{[^}]*\}|[{}]/g, (token) => (token.length > 1 ? token : token + token))
    : value;
}
