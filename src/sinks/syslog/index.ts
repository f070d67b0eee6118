import { checked } from '../../settings/fields.js';
import { transportWarnings } from '../http/settings.js';
import { sinkConfig } from '../settings.js';
import { SUMMARY_ENVELOPE } from '../summary-fields.js';
import { syslogSettings } from './settings.js';

const LARGEST = new Map([
  ['udp:', 65_507],
  ['relp:', 131_072],
  ['relp+tls:', 131_072],
]);

const FRAMING_WARNING =
  'messages are framed by byte count, which a receiver that reads lines cannot tell apart; set framing: newline for such a one, or framing: counted to confirm';

export const syslogSink = syslogSettings
  .describe('Sends RFC 5424 syslog over TLS, TCP, RELP or UDP.')
  .transform(
    checked((written, report) => {
      const { protocol } = written.url;
      const largest = LARGEST.get(protocol) ?? Infinity;
      if (written.max_message_size > largest)
        report(['max_message_size'], `must be at most ${largest} on ${protocol}//`);
      // Receivers of plain TCP, CEF and LEEF mostly read lines; syslog over TLS is counted by its standard.
      const mayReadLines = protocol === 'tcp:' || (protocol === 'tls:' && written.format !== 'json');
      return sinkConfig(written, {
        namesHost: true,
        envelope: [
          ...written.app_name.fields,
          ...(written.msgid?.fields ?? []),
          ...(written.format === 'json' ? [] : SUMMARY_ENVELOPE),
        ],
        warnings: [
          ...transportWarnings([written.url], written.tls),
          ...(protocol === 'udp:' ? ['udp:// can lose events without any sign'] : []),
          ...(mayReadLines && written.framing === undefined ? [FRAMING_WARNING] : []),
        ],
        open: async () => (await import('./sink.js')).openSyslog(written),
      });
    }),
  );
