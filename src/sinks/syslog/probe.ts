import { refuseTlsPort } from '../connection.js';
import type { Finding } from '../sink.js';
import { peerOf, Connection } from './connect.js';
import type { SyslogSettings } from './settings.js';

/** Five bytes, on which a TLS server hangs up, and which a plain one takes for the start of a message. */
const OPENINGS = { counted: '10000', newline: '     ' };

/** Tries on `tcp://` or `tls://` all that a delivery does, but for sending a message. */
export async function probeStream(settings: SyslogSettings): Promise<Finding> {
  const { framing = 'counted' } = settings;
  if (settings.url.protocol === 'tcp:' && (await hangsUpOn(OPENINGS[framing], settings)))
    await refuseTlsPort(peerOf(settings));
  await withConnection(settings, async (connection) => {
    await connection.staysOpen();
    if (settings.confirm === 'close') await connection.closeInOrder();
  });
  return {
    found: 'connected',
    untested: `whether the receiver reads syslog with framing: ${framing}, and keeps ${settings.max_message_size} bytes of a message`,
  };
}

async function withConnection<T>(
  settings: SyslogSettings,
  use: (connection: Connection) => Promise<T>,
): Promise<T> {
  const connection = new Connection(settings);
  try {
    await connection.ready;
    return await use(connection);
  } finally {
    connection.socket.destroy();
  }
}

function hangsUpOn(opening: string, settings: SyslogSettings): Promise<boolean> {
  return withConnection(settings, (connection) =>
    connection
      .write(opening)
      .then(() => connection.staysOpen())
      .then(
        () => false,
        () => true,
      ),
  );
}
