import type { KeyObject } from 'node:crypto';
import { type Anchor, hasValidSignature } from '../chain/anchor.js';
import { InputError } from '../support/errors.js';
import { groupBy } from '../support/group-by.js';
import { countOf } from '../support/text.js';
import { DAY, formatDuration } from '../support/units.js';
import { type Coverage, describeRange, describeSpan, type Fault } from './verification.js';
import type { Verifier } from './verifiers.js';

/** The retention to assume where an anchor does not state its sink's. */
const SHORTEST_RETENTION = DAY;

/** Whether the sink that made `later` would by then have removed the record that `gone` names. */
function wasDue(gone: Anchor, later: Anchor): boolean {
  const retention = later.retention?.ms ?? SHORTEST_RETENTION;
  if (retention === 0) return false;
  if (gone.retention === undefined) return true;
  const [written, now] = [Date.parse(gone.retention.day), Date.parse(later.time)];
  // A day that is still to come was that of a wrong clock, and says nothing.
  return written > now || written + DAY + retention <= now;
}

/** Holds a chain against what was said of it earlier, elsewhere. */
export class AnchorCheck {
  /** The anchors whose head has been met, in the order of the chain. */
  readonly matched: Anchor[] = [];
  private readonly anchors: Anchor[];
  /** The anchors whose head has not been met yet, by that head. */
  private readonly awaited: Map<string, Anchor[]>;
  /** The numbers of the records that the anchors name. */
  readonly counts: ReadonlySet<number>;
  private coveredUntil = 0;
  private position = 0;
  /** An anchor that counts more records than stand before its head. */
  private countsMore: Anchor | undefined;

  constructor(
    all: Anchor[],
    private readonly chain: Verifier,
    private readonly options: {
      chain?: string | undefined;
      publicKey?: KeyObject | readonly KeyObject[] | undefined;
      partial?: boolean | undefined;
    },
    kind: Anchor['kind'],
  ) {
    const name = options.chain;
    const nameOf = (one: Anchor): string => `${one.host}/${one.chain}`;
    const own = all.filter(
      (one) => one.kind === kind && (name === undefined || name === one.chain || name === nameOf(one)),
    );
    // An anchor that was delivered twice counts once.
    this.anchors = [...new Map(own.map((one) => [JSON.stringify(one), one])).values()];
    if (new Set(own.map((one) => one.chain)).size > 1)
      throw new InputError(
        `the anchors are of several chains; choose one with --chain: ${[...new Set(own.map(nameOf))].join(', ')}`,
      );
    this.counts = new Set(own.map(({ count }) => count));
    this.awaited = groupBy(this.anchors, ({ head }) => head);
  }

  /** Call it after each sound line, or at least after those that `counts` names. */
  noteHead(): void {
    const { position, start, timeline } = this.chain;
    // A header only repeats the hash of a record that may not be there.
    if (position === this.position) return;
    this.position = position;
    if (start && !this.counts.has(position)) return;
    const { head = '' } = this.chain;
    const named = this.awaited.get(head)?.filter(({ count }) => start === undefined || count === position);
    if (!named?.length) return;
    this.awaited.delete(head);
    this.matched.push(...named);
    this.countsMore ??= named.find(({ count }) => count > position);
    this.coveredUntil = position;
    timeline.cover();
  }

  /** Call it at the end of a sound chain. */
  judge(): Fault | undefined {
    const { anchors, matched, chain } = this;
    const keys = [this.options.publicKey ?? []].flat();
    if (anchors.length === 0)
      return {
        isUnproven: true,
        reason: 'there is no anchor for this chain',
        expected: 'at least one anchor',
        found: 'none',
      };
    // With links alone, a changed line could claim the very hash that an anchor names.
    if (chain.kind === 'links' && anchors.some(({ kind }) => kind !== 'links'))
      return {
        reason:
          'the anchored records had hashes that can be checked, and these have only links: the chain was rewritten',
        expected: 'records with their hashes',
        found: 'links',
      };
    const forged = keys[0] && anchors.find((one) => !keys.some((key) => hasValidSignature(one, key)));
    if (forged)
      return {
        reason: `the anchor of ${forged.time} is not signed by this key`,
        expected: 'a valid signature',
        found: forged.signature ?? 'none',
      };
    const found = new Set(matched);
    const unmatched = anchors.filter((one) => !found.has(one)).sort((a, b) => a.count - b.count);
    const failed = unmatched.find((one) => !this.isBeforeStart(one));
    if (failed) {
      const cause =
        failed.count > chain.position ? 'the end of the chain was cut off' : 'the chain was rewritten';
      return {
        reason: `${cause}: the anchor of ${failed.time} names record ${failed.count}, which is not there`,
        expected: failed.head,
        found: `a chain that ends at record ${chain.position}`,
      };
    }
    if (matched.length === 0)
      return {
        isUnproven: true,
        reason: 'every anchor names a record from before these files, so none proves anything about them',
        expected: `an anchor of record ${chain.start?.sequence ?? 1} or later`,
        found: `${countOf(anchors.length, 'anchor')} up to record ${unmatched.at(-1)?.count}`,
      };
    return this.options.partial ? undefined : this.judgeRemoval(unmatched);
  }

  /** Says what the anchors cover, and adds to the chain's gaps what they do not. */
  conclude(): Coverage | undefined {
    const { chain, coveredUntil, matched } = this;
    const last = matched.at(-1);
    if (last === undefined) return undefined;
    if (chain.position > coveredUntil) {
      const records = { first: coveredUntil + 1, last: chain.position };
      const { uncovered } = chain.timeline;
      const text = `No anchor covers ${describeRange(records)}: ${describeSpan(uncovered)}.`;
      chain.gaps.push({ kind: 'unanchored', records, ...uncovered, text });
    }
    return {
      records: { first: chain.start?.sequence ?? 1, last: coveredUntil },
      ...chain.timeline.covered,
      anchored_at: last.time,
      earlier_anchors: this.anchors.length - matched.length,
      signed: this.options.publicKey !== undefined,
    };
  }

  private isBeforeStart({ count, head, time }: Anchor): boolean {
    const { start, startsMidway } = this.chain;
    if (start) return count < start.sequence - 1 || (count === start.sequence - 1 && head === start.prev);
    // Without numbers of its own, a producer's chain shows its age only by the anchors that it still holds.
    return startsMidway === true && time < (this.matched[0]?.time ?? '');
  }

  /** Anyone who can write the files can write a retention record, so only a later anchor makes one count. */
  private judgeRemoval(gone: readonly Anchor[]): Fault | undefined {
    const { start, startsMidway, notes } = this.chain;
    const witness = gone[0] ?? (startsMidway ? this.countsMore : undefined);
    if (start === undefined)
      return (
        witness && {
          isUnproven: true,
          reason:
            'anchors name records from before these files, and nothing vouches for their removal; --partial checks the rest',
          expected: `the ${countOf(witness.count, 'record')} that the anchor of ${witness.time} counts`,
          found: 'a chain that starts later',
        }
      );
    const { sequence, explainedBy } = start;
    if (explainedBy === undefined) return undefined;
    const vouchers = this.matched.filter(({ count }) => count >= explainedBy);
    const voucher = vouchers.at(-1);
    if (voucher === undefined)
      return {
        isUnproven: true,
        reason: `records 1 to ${sequence - 1} are gone, and no anchor covers the retention record that explains it; fetch the latest anchors`,
        expected: `an anchor of record ${explainedBy} or later`,
        found: `anchors up to record ${this.coveredUntil}`,
      };
    // The agent signs whatever end it finds when it starts, so a covered retention record may still be a forger's.
    const early = gone.find((one) => !vouchers.some((later) => wasDue(one, later)));
    if (early) {
      const ms = voucher.retention?.ms;
      return {
        reason: `record ${early.count} was removed before it was due: its retention record is not the agent's`,
        expected:
          ms === 0
            ? 'no expiry, since the sink has no retention'
            : `a retention of ${formatDuration(ms ?? SHORTEST_RETENTION)}`,
        found: `a record of ${early.retention?.day ?? early.time} that is gone by ${voucher.time}`,
      };
    }
    if (gone.length === 0 || gone.some(({ retention }) => retention === undefined))
      notes.push(
        'The anchors vouch for the retention record, but do not show that the expired records were due.',
      );
    return undefined;
  }
}
