import { isAbsolute } from 'node:path';
import { z } from 'zod';
import { duration, integer, oneOrMore, size } from '../settings/fields.js';
import { type Kind, KINDS } from '../event/event.js';
import type { Path } from '../event/path.js';
import { Template } from '../event/template.js';
import { condition } from '../rules/condition.js';
import { redactRule } from '../rules/redact/rule.js';
import { sampleRule } from '../rules/sample.js';
import type { Sink, SinkContext } from './sink.js';

/** The settings that every sink takes. */
export const sinkSettings = {
  when: condition.optional().describe('What this sink gets; everything if left out.'),
  receives: oneOrMore(z.enum(KINDS))
    .optional()
    .describe('All three if left out; for `slack` and `email`, alerts alone.'),
  schema: z
    .enum(['original', 'ecs'])
    .prefault('original')
    .describe("`original` keeps the producer's fields at the top level."),
  sample: oneOrMore(sampleRule)
    .optional()
    .describe('Sample rules for this sink alone.')
    .meta({ see: 'sample' }),
  redact: oneOrMore(redactRule)
    .optional()
    .describe('Redact rules for this sink alone.')
    .meta({ see: 'redact' }),
  batch: z
    .strictObject({
      size: integer(1, 100_000)
        .optional()
        .describe('The most documents in a batch; 1000 unless the sink says otherwise.'),
      bytes: size('1B', '64MiB')
        .optional()
        .describe('The most bytes of documents in a batch; 1MiB unless the sink says otherwise.'),
      interval: duration('0', '24h')
        .optional()
        .describe('How long a batch may wait to fill; 200ms unless the sink says otherwise.'),
    })
    .prefault({}),
  retry: z
    .strictObject({
      initial: duration('1ms', '1h')
        .prefault('500ms')
        .describe('The first wait, which doubles with each failure.'),
      max: duration('1ms', '24h').prefault('30s').describe('The longest wait.'),
      max_attempts: integer(1)
        .optional()
        .describe('Dead-letters a document after so many attempts; unlimited if left out.'),
    })
    .prefault({}),
  spool: z
    .strictObject({
      max_size: size('1KiB').prefault('1GiB').describe('For what waits and the dead letters together.'),
      when_full: z
        .enum(['block', 'drop_oldest'])
        .prefault('block')
        .describe('`block` pauses reading for all sinks; `drop_oldest` counts what it drops.'),
    })
    .prefault({}),
};

type Written = z.output<z.ZodObject<typeof sinkSettings>> & { type: string; url?: unknown; path?: unknown };

export interface BatchLimits {
  size: number;
  bytes: number;
  interval: number;
}

export interface SinkConfig extends Omit<Written, 'batch' | 'receives' | 'url' | 'path'> {
  batch: BatchLimits;
  receives: readonly Kind[];
  /** The fields whose values are spooled with each document, for `SpoolRecord.value`. */
  envelope: readonly Path[];
  /** Whether it tells the destination which host an event came from; see `originHostOf`. */
  namesHost: boolean;
  /** One of the local files that it writes. */
  writesTo: string | undefined;
  /** Where it delivers, for people. It holds no credentials. */
  to: readonly string[];
  /** Things that `check` should warn of. */
  warnings: readonly string[];
  open(context: SinkContext): Sink | Promise<Sink>;
}

interface Traits extends Partial<
  Pick<SinkConfig, 'envelope' | 'namesHost' | 'writesTo' | 'to' | 'warnings'>
> {
  batch?: Partial<BatchLimits>;
  /** The destination's own limits, which no setting can raise. */
  most?: Partial<BatchLimits>;
  open: SinkConfig['open'];
}

const FOR_PEOPLE = ['slack', 'email'];

/** Of a URL only the scheme and the host, since its user, path and query may each hold a secret. */
export function placeOf(setting: unknown): string[] {
  if (setting instanceof URL) return [`${setting.protocol}//${setting.host}`];
  if (setting instanceof Template) return [setting.text];
  return typeof setting === 'string' && isAbsolute(setting) ? [setting] : [];
}

/** Completes a sink's settings with what its type brings. */
export function sinkConfig(written: Written, traits: Traits): SinkConfig {
  const limit = (key: keyof BatchLimits, usual: number): number =>
    Math.min(written.batch[key] ?? traits.batch?.[key] ?? usual, traits.most?.[key] ?? Infinity);
  return {
    ...written,
    batch: { size: limit('size', 1000), bytes: limit('bytes', 2 ** 20), interval: limit('interval', 200) },
    receives: written.receives ?? (FOR_PEOPLE.includes(written.type) ? ['alerts'] : KINDS),
    envelope: traits.envelope ?? [],
    namesHost: traits.namesHost ?? false,
    writesTo: traits.writesTo,
    to: traits.to ?? [written.url, written.path].flat().flatMap(placeOf),
    warnings: traits.warnings ?? [],
    open: traits.open,
  };
}

export const timeout = duration('10ms', '1h')
  .prefault('30s')
  .describe('The longest wait for a connection or an answer.');
