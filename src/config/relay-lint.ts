// What keeps an agent that reads a topic from being killed for good without loss.
import { reachOf } from '../detect/fleet.js';
import { formatDuration } from '../support/units.js';
import { deadLetterSinkOf } from './dead-letters.js';
import type { Config } from './load.js';

type Warn = (item: object, inside: PropertyKey[], message: string) => void;

/** Sinks that keep no whole copy of a document. */
const FLEETING = ['stdout', 'slack', 'email'];

export function lintRelay(config: Config, warn: Warn): void {
  const readers = [...config.sources.values()].filter(({ subscription }) => subscription);
  const [first] = readers;
  if (first === undefined) return;
  const target = config.sinks.get(deadLetterSinkOf(config) ?? '');
  if (config.dead_letters === undefined)
    warn(
      first,
      [],
      'offsets are committed past dead letters, which are lost with the state directory; name a sink for them in dead_letters, or set dead_letters: state_dir if that is on a volume',
    );
  else if (target && (target.writesTo !== undefined || FLEETING.includes(target.type)))
    warn(
      target,
      [],
      'takes the dead letters, and must outlast this host; use a topic or a bucket, unless it writes to a volume',
    );
  for (const sink of config.sinks.values()) {
    if (sink.spool.when_full === 'drop_oldest')
      warn(
        sink,
        ['spool', 'when_full'],
        'offsets are committed past what is dropped; with block, it would wait in the topic',
      );
  }
  const readBackMs = Math.min(...readers.map(({ subscription }) => subscription?.readBackMs ?? Infinity));
  const short = config.detect.filter((detection) => reachOf(detection) > readBackMs);
  for (const detection of short)
    warn(
      detection,
      [],
      `${detection.name} looks back further than read_back (${formatDuration(readBackMs)}), so it may miss or repeat an alert after a restart or when a partition moves`,
    );
}
