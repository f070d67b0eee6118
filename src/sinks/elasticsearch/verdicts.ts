import { z } from 'zod';
import type { Reply } from '../http/client.js';
import { foreignReply } from '../http/status.js';
import { DELIVERED, type Verdict } from '../sink.js';

const itemResult = z.object({
  status: z.number(),
  failure_store: z.string().optional(),
  error: z
    .union([z.string(), z.object({ type: z.string().optional(), reason: z.string().nullish() })])
    .optional(),
});

/** Faults of the place that a record goes to, whatever status they come with. */
const PLACE_FAULTS = new Map([
  ['cluster_block_exception', 'the index is read-only, often because a disk is full'],
  ['index_closed_exception', 'the index is closed'],
  ['index_not_found_exception', 'the index is missing and may not be created'],
  ['invalid_index_name_exception', 'the index name is refused'],
  ['security_exception', 'the credentials may not write to the index'],
  ['validation_exception', 'the index cannot be created, often because of the shard limit'],
]);
const PLACE_REASONS =
  /no write index|pipeline with id|maximum (?:normal )?shards|only write ops|data stream .*(?:template|disabled)/i;

export interface ItemVerdict {
  verdict: Verdict;
  /** The error's type, if the document might be taken in another form. */
  conflict?: string;
}

const ITEM_DELIVERED: ItemVerdict = { verdict: DELIVERED };

/** Gives nothing if every item was created. */
export function readBulkReply(reply: Reply, count: number): ItemVerdict[] | undefined {
  // The usual reply is known to the letter, and comparing costs far less than parsing.
  const created = '{"create":{"status":201}}';
  if (reply.text === `{"errors":false,"items":[${`${created},`.repeat(count - 1)}${created}]}`)
    return undefined;
  let items: unknown;
  try {
    ({ items } = JSON.parse(reply.text) as { items?: unknown });
  } catch {
    // Refused below.
  }
  const results = Array.isArray(items)
    ? items.map((item: object | null) => itemResult.safeParse(Object.values(item ?? {})[0]).data)
    : [];
  const sound = results.filter((result) => result !== undefined);
  if (results.length !== count || sound.length !== count) {
    throw foreignReply(reply, 'not the reply to this bulk request');
  }
  return sound.map((result) => judge(result, reply));
}

function judge({ status, error, failure_store }: z.output<typeof itemResult>, reply: Reply): ItemVerdict {
  // The document went to the failure store, where no query of the SIEM looks.
  if (failure_store === 'used') return { verdict: DELIVERED, conflict: 'failure_store' };
  if ((status >= 200 && status < 300) || status === 409) return ITEM_DELIVERED;
  const { type: written = '', reason } = typeof error === 'object' ? error : { reason: error };
  const type = /^[a-z_]{1,60}$/.test(written) ? written : 'error';
  const summary = `item ${status} ${type}`;
  const placeFault =
    PLACE_FAULTS.get(type) ??
    (type === 'illegal_argument_exception' && PLACE_REASONS.test(reason ?? '')
      ? 'the index is not set up for writing'
      : undefined);
  if (placeFault !== undefined || [401, 403, 404].includes(status)) {
    return { verdict: { is: 'held', reason: `${summary}: ${placeFault ?? 'the index refuses writes'}` } };
  }
  if (status !== 400 && status !== 413)
    return { verdict: { is: 'retry', reason: `${summary}: the cluster is overloaded or recovering` } };
  return { verdict: { is: 'rejected', reason: `${summary}: ${reply.quote(reason ?? '')}` }, conflict: type };
}
