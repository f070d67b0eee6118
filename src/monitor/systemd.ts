import { execFile } from 'node:child_process';
import { messageOf } from '../support/errors.js';
import type { Log } from '../support/log.js';
import { printable, shorten } from '../support/text.js';
import { Turns } from '../support/waiting.js';

/** In characters. systemd ignores a message of more than 4,096 bytes, and with it the watchdog's ping. */
const LONGEST_ASSIGNMENT = 500;

/** Node has no Unix datagram sockets, so messages go through `systemd-notify`. Without systemd it does nothing. */
export class Notifier {
  private readonly turns = new Turns();
  private hasFailed = false;

  constructor(private readonly log: Log) {}

  notify(...assignments: string[]): void {
    const { NOTIFY_SOCKET, PATH } = process.env;
    if (!NOTIFY_SOCKET) return;
    // A status may quote a file's name, in which a line break would start an assignment of its own.
    const lines = assignments.map((assignment) => shorten(printable(assignment), LONGEST_ASSIGNMENT));
    const send = (): Promise<void> =>
      new Promise((resolve) => {
        execFile('systemd-notify', lines, { env: { NOTIFY_SOCKET, PATH }, timeout: 6000 }, (error) => {
          if (error && !this.hasFailed) this.log.warn(`cannot notify systemd: ${messageOf(error).trim()}`);
          this.hasFailed ||= error !== null;
          resolve();
        });
      });
    void this.turns.take(send);
  }

  /** The pings come from the event loop and stop when `describe` gives nothing, so a hung agent is restarted. */
  keepWatchdogFed(describe: () => string | undefined): void {
    const periodMs = Number(process.env.WATCHDOG_USEC) / 1000;
    if (!(periodMs > 0)) return;
    setInterval(() => {
      const status = describe();
      if (status !== undefined) this.notify('WATCHDOG=1', `STATUS=${status}`);
    }, periodMs / 3).unref();
  }
}
