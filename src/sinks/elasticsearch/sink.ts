import { stringify } from '../../event/json.js';
import type { EventRecord } from '../../event/record.js';
import type { Profile } from '../../event/view.js';
import { BUILTIN_PROFILES, profileChooser } from '../../profiles/registry.js';
import type { SpoolRecord } from '../../spool/frame.js';
import { type ByteWriter, Fragment } from '../../support/byte-writer.js';
import { messageOf } from '../../support/errors.js';
import { Reminders } from '../../support/reminders.js';
import { withBody } from '../body.js';
import { requireSuccess } from '../http/status.js';
import { namer } from '../names.js';
import {
  DELIVERED,
  type Finding,
  RequestRefused,
  type Sink,
  type SinkContext,
  type Verdict,
} from '../sink.js';
import { withAcceptableKeys } from './acceptable.js';
import { type Call, Cluster } from './cluster.js';
import { factsOf, type ProfileOf } from './facts.js';
import { Fallback } from './fallback.js';
import type { Fields } from './fields.js';
import { ownWithRecord, usualForm } from './forms.js';
import { Indices, type IndexState } from './indices.js';
import { probe } from './probe.js';
import type { ElasticsearchSettings } from './settings.js';
import { type ItemVerdict, readBulkReply } from './verdicts.js';

const ACTION_END = new Fragment('"}}\n');
const REPLY_FILTER = 'filter_path=errors,items.*.status,items.*.error,items.*.failure_store';
const MOST_SOURCES = 100;

export class ElasticsearchSink implements Sink {
  readonly window: { batches: number };
  readonly call: Call;
  readonly indexOf: (record: SpoolRecord) => string;
  private readonly cluster: Cluster;
  private readonly indices: Indices;
  private readonly choosers = new Map<string, (record: EventRecord) => Profile>();
  private readonly reminders = new Reminders();

  constructor(
    readonly settings: ElasticsearchSettings,
    urls: URL[],
    private readonly context: SinkContext,
  ) {
    this.window = { batches: settings.concurrency };
    this.cluster = new Cluster(settings, urls, context.log);
    this.call = this.cluster.call;
    this.indexOf = namer(settings.index);
    this.indices = new Indices(this.call, settings, context.log);
  }

  async send(records: readonly SpoolRecord[]): Promise<Verdict | Verdict[]> {
    const targets = await this.targetsOf(records);
    const items = await this.bulk(records, targets, (record, at) =>
      this.rewritten(record, targets[at] as IndexState),
    );
    if (items === undefined) return DELIVERED;
    const verdicts = items.map(({ verdict }) => verdict);
    await this.sendFallbacks(await this.fallbacksFor(records, targets, items), targets, verdicts);
    return verdicts;
  }

  probe(): Promise<Finding> {
    return probe(this.cluster, this.settings, this.context.log);
  }

  close(): void {
    this.cluster.close();
  }

  private async targetsOf(records: readonly SpoolRecord[]): Promise<IndexState[]> {
    const states = new Map<string, IndexState>();
    const targets: IndexState[] = [];
    let state: IndexState | undefined;
    for (const record of records) {
      const name = this.indexOf(record);
      if (name !== state?.name) {
        state = states.get(name) ?? (await this.indices.prepared(name, record));
        states.set(name, state);
      }
      targets.push(state);
    }
    return targets;
  }

  /** The changed document, if it must change. Keys for which the index has no room stand only in `auditship.record`. */
  private rewritten(record: SpoolRecord, { fields }: IndexState): Buffer | string | undefined {
    const renamed = withAcceptableKeys(record);
    if (
      this.settings.schema === 'ecs' ||
      !fields.hasFreeForm ||
      record.kind !== 'events' ||
      !fields.isDue(record)
    )
      return renamed;
    if (fields.admit(renamed ?? record.document)) return renamed;
    const document = usualForm(record);
    const [kept, field] = fields.fit(document, factsOf(document, this.profileOf).fields);
    if (field === undefined) return renamed;
    this.warn(
      'room',
      field,
      'events have more different keys than the index should map; further ones are searchable only below auditship.record',
    );
    return stringify({ ...kept, auditship: ownWithRecord(document) });
  }

  /** A fallback for each record that the mapping refused, by the record's place in the batch. */
  private async fallbacksFor(
    records: readonly SpoolRecord[],
    targets: readonly IndexState[],
    items: readonly ItemVerdict[],
  ): Promise<Map<number, Fallback>> {
    const fallbacks = new Map<number, Fallback>();
    const full = new Map<string, Fields | undefined>();
    for (const [at, { conflict }] of items.entries()) {
      if (conflict === undefined) continue;
      const { name, fields } = targets[at] as IndexState;
      if (conflict.isFull && !full.has(name)) full.set(name, await this.indices.readFields(name));
      const mapped = full.get(name);
      const index = { hasFreeForm: (mapped ?? fields).hasFreeForm, mapped };
      fallbacks.set(at, new Fallback(records[at] as SpoolRecord, conflict, index, this.profileOf));
    }
    return fallbacks;
  }

  /** A mapping conflict must not cost the SIEM the event. If every form is refused, the first refusal says most. */
  private async sendFallbacks(
    pending: Map<number, Fallback>,
    targets: readonly IndexState[],
    verdicts: Verdict[],
  ): Promise<void> {
    while (pending.size > 0) {
      const round = [...pending];
      let items: ItemVerdict[] | undefined;
      try {
        items = await this.bulk(
          round.map(([, { record }]) => record),
          round.map(([at]) => targets[at] as IndexState),
          (_, turn) => round[turn]?.[1].render(),
        );
      } catch (error) {
        // The copies of the record make a request larger; the delivery then sends fewer records at a time.
        if (error instanceof RequestRefused && error.why === 'too large' && round.length > 1) throw error;
        const verdict: Verdict = { is: 'retry', reason: messageOf(error) };
        const conflict = { type: 'error', isFull: false, names: [] };
        items = round.map(() => ({ verdict, ...(error instanceof RequestRefused && { conflict }) }));
      }
      for (const [turn, [at, fallback]] of round.entries()) {
        const { verdict, conflict } = items?.[turn] ?? { verdict: DELIVERED };
        if (conflict === undefined) verdicts[at] = verdict;
        if (conflict === undefined || !fallback.retreat(conflict)) pending.delete(at);
        if (verdict.is === 'delivered') this.noteFallback(fallback);
      }
    }
  }

  private noteFallback({ conflict, field }: Fallback): void {
    if (this.context.fallbacks) this.context.fallbacks.value++;
    const cause = conflict.type === 'field_limit' ? 'the index has reached its field limit' : conflict.type;
    this.warn(
      conflict.isFull ? 'full' : 'conflict',
      field,
      `a document fell back to text (${cause}); search the index for auditship.fallback.reason:*`,
    );
  }

  /** A key can be content too, such as an e-mail address, so only one that looks like a name is logged. */
  private warn(topic: string, field: string | undefined, message: string): void {
    if (!this.reminders.claim(topic)) return;
    this.context.log.warn(
      { field: /^@?[a-z_][\w.-]{0,99}$/i.test(field ?? '') ? field : undefined },
      message,
    );
  }

  private readonly profileOf: ProfileOf = (source, record) => {
    const choose =
      this.choosers.get(source) ??
      this.context.profileChooser?.(source) ??
      profileChooser('auto', BUILTIN_PROFILES);
    if (this.choosers.size < MOST_SOURCES) this.choosers.set(source, choose);
    return choose(record);
  };

  private async bulk(
    records: readonly SpoolRecord[],
    targets: readonly IndexState[],
    rewrite: (record: SpoolRecord, at: number) => Buffer | string | undefined,
  ): Promise<ItemVerdict[] | undefined> {
    let target: IndexState | undefined;
    let opening = new Fragment('');
    const hasIds = this.settings.aws?.document_ids !== false;
    const write = (out: ByteWriter, record: SpoolRecord, at: number): void => {
      if (targets[at] !== target) {
        target = targets[at];
        opening = new Fragment(`{"create":{"_index":"${target?.name}${hasIds ? '","_id":"' : ''}`);
      }
      out.put(opening);
      if (hasIds) record.writeId(out);
      out.put(ACTION_END);
      const rewritten = rewrite(record, at);
      if (rewritten === undefined) record.writeDocument(out);
      else if (typeof rewritten === 'string') out.text(rewritten);
      else out.append(rewritten);
      out.byte(0x0a);
    };
    const { pipeline } = this.settings;
    const path = `_bulk?${REPLY_FILTER}${pipeline === undefined ? '' : `&pipeline=${encodeURIComponent(pipeline)}`}`;
    return readBulkReply(
      requireSuccess(await withBody(records, write, (body) => this.call('POST', path, body))),
      records.length,
    );
  }
}
