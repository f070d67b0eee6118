import { z } from 'zod';
import { clientTls } from '../../net/tls.js';
import { duration, flag, template, text, url } from '../../settings/fields.js';
import { awsKeys } from '../aws/settings.js';
import { sinkSettings, timeout } from '../settings.js';

export const s3Settings = z.strictObject({
  type: z.literal('s3'),
  bucket: text.describe('The bucket.'),
  prefix: template
    .prefault('auditship/%Y/%m/%d/')
    .describe("What each key starts with, with dates from the events' time and `{field}` placeholders."),
  region: text.optional().describe('The region; `AWS_REGION`, else `us-east-1`, if left out.'),
  endpoint: url('https', 'http')
    .optional()
    .describe('For another S3-compatible store, which is addressed by path.'),
  ...awsKeys,
  object_lock: z
    .strictObject({
      mode: z.enum(['governance', 'compliance']).optional().describe('The Object Lock mode.'),
      retention: duration('1s').optional().describe('How long each object is locked, such as `7y`.'),
      legal_hold: flag.prefault(false).describe('Puts each object under legal hold.'),
    })
    .prefault({}),
  timeout,
  tls: clientTls,
  ...sinkSettings,
});
export type S3Settings = z.output<typeof s3Settings>;
