import type { SpoolRecord } from '../../spool/frame.js';
import type { ByteWriter } from '../../support/byte-writer.js';
import { steadyNow } from '../../support/clock.js';
import { pause } from '../../support/waiting.js';
import { withBody } from '../body.js';
import { HttpClient, type Reply } from '../http/client.js';
import { jsonOf } from '../http/status.js';
import { originHostOf } from '../origin-host.js';
import { groupByName, namer } from '../names.js';
import { DELIVERED, DestinationFault, type Finding, type Sink, type Verdict } from '../sink.js';
import { Channel } from './channel.js';
import {
  ACK_IS_OFF,
  ackReply,
  culpritOf,
  describeCode,
  hecReply,
  NO_DATA,
  RECORD_FAULTS,
  requireAccepted,
  WRONG_INDEX,
} from './replies.js';
import type { SplunkSettings } from './settings.js';

type Records = readonly SpoolRecord[];

/** What is left of a request that was refused for some of its events. */
interface Refusal {
  readonly verdict: Verdict;
  readonly refused: Records;
  /** The rest, as requests to make. */
  readonly again: readonly Records[];
}

const MOST_REFUSED_INDICES = 1000;
const INDEX_IS_SHUT: Verdict = { is: 'held', reason: describeCode(WRONG_INDEX) };

export class SplunkSink implements Sink {
  readonly window: { batches: number };
  private readonly client: HttpClient;
  private readonly idleChannels: Channel[] = [];
  private readonly closing = new AbortController();
  private readonly indexOf: (record: SpoolRecord) => string;
  /** Their events go in requests of their own, since a refusal makes the events before it go twice. */
  private readonly refusedIndices = new Set<string>();
  private readonly metadata: string;

  constructor(private readonly settings: SplunkSettings) {
    this.window = { batches: settings.concurrency };
    this.client = new HttpClient(settings);
    this.indexOf = settings.index ? namer(settings.index) : () => '';
    this.metadata = JSON.stringify({
      source: settings.source,
      sourcetype: settings.sourcetype,
    }).slice(1, -1);
  }

  async send(records: Records): Promise<Verdict | Verdict[]> {
    // After a failure the channel is given up, with its indexer and any id that is still outstanding.
    const channel = this.idleChannels.pop() ?? new Channel(this.client, this.settings);
    const verdicts = new Map<SpoolRecord, Verdict>();
    const requests = this.apartByIndex(records);
    for (let next; (next = requests.shift());) {
      const refusal = next.length > 0 ? await this.deliver(channel, next) : undefined;
      if (refusal === undefined) continue;
      for (const record of refusal.refused) verdicts.set(record, refusal.verdict);
      requests.push(...refusal.again);
    }
    this.idleChannels.push(channel);
    return verdicts.size === 0 ? DELIVERED : records.map((record) => verdicts.get(record) ?? DELIVERED);
  }

  async probe(): Promise<Finding> {
    const channel = new Channel(this.client, this.settings);
    const reply = await channel.post('event', Buffer.alloc(0));
    if (jsonOf(reply, hecReply)?.code !== NO_DATA) requireAccepted(reply);
    if (this.settings.ack) await this.isIndexed(channel, 0);
    return {
      found: 'the token is accepted',
      untested: 'whether the index exists and the token may write to it',
    };
  }

  close(): void {
    this.closing.abort();
    this.client.close();
  }

  private apartByIndex(records: Records): Records[] {
    if (this.refusedIndices.size === 0) return [records];
    const groups = groupByName(records, (record) => String(this.refusedIndices.has(this.indexOf(record))));
    return [...groups.values()];
  }

  private async deliver(channel: Channel, records: Records): Promise<Refusal | undefined> {
    const write = (out: ByteWriter, record: SpoolRecord): void => {
      const index = this.settings.index ? `"index":${JSON.stringify(this.indexOf(record))},` : '';
      const time = `${Math.floor(record.timeMs / 1000)}${/\.\d{1,9}/.exec(record.timeText)?.[0] ?? ''}`;
      out.text(
        `{"time":${time},"host":${JSON.stringify(originHostOf(record))},${this.metadata},${index}"event":`,
      );
      record.writeDocument(out);
      out.ascii('}\n');
    };
    const reply = await withBody(records, write, (body) => channel.post('event', body));
    const refusal = reply.status === 400 ? this.judgeRefusal(records, reply) : undefined;
    if (refusal) return refusal;
    requireAccepted(reply);
    if (this.refusedIndices.size > 0)
      for (const record of records) this.refusedIndices.delete(this.indexOf(record));
    const answer = jsonOf(reply, hecReply);
    if (this.settings.ack) await this.awaitIndexing(channel, answer?.ackId ?? answer?.ackID);
    return undefined;
  }

  /**
   * The events before the one that is named may or may not be indexed, so they go again. They go apart from those
   * after it, so that a second culprit does not repeat them once more.
   */
  private judgeRefusal(records: Records, reply: Reply): Refusal | undefined {
    const answer = jsonOf(reply, hecReply);
    if (answer === undefined) return undefined;
    const at = culpritOf(answer);
    const culprit = records[at];
    const [before, after] = [records.slice(0, at), records.slice(at + 1)];
    if (culprit && RECORD_FAULTS.has(answer.code)) {
      const reason = `HEC code ${answer.code}: ${reply.quote(reply.text)}`;
      return { verdict: { is: 'rejected', reason }, refused: [culprit], again: [before, after] };
    }
    if (answer.code !== WRONG_INDEX || (this.settings.index?.isConstant ?? true)) return undefined;
    const groups = groupByName(records, this.indexOf);
    if (culprit === undefined && groups.size > 1)
      return { verdict: INDEX_IS_SHUT, refused: [], again: [...groups.values()] };
    const index = this.indexOf(culprit ?? (records[0] as SpoolRecord));
    if (this.refusedIndices.size < MOST_REFUSED_INDICES) this.refusedIndices.add(index);
    return {
      verdict: INDEX_IS_SHUT,
      refused: groups.get(index) ?? [],
      again: [before, after].map((part) => part.filter((record) => this.indexOf(record) !== index)),
    };
  }

  private async awaitIndexing(channel: Channel, id: number | undefined): Promise<void> {
    if (id === undefined) throw new DestinationFault(describeCode(ACK_IS_OFF));
    const deadline = steadyNow() + this.settings.ack_timeout;
    for (let wait = 50; steadyNow() < deadline; wait = Math.min(wait * 2, 5000)) {
      await pause(wait, this.closing.signal);
      if (await this.isIndexed(channel, id)) return;
    }
    throw new DestinationFault(
      'the indexers did not acknowledge within ack_timeout; a load balancer must be sticky by cookie',
    );
  }

  private async isIndexed(channel: Channel, id: number): Promise<boolean> {
    const reply = await channel.post('ack', JSON.stringify({ acks: [id] }));
    const isShut = [401, 403, 404].includes(reply.status) || jsonOf(reply, hecReply)?.code === ACK_IS_OFF;
    if (isShut) requireAccepted(reply);
    return jsonOf(reply, ackReply)?.acks[id] === true;
  }
}
