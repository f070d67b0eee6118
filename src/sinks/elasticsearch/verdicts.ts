import { z } from 'zod';
import type { Reply } from '../http/client.js';
import { foreignReply } from '../http/status.js';
import { DELIVERED, type Verdict } from '../sink.js';
import { clusterError, reasonsOf } from './cluster.js';

const itemResult = z.object({
  status: z.number(),
  failure_store: z.string().optional(),
  error: z.union([z.string(), clusterError]).optional(),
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

const REFUSES_IDS = /^Document ID is not supported/;
const WITHOUT_IDS =
  'the collection takes no document ids, without which a retry may store an event twice; use a collection of the type search, or set aws.document_ids: false';

/** The ways in which the servers name a field that they cannot take. */
const FIELD_MENTIONS =
  /(?:field|mapping for|mapper|non object mapping|dynamic introduction of|parent object) \[(.+?)\](?=[ .,:]|$)|field="(.+?)"/g;

/** Why the mapping refused a document. */
export interface Conflict {
  /** The error's type, or `field_limit`. */
  readonly type: string;
  /** Whether the index takes no new field. */
  readonly isFull: boolean;
  /** What the cluster's words give as names of fields, the likeliest first. */
  readonly names: readonly string[];
}

function conflictOf(type: string, reasons: string[]): Conflict {
  const said = reasons.map((reason) => reason.slice(0, 2000).split('Preview of')[0]).join(' ');
  if (said.includes('Limit of total fields')) return { type: 'field_limit', isFull: true, names: [] };
  const names = [...said.matchAll(FIELD_MENTIONS)].map(([, bracketed, quoted]) => bracketed ?? quoted ?? '');
  return { type, isFull: type === 'strict_dynamic_mapping_exception', names };
}

export interface ItemVerdict {
  verdict: Verdict;
  /** Set if the document might be taken in another form. */
  conflict?: Conflict;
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
  if (failure_store === 'used')
    return {
      verdict: { is: 'rejected', reason: 'the data stream put the document in its failure store' },
      conflict: conflictOf('failure_store', []),
    };
  if ((status >= 200 && status < 300) || status === 409) return ITEM_DELIVERED;
  const cause = typeof error === 'object' ? error : { reason: error };
  const { type: written = '', reason } = cause;
  const type = /^[a-z_]{1,60}$/.test(written) ? written : 'error';
  const summary = `item ${status} ${type}`;
  if (REFUSES_IDS.test(reason ?? ''))
    return { verdict: { is: 'held', reason: `${summary}: ${WITHOUT_IDS}` } };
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
  return {
    verdict: { is: 'rejected', reason: `${summary}: ${reply.quote(reason ?? '')}` },
    conflict: conflictOf(type, reasonsOf(cause)),
  };
}
