// Mistakes that lie between settings. They are looked for in the data as written, so that they are reported
// together with any others.
import { isObject, type JsonObject, type JsonValue } from '../event/json.js';
import { BUILTIN_PROFILES } from '../profiles/registry.js';
import { didYouMean } from '../support/text.js';
import type { Problem } from '../settings/problems.js';
import { checkDeadLetters } from './dead-letters.js';
import type { Purpose } from './purposes.js';
import type { ReadFile } from './read.js';
import { openReviews } from './review.js';

const RULE_SECTIONS = ['profiles', 'enrich', 'detect', 'filter', 'sample', 'redact', 'tests'];

function entriesOf(section: JsonValue | undefined): [string | number, JsonObject][] {
  const entries = Array.isArray(section)
    ? [...section.entries()]
    : Object.entries(isObject(section) ? section : {});
  return entries.map(([key, value]) => [key, isObject(value) ? value : {}]);
}

export function crossCheck(
  main: ReadFile<unknown>,
  all: readonly ReadFile<unknown>[],
  purpose: Purpose,
): Problem[] {
  if (purpose === 'state') return [];
  const problems: Problem[] = purpose === 'run' ? [...openReviews(main), ...checkDeadLetters(main)] : [];
  const [sources, sinks] = [entriesOf(main.data.sources), entriesOf(main.data.sinks)];
  const report = (part: ReadFile<unknown>, path: PropertyKey[], message: string): void =>
    void problems.push({ ...part.locate(path), message });
  const requireKnown = (
    part: ReadFile<unknown>,
    path: PropertyKey[],
    name: JsonValue | undefined,
    what: string,
    known: string[],
  ): void => {
    if (typeof name !== 'string' || name.includes('${') || known.includes(name)) return;
    report(
      part,
      path,
      `there is no such ${what}${didYouMean(name, known) || (known.length > 0 ? `; there are ${known.join(', ')}` : '')}`,
    );
  };

  const isRulesOnly =
    sources.length + sinks.length === 0 && Object.keys(main.data).every((key) => RULE_SECTIONS.includes(key));
  if (purpose === 'run' && !isRulesOnly) {
    for (const [section, entries] of Object.entries({ sources, sinks })) {
      const isMisspelt = main.problems.some(
        ({ key, message }) => key === section || message.includes(`"${section}"`),
      );
      if (entries.length === 0 && !isMisspelt) report(main, [section], 'needs at least one entry');
    }
  }
  for (const [name] of sources.filter(([, { type }]) => type === 'stdin').slice(1))
    report(main, ['sources', name], 'only one source can read standard input');

  const ownProfiles = ['auto'];
  const detections: string[] = [];
  const requireNew = (
    part: ReadFile<unknown>,
    path: PropertyKey[],
    name: JsonValue | undefined,
    taken: string[],
  ): void => {
    if (typeof name === 'string' && taken.includes(name)) report(part, path, 'this name is taken');
    else if (typeof name === 'string') taken.push(name);
  };
  for (const part of all) {
    for (const [name] of entriesOf(part.data.profiles))
      requireNew(part, ['profiles', name], name, ownProfiles);
    for (const [index, { name }] of entriesOf(part.data.detect))
      requireNew(part, ['detect', index, 'name'], name, detections);
  }
  const profiles = [...new Set([...ownProfiles, ...BUILTIN_PROFILES.map(({ name }) => name)])];
  for (const [name, { profile }] of sources)
    requireKnown(main, ['sources', name, 'profile'], profile, 'profile', profiles);

  const hasSigma = all.some(({ data }) =>
    entriesOf(data.detect).some(([, { sigma }]) => sigma !== undefined),
  );
  for (const part of all) {
    for (const [index, { source, sink, expect }] of entriesOf(part.data.tests)) {
      requireKnown(
        part,
        ['tests', index, 'source'],
        source,
        'source',
        sources.map(([name]) => String(name)),
      );
      requireKnown(
        part,
        ['tests', index, 'sink'],
        sink,
        'sink',
        sinks.map(([name]) => String(name)),
      );
      // A count of zero for a misspelt rule would always pass.
      for (const [rule] of isObject(expect) && !hasSigma ? entriesOf(expect.alerts) : []) {
        requireKnown(part, ['tests', index, 'expect', 'alerts', rule], rule, 'detection', [
          ...detections,
          'chain-broken',
        ]);
      }
    }
  }
  return problems;
}
