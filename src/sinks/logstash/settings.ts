import { z } from 'zod';
import { clientTls } from '../../net/tls.js';
import { duration, flag, integer, oneOrMore, text, url } from '../../settings/fields.js';
import { sinkSettings, timeout } from '../settings.js';

export const logstashSettings = z.strictObject({
  type: z.literal('logstash'),
  url: oneOrMore(url('tls', 'tcp')).describe('A `beats` input, or several. The usual port is 5044.'),
  load_balance: flag
    .prefault(true)
    .describe('Shares the events among the hosts. `false` keeps to one, and takes the next when it fails.'),
  compression: z.enum(['zlib', 'none']).prefault('zlib').describe('How each window is compressed.'),
  metadata: z
    .record(text, text)
    .prefault({})
    .describe('Fixed fields of `@metadata`, for the pipeline. Its `beat` is `auditship` unless set here.'),
  concurrency: integer(1, 32)
    .prefault(3)
    .describe('The most windows in flight, each on its own connection; 1 keeps the order.'),
  timeout,
  ack_timeout: duration('100ms', '1h')
    .prefault('5m')
    .describe('Sends again what is not acknowledged by then, although the host says that it is at work.'),
  tls: clientTls,
  ...sinkSettings,
});
export type LogstashSettings = z.output<typeof logstashSettings>;
