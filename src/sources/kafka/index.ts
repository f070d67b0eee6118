import { kafkaWarnings } from '../../net/kafka-settings.js';
import { formatAddress } from '../../net/listen.js';
import { checked } from '../../settings/fields.js';
import type { SourceConfig } from '../source.js';
import { kafkaSourceSettings } from './settings.js';

export const kafkaSource = kafkaSourceSettings
  .describe(
    'Reads topics in a consumer group, and commits an offset once every sink has delivered what came of it.',
  )
  .transform(
    checked((config, report): SourceConfig => {
      if (config.chain)
        report(['chain'], 'cannot be checked across partitions; check it on the agent that reads the log');
      return {
        ...config,
        from: config.topics,
        warnings: kafkaWarnings(config),
        subscription: {
          brokers: config.brokers.map(formatAddress),
          topics: config.topics,
          readBackMs: config.read_back,
        },
        probe: async () => (await import('./probe.js')).probeKafka(config),
        open: async (context) => (await import('./kafka-source.js')).openKafkaSource(config, context),
      };
    }),
  );
