import { z } from 'zod';
import type { Template } from '../../event/template.js';
import { checked, integer, template, text, url } from '../../settings/fields.js';
import { InputError } from '../../support/errors.js';
import { awsKeys, awsRegion } from '../aws/settings.js';
import { httpSettings } from '../http/settings.js';
import { sinkSettings } from '../settings.js';

function checkStreamName(stream: Template): Template {
  const longest = stream.render(0, () => 'x'.repeat(64));
  if (/[:*]/.test(longest)) throw new InputError('may not hold ":" or "*"');
  if (longest.length > 512)
    throw new InputError('may come to more than 512 characters; each {field} counts as 64');
  return stream;
}

export const cloudwatchSettings = z.strictObject({
  type: z.literal('cloudwatch'),
  region: awsRegion.describe('The region.'),
  group: text
    .regex(
      /^(?!aws\/)[\w./#-]{1,512}$/,
      'must be up to 512 letters, digits, "_", "-", "/", "." or "#", and not start with aws/',
    )
    .describe('The log group, which is created if it is missing.'),
  stream: template
    .transform(checked(checkStreamName))
    .prefault('{auditship.host}')
    .describe("The log stream, with dates from the event's time and `{field}` placeholders."),
  max_streams: integer(1, 100_000)
    .prefault(1000)
    .describe('The most streams in use within an hour. Events for further ones share an overflow stream.'),
  too_old: z
    .enum(['restamp', 'dead_letter'])
    .prefault('restamp')
    .describe(
      'For an event outside the time that CloudWatch accepts: send it under the present time, or keep it as a dead letter.',
    ),
  endpoint: url('https', 'http')
    .optional()
    .describe("Another address than the region's, such as a VPC endpoint."),
  ...awsKeys,
  ...httpSettings,
  ...sinkSettings,
});
export type CloudwatchSettings = z.output<typeof cloudwatchSettings>;
