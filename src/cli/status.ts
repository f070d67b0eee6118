import { hostname } from 'node:os';
import { loadConfig } from '../config/load.js';
import { type Status, statusOnDisk } from '../monitor/status.js';
import { formatStatus } from '../monitor/text.js';
import { verdictOn } from '../monitor/verdict.js';
import { askAgent } from '../spool/lock.js';
import { paint, print, printJson } from '../support/terminal.js';
import { printable } from '../support/text.js';
import { VERSION } from '../support/version.js';
import type { CommonOptions } from './options.js';

const COLOURS = { good: 'green', warn: 'yellow', bad: 'red' } as const;

export async function status({ config: path, json }: CommonOptions): Promise<number> {
  const config = loadConfig(path, { purpose: 'state' });
  const answer = await askAgent(config.state_dir, { command: 'status' });
  const found = answer
    ? (answer.result as Status)
    : statusOnDisk(config, { version: VERSION, host: hostname() });
  const { level, text } = verdictOn(found);
  if (json) printJson(found);
  else
    print(
      `${paint(COLOURS[level], printable(text))}.${answer ? '' : ' The counts are those of the last run.'}\n\n${formatStatus(found)}`,
    );
  return 0;
}
