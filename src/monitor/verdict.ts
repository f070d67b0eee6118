import { countOf } from '../support/text.js';
import type { Status } from './status.js';

/** The answer to "is the audit trail flowing?", for the page and the terminal. */
export function verdictOn({ state, problem, sources, sinks }: Status): {
  level: 'good' | 'warn' | 'bad';
  text: string;
} {
  if (state === 'paused') return { level: 'bad', text: `Reading is paused: ${problem}` };
  if (state !== 'running')
    return { level: 'warn', text: state === 'stopped' ? 'No agent is running' : `The agent is ${state}` };
  const failing = Object.keys(sinks).filter((name) => sinks[name]?.state === 'failing');
  if (failing.length > 0)
    return {
      level: 'bad',
      text: `Delivery to ${failing.join(' and ')} is failing; events wait in the spool`,
    };
  const [troubled] = Object.entries(sources).find(([, source]) => source.problem !== undefined) ?? [];
  if (troubled !== undefined) return { level: 'bad', text: `The source ${troubled} cannot read everything` };
  const [empty] = Object.entries(sources).find(([, source]) => source.files === 0) ?? [];
  if (empty !== undefined) return { level: 'warn', text: `No file matches the source ${empty} yet` };
  const dead = Object.values(sinks).reduce((sum, sink) => sum + sink.dead_letters, 0);
  return dead > 0
    ? { level: 'warn', text: `The audit trail is flowing, with ${countOf(dead, 'dead letter')} to look at` }
    : { level: 'good', text: 'The audit trail is flowing' };
}
