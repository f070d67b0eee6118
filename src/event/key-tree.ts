// Finds which of many known keys a record has, at a cost that depends on the record and not on how many are known.
import { memoize } from '../support/memo.js';
import { isObject, type JsonValue } from './json.js';
import type { Additions } from './member.js';
import { hashOf } from './route.js';
import { INDEX } from './scan.js';
import { endOfPart } from './walk.js';

const { members, KEY_HASH, NEXT, SIGNS, ENTRY_SIZE, ELEMENT } = INDEX;

export interface KeyNode<Node> {
  /** The known keys below this one, by their hashes. Nothing for a leaf. */
  readonly children: Pick<ReadonlyMap<number, Node>, 'get'> | undefined;
}

const hashOfPart = memoize(5000, hashOf);

/** Keys are told by their hashes, so a node that is found is a place to look, not yet a value. */
export class KeyTree<Node extends KeyNode<Node>> {
  constructor(private readonly root: KeyNode<Node>) {}

  inLastScan(added: Additions): readonly Node[] {
    const found: Node[] = [];
    followEntries(0, this.root, found);
    for (const { hash } of added.members) {
      const node = this.root.children?.get(hash);
      if (node !== undefined) found.push(node);
    }
    return found;
  }

  inValue(value: JsonValue): readonly Node[] {
    const found = new Set<Node>();
    followValue(value, this.root, found);
    return [...found];
  }
}

function followEntries<Node extends KeyNode<Node>>(
  holder: number,
  parent: KeyNode<Node>,
  found: Node[],
): void {
  const { children } = parent;
  if (children === undefined) return;
  const limit = members[holder + NEXT]!;
  for (let entry = holder + ENTRY_SIZE; entry < limit; entry = members[entry + NEXT]!) {
    if ((members[entry + SIGNS]! & ELEMENT) !== 0) followEntries(entry, parent, found);
    else {
      const node = children.get(members[entry + KEY_HASH]!);
      if (node === undefined) continue;
      // Elements of an array, and dotted keys with one start, lead to a node again.
      let at = 0;
      while (at < found.length && found[at] !== node) at++;
      if (at === found.length) found.push(node);
      if (node.children !== undefined) followEntries(entry, node, found);
    }
  }
}

function followValue<Node extends KeyNode<Node>>(
  value: JsonValue | undefined,
  parent: KeyNode<Node>,
  found: Set<Node>,
): void {
  if (typeof value !== 'object' || parent.children === undefined) return;
  if (Array.isArray(value)) for (const element of value) followValue(element, parent, found);
  if (!isObject(value)) return;
  for (const key in value) {
    let holder: KeyNode<Node> | undefined = parent;
    // A dotted key counts as the nesting that it spells.
    for (let start = 0; holder !== undefined && start <= key.length;) {
      const end = endOfPart(key, start);
      const node: Node | undefined = holder.children?.get(hashOfPart(key.slice(start, end)));
      if (node !== undefined) found.add(node);
      holder = node;
      start = end + 1;
    }
    if (holder !== undefined) followValue(value[key], holder, found);
  }
}
