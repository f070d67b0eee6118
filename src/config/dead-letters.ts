import { type JsonObject, isObject } from '../event/json.js';
import { name } from '../settings/fields.js';
import type { Problem } from '../settings/problems.js';
import type { SinkConfig } from '../sinks/settings.js';
import { didYouMean } from '../support/text.js';
import type { ReadFile } from './read.js';

/** Says that the state directory outlasts the agent. */
const KEPT_HERE = 'state_dir';
const RULE_KEYS = ['when', 'receives', 'schema', 'sample', 'redact'];

export const deadLetters = name
  .optional()
  .describe(
    "The sink that takes all other sinks' dead letters, and nothing else. They stay in `state_dir` if left out, or if it says `state_dir`.",
  );

export function checkDeadLetters({ data, locate }: Pick<ReadFile<unknown>, 'data' | 'locate'>): Problem[] {
  const { dead_letters: named } = data;
  const sinks: JsonObject = isObject(data.sinks) ? data.sinks : {};
  if (typeof named !== 'string' || named === KEPT_HERE || named.includes('${')) return [];
  const sink = Object.hasOwn(sinks, named) ? sinks[named] : undefined;
  const refuse = (message: string): Problem[] => [{ ...locate(['dead_letters']), message }];
  if (!isObject(sink))
    return refuse(`there is no such sink${didYouMean(named, [...Object.keys(sinks), KEPT_HERE])}`);
  if (Object.keys(sinks).length === 1)
    return refuse('this sink gets nothing but dead letters, so another must take the events');
  return RULE_KEYS.filter((key) => key in sink).map((key) => ({
    ...locate(['sinks', named, key]),
    message:
      'does not go with dead_letters: this sink gets each dead letter as the sink that it was for made it',
  }));
}

/** The name of the sink that takes the dead letters, if one does. */
export const deadLetterSinkOf = ({
  dead_letters: named,
}: {
  dead_letters?: string | undefined;
}): string | undefined => (named === KEPT_HERE ? undefined : named);

/** Keeps events from that sink, and has the others spool the values that its placeholders need. */
export function setAsideForDeadLetters(sinks: ReadonlyMap<string, SinkConfig>, target: SinkConfig): void {
  target.receives = [];
  for (const sink of sinks.values()) {
    const lacking = target.envelope.filter(({ text }) => !sink.envelope.some((path) => path.text === text));
    sink.envelope = [...sink.envelope, ...lacking];
  }
}
