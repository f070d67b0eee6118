import { total } from '../support/counters.js';
import { countOf } from '../support/text.js';
import { formatAge, formatSize } from '../support/units.js';
import type { SinkReport, SourceReport, Status } from './status.js';

export type Level = 'good' | 'warn' | 'bad';

/** A `bad` one means that the trail is not flowing. */
export interface Concern {
  level: Exclude<Level, 'good'>;
  text: string;
}

/** The answer to "is the audit trail flowing?", for the page and the terminal. */
export interface Verdict {
  isFlowing: boolean;
  level: Level;
  text: string;
  /** All else that needs attention, the gravest first. */
  more: Concern[];
}

const bad = (text: string): Concern => ({ level: 'bad', text });
const warn = (text: string): Concern => ({ level: 'warn', text });
const present = (concerns: (Concern | false)[]): Concern[] => concerns.filter((concern) => concern !== false);

export function stateOfSource({
  problem,
  files,
  silent,
  partitions,
  read_back_messages: readBack = 0,
}: SourceReport): 'trouble' | 'no files' | 'silent' | 'standing by' | 'reading back' | 'reading' {
  if (problem !== undefined) return 'trouble';
  if (files === 0) return 'no files';
  if (silent) return 'silent';
  return partitions === 0 ? 'standing by' : readBack > 0 ? 'reading back' : 'reading';
}

/** A topic tells how many messages wait, and not how large they are. */
export const lagOf = ({ lag_messages: messages, unread_bytes: bytes }: SourceReport): string =>
  messages === undefined ? formatSize(bytes) : countOf(messages, 'message');

export const lossOf = ({ lost_messages: messages, lost_bytes: bytes }: SourceReport): string =>
  messages === undefined ? formatSize(bytes) : countOf(messages, 'message');

export function concernsOfSource(name: string, source: SourceReport): Concern[] {
  const { problem, files, from = [], silent, quiet_ms: quietMs = 0, lost_bytes: lost } = source;
  return present([
    problem !== undefined &&
      bad(`The source ${name} cannot read everything: ${problem.replace(/^cannot read /, '')}`),
    files === 0 &&
      bad(`No file matches the source ${name} yet${from.length > 0 ? `: ${from.join(', ')}` : ''}`),
    silent === true && bad(`The source ${name} has been silent for ${formatAge(quietMs)}`),
    lost > 0 && warn(`The source ${name} has lost ${formatSize(lost)}; the log names the file`),
    Boolean(source.lost_messages) &&
      warn(`The source ${name} has lost ${lossOf(source)} to its topic's retention`),
  ]);
}

export function concernsOfSink(name: string, sink: SinkReport): Concern[] {
  const { type, state, waiting, dead_letters: dead, dropped, fallbacks } = sink;
  return present([
    state === 'failing' && bad(`Delivery to ${name} is failing; events wait in the spool`),
    state === 'full' && bad(`The full spool of ${name} holds ${countOf(waiting + dead, 'document')}`),
    dropped > 0 && warn(`The full spool of ${name} has dropped ${countOf(dropped, 'document')}`),
    type === 'removed' &&
      waiting > 0 &&
      warn(`The removed sink ${name} still holds ${countOf(waiting, 'document')}`),
    dead > 0 && warn(`The sink ${name} has ${countOf(dead, 'dead letter')} to look at`),
    fallbacks > 0 &&
      warn(
        `Sink ${name}: ${countOf(fallbacks, 'document')} fell back to text; search the index for auditship.fallback.reason:*`,
      ),
  ]);
}

/** Loss of which only the counters know. */
function concernsOfCounters({ counters, sources, sinks }: Status): Concern[] {
  return present([
    ...Object.keys(sinks).map((sink) => {
      const damaged = total(counters, 'sink_damaged', { sink });
      return (
        damaged > 0 && warn(`The spool of ${sink} had ${countOf(damaged, 'damaged document')}; see the log`)
      );
    }),
    ...Object.entries(sources).map(([source, { lost_bytes: known }]) => {
      // Where bytes are known to be lost, the source's own concern says so.
      const files = known ? 0 : total(counters, 'lost_files', { source });
      return (
        files > 0 &&
        warn(`The source ${source} may have lost lines of ${countOf(files, 'file')}; see the log`)
      );
    }),
  ]);
}

export function verdictOn(status: Status): Verdict {
  const { state, problem, sources, sinks } = status;
  const all = [
    ...Object.entries(sinks).flatMap(([name, sink]) => concernsOfSink(name, sink)),
    ...Object.entries(sources).flatMap(([name, source]) => concernsOfSource(name, source)),
    ...concernsOfCounters(status),
  ];
  const concerns = [
    ...all.filter(({ level }) => level === 'bad'),
    ...all.filter(({ level }) => level === 'warn'),
  ];
  if (state === 'paused')
    return { isFlowing: false, ...bad(`Reading is paused: ${problem}`), more: concerns };
  if (state !== 'running') {
    const text = state === 'stopped' ? 'No agent is running' : `The agent is ${state}`;
    return { isFlowing: false, ...warn(text), more: concerns };
  }
  const [first, ...more] = concerns;
  if (first?.level === 'bad') return { isFlowing: false, ...first, more };
  return first
    ? { isFlowing: true, ...warn('The audit trail is flowing, with something to look at'), more: concerns }
    : { isFlowing: true, level: 'good', text: 'The audit trail is flowing', more };
}
