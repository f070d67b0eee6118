import { createHmac } from 'node:crypto';
import { z } from 'zod';
import { credential, url } from '../settings/fields.js';
import type { SpoolRecord } from '../spool/frame.js';
import type { ByteWriter } from '../support/byte-writer.js';
import { wallNow } from '../support/clock.js';
import { withBody, writeLine } from './body.js';
import type { Reply } from './http/client.js';
import { clientWithOauth2 } from './http/oauth2.js';
import { oauth2Settings, oauth2Warnings } from './http/oauth2-settings.js';
import { httpSettings, transportWarnings } from './http/settings.js';
import { isSuccess, isWebPage, requireReachable, requireSuccess } from './http/status.js';
import { batchId } from './names.js';
import { sinkConfig, sinkSettings } from './settings.js';
import { DELIVERED, type Sink } from './sink.js';

const settings = z.strictObject({
  type: z.literal('webhook'),
  url: url('https', 'http').describe('Where the documents are posted.'),
  format: z
    .enum(['array', 'ndjson', 'single'])
    .prefault('array')
    .describe('`single` posts one document to a request.'),
  secret: credential
    .optional()
    .describe(
      'Signs each request as Standard Webhooks does. `whsec_` and Base64, or any text; several, separated by spaces, during a rotation.',
    ),
  oauth2: oauth2Settings.optional(),
  ...httpSettings,
  ...sinkSettings,
});
type Settings = z.output<typeof settings>;

export const webhookSink = settings.describe('Posts JSON to a URL.').transform((written) =>
  sinkConfig(written, {
    most: written.format === 'single' ? { size: 1 } : {},
    warnings: [...transportWarnings([written.url], written.tls), ...oauth2Warnings(written)],
    open: () => openWebhook(written),
  }),
);

function signatureHeaders(secret: string, id: string, body: Buffer): Record<string, string> {
  const timestamp = String(Math.floor(wallNow() / 1000));
  const keys = secret.startsWith('whsec_')
    ? secret
        .trim()
        .split(/\s+/)
        .map((key) => Buffer.from(key.slice(6), 'base64'))
    : [secret];
  const signatures = keys.map(
    (key) => `v1,${createHmac('sha256', key).update(`${id}.${timestamp}.`).update(body).digest('base64')}`,
  );
  return { 'webhook-id': id, 'webhook-timestamp': timestamp, 'webhook-signature': signatures.join(' ') };
}

function openWebhook(settings: Settings): Sink {
  const { url, format, secret } = settings;
  const client = clientWithOauth2(settings);
  const post = (id: string, body: Buffer): Promise<Reply> => {
    const type = format === 'ndjson' ? 'application/x-ndjson' : 'application/json';
    const headers = { 'content-type': type, ...(secret && signatureHeaders(secret.reveal(), id, body)) };
    return client.request({ method: 'POST', url, headers, body });
  };
  return {
    window: { batches: settings.concurrency },
    async send(records) {
      const write = (out: ByteWriter, record: SpoolRecord, index: number): void => {
        if (format === 'array') out.ascii(index === 0 ? '[' : ',');
        record.writeDocument(out);
        if (format === 'array' && index === records.length - 1) out.ascii(']');
      };
      requireSuccess(
        await withBody(records, format === 'ndjson' ? writeLine : write, (body) =>
          post(secret ? batchId(records) : '', body),
        ),
      );
      return DELIVERED;
    },
    async probe() {
      if (format === 'single') {
        const reply = await client.request({ method: 'HEAD', url });
        // Many servers route by method, and so do not know HEAD at a URL that takes POST.
        const found = [404, 405, 501].includes(reply.status)
          ? `reachable (HTTP ${reply.status} to HEAD)`
          : requireReachable(reply);
        return { found, untested: 'whether the URL takes a POST with these credentials' };
      }
      const reply = await post(`probe-${wallNow()}`, Buffer.from(format === 'array' ? '[]' : ''));
      const found = requireReachable(reply);
      if (!isSuccess(reply)) return { found, untested: 'whether the URL and the credentials are right' };
      return isWebPage(reply)
        ? { found, untested: 'whether the web page that came back is from the receiver or from a login' }
        : found;
    },
    close: () => client.close(),
  };
}
