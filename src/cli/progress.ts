import type { Errand } from '../investigate/courier.js';
import { steadyNow } from '../support/clock.js';
import { createLog } from '../support/log.js';
import { formatAge } from '../support/units.js';

const BAR_WIDTH = 24;
const [ON_A_TERMINAL_MS, IN_A_LOG_MS] = [100, 10_000];
const USUAL_TIMEOUT_MS = 60_000;
const TIDYING_MS = 5000;

/** A bar on a terminal's standard error; elsewhere a line every ten seconds. */
export class Progress {
  private readonly startedAt = steadyNow();
  private shownAt = steadyNow();

  constructor(
    private readonly out: Pick<NodeJS.WriteStream, 'isTTY' | 'columns' | 'write'> = process.stderr,
  ) {}

  /** Shows a line without a bar, for a step of unknown length. */
  say(text: string): void {
    if (this.out.isTTY) this.out.write(`\r\x1b[K${text.slice(0, (this.out.columns || 80) - 1)}`);
  }

  show(share: number, text: string): void {
    const now = steadyNow();
    if (now - this.shownAt < (this.out.isTTY ? ON_A_TERMINAL_MS : IN_A_LOG_MS)) return;
    this.shownAt = now;
    const left = share > 0.01 ? `, ${formatAge(((now - this.startedAt) * (1 - share)) / share)} to go` : '';
    const line = `${Math.floor(share * 100)}%  ${text}${left}`;
    if (this.out.isTTY) this.say(`[${'#'.repeat(share * BAR_WIDTH).padEnd(BAR_WIDTH, '-')}] ${line}`);
    else this.out.write(`${line}\n`);
  }
}

/** Runs a long command so that Ctrl-C ends it tidily, and a second one at once. */
export async function asErrand<T>(
  timeout = USUAL_TIMEOUT_MS,
  work: (errand: Errand, progress: Progress) => Promise<T>,
): Promise<T> {
  const [interruption, progress] = [new AbortController(), new Progress()];
  const interrupt = (): void => {
    interruption.abort(new Error('interrupted'));
    // A verification, or a request that hangs, does not hear of it.
    setTimeout(() => process.exit(1), TIDYING_MS).unref();
  };
  process.once('SIGINT', interrupt).once('SIGTERM', interrupt);
  try {
    return await work({ log: createLog('warn'), signal: interruption.signal, timeout }, progress);
  } finally {
    progress.say('');
    process.off('SIGINT', interrupt).off('SIGTERM', interrupt);
  }
}
