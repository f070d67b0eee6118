import { z } from 'zod';
import type { Detection } from '../detect/detection.js';
import { condition } from '../rules/condition.js';
import { InputError } from '../support/errors.js';
import { checked, duration, flag, integer, jsonValue, oneOrMore, text } from '../settings/fields.js';

export const ruleTest = z.strictObject({
  name: text.describe('What the test shows.'),
  source: text.optional().describe('The source that the input comes from; the first if left out.'),
  sink: text.optional().describe("Judges what this sink gets, instead of the common rules' result."),
  input: oneOrMore(jsonValue).describe('Events as mappings, or raw lines as text.'),
  repeat: integer(1, 100_000).prefault(1).describe('Feeds the input so many times.'),
  every: duration('0').optional().describe("Gives the events times this far apart, from the first one's."),
  expect: z
    .strictObject({
      dropped: flag.optional().describe('Whether the last event is left out.'),
      fields: condition.optional().describe('A condition that the last event must meet.'),
      absent: oneOrMore(text).optional().describe('Text that no output may hold.'),
      sinks: z.array(text).optional().describe('Exactly the sinks that get the last event.'),
      alerts: z
        .record(z.string(), integer(0))
        .optional()
        .describe('For each detection named, how many alerts it raises.'),
    })
    .transform(
      checked((expect) => {
        if (Object.keys(expect).length === 0)
          throw new InputError('needs dropped, fields, absent, sinks or alerts');
        return expect;
      }),
    ),
});

export type RuleTest = z.output<typeof ruleTest>;

/** The names whose alerts a test can count. */
export function alertNamesOf({ detect }: { detect: readonly Detection[] }): string[] {
  return [...detect.flatMap(({ name, leftOut }) => (leftOut ? [] : name)), 'chain-broken'];
}
