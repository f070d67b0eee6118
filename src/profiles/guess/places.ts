// Finds where a record keeps what `generic` looks for, by following the record's keys through the table of names.
import { KeyTree } from '../../event/key-tree.js';
import { type Path, pathOf } from '../../event/path.js';
import type { EventRecord } from '../../event/record.js';
import { hashKey } from '../../event/scan.js';
import { memoize } from '../../support/memo.js';
import { HashTable } from '../../support/hash-table.js';
import { type Getter, getterOf } from '../getter.js';
import { type Context, CONTEXTS, type Group, type Role } from './names.js';

export interface Place {
  readonly id: number;
  readonly role: Role;
  readonly cost: number;
  readonly isVague: boolean;
  readonly path: Path;
  readonly get: Getter;
}

/** What one spelling of a key means in one context. */
interface Entry {
  readonly key: string;
  readonly values: Pick<Place, 'role' | 'cost' | 'isVague'>[];
  object?: { context: Context; cost: number };
}

const DEEPEST = 4;
const MOST_NODES = 10_000;
/** Far more known keys than a real record has. A line can be made to hold a hundred thousand. */
const CROWD = 256;
/**
 * A crowded record is read again, and only in the objects that cost less than these: inside one wrapper, inside none,
 * and at last at its top alone. So what a client puts in `request.headers` cannot push `actor` out of sight.
 */
const COST_LIMITS = [Infinity, 40, 20, 0];
/** What a name's position in its list adds to its cost. */
const STEP = 0.01;
const ACRONYM = /(?:Id|Ip|Ua|Utc|Uid|Uuid|Http)(?=s?(?:_|$))/g;
const JOINTS = ['_', '', '-', ' '];

/** `client_ip` is also `clientIp`, `ClientIP`, `CLIENT_IP`, `Client-IP` and so on. */
export const spellingsOf = memoize(1000, (name): string[] => {
  if (!/^[a-z]/.test(name)) return [name];
  const capital = name.replace(/(?<=^|_)[a-z]/g, (letter) => letter.toUpperCase());
  const acronyms = capital.replace(ACRONYM, (word) => word.toUpperCase());
  const spellings = new Set([name]);
  for (const words of [capital, acronyms])
    spellings.add(words.replace(/^[^_]+/, (first) => first.toLowerCase()).replaceAll('_', ''));
  for (const words of [name, capital, acronyms, name.toUpperCase()])
    for (const joint of name.includes('_') ? JOINTS : ['']) spellings.add(words.replaceAll('_', joint));
  return [...spellings];
});

function tableOf(groups: readonly Group[]): HashTable<Entry> {
  const table = new Map<number, Entry>();
  const scratch = Buffer.alloc(64);
  const entriesOf = (name: string): Entry[] =>
    spellingsOf(name).map((key) => {
      const hash = hashKey(scratch, 0, scratch.write(key, 'latin1'));
      if (!table.has(hash)) table.set(hash, { key, values: [] });
      return table.get(hash) as Entry;
    });
  for (const { cost, isVague = false, values = {}, objects = {} } of groups) {
    for (const [role, names] of Object.entries(values) as [Role, string[]][]) {
      for (const [at, name] of names.entries())
        for (const entry of entriesOf(name))
          if (!entry.values.some((known) => known.role === role))
            entry.values.push({ role, cost: cost + at * STEP, isVague });
    }
    for (const [context, names] of Object.entries(objects) as [Context, string[]][]) {
      for (const [at, name] of names.entries())
        for (const entry of entriesOf(name)) entry.object ??= { context, cost: cost + at * STEP * 20 };
    }
  }
  return new HashTable(table);
}

const tables = new Map<Context, HashTable<Entry>>();
let nodes = 0;
let ids = 0;
/** The count of nodes at which the record in hand has shown itself to be crowded. */
let nodesOfCrowd = 0;

/** The known keys of one object. Their nodes are made as records show them. */
class Children {
  private table: HashTable<Entry> | undefined;
  private readonly made = new Map<Entry, Node>();

  constructor(
    private readonly context: Context,
    private readonly keys: readonly string[],
    private readonly cost: number,
    private readonly costLimit: number,
  ) {}

  get(hash: number): Node | undefined {
    if (this.table === undefined) {
      if (!tables.has(this.context)) tables.set(this.context, tableOf(CONTEXTS[this.context]));
      this.table = tables.get(this.context);
    }
    const entry = this.table?.get(hash);
    return entry && (this.made.get(entry) ?? this.make(entry));
  }

  private make(entry: Entry): Node | undefined {
    if (nodes > nodesOfCrowd && this.costLimit > 0) return undefined;
    const keys = [...this.keys, entry.key];
    const steps = keys.map((name) => ({ kind: 'key', name, exact: false }) as const);
    const path = { ...pathOf(steps, 'record', keys.join('.')), skipsObjects: true };
    const get = getterOf(path);
    const places: Place[] = entry.values.map(({ role, cost, isVague }) => ({
      id: ++ids,
      role,
      cost: this.cost + cost,
      isVague,
      path,
      get,
    }));
    let children;
    if (entry.object && keys.length < DEEPEST) {
      const cost = this.cost + entry.object.cost;
      if (cost < this.costLimit) children = new Children(entry.object.context, keys, cost, this.costLimit);
      else
        places.push({
          id: ++ids,
          role: 'unread',
          cost,
          isVague: false,
          path: { ...path, skipsObjects: false },
          get,
        });
    }
    const node = { places, children };
    nodes++;
    this.made.set(entry, node);
    return node;
  }
}

interface Node {
  readonly places: readonly Place[];
  readonly children: Children | undefined;
}

const newTrees = (): KeyTree<Node>[] =>
  COST_LIMITS.map((limit) => new KeyTree({ children: new Children('record', [], 0, limit) }));

let trees = newTrees();
let lastRecord: EventRecord | undefined;
let lastVersion = 0;
let lastNodes: readonly Node[] = [];
let lastPlaces: Place[] = [];

/** The cheapest first. Records in a row that have the same keys share one list. */
export function placesIn(record: EventRecord): readonly Place[] {
  if (record === lastRecord && record.version === lastVersion) return lastPlaces;
  const found = nodesIn(record);
  lastRecord = record;
  lastVersion = record.version;
  if (
    found !== lastNodes &&
    !(found.length === lastNodes.length && found.every((node, at) => node === lastNodes[at]))
  )
    lastPlaces = sortedPlaces(found);
  lastNodes = found;
  return lastPlaces;
}

function nodesIn(record: EventRecord): readonly Node[] {
  if (nodes > MOST_NODES) [trees, nodes] = [newTrees(), 0];
  for (let at = 0; ; at++) {
    nodesOfCrowd = nodes + CROWD;
    const found = record.follow(trees[at]!);
    if (found.length <= CROWD || at === trees.length - 1) return found;
  }
}

/** By insertion, which for a dozen places is several times faster than `sort`. */
function sortedPlaces(found: readonly Node[]): Place[] {
  const sorted: Place[] = [];
  for (const { places } of found) {
    for (const place of places) {
      let at = sorted.length;
      for (; at > 0 && sorted[at - 1]!.cost > place.cost; at--) sorted[at] = sorted[at - 1]!;
      sorted[at] = place;
    }
  }
  return sorted;
}
