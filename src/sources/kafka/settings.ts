import { z } from 'zod';
import { kafkaSettings, topicName } from '../../net/kafka-settings.js';
import { duration, oneOrMore } from '../../settings/fields.js';
import { relay, sourceSettings } from '../settings.js';

export const kafkaSourceSettings = z.strictObject({
  type: z.literal('kafka'),
  ...kafkaSettings,
  topics: oneOrMore(topicName)
    .transform((topics) => [...new Set(topics)])
    .describe('The topics to read.'),
  group: topicName.describe('The consumer group. Agents with the same one share the partitions.'),
  start_at: z
    .enum(['beginning', 'end'])
    .prefault('beginning')
    .describe('Where to start in a partition for which the group has no offset.'),
  session_timeout: duration('500ms', '30m')
    .prefault('30s')
    .describe('How long the group waits for an agent that has died. Brokers allow 6s or more by default.'),
  read_back: duration('0')
    .prefault('2h')
    .describe("The furthest that a partition's new owner reads back to rebuild the detections' windows."),
  relay,
  ...sourceSettings,
});
export type KafkaSourceSettings = z.output<typeof kafkaSourceSettings>;
