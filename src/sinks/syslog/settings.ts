import { z } from 'zod';
import { duration, flag, size, template, text, url } from '../../settings/fields.js';
import { clientTls } from '../../net/tls.js';
import { sinkSettings, timeout } from '../settings.js';
import { FACILITIES } from './facilities.js';

export const syslogSettings = z.strictObject({
  type: z.literal('syslog'),
  url: url('tls', 'tcp', 'relp', 'relp+tls', 'udp').describe(
    'The receiver. The usual ports are 6514 for TLS, 2514 for RELP and 514 for the rest.',
  ),
  format: z.enum(['json', 'cef', 'leef']).prefault('json').describe("The form of the message's text."),
  facility: z.enum(FACILITIES).prefault('authpriv').describe('The facility.'),
  framing: z
    .enum(['counted', 'newline'])
    .optional()
    .describe('How messages are told apart on `tls://` and `tcp://`; `counted` if left out.'),
  hostname: text.optional().describe("The header's HOSTNAME; that of the event's host if left out."),
  app_name: template.prefault('auditship').describe("The header's APP-NAME."),
  msgid: template.optional().describe("The header's MSGID."),
  bom: flag
    .prefault(false)
    .describe('Starts the text with a byte-order mark, as RFC 5424 asks and many parsers dislike.'),
  max_message_size: size('480B', '16MiB')
    .prefault(8096)
    .describe("A longer message is shortened, and kept whole as a dead letter. The default is rsyslog's."),
  confirm: z
    .enum(['close', 'time'])
    .prefault('close')
    .describe(
      "The evidence of delivery on `tls://` and `tcp://`: the receiver's orderly close, or that the connection lasted.",
    ),
  confirm_after: duration('10ms', '10m')
    .prefault('2s')
    .describe(
      'How long messages stay unconfirmed before the connection is closed, or how long it must last.',
    ),
  max_unconfirmed: size('1KiB', '1GiB')
    .prefault('8MiB')
    .describe('The most that may await confirmation, in memory.'),
  timeout,
  tls: clientTls,
  ...sinkSettings,
});
export type SyslogSettings = z.output<typeof syslogSettings>;
