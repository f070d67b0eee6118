import { checked } from '../../settings/fields.js';
import { checkAwsKeys } from '../aws/settings.js';
import { transportWarnings } from '../http/settings.js';
import { placeOf, sinkConfig } from '../settings.js';
import { s3Settings } from './settings.js';

export const s3Sink = s3Settings
  .describe('Writes gzipped NDJSON objects to S3. Batches default to 50,000 documents, 8MiB and 1m.')
  .transform(
    checked((written, report) => {
      const { object_lock: lock, endpoint } = written;
      if ((lock.mode === undefined) !== (lock.retention === undefined))
        report(['object_lock'], 'mode and retention go together');
      checkAwsKeys(written, report);
      return sinkConfig(written, {
        batch: { size: 50_000, bytes: 8 * 2 ** 20, interval: 60_000 },
        envelope: written.prefix.fields,
        to: [`s3://${written.bucket}/${written.prefix.text}`, ...placeOf(endpoint)],
        warnings: transportWarnings(endpoint ? [endpoint] : [], written.tls),
        open: async ({ log }) => (await import('./sink.js')).openS3(written, log),
      });
    }),
  );
