import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import type * as tls from 'node:tls';
import { causeOf, timeoutError } from '../net/causes.js';
import { dialOptions } from '../net/dial.js';
import type { ClientTls } from '../net/tls.js';
import { steadyNow } from '../support/clock.js';
import { codeOf } from '../support/errors.js';
import { loadPackage } from '../support/packages.js';
import { DestinationFault } from './sink.js';

/** A receiver on TCP, and how to reach it. */
export interface Peer {
  readonly host: string;
  readonly port: number;
  /** Undefined for plain TCP. */
  readonly tls: ClientTls | undefined;
  readonly timeout: number;
}

/** How long a receiver gets to hang up on what it does not like. */
const PATIENCE_MS = 1000;

/** One connection to a receiver, which remembers how it ended. */
export class TcpConnection {
  readonly socket: Socket;
  readonly ready: Promise<void>;
  /** Resolves when the connection is gone: with the fault, or with nothing if the receiver answered our close with its own. */
  readonly ended: Promise<DestinationFault | undefined>;
  readyAt = 0;
  handshakeMs = 0;
  isOpen = true;
  protected isClosingByUs = false;

  constructor(readonly peer: Peer) {
    const startedAt = steadyNow();
    const address = { host: peer.host, port: peer.port, ...dialOptions(peer.timeout) };
    const socket = peer.tls
      ? (loadPackage('node:tls') as typeof tls).connect({
          ...address,
          ...peer.tls.connectionOptions(peer.host),
        })
      : connect(address);
    this.socket = socket.setNoDelay(true).setKeepAlive(true, 30_000);
    this.ended = new Promise((resolve) => {
      let fault: DestinationFault | undefined = new DestinationFault(
        'the receiver closed the connection; check its log, and whether it wants a client certificate',
      );
      socket.on('error', (error) => (fault = new DestinationFault(causeOf(error))));
      socket.on('end', () => {
        if (this.isClosingByUs && socket.writableLength === 0) fault = undefined;
        socket.destroy();
      });
      socket.on('close', () => {
        this.isOpen = false;
        resolve(fault);
      });
    });
    // Only a socket that is read learns of a close or a TLS alert.
    socket.resume();
    this.ready = this.within(once(socket, peer.tls ? 'secureConnect' : 'connect')).then(() => {
      this.readyAt = steadyNow();
      this.handshakeMs = this.readyAt - startedAt;
    });
  }

  /** Resolves once the system has taken the bytes, which a receiver that does not read will prevent. */
  write(bytes: Buffer | string): Promise<void> {
    return this.within(
      new Promise((resolve, reject) =>
        this.socket.write(bytes, (error) => (error ? reject(error) : resolve(undefined))),
      ),
    );
  }

  /** Rejects if the connection ends before that time, unless we ended it in order. */
  lastUntil(time: number): Promise<void> {
    return new Promise((resolve, reject) => {
      const onClose = (): void => {
        clearTimeout(timer);
        void this.ended.then((fault) => (fault ? reject(fault) : resolve()));
      };
      const check = (): void => {
        if (this.socket.destroyed) return;
        this.socket.off('close', onClose);
        resolve();
      };
      // In a busy process the timer can come before the news that the connection ended long ago.
      const timer = setTimeout(() => setImmediate(check), Math.max(0, time - steadyNow()));
      if (this.isOpen) this.socket.setMaxListeners(0).once('close', onClose);
      else onClose();
    });
  }

  /** For a probe: rejects if the receiver hangs up soon. */
  staysOpen(): Promise<void> {
    return this.lastUntil(steadyNow() + PATIENCE_MS + 2 * this.handshakeMs);
  }

  /** The step's result, unless it takes longer than `timeout` or the connection ends first. */
  within<T>(step: Promise<T>, whyLate?: string): Promise<T> {
    return new Promise((resolve, reject) => {
      const giveUp = (): void => void this.socket.destroy(whyLate ? new Error(whyLate) : this.whyLate());
      const timer = setTimeout(giveUp, this.peer.timeout);
      const finish = (): void => {
        clearTimeout(timer);
        this.socket.off('close', fail);
      };
      const fail = (): void => {
        finish();
        this.socket.destroy();
        void this.fault().then(reject);
      };
      step.then((result) => {
        finish();
        // A write that is cancelled by the end of the connection can still report success.
        if (this.socket.destroyed) fail();
        else resolve(result);
      }, fail);
      if (this.isOpen) this.socket.setMaxListeners(0).once('close', fail);
      else fail();
    });
  }

  private whyLate(): Error {
    const isInHandshake = this.readyAt === 0 && !this.socket.connecting;
    return isInHandshake
      ? new Error('the receiver does not answer the TLS handshake; check that this port speaks TLS')
      : timeoutError();
  }

  private async fault(): Promise<DestinationFault> {
    return (await this.ended) ?? new DestinationFault('the connection is closed');
  }
}

/**
 * Throws if the port speaks TLS. A probe asks this only after the receiver has hung up on plain TCP, since a plain
 * receiver would log the handshake as rubbish. Nothing else is sent, so it does not matter whose certificate comes.
 */
export async function refuseTlsPort({ host, port, timeout }: Peer): Promise<void> {
  const socket = (loadPackage('node:tls') as typeof tls).connect({
    host,
    port,
    ...dialOptions(timeout),
    rejectUnauthorized: false,
  });
  const speaksTls = await once(socket, 'secureConnect', { signal: AbortSignal.timeout(timeout) }).then(
    () => true,
    (error: unknown) => codeOf(error)?.includes('_ALERT_') ?? false,
  );
  socket.on('error', () => undefined).destroy();
  if (speaksTls) throw new DestinationFault('the receiver speaks TLS on this port; use tls://');
}
