// Finds the known generations that a newcomer may repeat, and compares their bytes.
import type { Content } from '../../support/content.js';
import { groupBy } from '../../support/group-by.js';
import { markOf, readSound, WINDOW } from './fingerprint.js';
import type { Generation } from './generation.js';
import type { Relation } from './states.js';

/** Bounds the work where very many files begin alike. */
const MOST_KIN = 16;
const STRETCH = 64 * 1024;

/** False if their heads are known to differ. Heads of one length can be compared by their hashes, without a read. */
export function mayBeginAlike(a: Generation, b: Generation): boolean {
  const [one, other] = [a.fingerprint.head, b.fingerprint.head];
  if (one === undefined || other === undefined || one[0] !== other[0]) return false;
  return one[1] !== other[1] || one[2] === other[2];
}

/** Picks the kin worth comparing: first the missing, since a newcomer most likely stands in for one, then the best known. */
export function closest(kin: Iterable<Generation>): Generation[] {
  const rank = ({ absence, state }: Generation): number => (absence ? 2 : Number(state.is === 'nameless'));
  return [...new Set(kin)]
    .sort((a, b) => rank(b) - rank(a) || b.fingerprint.end - a.fingerprint.end || b.activeAt - a.activeAt)
    .slice(0, MOST_KIN);
}

/** The known generations by their heads. */
export class HeadIndex {
  private readonly byHead: Map<string, Generation[]>;
  private readonly lengths: number[];
  private readonly cut: Generation[];
  private readonly byFamily: Map<string, Generation[]>;

  constructor(generations: Iterable<Generation>) {
    const known = [...generations].filter((one) => !one.isUnsettled && one.fingerprint.head);
    this.byHead = groupBy(known, ({ fingerprint }) => String(fingerprint.head));
    this.byFamily = groupBy(known, ({ place }) => place.family);
    this.lengths = [...new Set(known.map(({ fingerprint }) => fingerprint.head?.[1] ?? 0))];
    this.cut = known.filter(({ absence }) => absence?.cause === 'cut');
  }

  kinOf(newcomer: Generation, head: Buffer): Generation[] {
    const start = newcomer.fingerprint.head?.[0] ?? 0;
    const matching = this.lengths
      .filter((length) => length <= head.length)
      .flatMap((length) => this.byHead.get(String(markOf(head.subarray(0, length), start))) ?? []);
    // A head that is longer than the whole newcomer cannot be looked up.
    const near =
      head.length < WINDOW ? [...(this.byFamily.get(newcomer.place.family) ?? []), ...this.cut] : [];
    return closest([
      ...matching,
      ...near.filter(({ fingerprint }) => (fingerprint.head?.[1] ?? 0) > head.length),
    ]);
  }
}

/** How a file stands to an original; nothing if they differ. Plain files are compared at both ends of their overlap. */
export async function relationOf(
  copy: Content,
  original: Content,
  start: number,
  overlap: number,
): Promise<Exclude<Relation, 'unchecked'> | undefined> {
  const [ours, theirs] = [Buffer.allocUnsafe(STRETCH), Buffer.allocUnsafe(STRETCH)];
  for (let position = start; ; position += STRETCH) {
    const [a, b] = [await readSound(copy, ours, position), await readSound(original, theirs, position)];
    const shared = Math.min(a.length, b.length);
    if (!a.subarray(0, shared).equals(b.subarray(0, shared))) return undefined;
    if (shared < STRETCH) return a.length < b.length ? 'shorter' : a.length > b.length ? 'longer' : 'equal';
    if (!copy.isCompressed && !original.isCompressed)
      position = Math.max(position, overlap - 2 * STRETCH + 1);
  }
}
