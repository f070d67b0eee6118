import { steadyNow } from '../../support/clock.js';
import { Turns } from '../../support/waiting.js';
import { DestinationFault } from '../sink.js';
import { Connection } from './connect.js';
import { Exposure } from './exposure.js';
import type { SyslogSettings } from './settings.js';

/**
 * Under TLS 1.3 a server refuses a client's certificate only after the client sees the handshake succeed, and one
 * that speaks another protocol hangs up only after the first bytes.
 */
const FIRST_SETTLING_MS = 400;
const LEAST_SETTLING_MS = 25;

interface Window {
  readonly connection: Connection;
  readonly confirmed: Promise<void>;
  settle(fault?: Error): void;
  bytes: number;
}

/**
 * Syslog over TCP or TLS has no acknowledgement, and a write to a dead receiver succeeds. So writes are confirmed
 * a window at a time: the connection is closed in order, the receiver closes in answer, and a new connection
 * lasts. The last step is needed because a receiver that is killed after reading closes in the same way.
 */
export class StreamTransport {
  private readonly turns = new Turns();
  private readonly exposure: Exposure;
  private connection: Connection | undefined;
  private window: Window | undefined;
  private isProven = false;
  private isClosed = false;

  constructor(private readonly settings: SyslogSettings) {
    this.exposure = new Exposure(settings);
  }

  /** How many bytes may be unconfirmed now. */
  get allowance(): number {
    return this.settings.confirm === 'time' ? this.settings.max_unconfirmed : this.exposure.bytes;
  }

  /**
   * Resolves when the bytes are written, to a promise of their confirmation. A receiver that is not yet proven
   * first gets only the messages before `trialEnd`, since what it gets meanwhile stays unconfirmed for long.
   */
  write(frames: Buffer, trialEnd: number): Promise<{ confirmed: Promise<void> }> {
    return this.turns.take(async () => {
      const connection = await this.connected();
      if (this.settings.confirm === 'time') {
        await connection.write(frames);
        return {
          confirmed: connection.lastUntil(
            Math.max(this.settledAt(connection), steadyNow() + this.settings.confirm_after),
          ),
        };
      }
      const sent = this.isProven ? 0 : await this.prove(connection, frames.subarray(0, trialEnd));
      if (sent < frames.length) await connection.write(frames.subarray(sent));
      if (this.window?.connection !== connection) this.window = this.openWindow(connection);
      const { window } = this;
      // At half, so that the next window fills while this one is confirmed.
      if ((window.bytes += frames.length) >= this.settings.max_unconfirmed / 2) this.confirm();
      return window;
    });
  }

  /** Closes the window once the writes that are already queued are in it. */
  confirm(): void {
    void this.turns.take(async () => {
      const { window } = this;
      if (window === undefined) return;
      this.window = undefined;
      try {
        await window.connection.lastUntil(this.settledAt(window.connection));
        const startedAt = steadyNow();
        await window.connection.closeInOrder();
        const next = await this.connected();
        this.exposure.noteReconnection(steadyNow() - startedAt);
        next.lastUntil(this.settledAt(next)).then(
          () => window.settle(),
          (fault: Error) => window.settle(fault),
        );
      } catch (fault) {
        window.settle(fault as Error);
      }
    });
  }

  close(): void {
    this.isClosed = true;
    // An orderly end spares the receiver an error in its log.
    if (this.window === undefined && this.connection?.readyAt) this.connection.socket.destroySoon();
    else this.connection?.socket.destroy();
  }

  /** Writes the first messages, waits to see that the receiver does not hang up, and gives their size. */
  private async prove(connection: Connection, trial: Buffer): Promise<number> {
    await connection.write(trial);
    await connection.lastUntil(Math.max(this.settledAt(connection), steadyNow() + FIRST_SETTLING_MS));
    this.isProven = true;
    return trial.length;
  }

  private settledAt({ readyAt, handshakeMs }: Connection): number {
    return (
      readyAt +
      Math.min(2000, Math.max(this.isProven ? LEAST_SETTLING_MS : FIRST_SETTLING_MS, 2 * handshakeMs))
    );
  }

  private async connected(): Promise<Connection> {
    if (this.isClosed) throw new DestinationFault('the sink is closed');
    if (this.connection === undefined || this.connection.socket.destroyed) {
      this.connection = new Connection(this.settings);
      void this.connection.ended.then((fault) => (this.isProven &&= fault === undefined));
    }
    await this.connection.ready;
    return this.connection;
  }

  private openWindow(connection: Connection): Window {
    let settle: Window['settle'] = () => undefined;
    const timer = setTimeout(() => this.window === window && this.confirm(), this.exposure.ms);
    const confirmed = new Promise<void>((resolve, reject) => {
      settle = (fault) => {
        clearTimeout(timer);
        if (fault === undefined) {
          this.exposure.noteConfirmed(window.bytes);
          return resolve();
        }
        this.isProven = false;
        this.exposure.noteFault();
        reject(fault);
      };
    });
    confirmed.catch(() => undefined);
    const window = { connection, confirmed, settle, bytes: 0 };
    void connection.ended.then((fault) => fault && settle(fault));
    return window;
  }
}
