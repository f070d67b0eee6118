import { z } from 'zod';
import { kafkaSettings, topicName } from '../../net/kafka-settings.js';
import { template } from '../../settings/fields.js';
import { sinkSettings } from '../settings.js';

const { brokers, ...connection } = kafkaSettings;

export const kafkaSinkSettings = z.strictObject({
  type: z.literal('kafka'),
  brokers,
  topic: topicName.describe('The topic to write to. It must exist.'),
  key: template
    .optional()
    .describe('Events with the same key go to the same partition. Those that lack its fields are spread.'),
  compression: z
    .enum(['lz4', 'snappy', 'gzip', 'zstd', 'none'])
    .prefault('lz4')
    .describe('How batches are compressed. `zstd` needs Node 22.15 or later, on the relays too.'),
  ...connection,
  ...sinkSettings,
});

export type KafkaSinkSettings = z.output<typeof kafkaSinkSettings>;
