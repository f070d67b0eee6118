import { kafkaWarnings } from '../../net/kafka-settings.js';
import { formatAddress } from '../../net/listen.js';
import { checked } from '../../settings/fields.js';
import { sinkConfig } from '../settings.js';
import { kafkaSinkSettings } from './settings.js';

export const kafkaSink = kafkaSinkSettings
  .describe(
    'Writes each document as a message to a Kafka topic. Batches default to 4,000 documents and 4MiB.',
  )
  .transform(
    checked((written, report) => {
      const { brokers, topic, key, compression } = written;
      if (compression === 'zstd' && !('zstd' in process.versions))
        report(['compression'], 'zstd needs Node 22.15 or later; use lz4');
      return sinkConfig(written, {
        // Only one is under way at a time, and it is shared out among the partitions.
        batch: { size: 4000, bytes: 4 * 2 ** 20 },
        envelope: key?.fields ?? [],
        to: brokers.map((broker) => `kafka://${formatAddress(broker)}/${topic}`),
        warnings: [
          ...kafkaWarnings(written),
          ...(key?.fields.length === 0 ? ['key names no {field}, so all events go to one partition'] : []),
        ],
        open: async () => (await import('./sink.js')).openKafka(written),
      });
    }),
  );
