import { z } from 'zod';
import {
  checked,
  credential,
  duration,
  integer,
  oneOrMore,
  parseUrl,
  text,
  url,
} from '../../config/fields.js';
import { clientTls } from '../../net/tls.js';
import { httpSettings, transportWarnings } from '../http/settings.js';
import { sinkConfig, sinkSettings, timeout } from '../settings.js';
import { SUMMARY_ENVELOPE } from '../summary-fields.js';

const rateLimit = z
  .strictObject({
    count: integer(1, 1000)
      .prefault(10)
      .describe('The most messages in one period. What comes meanwhile waits for a digest.'),
    per: duration('100ms', '24h').prefault('10m').describe('The period.'),
  })
  .prefault({});
export type RateLimit = z.output<typeof rateLimit>;

/** A batch is one message, so a large batch is a digest. */
const TRAITS = { envelope: SUMMARY_ENVELOPE, batch: { size: 10_000, bytes: 8 * 2 ** 20 } } as const;

const slack = z.strictObject({
  type: z.literal('slack'),
  url: credential.describe("The incoming webhook's URL."),
  rate_limit: rateLimit,
  ...httpSettings,
  ...sinkSettings,
});
export type SlackSettings = z.output<typeof slack>;

export const slackSink = slack.describe('Posts alerts to a Slack channel.').transform(
  checked((written) =>
    sinkConfig(written, {
      ...TRAITS,
      warnings: transportWarnings([parseUrl(written.url.reveal(), ['https', 'http'])], written.tls),
      open: async () => (await import('./slack.js')).openSlack(written),
    }),
  ),
);

const mailbox = text.regex(/^[^\r\n]*[^\s@]@[^\s@]+$/, 'must be an e-mail address');

const email = z.strictObject({
  type: z.literal('email'),
  url: url('smtp', 'smtps').describe(
    'The server: `smtp://` with STARTTLS (port 587), or `smtps://` (port 465).',
  ),
  starttls: z
    .enum(['required', 'never'])
    .prefault('required')
    .describe('`never` is for a relay on the same host.'),
  username: credential.optional().describe('For SMTP authentication.'),
  password: credential.optional().describe('For SMTP authentication.'),
  from: mailbox.describe('The sender.'),
  to: oneOrMore(mailbox).describe('The recipients.'),
  subject_prefix: text.prefault('[auditship]').describe('What each subject starts with.'),
  rate_limit: rateLimit,
  timeout,
  tls: clientTls,
  ...sinkSettings,
});
export type EmailSettings = z.output<typeof email>;

export const emailSink = email.describe('Sends alerts by SMTP.').transform(
  checked((written, report) => {
    if (!written.username !== !written.password) report([], 'username and password go together');
    return sinkConfig(written, {
      ...TRAITS,
      warnings: transportWarnings([], written.tls),
      open: async () => (await import('./email.js')).openEmail(written),
    });
  }),
);
