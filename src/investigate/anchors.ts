import type { KeyObject } from 'node:crypto';
import { type Anchor, anchor, ANCHOR_VERSION, hasValidSignature } from '../chain/anchor.js';
import type { Break } from '../chain/links.js';
import { recordPath } from '../event/path.js';
import { InputError } from '../support/errors.js';
import { decodeFile, expandPaths, isLogFile, READING } from './inputs.js';

/** In a document, in an archive's line, and in what Elasticsearch and Splunk export. */
const PLACES = ['', 'event.', '_source.', 'hits.hits._source.'].map((wrapper) =>
  recordPath(`${wrapper}auditship.anchor`),
);

const OWN_FIELDS = recordPath('auditship');

export async function readAnchors(path: string): Promise<Anchor[]> {
  const anchors: Anchor[] = [];
  for (const file of expandPaths([path], isLogFile)) {
    await decodeFile(file, READING, ({ record }) => {
      // A delivered document keeps the producer's fields beside the agent's, and those must not pose as a wrapper.
      const places = record.get(OWN_FIELDS) === undefined ? PLACES : PLACES.slice(0, 1);
      for (const found of places.flatMap((place) => record.get(place) ?? [])) {
        const parsed = anchor.safeParse(found).data;
        if (parsed && parsed.version > ANCHOR_VERSION)
          throw new InputError(`${file} holds anchors of a newer version; upgrade auditship`);
        if (parsed) anchors.push(parsed);
      }
    });
  }
  return anchors;
}

/** Holds a chain against what was said of it earlier, elsewhere. */
export class AnchorCheck {
  private readonly anchors: Anchor[];
  private readonly unseen: Set<string>;

  constructor(all: Anchor[], kind: Anchor['kind'], name: string | undefined) {
    const nameOf = ({ host, chain }: Anchor): string => `${host}/${chain}`;
    this.anchors = all.filter(
      (one) => one.kind === kind && (name === undefined || name === one.chain || name === nameOf(one)),
    );
    const chains = new Set(this.anchors.map(({ chain }) => chain));
    if (chains.size > 1)
      throw new InputError(
        `the anchors are of several chains; choose one with --chain: ${[...new Set(this.anchors.map(nameOf))].join(', ')}`,
      );
    this.unseen = new Set(this.anchors.map(({ head }) => head));
  }

  noteHash(hash: string): void {
    this.unseen.delete(hash);
  }

  /** `isExpired` says that an anchor is older than what is left of the chain. */
  judge(
    publicKey: KeyObject | undefined,
    isExpired: (anchor: Anchor, firstSeen: Anchor | undefined) => boolean,
    count: number,
  ): Break | number {
    if (this.anchors.length === 0)
      return { reason: 'there is no anchor for this chain', expected: 'at least one anchor', found: 'none' };
    const forged = publicKey && this.anchors.find((one) => !hasValidSignature(one, publicKey));
    if (forged)
      return {
        reason: `the anchor of ${forged.time} is not signed by this key`,
        expected: 'a valid signature',
        found: forged.signature ?? 'none',
      };
    const inOrder = this.anchors.toSorted((a, b) => a.time.localeCompare(b.time));
    const seen = inOrder.filter(({ head }) => !this.unseen.has(head));
    const failed = inOrder.find((one) => this.unseen.has(one.head) && !isExpired(one, seen[0]));
    if (failed === undefined) return seen.length;
    const cause = failed.count > count ? 'the end of the chain was cut off' : 'the chain was rewritten';
    return {
      reason: `${cause}: the anchor of ${failed.time} names record ${failed.count}, which is not there`,
      expected: failed.head,
      found: `a chain that ends at record ${count}`,
    };
  }
}
