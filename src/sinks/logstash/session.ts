import { steadyNow } from '../../support/clock.js';
import { TcpConnection, type Peer } from '../connection.js';
import { DestinationFault } from '../sink.js';
import { windowFrame } from './frames.js';

const ACK = '2A';
const ACK_SIZE = 6;
/** Below the minute after which Logstash closes an idle connection, so that no window meets that close. */
const IDLE_MS = 30_000;

const SILENT =
  'no acknowledgement came in time; check that this port is a beats input, and the load on the host';
const FOREIGN =
  'the receiver does not speak the Beats protocol; check the port, and whether it expects tls://';
const BLOCKED = 'the host is alive, but has not taken the events within ack_timeout; its pipeline is blocked';

/**
 * A connection that carries one window at a time. An acknowledgement holds only a count that starts anew with each
 * window, so with two under way it could be taken for the wrong one's.
 */
export class Session {
  readonly connection: TcpConnection;
  /** How many events of the latest window the receiver has taken, from its start. */
  acknowledged = 0;
  /** The size of the window under way. */
  private count = 0;
  private input: Buffer = Buffer.alloc(0);
  private onAnswer = (): void => undefined;

  constructor(peer: Peer) {
    this.connection = new TcpConnection(peer);
    this.connection.socket
      .on('data', (chunk: Buffer) => this.read(chunk))
      .setTimeout(IDLE_MS)
      .on('timeout', () => this.isFree && this.close());
  }

  get isFree(): boolean {
    const { readyAt, socket } = this.connection;
    return this.count === 0 && readyAt > 0 && socket.writable;
  }

  /** Resolves when all are acknowledged. The receiver may be silent for `timeout`, and at work for `patienceMs`. */
  async send(count: number, frames: readonly Buffer[], patienceMs: number): Promise<void> {
    const { connection } = this;
    this.count = count;
    this.acknowledged = 0;
    if (connection.readyAt === 0) await connection.ready;
    const deadline = steadyNow() + patienceMs;
    // Not awaited yet: a busy Logstash stops reading, and says meanwhile that it is alive.
    const written = this.write([windowFrame(count), ...frames]);
    while (this.acknowledged < count) {
      if (steadyNow() > deadline) throw new DestinationFault(BLOCKED);
      await connection.within(this.nextAnswer(), SILENT);
    }
    // The frames' memory is about to be reused.
    if (connection.socket.writableLength > 0) await connection.within(written);
    this.count = 0;
  }

  /** Whether a window without events is acknowledged. Many receivers pass over one. */
  async greet(): Promise<boolean> {
    await this.connection.ready;
    void this.write([windowFrame(0)]);
    return Promise.race([this.nextAnswer().then(() => true), this.connection.staysOpen().then(() => false)]);
  }

  close(): void {
    // An orderly end spares the receiver an error in its log.
    if (this.isFree && this.connection.socket.writableLength === 0) this.connection.socket.destroySoon();
    else this.connection.socket.destroy();
  }

  private write(parts: readonly Buffer[]): Promise<unknown> {
    const { socket } = this.connection;
    socket.cork();
    const writes = parts.map((part) => new Promise((resolve) => socket.write(part, resolve)));
    socket.uncork();
    return Promise.all(writes);
  }

  private nextAnswer(): Promise<void> {
    return new Promise((resolve) => (this.onAnswer = resolve));
  }

  /** A count of zero, or the same count again, says only that the receiver is alive. */
  private read(chunk: Buffer): void {
    for (this.input = Buffer.concat([this.input, chunk]); ; this.input = this.input.subarray(ACK_SIZE)) {
      if (!ACK.startsWith(this.input.toString('latin1', 0, ACK.length))) return this.fail(FOREIGN);
      if (this.input.length < ACK_SIZE) return;
      const taken = this.input.readUInt32BE(ACK.length);
      if (taken > this.count) return this.fail('the receiver acknowledged events that were not sent');
      this.acknowledged = Math.max(this.acknowledged, taken);
      this.onAnswer();
    }
  }

  private fail(why: string): void {
    this.connection.socket.destroy(new Error(why));
  }
}
