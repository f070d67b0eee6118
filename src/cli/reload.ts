import { loadConfig } from '../config/load.js';
import { askAgent } from '../spool/lock.js';
import { StateError } from '../support/errors.js';
import { print, printJson } from '../support/terminal.js';
import type { CommonOptions } from './options.js';

/** The agent validates, not this command: only the agent is sure to have the credentials. */
export async function reload({ config: path, json }: CommonOptions): Promise<number> {
  const { state_dir: directory } = loadConfig(path, { purpose: 'state' });
  const answer = await askAgent(directory, { command: 'reload' });
  if (answer === undefined) throw new StateError(`no agent is running on ${directory}`);
  const problems = answer.result as string[];
  if (json) printJson({ ok: problems.length === 0, problems });
  else if (problems.length === 0) print('Reloaded.');
  else process.stderr.write(`${problems.join('\n')}\nThe agent keeps its old configuration.\n`);
  return problems.length === 0 ? 0 : 2;
}
