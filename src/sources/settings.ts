import { z } from 'zod';
import { chainSetting } from '../chain/setting.js';
import { Split } from '../decode/split.js';
import { parsePath, type Path } from '../event/path.js';
import { TimeFormat } from '../event/time-format.js';
import { BUILTIN_PROFILES } from '../profiles/registry.js';
import { checked, duration, fieldPath, flag, size, text, zone } from '../settings/fields.js';
import { CHARSETS } from '../support/charset.js';
import { InputError } from '../support/errors.js';

function parseSplit(written: string): 'auto' | 'none' | Path {
  if (written === 'auto' || written === 'none') return written;
  const path = parsePath(written);
  if (path.root !== 'record' || path.keys === undefined)
    throw new InputError('must be auto, none, or the keys that lead to an array, such as data.events');
  return path;
}

/** The settings that every source takes. */
export const sourceSettings = {
  profile: text.prefault('auto').describe("The producer's profile, or `auto` to recognise each record."),
  time: z
    .strictObject({
      field: fieldPath.optional().describe("The field that holds the event's time, if not the profile's."),
      format: text
        .transform(checked((pattern: string) => new TimeFormat(pattern)))
        .optional()
        .describe('How the time is written, such as `%d/%m/%Y %H:%M:%S`, if it is not recognised.'),
      zone: zone.optional().describe('The IANA zone of times without an offset; UTC if left out.'),
    })
    .prefault({}),
  split: text
    .transform(checked((written: string) => new Split(parseSplit(written), BUILTIN_PROFILES)))
    .prefault('auto')
    .describe(
      'Makes an event of each element of an envelope: `auto` for those that profiles know, `none`, or the path of the array.',
    ),
  chain: chainSetting,
  silent_after: duration('100ms')
    .optional()
    .describe('Raises an alert when nothing has come for so long, and a notice when something does.'),
  invalid: z
    .enum(['deliver', 'skip'])
    .prefault('deliver')
    .describe('What becomes of lines that are not events. They are counted either way.'),
  max_line_size: size('1KiB', '64MiB')
    .prefault('4MiB')
    .describe('Of a longer record, only the start is delivered, with an error.'),
  encoding: z
    .enum(CHARSETS)
    .optional()
    .describe('Needed only for `windows-1252`; the others are recognised.'),
};

/** For the sources that other agents can send to. */
export const relay = flag
  .prefault(false)
  .describe("Takes other agents' documents, and keeps their id, time, origin and severity.");

export type SourceSettings = z.output<z.ZodObject<typeof sourceSettings>> & { relay?: boolean };
