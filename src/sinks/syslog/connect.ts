import { hostOf } from '../../net/causes.js';
import { TcpConnection, type Peer } from '../connection.js';
import type { SyslogSettings } from './settings.js';

export function peerOf({ url, tls, timeout }: SyslogSettings): Peer {
  const usualPort = url.protocol === 'tls:' ? 6514 : url.protocol.startsWith('relp') ? 2514 : 514;
  const port = Number(url.port || usualPort);
  return { host: hostOf(url), port, tls: url.protocol.endsWith('tls:') ? tls : undefined, timeout };
}

export class Connection extends TcpConnection {
  constructor(settings: SyslogSettings) {
    super(peerOf(settings));
  }

  /** Resolves if the receiver closes in answer, which it does only after reading everything before our close. */
  async closeInOrder(): Promise<void> {
    // A close of the receiver's that is already here must not be taken for an answer.
    await new Promise(setImmediate);
    this.isClosingByUs = true;
    this.socket.end();
    const patience = new Error(
      'the receiver did not answer our close: it has stopped reading, or needs confirm: time',
    );
    const timer = setTimeout(() => this.socket.destroy(patience), this.peer.timeout);
    const fault = await this.ended;
    clearTimeout(timer);
    if (fault) throw fault;
  }
}
