import { statSync } from 'node:fs';
import { loadConfig } from '../config/load.js';
import { askAgent, Lock } from '../spool/lock.js';
import { recordsIn } from '../spool/segments.js';
import { backlogOnDisk, queueDirectory, Spool, spooledSinks } from '../spool/spool.js';
import { Counters } from '../support/counters.js';
import { InputError } from '../support/errors.js';
import { createLog } from '../support/log.js';
import { outputDrained, paint, print, printJson } from '../support/terminal.js';
import { countOf, didYouMean, printable, shorten } from '../support/text.js';
import type { CommonOptions } from './options.js';

function chooseSinks(
  path: string | undefined,
  wanted: string | undefined,
): { directory: string; sinks: string[] } {
  const config = loadConfig(path, { purpose: 'state' });
  const known = [...new Set([...config.sinks.keys(), ...spooledSinks(config.state_dir)])];
  if (wanted !== undefined && !known.includes(wanted))
    throw new InputError(`there is no sink "${wanted}"${didYouMean(wanted, known)}`);
  return { directory: config.state_dir, sinks: wanted === undefined ? known : [wanted] };
}

/** As JSON, one dead letter to a line, with its whole document. */
export async function list({ config, json }: CommonOptions, [wanted]: string[]): Promise<number> {
  const { directory, sinks } = chooseSinks(config, wanted);
  let count = 0;
  for (const sink of sinks) {
    for (const record of recordsIn(queueDirectory(directory, sink, 'dead'))) {
      const about = {
        sink,
        id: record.id,
        rejected_at: new Date(record.spooledMs).toISOString(),
        reason: record.extra?.reason ?? '',
      };
      const document = record.document.toString();
      if (json) print(printable(`${JSON.stringify(about).slice(0, -1)},"document":${document}}`));
      else
        print(
          `${paint('bold', `${about.rejected_at}  ${sink}  ${about.id}`)}\n  ${printable(about.reason)}\n  ${paint('dim', printable(shorten(document, 500)))}`,
        );
      count++;
      await outputDrained();
    }
  }
  if (!json) print(`${countOf(count, 'dead letter')}.`);
  return 0;
}

async function clearWhileStopped(
  directory: string,
  sink: string,
  action: 'replay' | 'discard',
): Promise<number> {
  const lock = await Lock.acquire(directory);
  try {
    const spool = new Spool(directory, sink, new Counters(), createLog('warn'));
    return await spool.clearDeadLetters(action).finally(() => spool.close());
  } finally {
    lock.release();
  }
}

async function clear(
  action: 'replay' | 'discard',
  { config, json }: CommonOptions,
  wanted: string | undefined,
): Promise<number> {
  const { directory, sinks } = chooseSinks(config, wanted);
  const counts: Record<string, number> = {};
  for (const sink of sinks) {
    const hasAny = backlogOnDisk(directory, sink).dead_letters > 0;
    const answer = hasAny ? await askAgent(directory, { command: action, sink }) : { result: 0 };
    if (answer === undefined) requireOwnership(directory);
    const count = (counts[sink] = answer
      ? Number(answer.result)
      : await clearWhileStopped(directory, sink, action));
    const fate = action === 'discard' ? 'discarded' : answer ? 'queued again' : 'queued for the next run';
    if (!json) print(`${sink}: ${countOf(count, 'dead letter')} ${fate}.`);
  }
  if (json) printJson({ [`${action}ed`]: counts });
  return 0;
}

/** Files that root made in the service's state directory would lock the service out. */
function requireOwnership(directory: string): void {
  const { uid } = statSync(directory);
  if (process.getuid && process.getuid() !== uid)
    throw new InputError(
      `no agent is running, and ${directory} belongs to another user; run this as that user (uid ${uid})`,
    );
}

export const replay = (options: CommonOptions, [sink]: string[]): Promise<number> =>
  clear('replay', options, sink);
export const discard = (options: CommonOptions, [sink]: string[]): Promise<number> =>
  clear('discard', options, sink);
