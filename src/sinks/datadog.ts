import { z } from 'zod';
import { fieldPath, text, url } from '../settings/fields.js';
import { getOwn, isObject, type JsonObject, stringify } from '../event/json.js';
import { ExactParser } from '../event/parse.js';
import type { SpoolRecord } from '../spool/frame.js';
import { wallNow, wallNowText } from '../support/clock.js';
import { HOUR } from '../support/units.js';
import { below, HttpClient, type Reply } from './http/client.js';
import { headerCredential, httpSettings, transportWarnings } from './http/settings.js';
import { requireOwnSuccess } from './http/status.js';
import { originHostOf } from './origin-host.js';
import { placeOf, sinkConfig, sinkSettings } from './settings.js';
import { documentWithin } from './shorten.js';
import { DELIVERED, RequestRefused, type Sink, type Verdict } from './sink.js';

const settings = z.strictObject({
  type: z.literal('datadog'),
  api_key: headerCredential.describe('The API key.'),
  site: text
    .regex(/^[a-z\d.-]+$/, 'must be a site such as datadoghq.eu')
    .prefault('datadoghq.com')
    .describe('The Datadog site.'),
  url: url('https', 'http').optional().describe("The intake's address, instead of `site`."),
  service: text.optional().describe("The service; the source's name if left out."),
  source: text.prefault('auditship').describe('The `ddsource`.'),
  tags: z.array(text).prefault([]).describe('Fixed tags, such as `env:production`.'),
  tag_fields: z
    .array(fieldPath)
    .prefault(['event_type', 'action', 'outcome'])
    .describe('Fields that also become tags, which queries can name without `@`.'),
  too_old: z
    .enum(['restamp', 'dead_letter'])
    .prefault('restamp')
    .describe(
      'For an event outside the time that Datadog accepts: send it under the present time, or keep it as a dead letter.',
    ),
  ...httpSettings,
  ...sinkSettings,
});
type Settings = z.output<typeof settings>;

const MAX_ENTRY = 1_000_000;
/** Leaves room for the tags and the other attributes of an entry. */
const MAX_SHORTENED = 900_000;
const MAX_BODY = 5_000_000;
/** The intake answers 202 and then drops what is over 18 hours old or 2 ahead. The margins allow for clocks and queues. */
const OLDEST_MS = 17.5 * HOUR;
const NEWEST_MS = 1.5 * HOUR;
/** Attributes by which a log line could choose its own tags, service, host or status. */
const RESERVED = ['ddtags', 'ddsource', 'service', 'hostname', 'host', 'status'];
const DATES = ['@timestamp', 'timestamp', '_timestamp', 'Timestamp', 'eventTime', 'date', 'published_date'];

export const datadogSink = settings.describe("Sends to Datadog's logs intake.").transform((written) => {
  const base = written.url ?? new URL(`https://http-intake.logs.${written.site}`);
  return sinkConfig(written, {
    most: { size: 1000, bytes: 4_000_000 },
    namesHost: true,
    envelope: written.tag_fields,
    to: placeOf(base),
    warnings: transportWarnings([base], written.tls),
    open: () => openDatadog(written, base.pathname.endsWith('/logs') ? base : below(base, 'api/v2/logs')),
  });
});

function entryOf(json: string, record: SpoolRecord, settings: Settings, isUntimely: boolean): string {
  const document = new ExactParser(json).value() as JsonObject & { auditship: JsonObject };
  const { auditship } = document;
  const fieldTags = settings.tag_fields.flatMap(({ text: name }) => {
    const value = record.value(name);
    return value ? `${name}:${value.slice(0, 100)}`.replace(/[^\w:./-]/g, '_') : [];
  });
  const own: JsonObject = {
    ddsource: settings.source,
    ddtags: [...settings.tags, ...fieldTags].join(),
    service: settings.service ?? auditship.source ?? 'auditship',
    hostname: originHostOf(record),
    status: record.severity,
    ...(isUntimely && { '@timestamp': wallNowText() }),
  };
  for (const key of isUntimely ? [...RESERVED, ...DATES] : RESERVED) {
    const value = getOwn(document, key);
    if (value === undefined || value === own[key]) continue;
    auditship.displaced = { ...(isObject(auditship.displaced) && auditship.displaced), [key]: value };
    delete document[key];
  }
  return stringify({ ...own, ...document });
}

function openDatadog(settings: Settings, url: URL): Sink {
  const client = new HttpClient(settings);
  const post = async (entries: string[]): Promise<Reply> => {
    const body = Buffer.from(`[${entries.join()}]`);
    if (body.length > MAX_BODY) throw new RequestRefused('too large', 'the request would pass 5 MB', '');
    const headers = { 'content-type': 'application/json', 'dd-api-key': settings.api_key.reveal() };
    return requireOwnSuccess(await client.request({ method: 'POST', url, headers, body }));
  };
  return {
    window: { batches: settings.concurrency },
    async send(records) {
      const entries: string[] = [];
      const verdicts = records.map((record): Verdict => {
        const age = wallNow() - record.timeMs;
        const isUntimely = age > OLDEST_MS || -age > NEWEST_MS;
        if (isUntimely && settings.too_old === 'dead_letter')
          return {
            is: 'rejected',
            reason: 'too old or too far ahead for Datadog, which would drop it silently',
          };
        const entry = entryOf(record.document.toString(), record, settings, isUntimely);
        if (Buffer.byteLength(entry) <= MAX_ENTRY) {
          entries.push(entry);
          return DELIVERED;
        }
        entries.push(entryOf(documentWithin(record, MAX_SHORTENED).text, record, settings, isUntimely));
        return { is: 'rejected', reason: "over Datadog's 1 MB for an entry; a shortened copy was sent" };
      });
      if (entries.length > 0) await post(entries);
      return verdicts;
    },
    probe: () =>
      post([]).then(() => ({
        found: 'the API key is accepted',
        untested: 'whether an index keeps the events',
      })),
    close: () => client.close(),
  };
}
