import { hash } from 'node:crypto';
import { existsSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import type { z } from 'zod';
import type { Detection } from '../detect/detection.js';
import { isObject, type JsonObject, stringify } from '../event/json.js';
import type { Profile } from '../event/view.js';
import { withOwnProfiles } from '../profiles/registry.js';
import type { SinkConfig } from '../sinks/settings.js';
import type { SourceConfig } from '../sources/source.js';
import { fileProblem } from '../support/errors.js';
import { stampOf } from '../support/reloading.js';
import { crossCheck } from './cross-check.js';
import { deadLetterSinkOf, setAsideForDeadLetters } from './dead-letters.js';
import { relativeTo } from '../settings/fields.js';
import type { Environment } from './interpolate.js';
import { ConfigError, type Location, type Problem } from '../settings/problems.js';
import { requireNoLoop } from './own-output.js';
import { type Purpose, PURPOSES } from './purposes.js';
import { type ReadFile, readConfigFile } from './read.js';
import { configFile, rulesFile } from './schema.js';

type Written = z.output<typeof configFile>;
type Rules = z.output<typeof rulesFile>;

export interface Config extends Omit<
  Written,
  'state_dir' | 'include' | 'sources' | 'sinks' | 'profiles' | 'detect'
> {
  /** The file itself, then those that it includes. */
  files: string[];
  /** Of those files, from before they were read. */
  stamp: string;
  state_dir: string;
  sources: ReadonlyMap<string, SourceConfig>;
  sinks: ReadonlyMap<string, SinkConfig>;
  /** The user's own first. */
  profiles: readonly Profile[];
  detect: readonly Detection[];
  /** Where a rule, test, source or sink stands in its file, or a key inside it. */
  locate(item: object, ...inside: PropertyKey[]): Location;
  /** Equal for a source or sink whose settings are the same in two loads. */
  fingerprint(section: 'sources' | 'sinks', name: string): string;
}

export interface LoadOptions {
  /** For interpolation; the process's own if left out. */
  env?: Environment;
  purpose?: Purpose;
  allowMissingKeys?: boolean;
}

const SYSTEM_CONFIG = '/etc/auditship/auditship.yaml';

/** A file in the working directory is pointed out and never taken unasked, since anybody may have put it there. */
function defaultConfigPath(): string {
  if (process.env.AUDITSHIP_CONFIG) return process.env.AUDITSHIP_CONFIG;
  try {
    statSync(SYSTEM_CONFIG);
  } catch (error) {
    const nearby = ['./auditship.yaml', './auditship.yml'].find((file) => existsSync(file));
    const hint = nearby
      ? `to use the one in this folder, add -c ${nearby}`
      : 'name a configuration with -c FILE, or write one with: auditship init PATH > auditship.yaml';
    const message = `cannot be read: ${fileProblem(error)}; ${hint}`;
    throw new ConfigError([{ file: SYSTEM_CONFIG, line: 1, column: 1, key: '', message }]);
  }
  return SYSTEM_CONFIG;
}

/** Throws a `ConfigError` that lists every mistake. */
export function loadConfig(
  path = defaultConfigPath(),
  { env = process.env, purpose = 'run', allowMissingKeys }: LoadOptions = {},
): Config {
  const file = resolve(path);
  const { schema, prune } = PURPOSES[purpose];
  const stamps = [stampOf([file])];
  const main = readConfigFile(file, schema, { env, prune, allowMissingKeys });
  // Found apart from the rest, so that mistakes in included files are reported in the same go.
  const included = [
    ...new Set(
      relativeTo(dirname(file), () => configFile.shape.include.safeParse(main.data.include).data?.flat()),
    ),
  ];
  stamps.push(...included.map((other) => stampOf([other])));
  const problems: Problem[] = [...main.problems];
  const parts = included.flatMap((other) => {
    try {
      const part = readConfigFile(other, rulesFile, { env, allowMissingKeys });
      problems.push(...part.problems);
      return part;
    } catch (error) {
      if (!(error instanceof ConfigError)) throw error;
      problems.push(...error.problems);
      return [];
    }
  });
  const all: ReadFile<Rules>[] = [...parts, main];
  problems.push(...crossCheck(main, all, purpose));
  problems.sort((a, b) => a.file.localeCompare(b.file) || a.line - b.line || a.column - b.column);
  if (main.value === undefined || problems.length > 0) throw new ConfigError(problems);

  const places = new Map<object, (inside: PropertyKey[]) => Location>();
  const note = <T extends object>(item: T, part: ReadFile<unknown>, ...at: PropertyKey[]): T => {
    places.set(item, (inside) => part.locate([...at, ...inside]));
    return item;
  };
  const merged = <Key extends 'enrich' | 'filter' | 'sample' | 'redact' | 'tests'>(key: Key): Rules[Key] =>
    all.flatMap((part) =>
      (part.value?.[key] ?? []).map((item, index) => note(item, part, key, index)),
    ) as Rules[Key];
  const named = <T extends object>(section: string, items: Record<string, T>): Map<string, T> =>
    new Map(Object.entries(items).map(([name, item]) => [name, note(item, main, section, name)]));
  const declared = all.flatMap(({ value }) => Object.entries(value?.profiles ?? {}));

  const config: Config = {
    ...main.value,
    files: [file, ...included],
    stamp: stamps.join(),
    state_dir:
      main.value.state_dir ??
      (file.startsWith('/etc/') ? '/var/lib/auditship' : join(dirname(file), '.auditship')),
    sources: named('sources', main.value.sources),
    sinks: named('sinks', main.value.sinks),
    profiles: withOwnProfiles(declared),
    enrich: merged('enrich'),
    detect: all.flatMap(
      (part) =>
        part.value?.detect.flatMap((group, index) => group.map((one) => note(one, part, 'detect', index))) ??
        [],
    ),
    filter: merged('filter'),
    sample: merged('sample'),
    redact: merged('redact'),
    tests: merged('tests'),
    locate: (item, ...inside) => places.get(item)?.(inside) ?? main.locate([]),
    fingerprint: (section, name) => fingerprintOf(main.data, section, name),
  };
  for (const { split } of config.sources.values()) split.useProfiles(config.profiles);
  const forDeadLetters = config.sinks.get(deadLetterSinkOf(config) ?? '');
  if (forDeadLetters) setAsideForDeadLetters(config.sinks, forDeadLetters);
  requireNoLoop(config);
  return config;
}

function fingerprintOf(data: JsonObject, section: string, name: string): string {
  const entries = data[section];
  return hash('sha256', stringify((isObject(entries) && entries[name]) || null));
}
