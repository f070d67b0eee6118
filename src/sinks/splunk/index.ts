import { transportWarnings } from '../http/settings.js';
import { sinkConfig } from '../settings.js';
import { splunkSettings } from './settings.js';
import { SplunkSink } from './sink.js';

export const splunkSink = splunkSettings
  .describe("Sends to Splunk's HTTP Event Collector.")
  .transform((written) =>
    sinkConfig(written, {
      batch: { bytes: 750_000 },
      namesHost: true,
      envelope: written.index?.fields ?? [],
      warnings: transportWarnings([written.url], written.tls),
      open: () => new SplunkSink(written),
    }),
  );
