import { checked } from '../../settings/fields.js';
import { checkAwsKeys } from '../aws/settings.js';
import { transportWarnings } from '../http/settings.js';
import { placeOf, sinkConfig } from '../settings.js';
import { cloudwatchSettings } from './settings.js';

export const cloudwatchSink = cloudwatchSettings
  .describe('Sends to Amazon CloudWatch Logs. Batches default to 10,000 documents and 768KiB.')
  .transform(
    checked((written, report) => {
      const { region, group, stream, endpoint } = written;
      checkAwsKeys(written, report);
      return sinkConfig(written, {
        // With the 26 bytes that each event counts extra, these make one call.
        batch: { size: 10_000, bytes: 768 * 1024 },
        most: { size: 10_000 },
        envelope: stream.fields,
        to: [`${group} in ${region}`, ...placeOf(endpoint)],
        warnings: transportWarnings(endpoint ? [endpoint] : [], written.tls),
        open: async ({ log }) => (await import('./sink.js')).openCloudwatch(written, log),
      });
    }),
  );
