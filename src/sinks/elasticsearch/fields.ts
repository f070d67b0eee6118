import { z } from 'zod';
import { getOwn, isObject, type JsonObject, type JsonValue } from '../../event/json.js';
import type { SpoolRecord } from '../../spool/frame.js';
import { isSuccess, jsonOf } from '../http/status.js';
import type { Call } from './cluster.js';
import { pruned, prunedByName } from './prune.js';
import { SeenPaths } from './seen-paths.js';

/** While no new field turns up, one document in so many is looked at: a stray field costs the index little. */
const LOOK_EVERY = 256;
/** So many documents after a new field are all looked at. */
const WATCH_FOR = 2000;
const LONGEST_KEY = 255;

interface Field {
  children?: Map<string, Field>;
}

/** Stands for nulls and the agent's own fields, which are not counted against the limit. */
const UNCOUNTED: Field = {};

/** The fields that an index has, as far as they are known, and how many more it may get. */
export class Fields {
  count = 0;
  /** Whether `auditship.record` takes any keys as one field. */
  hasFreeForm = false;
  private readonly root: Field = {};
  /** The rest of the limit is left for facts, the agent's own fields, and what other agents add meanwhile. */
  private readonly most: number;
  /** One object with free-form keys leaves room for the others. */
  private readonly mostInObject: number;
  private readonly seen = new SeenPaths();
  private toWatch = WATCH_FOR;
  private passed = 0;
  private largest = 0;

  constructor(limit: number) {
    this.most = limit * 0.75;
    this.mostInObject = limit / 4;
  }

  /** Reads an existing index's fields, if the credentials may. For a data stream or an alias, the last index counts. */
  static async read(call: Call, index: string, limit: number): Promise<Fields | undefined> {
    // The mappings of a long-lived data stream can be more than a reply may hold, and delivery does without them.
    const reply = await call('GET', `${encodeURIComponent(index)}/_mapping`).catch(() => undefined);
    const shape = z.record(z.string(), z.object({ mappings: z.custom<JsonObject>(isObject) }));
    const indices = (reply && isSuccess(reply) && jsonOf(reply, shape)) || {};
    const mappings = indices[Object.keys(indices).sort().at(-1) ?? '']?.mappings;
    if (mappings === undefined) return undefined;
    const fields = new Fields(limit);
    fields.learn(fields.root, mappings, '');
    return fields;
  }

  /** Whether to spend a look on this document. */
  isDue({ size }: SpoolRecord): boolean {
    if (this.toWatch-- <= 0 && ++this.passed % LOOK_EVERY !== 0 && size <= this.largest) return false;
    this.largest = Math.max(this.largest, size);
    return true;
  }

  /** Takes in the document's new fields while there is room. False if there was none for some. */
  admit(json: Buffer): boolean {
    const unseen = this.seen.newIn(json);
    if (unseen?.length === 0) return true;
    const document = JSON.parse(json.toString()) as JsonObject;
    const step = (field: Field, key: string, holder: JsonObject): Field | undefined =>
      holder[key] === null || (field === this.root && key === 'auditship')
        ? UNCOUNTED
        : this.childOf(field, key, true);
    const hasRoom = pruned(document, this.root, step) === document;
    if (hasRoom && unseen) this.seen.add(unseen);
    return hasRoom;
  }

  /** The document without the fields that the index lacks, bar the wanted ones, and the name of the first left out. */
  fit(document: JsonObject, wanted: ReadonlySet<string> = new Set()): [JsonObject, string | undefined] {
    let first: string | undefined;
    const kept = prunedByName(document, (name, key, holder) => {
      const isKept =
        holder[key] === null ||
        /^auditship(?:\.|$)/.test(name) ||
        wanted.has(name) ||
        this.childOf(this.root, name, false) !== undefined;
      if (!isKept) first ??= name;
      return isKept;
    });
    return [kept, first];
  }

  private childOf(parent: Field, key: string, mayAdd: boolean): Field | undefined {
    if (parent === UNCOUNTED) return parent;
    const known = parent.children?.get(key);
    if (known !== undefined) return known;
    let field: Field | undefined = parent;
    for (const part of key.split('.'))
      field &&= field.children?.get(part) ?? (mayAdd ? this.add(field, part) : undefined);
    return field;
  }

  private add(parent: Field, key: string): Field | undefined {
    const children = (parent.children ??= new Map<string, Field>());
    if (this.count >= this.most || children.size >= this.mostInObject || key.length > LONGEST_KEY) {
      this.toWatch = Infinity;
      return undefined;
    }
    const field = {};
    children.set(key, field);
    this.count++;
    this.toWatch = Math.max(this.toWatch, WATCH_FOR);
    return field;
  }

  private learn(field: Field, mapping: JsonValue | undefined, name: string): void {
    if (!isObject(mapping)) return;
    const { properties, fields, type, enabled } = mapping;
    if (name === '.auditship.record')
      this.hasFreeForm = type === 'flattened' || type === 'flat_object' || enabled === false;
    if (isObject(fields)) this.count += Object.keys(fields).length;
    if (!isObject(properties)) return;
    field.children = new Map();
    for (const key in properties) {
      const child = {};
      field.children.set(key, child);
      this.count++;
      this.learn(child, getOwn(properties, key), `${name}.${key}`);
    }
    if (field.children.size >= this.mostInObject || this.count >= this.most) this.toWatch = Infinity;
  }
}
