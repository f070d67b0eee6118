// The kinds of value that settings take. Numbers and flags also accept text, since interpolation gives text.
import { homedir } from 'node:os';
import { resolve } from 'node:path';
import { globSync } from 'tinyglobby';
import { z } from 'zod';
import { ExactNumber, type JsonValue } from '../event/json.js';
import { type Path, parsePath } from '../event/path.js';
import { Template } from '../event/template.js';
import { Zone } from '../event/time.js';
import { InputError } from '../support/errors.js';
import { compileRegex } from '../support/regex.js';
import { parseDuration, parseSize } from '../support/units.js';
import { Credential } from './credential.js';

let baseDirectory = process.cwd();

/** Runs a validation in which relative paths start at `directory`. */
export function relativeTo<T>(directory: string, validate: () => T): T {
  const outer = baseDirectory;
  baseDirectory = directory;
  try {
    return validate();
  } finally {
    baseDirectory = outer;
  }
}

export type Report = (path: PropertyKey[], message: string) => void;

/** A transformation that names mistakes by throwing `InputError`, or through `report` for a place inside the value. */
export function checked<In, Out>(
  convert: (input: In, report: Report) => Out,
): (input: In, context: z.RefinementCtx) => Out {
  return (input, context) => {
    const report: Report = (path, message) => context.addIssue({ code: 'custom', path, message });
    try {
      return convert(input, report);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      report([], error.message);
      return z.NEVER;
    }
  };
}

type Scalar = string | number;
type Setting<Out, In = string> = z.ZodType<Out, In>;

function quantity(
  kind: string,
  parse: (written: Scalar) => number,
  least: Scalar,
  most?: Scalar,
): Setting<number, Scalar> {
  return z
    .union([z.string(), z.number()])
    .meta({ kind })
    .transform(
      checked((written: Scalar) => {
        const value = parse(written);
        if (value < parse(least)) throw new InputError(`must be at least ${least}`);
        if (most !== undefined && value > parse(most)) throw new InputError(`must be at most ${most}`);
        return value;
      }),
    );
}

export function duration(least = '1ms', most = '100y'): Setting<number, Scalar> {
  return quantity('duration', parseDuration, least, most);
}

export function size(least: string, most?: string): Setting<number, Scalar> {
  return quantity('size', parseSize, least, most);
}

export function integer(least: number, most?: number): Setting<number, Scalar> {
  const parse = (written: Scalar): number => {
    if (!/^\d{1,15}$/.test(String(written))) throw new InputError('must be a whole number');
    return Number(written);
  };
  return quantity('integer', parse, least, most);
}

export const share = quantity(
  'share',
  (written) => {
    const [, amount, percent] = /^(\d*\.?\d+(?:e-\d+)?) ?(%)?$/.exec(String(written)) ?? [];
    const value = Number((Number(amount) / (percent ? 100 : 1)).toPrecision(12));
    if (!(value <= 1)) throw new InputError('must be a share from 0 to 1, or a percentage such as 10%');
    return value;
  },
  0,
);

export const flag = z
  .union([z.boolean(), z.enum(['true', 'false'])])
  .meta({ kind: 'boolean' })
  .transform((value) => value === true || value === 'true');

export const text = z.string().min(1);

/** Names become metric labels and directory names. */
export const NAME = /^[A-Za-z0-9][\w.-]{0,63}$/;
export const name = z
  .string()
  .regex(NAME, 'must be up to 64 letters, digits, ".", "_" or "-", starting with a letter or digit');

const HOME = /^~(?=\/|$)/;

export function resolvePath(written: string): string {
  return resolve(
    baseDirectory,
    written.replace(HOME, () => homedir()),
  );
}

export const filePath = text.meta({ kind: 'file' }).transform(resolvePath);

/** The files that a path or glob names now, in order. */
export const existingFiles = text.meta({ kind: 'glob' }).transform(
  checked((pattern: string) => {
    const cwd = HOME.test(pattern) ? homedir() : baseDirectory;
    const files = globSync(pattern.replace(HOME, '.'), {
      cwd,
      absolute: true,
      expandDirectories: false,
    }).sort();
    if (files.length === 0) throw new InputError(`no file matches ${resolvePath(pattern)}`);
    return files;
  }),
);

export const credential = z
  .union([text, z.number()])
  .meta({ kind: 'secret' })
  .transform(
    checked((value: Scalar) => {
      if (typeof value === 'number') throw new InputError('must be in quotes, or YAML reads it as a number');
      return new Credential(value);
    }),
  );

export const fieldPath = text.meta({ kind: 'path' }).transform(checked(parsePath));
export const regex = text.meta({ kind: 'regex' }).transform(checked(compileRegex));
export const zone = text.meta({ kind: 'zone' }).transform(checked((zoneName: string) => new Zone(zoneName)));

export const template = text
  .meta({ kind: 'template' })
  .transform(checked((value: string) => new Template(value, true)));

/** A field that a rule may write: in the record or the view, without wildcards. */
export function parseTarget(written: string): Path {
  const path = parsePath(written);
  if (path.root === 'auditship' || written === '@timestamp')
    throw new InputError("the agent's own fields cannot be set");
  if (path.keys === undefined) throw new InputError('must name one field, without wildcards or indexes');
  return path;
}

export const targetPath = text.meta({ kind: 'path' }).transform(checked(parseTarget));

export function parseUrl(written: string, protocols: readonly string[]): URL {
  const url = URL.canParse(written) ? new URL(written) : undefined;
  if (url === undefined || !protocols.includes(url.protocol.slice(0, -1)) || url.hostname === '') {
    throw new InputError(
      `must be a URL that starts with ${protocols.map((protocol) => `${protocol}://`).join(' or ')}`,
    );
  }
  return url;
}

export function url(...protocols: string[]): Setting<URL> {
  return text.meta({ kind: 'URL' }).transform(checked((written: string) => parseUrl(written, protocols)));
}

export interface ListenAddress {
  host: string;
  port: number;
}

export const listenAddress = z
  .union([z.string(), z.number()])
  .meta({ kind: 'address' })
  .transform(
    checked((written: Scalar): ListenAddress => {
      const [, v6, host, port] = /^(?:\[([\da-f:.]+)\]:|([\w.-]*):)?(\d{1,5})$/i.exec(String(written)) ?? [];
      if (!(Number(port) < 65536))
        throw new InputError('must be an address such as 127.0.0.1:9464, or [::]:9464 for every address');
      return { host: v6 ?? (host || '127.0.0.1'), port: Number(port) };
    }),
  );

/** One value, or a list of them. Not a union, so that a mistake in the value gets its own message. */
export function oneOrMore<Out>(item: z.ZodType<Out>): z.ZodType<Out[]> {
  const asList = (value: unknown): unknown => (value === undefined || Array.isArray(value) ? value : [value]);
  return z.preprocess(asList, z.array(item).min(1)).meta({ oneOrMore: true });
}

/** A mapping that has a short form: text that stands for one key's value, or `true` for the defaults. */
export function withShortForm<Out>(short: string | true, mapping: z.ZodType<Out>): z.ZodType<Out> {
  const expand = (value: unknown): unknown => {
    if (short === true) return value === true ? {} : value;
    return typeof value === 'string' ? { [short]: value } : value;
  };
  return z.preprocess(expand, mapping).meta({ short: short === true ? { const: true } : { type: 'string' } });
}

/** Any JSON value, as YAML gives it. */
export const jsonValue = z.custom<JsonValue>((value) => value !== undefined, 'is required');

export const scalar = z
  .custom<string | number | boolean | ExactNumber>(
    (value) => ['string', 'number', 'boolean'].includes(typeof value) || value instanceof ExactNumber,
    'must be text, a number, true or false',
  )
  .meta({ kind: 'value' });

/** The one key of `choices` that the rule has. */
export function soleKey<Key extends string>(
  rule: Partial<Record<Key, unknown>>,
  choices: readonly Key[],
): Key {
  const [key, other] = choices.filter((choice) => rule[choice] !== undefined);
  if (key === undefined) throw new InputError(`needs one of ${choices.join(', ')}`);
  if (other !== undefined) throw new InputError(`takes either ${key} or ${other}, not both`);
  return key;
}
