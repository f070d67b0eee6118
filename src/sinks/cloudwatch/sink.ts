import { hostname } from 'node:os';
import type { SpoolRecord } from '../../spool/frame.js';
import type { Log } from '../../support/log.js';
import { Reminders } from '../../support/reminders.js';
import { DAY, HOUR } from '../../support/units.js';
import { endpointChoices } from '../aws/endpoints.js';
import { gatherVerdicts, packCalls, type Piece, type Verdicts } from '../calls.js';
import { groupByName } from '../names.js';
import { documentWithin } from '../shorten.js';
import { DELIVERED, DestinationFault, type Finding, type Sink, type Verdict } from '../sink.js';
import { AccessDenied, type LogEvent, LogsApi, logsEndpoint } from './api.js';
import { fatesOf } from './dropped.js';
import type { CloudwatchSettings } from './settings.js';
import { StreamNames, streamSafe } from './streams.js';

const MOST_CALL_BYTES = 2 ** 20;
const EVENT_OVERHEAD = 26;
/** The documented limit is 1 MB, which is taken to be the smaller, decimal one. */
const MOST_EVENT_BYTES = 1_000_000;
const LONGEST_SPAN_MS = DAY;
/** CloudWatch drops what is over 14 days old or 2 hours ahead. The margins allow for clocks and queues. */
const OLDEST_MS = 14 * DAY - HOUR;
const NEWEST_MS = 1.5 * HOUR;
const STREAMS_AT_ONCE = 8;

const SHORTENED: Verdict = {
  is: 'rejected',
  reason: "over CloudWatch's 1 MB for an event; a shortened copy was sent",
};
const UNTIMELY: Verdict = {
  is: 'rejected',
  reason: "too old or too far ahead for CloudWatch, or older than the group's retention",
};

interface Entry extends Piece, LogEvent {
  readonly isWhole: boolean;
  readonly isRestamped?: boolean;
}

export async function openCloudwatch(settings: CloudwatchSettings, log: Log): Promise<Sink> {
  const choices = await endpointChoices('CloudWatch Logs', settings.region);
  const api = new LogsApi(settings.endpoint ?? logsEndpoint(choices), choices.region, settings, log);
  return new CloudwatchSink(api, settings, log);
}

function entryOf(record: SpoolRecord): Entry {
  const { text: message, isWhole } = documentWithin(record, MOST_EVENT_BYTES - EVENT_OVERHEAD);
  const bytes = Buffer.byteLength(message) + EVENT_OVERHEAD;
  return { record, message, isWhole, bytes, timestamp: Math.floor(record.timeMs) };
}

class CloudwatchSink implements Sink {
  readonly window: { batches: number };
  private readonly streams: StreamNames;
  private readonly reminders = new Reminders();
  /** The latest stream to take events, until it is denied. Without one, a denial is an outage. */
  private openStream: string | undefined;

  constructor(
    private readonly api: LogsApi,
    private readonly settings: CloudwatchSettings,
    private readonly log: Log,
  ) {
    this.window = { batches: settings.concurrency };
    this.streams = new StreamNames(settings.stream, settings.max_streams, () =>
      this.warn('events ask for more streams than max_streams allows, so some go to an overflow stream'),
    );
  }

  async send(records: readonly SpoolRecord[]): Promise<Verdict[]> {
    const tasks = [...groupByName(records, (record) => this.streams.of(record))].map(
      ([stream, group]) =>
        (verdicts: Verdicts) =>
          this.sendToStream(stream, group, verdicts),
    );
    const verdicts = await gatherVerdicts(records, tasks, STREAMS_AT_ONCE);
    const [first] = verdicts;
    if (this.openStream === undefined && first?.is === 'held' && verdicts.every(({ is }) => is === 'held'))
      throw new DestinationFault(first.reason);
    return verdicts;
  }

  /** Writes an event of 1970, which CloudWatch drops after it has checked the right to write it. */
  async probe(): Promise<Finding> {
    const { stream: template } = this.settings;
    const stream = template.render(this.api.clock.now(), ({ text }) =>
      streamSafe(text === 'auditship.host' ? hostname() : undefined),
    );
    const answer = await this.api.putIfThere(stream, [
      { timestamp: 1, message: 'auditship check --connect' },
    ]);
    if (answer === 'group')
      return {
        found: 'may write to the log group, which does not exist yet',
        untested: 'the rights to create the group and its streams',
      };
    const found = 'may write to the log group';
    return answer === 'stream' || !template.isConstant
      ? { found, untested: 'the right to create streams' }
      : found;
  }

  close(): void {
    this.api.close();
  }

  private async sendToStream(
    stream: string,
    records: readonly SpoolRecord[],
    verdicts: Verdicts,
  ): Promise<void> {
    const now = this.api.clock.now();
    const isTimely = ({ timestamp }: Entry): boolean =>
      now - timestamp <= OLDEST_MS && timestamp - now <= NEWEST_MS;
    const entries = records.map(entryOf);
    const restamped = this.restamp(
      entries.filter((entry) => !isTimely(entry)),
      verdicts,
    );
    try {
      await this.put(stream, [...restamped, ...entries.filter(isTimely)], verdicts);
    } catch (error) {
      if (!(error instanceof AccessDenied)) throw error;
      if (this.openStream === stream) this.openStream = undefined;
      for (const record of records)
        if (!verdicts.has(record)) verdicts.set(record, { is: 'held', reason: error.message });
    }
  }

  private async put(stream: string, entries: readonly Entry[], verdicts: Verdicts): Promise<void> {
    const inOrder = entries.toSorted((a, b) => a.timestamp - b.timestamp);
    const isNear = (first: Entry, { timestamp }: Entry): boolean =>
      timestamp - first.timestamp < LONGEST_SPAN_MS;
    for (const call of packCalls(inOrder, MOST_CALL_BYTES, isNear)) {
      const { stored, dropped, doubtful } = fatesOf(call, await this.api.put(stream, call));
      this.openStream = stream;
      for (const { record, isWhole } of stored) verdicts.set(record, isWhole ? DELIVERED : SHORTENED);
      if (dropped.some(({ isRestamped }) => isRestamped))
        throw new DestinationFault(
          "CloudWatch drops even events of the present time; check this host's clock",
        );
      if (doubtful) await this.put(stream, [doubtful], verdicts);
      if (dropped.length > 0) await this.put(stream, this.restamp(dropped, verdicts), verdicts);
    }
  }

  /** Gives the entries under the present time, or nothing if they are to be dead letters. */
  private restamp(entries: readonly Entry[], verdicts: Verdicts): Entry[] {
    if (this.settings.too_old === 'dead_letter') {
      for (const { record } of entries) verdicts.set(record, UNTIMELY);
      return [];
    }
    if (entries.length > 0)
      this.warn(
        "events that are too old or too far ahead for CloudWatch go under the present time; their own is the message's @timestamp",
      );
    const timestamp = this.api.clock.now();
    return entries.map((entry) => ({ ...entry, timestamp, isRestamped: true }));
  }

  private warn(message: string): void {
    if (this.reminders.claim(message)) this.log.warn(message);
  }
}
