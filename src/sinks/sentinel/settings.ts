import { z } from 'zod';
import { size, text, url } from '../../settings/fields.js';
import { oauth2Settings } from '../http/oauth2-settings.js';
import { httpSettings } from '../http/settings.js';
import { sinkSettings } from '../settings.js';

export const sentinelSettings = z.strictObject({
  type: z.literal('sentinel'),
  url: url('https', 'http').describe(
    'The logs ingestion endpoint of the rule, or a data collection endpoint.',
  ),
  rule: text
    .regex(/^dcr-[\da-z]+$/i, "must be the rule's immutable id, which starts with dcr-, and not its name")
    .describe('The immutable id of the data collection rule.'),
  stream: text
    .regex(/^Custom-[\w-]+$/, 'must be a stream that the rule declares, such as Custom-Audit_CL')
    .prefault('Custom-Audit_CL')
    .describe('The stream that the rule declares.'),
  max_document_size: size('1KiB', '64000B')
    .prefault('64000B')
    .describe(
      'A longer document is shortened here and kept as a dead letter, since Azure would cut it silently.',
    ),
  oauth2: oauth2Settings,
  ...httpSettings,
  ...sinkSettings,
});
export type SentinelSettings = z.output<typeof sentinelSettings>;
