import { z } from 'zod';
import type { SpoolRecord } from '../../spool/frame.js';
import { wallNow } from '../../support/clock.js';
import { formatNumber } from '../../support/text.js';
import { gatherVerdicts, packCalls, type Piece, type Verdicts } from '../calls.js';
import { below, type HttpClient, type Reply } from '../http/client.js';
import { clientWithOauth2 } from '../http/oauth2.js';
import { foreignReply, isSuccess, jsonOf, requireReachable, requireSuccess } from '../http/status.js';
import { documentWithin } from '../shorten.js';
import { DELIVERED, DestinationFault, type Finding, type Sink, type Verdict } from '../sink.js';
import { rowOf } from './row.js';
import type { SentinelSettings } from './settings.js';

/** Azure's limit of 1 MB before compression, taken as decimal, less the array's last bracket. */
const MOST_CALL_BYTES = 999_999;
const STORED = 204;

interface Row extends Piece {
  readonly json: string;
  readonly isWhole: boolean;
}

const errorReply = z.object({ error: z.object({ code: z.string().regex(/^\w{1,60}$/) }) });

/** Faults of the set-up. Some come as a 400, which would otherwise be blamed on the events. */
function setUpFaultOf(reply: Reply): DestinationFault | undefined {
  const { status } = reply;
  const code = jsonOf(reply, errorReply)?.error.code;
  if (code === undefined || status >= 500 || status === 429) return undefined;
  const fault = (cause: string): DestinationFault =>
    new DestinationFault(`HTTP ${status}: ${cause} (${code})`);
  if (code === 'InvalidStream') return fault('the rule does not declare this stream; check stream');
  if (status === 403)
    return fault(
      'access is denied; give the client the role Monitoring Metrics Publisher on the rule, which can take 30 minutes to apply',
    );
  if (status === 404 || /Dcr|DataCollectionRule/i.test(code))
    return fault('the rule is not known at this endpoint; check rule and url');
  return undefined;
}

/** Azure's clouds for the US government and for China have audiences of their own. */
export function scopeFor({ hostname }: URL): string {
  return `https://monitor.azure.${/\.azure\.(us|cn)$/.exec(hostname)?.[1] ?? 'com'}/.default`;
}

export class SentinelSink implements Sink {
  readonly window: { batches: number };
  private readonly client: HttpClient;
  private readonly url: URL;
  private readonly shortened: Verdict;

  constructor(private readonly settings: SentinelSettings) {
    const { url, rule, stream, oauth2, max_document_size: most } = settings;
    this.window = { batches: settings.concurrency };
    this.client = clientWithOauth2({
      ...settings,
      oauth2: { ...oauth2, scope: oauth2.scope ?? scopeFor(url) },
    });
    this.url = below(url, `dataCollectionRules/${rule}/streams/${stream}?api-version=2023-01-01`);
    this.shortened = {
      is: 'rejected',
      reason: `over the ${formatNumber(most)} bytes of a Sentinel column; a shortened copy was sent`,
    };
  }

  send(records: readonly SpoolRecord[]): Promise<Verdict[]> {
    const now = wallNow();
    const rows = records.map((record): Row => {
      const { text, isWhole } = documentWithin(record, this.settings.max_document_size);
      const json = JSON.stringify(rowOf(record, text, now));
      return { record, json, isWhole, bytes: Buffer.byteLength(json) + 1 };
    });
    const tasks = packCalls(rows, MOST_CALL_BYTES).map((call) => async (verdicts: Verdicts) => {
      requireSuccess(await this.post(call));
      for (const { record, isWhole } of call) verdicts.set(record, isWhole ? DELIVERED : this.shortened);
    });
    return gatherVerdicts(records, tasks, 1);
  }

  async probe(): Promise<Finding> {
    const reply = await this.post([]);
    const untested =
      'whether the rule and its table have every column, since Azure drops the others without a word';
    return isSuccess(reply)
      ? { found: 'got a token, and a call without rows is accepted', untested }
      : { found: `got a token; ${requireReachable(reply)}`, untested: `the right to write, and ${untested}` };
  }

  close(): void {
    this.client.close();
  }

  private async post(rows: readonly Row[]): Promise<Reply> {
    const reply = await this.client.request({
      method: 'POST',
      url: this.url,
      headers: { 'content-type': 'application/json' },
      body: Buffer.from(`[${rows.map(({ json }) => json).join()}]`),
    });
    if (isSuccess(reply) && reply.status !== STORED)
      throw foreignReply(reply, 'the Logs Ingestion API answers 204');
    const fault = setUpFaultOf(reply);
    if (fault) throw fault;
    return reply;
  }
}
