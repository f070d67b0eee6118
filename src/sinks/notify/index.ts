import { checked, parseUrl } from '../../settings/fields.js';
import { transportWarnings } from '../http/settings.js';
import { placeOf, sinkConfig } from '../settings.js';
import { SUMMARY_ENVELOPE } from '../summary-fields.js';
import { emailSettings, slackSettings } from './settings.js';

/** A batch is one message, so a large batch is a digest. */
const TRAITS = {
  envelope: SUMMARY_ENVELOPE,
  namesHost: true,
  batch: { size: 10_000, bytes: 8 * 2 ** 20 },
} as const;

export const slackSink = slackSettings.describe('Posts alerts to a Slack channel.').transform(
  checked((written) => {
    const url = parseUrl(written.url.reveal(), ['https', 'http']);
    return sinkConfig(written, {
      ...TRAITS,
      to: placeOf(url),
      warnings: transportWarnings([url], written.tls),
      open: async () => (await import('./slack.js')).openSlack(written),
    });
  }),
);

export const emailSink = emailSettings.describe('Sends alerts by SMTP.').transform(
  checked((written, report) => {
    if (!written.username !== !written.password) report([], 'username and password go together');
    const isClear = written.url.protocol === 'smtp:' && written.starttls === 'never';
    return sinkConfig(written, {
      ...TRAITS,
      warnings: transportWarnings(isClear ? [written.url] : [], written.tls),
      open: async ({ log }) => (await import('./email.js')).openEmail(written, log),
    });
  }),
);
