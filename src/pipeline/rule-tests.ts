import type { Config } from '../config/load.js';
import { alertNamesOf, type RuleTest } from '../config/rule-test.js';
import { Decoder } from '../decode/decoder.js';
import { type JsonValue, scalarText, someLeaf, stringify } from '../event/json.js';
import { parsePath } from '../event/path.js';
import { timeAt } from '../event/time.js';
import { valueAt } from '../event/walk.js';
import { compileCondition, type Subject } from '../rules/condition.js';
import { didYouMean } from '../support/text.js';
import { DryRun, type Fate, type Output } from './dry-run.js';

export interface Difference {
  what: string;
  expected: string;
  found: string;
}

const RULE = parsePath('auditship.alert.rule');
const show = (value: JsonValue | undefined): string => (value === undefined ? 'nothing' : stringify(value));

function feedAll(config: Config, test: RuleTest): Fate[] {
  const run = new DryRun(config, test.source);
  const fates: Fate[] = [];
  let start: number | undefined;
  const decoder = new Decoder({ ...run.settings, encoding: undefined }, (entry) => {
    const fate = run.feed({ id: 'test' }, entry, (event) => {
      if (test.every !== undefined)
        event.time = timeAt((start ??= event.time.ms) + fates.length * test.every);
    });
    fates.push(fate);
  });
  const lines = test.input.map((item) => `${typeof item === 'string' ? item : stringify(item)}\n`).join('');
  decoder.push(Buffer.from(lines.repeat(test.repeat)));
  decoder.flush('end');
  return fates;
}

/** Plain paths read the document as the sink would get it. */
function subjectOf({ event, document }: Output): Subject {
  return { get: (path) => (path.root === 'record' ? valueAt(document, path.steps) : event.get(path)) };
}

/** Each test starts with empty detection windows and rate caps. */
export function runRuleTest(config: Config, test: RuleTest): Difference[] {
  const fates = feedAll(config, test);
  if (fates.length === 0) return [{ what: 'input', expected: 'a record', found: 'none' }];
  const { dropped, fields, absent = [], sinks, alerts } = test.expect;
  const differences: Difference[] = [];
  const compare = (what: string, expected: JsonValue, found: JsonValue): void => {
    if (show(expected) !== show(found))
      differences.push({ what, expected: show(expected), found: show(found) });
  };
  const outputsOf = (fate: Fate | undefined): Output[] =>
    (test.sink === undefined ? fate?.offered : fate?.bySink.get(test.sink)) ?? [];
  const isEvent = ({ event }: Output): boolean => event.kind === 'events';
  const last = fates.at(-1);
  const output = outputsOf(last).find(isEvent);

  if (dropped !== undefined) compare('dropped', dropped, output === undefined);
  if (sinks)
    compare(
      'sinks',
      sinks.toSorted(),
      [...(last?.bySink ?? [])]
        .filter(([, outputs]) => outputs.some(isEvent))
        .map(([name]) => name)
        .sort(),
    );
  if (fields && output === undefined)
    differences.push({ what: 'fields', expected: 'an event', found: 'it was dropped' });
  for (const [key, wanted] of output ? Object.entries(fields?.written ?? {}) : []) {
    const { test: holds, paths } = compileCondition({ [key]: wanted });
    const subject = subjectOf(output as Output);
    if (!holds(subject))
      differences.push({
        what: key,
        expected: show(wanted),
        found: paths.map((path) => show(subject.get(path))).join(', '),
      });
  }
  const alertNames = alertNamesOf(config);
  for (const [rule, count] of Object.entries(alerts ?? {})) {
    const what = `alerts of ${rule}`;
    const raised = fates.flatMap(outputsOf).filter(({ event }) => event.alert && event.get(RULE) === rule);
    // A count of zero for a misspelt rule would always pass.
    if (alertNames.includes(rule)) compare(what, count, raised.length);
    else
      differences.push({
        what,
        expected: show(count),
        found: `no such detection${didYouMean(rule, alertNames)}`,
      });
  }
  const everywhere = fates.flatMap((fate) =>
    test.sink === undefined && config.sinks.size > 0
      ? [...fate.bySink]
      : [[test.sink ?? 'the rules', outputsOf(fate)] as const],
  );
  for (const text of absent) {
    const holdsText = ({ document }: Output): boolean =>
      stringify(document).includes(text) ||
      someLeaf(document, (leaf) => scalarText(leaf)?.includes(text) ?? false);
    const [place] = everywhere.find(([, outputs]) => outputs.some(holdsText)) ?? [];
    if (place !== undefined)
      differences.push({
        what: `the text ${show(text)}`,
        expected: 'absent',
        found: `in the output of ${place}`,
      });
  }
  return differences;
}
