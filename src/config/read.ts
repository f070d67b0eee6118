import { dirname } from 'node:path';
import type { z } from 'zod';
import { isObject, type JsonObject, type JsonValue } from '../event/json.js';
import { escapeTemplate } from '../event/template.js';
import { InputError } from '../support/errors.js';
import { Reloading } from '../support/reloading.js';
import { Credential } from '../settings/credential.js';
import { relativeTo } from '../settings/fields.js';
import { type Environment, interpolate } from './interpolate.js';
import { ConfigError, keyOf, type Location, type Problem } from '../settings/problems.js';
import { validate } from '../settings/validate.js';
import { readYamlFile } from '../settings/yaml-file.js';

export interface ReadOptions {
  env: Environment;
  /** Removes the settings that this command does not need, so that their secrets need not be at hand. */
  prune?: ((data: JsonObject) => JsonObject) | undefined;
  /** Lets a stand-in take the place of a missing `with: hash` key. */
  allowMissingKeys?: boolean | undefined;
}

export interface ReadFile<T> {
  /** Nothing if there are problems. */
  value: T | undefined;
  /** After interpolation. */
  data: JsonObject;
  problems: Problem[];
  locate: (path: readonly PropertyKey[]) => Location;
}

/** Parses, then interpolates inside values, then validates, and gathers every mistake of all three. */
export function readConfigFile<T>(file: string, schema: z.ZodType<T>, options: ReadOptions): ReadFile<T> {
  const [document, second] = readYamlFile(file);
  if (document === undefined || !isObject(document.data) || second !== undefined) {
    const message = second
      ? 'holds more than one YAML document'
      : 'must be a mapping with keys such as sources and sinks';
    throw new ConfigError([{ file, line: 1, column: 1, ...second?.locate([]), key: '', message }]);
  }
  const { locate } = document;
  const directory = dirname(file);
  const problems: Problem[] = [];
  const unresolved = new Set<string>();
  const secrets = new Set<string>();
  const fromFiles: { path: PropertyKey[]; source: Reloading<string> }[] = [];

  const expand = (value: JsonValue, path: PropertyKey[]): JsonValue => {
    if (Array.isArray(value)) return value.map((element, index) => expand(element, [...path, index]));
    if (isObject(value))
      return Object.fromEntries(
        Object.entries(value).map(([key, child]) => [key, expand(child, [...path, key])]),
      );
    if (typeof value !== 'string' || !value.includes('${')) return value;
    const isHashKey = path.at(-1) === 'key' && path.includes('redact');
    const scope = {
      directory,
      env: options.env,
      fallback: options.allowMissingKeys && isHashKey ? 'stand-in key' : undefined,
      escape: isSetTemplate(path) ? escapeTemplate : undefined,
    };
    try {
      const { text, files, inserted } = interpolate(value, scope);
      for (const secret of inserted) secrets.add(secret);
      if (files.length > 0)
        fromFiles.push({
          path,
          source: new Reloading(files, () => requireFilled(interpolate(value, scope))),
        });
      return text;
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      problems.push({ ...locate(path), message: error.message });
      unresolved.add(keyOf(path));
      return value;
    }
  };

  // A section whose entries are all commented out is null to YAML.
  const filled = Object.fromEntries(
    Object.entries(document.data).filter(([key, value]) => value !== null || key === 'state_dir'),
  );
  const data = expand(options.prune?.(filled) ?? filled, []) as JsonObject;
  const value = relativeTo(directory, () =>
    validate(schema, data, (path, message) => {
      const place = locate(withoutInventedSteps(data, path));
      if (!unresolved.has(place.key)) problems.push({ ...place, message: hide(secrets, message) });
    }),
  );
  for (const { path, source } of fromFiles) {
    const setting = path.reduce<unknown>(
      (holder, step) => (holder as Record<PropertyKey, unknown> | undefined)?.[step],
      value,
    );
    if (setting instanceof Credential) setting.follow(source);
  }
  return { value: problems.length > 0 ? undefined : value, data, problems, locate };
}

/** The text of a `set` is a template, but what interpolation brings into it is a value. */
function isSetTemplate(path: readonly PropertyKey[]): boolean {
  const [section, action, , deeper] = typeof path[1] === 'number' ? path.toSpliced(1, 1) : path;
  return section === 'enrich' && action === 'set' && deeper === undefined;
}

/** A file that is being rewritten is empty for a moment. */
function requireFilled({ text, inserted }: { text: string; inserted: string[] }): string {
  if (inserted.every((value) => value === '')) throw new InputError('the file that it names is empty');
  return text;
}

/** A single value that stands for a list of one has no `[0]` in the file. */
function withoutInventedSteps(data: JsonValue, path: readonly PropertyKey[]): PropertyKey[] {
  let value: unknown = data;
  return path.filter((step) => {
    if ((typeof step === 'number' && !Array.isArray(value)) || typeof value === 'string') return false;
    value = (value as Record<PropertyKey, unknown> | null | undefined)?.[step];
    return true;
  });
}

/**
 * Absolute paths stay, since a message about a file is no use without them. The longest value goes first, as it would
 * no longer be found once a shorter one inside it was replaced.
 */
function hide(secrets: ReadonlySet<string>, message: string): string {
  return [...secrets]
    .filter((secret) => secret.length >= 4 && !secret.startsWith('/'))
    .sort((a, b) => b.length - a.length)
    .reduce((text, secret) => text.replaceAll(secret, '${…}'), message);
}
