import type { SpoolRecord } from '../../spool/frame.js';
import { messageOf } from '../../support/errors.js';
import { DELIVERED, type Sink, type Verdict } from '../sink.js';
import type { Receipt } from './reply.js';

/** Bounds the map, from which a record is never removed if it is dropped or given up during the search. */
const MOST_SUSPECTS = 200_000;

/**
 * A partial success says how many records were rejected, but not which. So a record is delivered only by a request
 * that succeeds as a whole, and rejected only when it is alone. The records are sent again in groups, and those of a
 * group that fails one by one: at most three times in all, where halving would store some of a thousand eleven times.
 */
export function sifting(send: (records: readonly SpoolRecord[]) => Promise<Receipt>): Sink['send'] {
  /** By id, how many records go in one request with it. This outlasts an attempt, so that a fault does not restart the search. */
  const groupSizes = new Map<string, number>();
  return async (records) => {
    const verdicts: Verdict[] = [];
    try {
      while (verdicts.length < records.length) {
        const size = groupSizes.get(records[verdicts.length]!.id);
        const group = records.slice(verdicts.length, verdicts.length + (size ?? Infinity));
        const { rejected, message } = await send(group);
        if (size !== undefined) for (const { id } of group) groupSizes.delete(id);
        if (rejected === 0 && group.length === records.length) return DELIVERED;
        if (rejected === 0) group.forEach(() => verdicts.push(DELIVERED));
        else if (group.length === 1)
          verdicts.push({
            is: 'rejected',
            reason: `rejected in a partial success: ${message || 'no reason given'}`,
          });
        else {
          // This size takes the fewest requests: some 64 for one record in a thousand.
          const next = size === undefined ? Math.floor(Math.sqrt(group.length / Math.max(1, rejected))) : 1;
          if (groupSizes.size > MOST_SUSPECTS) groupSizes.clear();
          for (const { id } of group) groupSizes.set(id, Math.max(1, next));
        }
      }
      return verdicts;
    } catch (error) {
      if (verdicts.length === 0) throw error;
      return records.map((_, at) => verdicts[at] ?? { is: 'retry', reason: messageOf(error) });
    }
  };
}
