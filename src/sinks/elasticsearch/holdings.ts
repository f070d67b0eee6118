// Asks a cluster what it holds under given ids. Only an answer that is whole says that a document is absent.
import { z } from 'zod';
import { isObject, type JsonObject } from '../../event/json.js';
import { parseDeep } from '../../event/parse-deep.js';
import type { SpoolRecord } from '../../spool/frame.js';
import type { Reply } from '../http/client.js';
import { describeStatus, foreignReply, isSuccess } from '../http/status.js';
import { groupByName } from '../names.js';
import { DestinationFault } from '../sink.js';
import { isServerless } from './settings.js';
import type { ElasticsearchSink } from './sink.js';

/** Keeps the reply well below what the client takes. */
export const LOOKUP = { count: 1000, bytes: 2 * 2 ** 20 };
const MOST_HITS = 10_000;

export interface Copy {
  source: JsonObject;
  /** The cluster says that nothing has been written over it. */
  isFirstVersion: boolean;
}

export interface Holding {
  index: string;
  isIndexMissing: boolean;
  /** A data stream or an alias can hold an id once in each of its indices. */
  copies: Copy[];
}

const hit = z.object({
  _id: z.string(),
  _version: z.number().optional(),
  _source: z.custom<JsonObject>(isObject).optional(),
});
const failure = z.object({ error: z.object({ type: z.string() }) });
const fetched = z.object({
  docs: z.array(hit.extend({ found: z.boolean().optional(), error: failure.shape.error.optional() })),
});
const searched = z.object({
  timed_out: z.boolean(),
  terminated_early: z.boolean().optional(),
  _shards: z.object({ total: z.number(), successful: z.number(), failed: z.number() }),
  hits: z.object({ total: z.object({ value: z.number(), relation: z.string() }), hits: z.array(hit) }),
});

const NO_INDEX = 'index_not_found_exception';
/** What a data stream, and an alias of several indices, answer when asked by id. */
const NOT_ONE_INDEX = [NO_INDEX, 'illegal_argument_exception'];

const typeOf = ({ type }: { type: string }): string => (/^[a-z_]{1,60}$/.test(type) ? type : 'an error');

function read<T>(reply: Reply, schema: z.ZodType<T>, index: string): T {
  if (reply.status === 403)
    throw new DestinationFault(`the credentials may not read ${index}; grant them "read" on it`);
  const body = parseDeep(reply.text);
  if (!isSuccess(reply)) {
    const error = failure.safeParse(body).data?.error;
    throw new DestinationFault(
      `${describeStatus(reply.status)}${error ? ` (${typeOf(error)} for ${index})` : ''}`,
    );
  }
  const { data } = schema.safeParse(body);
  if (data === undefined) throw foreignReply(reply, 'not the reply to this request');
  return data;
}

function copyOf({ _source, _version }: z.output<typeof hit>, index: string): Copy {
  if (_source === undefined)
    throw new DestinationFault(`${index} does not give the _source of its documents`);
  return { source: _source, isFirstVersion: _version === 1 };
}

export class Holdings {
  /** Whether a search went without a refresh, and so may have missed the documents of the last seconds. */
  mayBeStale: boolean;
  /** A Serverless collection refreshes only by itself, and shows no document before that. */
  private readonly canRefresh: boolean;

  constructor(private readonly sink: ElasticsearchSink) {
    this.canRefresh = !isServerless(sink.settings);
    this.mayBeStale = !this.canRefresh;
  }

  /** For at most `LOOKUP` records. */
  async of(records: readonly SpoolRecord[]): Promise<Map<SpoolRecord, Holding>> {
    if (this.sink.settings.aws?.document_ids === false)
      throw new DestinationFault('aws.document_ids is off, so the events cannot be looked up by their ids');
    const holdings = new Map<SpoolRecord, Holding>();
    for (const [index, group] of groupByName(records, (record) => this.sink.indexOf(record))) {
      const ids = [...new Set(group.map(({ id }) => id))];
      const copies = (await this.fetch(index, ids)) ?? (await this.search(index, ids));
      for (const record of group)
        holdings.set(record, { index, isIndexMissing: !copies, copies: copies?.get(record.id) ?? [] });
    }
    return holdings;
  }

  /** Sees a document as soon as it is acknowledged. Gives nothing if the name is not that of one index. */
  private async fetch(index: string, ids: string[]): Promise<Map<string, Copy[]> | undefined> {
    if (this.sink.settings.data_stream) return undefined;
    const body = JSON.stringify({ docs: ids.map((_id) => ({ _index: index, _id })) });
    const reply = await this.sink.call('POST', `${encodeURIComponent(index)}/_mget`, body);
    const { docs } = read(reply, fetched, index);
    if (docs.length !== ids.length || docs.some(({ _id }, at) => _id !== ids[at]))
      throw foreignReply(reply, 'not an answer for each id');
    if (docs.every(({ error }) => error && NOT_ONE_INDEX.includes(error.type))) return undefined;
    const copies = new Map<string, Copy[]>();
    for (const doc of docs) {
      if (doc.error) throw new DestinationFault(`${index} cannot be read in full: ${typeOf(doc.error)}`);
      if (doc.found === undefined) throw foreignReply(reply, 'not an answer for each id');
      if (doc.found) copies.set(doc._id, [copyOf(doc, index)]);
    }
    return copies;
  }

  /** Gives nothing if there is no such index. */
  private async search(index: string, ids: string[]): Promise<Map<string, Copy[]> | undefined> {
    const copies = await this.searchOnce(index, ids);
    if (copies === undefined || copies.size === ids.length || !this.canRefresh) return copies;
    const refreshed = await this.sink.call('POST', `${encodeURIComponent(index)}/_refresh`);
    const shards = searched.pick({ _shards: true });
    if (refreshed.status === 403) this.mayBeStale = true;
    else if (read(refreshed, shards, index)._shards.failed > 0)
      throw new DestinationFault(`${index} could not be refreshed on all of its shards`);
    return this.searchOnce(index, ids);
  }

  private async searchOnce(index: string, ids: string[]): Promise<Map<string, Copy[]> | undefined> {
    const reply = await this.sink.call(
      'POST',
      `${encodeURIComponent(index)}/_search?allow_partial_search_results=false&ignore_unavailable=false`,
      JSON.stringify({
        query: { ids: { values: ids } },
        size: MOST_HITS,
        version: true,
        track_total_hits: true,
      }),
    );
    if (reply.status === 404 && failure.safeParse(parseDeep(reply.text)).data?.error.type === NO_INDEX)
      return undefined;
    const { timed_out, terminated_early, _shards, hits } = read(reply, searched, index);
    const isWhole = hits.total.relation === 'eq' && hits.total.value === hits.hits.length;
    if (timed_out || terminated_early || _shards.failed > 0 || _shards.successful < _shards.total || !isWhole)
      throw new DestinationFault(`the search of ${index} was answered only in part`);
    const [asked, copies] = [new Set(ids), new Map<string, Copy[]>()];
    for (const one of hits.hits) {
      if (!asked.has(one._id)) throw foreignReply(reply, 'not the reply to this search');
      copies.set(one._id, [...(copies.get(one._id) ?? []), copyOf(one, index)]);
    }
    return copies;
  }
}

/** Cuts records into runs that one look-up can take. */
export function* lookups<T>(items: readonly T[], recordOf: (item: T) => SpoolRecord): Generator<T[]> {
  let [run, bytes]: [T[], number] = [[], 0];
  for (const item of items) {
    const { size } = recordOf(item);
    if (run.length === LOOKUP.count || (run.length > 0 && bytes + size > LOOKUP.bytes)) {
      yield run;
      [run, bytes] = [[], 0];
    }
    run.push(item);
    bytes += size;
  }
  if (run.length > 0) yield run;
}
