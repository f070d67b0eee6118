import { checked } from '../../settings/fields.js';
import { transportWarnings } from '../http/settings.js';
import { sinkConfig } from '../settings.js';
import { logstashSettings } from './settings.js';

export const logstashSink = logstashSettings
  .describe("Sends to Logstash's `beats` input, or to another receiver of the Beats protocol.")
  .transform(
    checked((written, report) => {
      if ('_id' in written.metadata) report(['metadata', '_id'], "is always the event's id");
      written.url.forEach(({ username, password }, at) => {
        if (username !== '' || password !== '')
          report(['url', at], 'the Beats protocol has no login; use tls.cert and tls.key');
      });
      return sinkConfig(written, {
        warnings: transportWarnings(written.url, written.tls),
        open: async () => (await import('./sink.js')).openLogstash(written),
      });
    }),
  );
