import { parsePath } from '../../event/path.js';
import { oauth2Warnings } from '../http/oauth2-settings.js';
import { transportWarnings } from '../http/settings.js';
import { sinkConfig } from '../settings.js';
import { SUMMARY_ENVELOPE } from '../summary-fields.js';
import { sentinelSettings } from './settings.js';

export const sentinelSink = sentinelSettings
  .describe(
    "Sends to Microsoft Sentinel through Azure Monitor's Logs Ingestion API. Batches default to 512KiB.",
  )
  .transform((written) =>
    sinkConfig(written, {
      // With their columns, these usually make one call.
      batch: { bytes: 512 * 1024 },
      envelope: [...SUMMARY_ENVELOPE, parsePath('auditship.host')],
      warnings: [...transportWarnings([written.url], written.tls), ...oauth2Warnings(written)],
      open: async () => new (await import('./sink.js')).SentinelSink(written),
    }),
  );
