// Commands that only work on rules or on state read a part of the configuration, so that they run where its
// credentials and certificates are not at hand: in CI, or in an operator's shell.
import { z } from 'zod';
import { isObject, type JsonObject } from '../event/json.js';
import { sinkConfig, sinkSettings } from '../sinks/settings.js';
import { relay, sourceSettings } from '../sources/settings.js';
import type { SourceConfig } from '../sources/source.js';
import { name, text } from '../settings/fields.js';
import { configFile } from './schema.js';

export type Purpose = 'run' | 'rules' | 'state';

function notOpened(): never {
  throw new Error('this configuration was loaded without its connection settings');
}

const withoutConnections = configFile.extend({
  sources: z
    .record(
      name,
      z
        .object({ type: text, relay, ...sourceSettings })
        .transform((source): SourceConfig => ({ ...source, open: notOpened })),
    )
    .prefault({}),
  sinks: z
    .record(
      name,
      z.object({ type: text, ...sinkSettings }).transform((sink) => sinkConfig(sink, { open: notOpened })),
    )
    .prefault({}),
});

const pick = (object: JsonObject, keys: string[]): JsonObject =>
  Object.fromEntries(Object.entries(object).filter(([key]) => keys.includes(key)));

function pickInEach(data: JsonObject, section: string, keys: string[]): JsonObject {
  const entries = data[section];
  if (!isObject(entries)) return {};
  return {
    [section]: Object.fromEntries(
      Object.entries(entries).map(([key, entry]) => [
        key,
        isObject(entry) ? pick(entry, ['type', ...keys]) : entry,
      ]),
    ),
  };
}

const NOT_ABOUT_RULES = ['state_dir', 'monitor', 'anchors'];

export const PURPOSES: Record<
  Purpose,
  { schema: z.ZodType<z.output<typeof configFile>>; prune?: (data: JsonObject) => JsonObject }
> = {
  run: { schema: configFile },
  rules: {
    schema: withoutConnections,
    prune: (data) => ({
      ...pick(
        data,
        Object.keys(data).filter((key) => !NOT_ABOUT_RULES.includes(key)),
      ),
      ...pickInEach(data, 'sources', ['relay', ...Object.keys(sourceSettings)]),
      ...pickInEach(data, 'sinks', ['when', 'receives', 'schema', 'sample', 'redact']),
    }),
  },
  state: {
    schema: withoutConnections,
    prune: (data) => ({
      ...pick(data, ['state_dir']),
      ...pickInEach(data, 'sources', []),
      ...pickInEach(data, 'sinks', ['spool']),
    }),
  },
};
