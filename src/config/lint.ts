// Settings that are valid and yet cannot do what their author meant.
import { isObject, type JsonObject, type JsonValue, scalarText } from '../event/json.js';
import { type Path, parsePath } from '../event/path.js';
import { META_FIELDS, PLACE_FIELDS } from '../event/stored.js';
import { SEVERITIES } from '../event/view.js';
import { afterKey, isComplete, startOf } from '../event/walk.js';
import { CATEGORIES, OUTCOMES, TYPES } from '../profiles/ecs.js';
import type { Condition } from '../rules/condition.js';
import { numberOf } from '../rules/operators.js';
import type { RedactRule } from '../rules/redact/rule.js';
import { didYouMean } from '../support/text.js';
import { covers, EarlierRules } from './covering.js';
import type { Config } from './load.js';
import { alertNamesOf } from './rule-test.js';
import { lintRelay } from './relay-lint.js';
import type { Problem } from '../settings/problems.js';

const OWN_FIELDS: readonly string[] = [...PLACE_FIELDS, ...META_FIELDS, 'upstream'];

export function lintConfig(config: Config): Problem[] {
  const warnings: Problem[] = [];
  const warn = (item: object, inside: PropertyKey[], message: string): void =>
    void warnings.push({ ...config.locate(item, ...inside), message });
  const judge = new Judge(config);
  const checkWhen = (item: object, inside: PropertyKey[], when: Condition | undefined): void => {
    const reason = when && judge.whyNever(when.written);
    if (reason) return warn(item, inside, `can never match: ${reason}`);
    // Under `not`, such a slip has the opposite effect: the rule takes the events that it was to spare.
    const unknown = when?.paths.map((path) => judge.whyUnknown(path)).find(Boolean);
    if (unknown) warn(item, inside, `asks about a field that is never there: ${unknown}`);
  };
  const checkOrder = (
    rules: readonly { when?: Condition | undefined }[],
    place: (index: number) => [object, PropertyKey[]],
  ): void => {
    const above = new EarlierRules(rules.map(({ when }) => when?.written ?? {}));
    rules.forEach(({ when }, index) => {
      checkWhen(...place(index), when);
      const earlier = above.firstToCover(index);
      if (earlier !== undefined)
        warn(...place(index), `can never match: rule ${earlier} above it decides every event that it would`);
    });
  };
  const checkRedact = (rule: RedactRule, item: object, inside: PropertyKey[]): void => {
    checkWhen(item, [...inside, 'when'], rule.when);
    for (const reason of rule.fields?.flatMap((path) => judge.whyUnknown(path) ?? []) ?? [])
      warn(item, [...inside, 'fields'], `can never match: ${reason}`);
    if (rule.key && rule.key.reveal().length < 16)
      warn(item, [...inside, 'key'], 'a key this short can be guessed; use 32 random bytes');
  };

  for (const source of config.sources.values())
    for (const message of source.warnings ?? []) warn(source, [], message);
  lintRelay(config, warn);
  for (const rule of config.enrich) checkWhen(rule, ['when'], rule.when);
  // The rules of one Sigma entry share its condition.
  const judged = new Set<Condition | undefined>();
  for (const detection of config.detect) {
    const { steps, mapped = [], leftOut } = detection;
    if (leftOut) warn(detection, ['sigma'], `left out: ${leftOut}`);
    for (const reason of mapped.flatMap((path) => judge.whyUnknown(path) ?? []))
      warn(detection, ['mapping'], `can never match: ${reason}`);
    for (const { when } of steps) {
      if (!judged.has(when)) checkWhen(detection, ['when'], when);
      judged.add(when);
    }
  }
  for (const rules of [config.filter, config.sample])
    checkOrder(rules, (index) => [rules[index] as object, []]);
  for (const rule of config.redact) checkRedact(rule, rule, []);

  const masked = config.redact
    .filter((rule) => !rule.when && (rule.with === 'mask' || rule.with === 'remove'))
    .flatMap(({ fields }) => fields ?? []);
  for (const sink of config.sinks.values()) {
    checkWhen(sink, ['when'], sink.when);
    checkOrder(sink.sample ?? [], (index) => [sink, ['sample', index]]);
    sink.redact?.forEach((rule, index) => checkRedact(rule, sink, ['redact', index]));
    for (const message of sink.warnings) warn(sink, [], message);
    const hidden = sink.when?.paths.find((path) => masked.some(({ text }) => text === path.text));
    if (hidden)
      warn(
        sink,
        ['when'],
        `can never match a value of ${hidden.text}: it is redacted before a sink's when is asked`,
      );
    if (
      sink.receives.join() === 'alerts' &&
      config.detect.length === 0 &&
      ![...config.sources.values()].some(({ chain, silent_after, relay }) => chain ?? silent_after ?? relay)
    ) {
      warn(sink, [], 'gets alerts only, and there is no detection, chain or silent_after to raise one');
    }
  }
  const alertNames = alertNamesOf(config);
  for (const test of config.tests) {
    // Loading refuses such a name, except beside Sigma rules, whose titles it does not know by then.
    for (const name of Object.keys(test.expect.alerts ?? {}).filter((one) => !alertNames.includes(one)))
      warn(test, ['expect', 'alerts', name], `there is no such detection${didYouMean(name, alertNames)}`);
  }
  return warnings;
}

/** The names under `ecs.` that profiles and enrich rules can fill. */
export function viewFieldsOf({ profiles, enrich }: Pick<Config, 'profiles' | 'enrich'>): string[] {
  const added = enrich.flatMap(({ viewFields }) => viewFields);
  return [...new Set([...profiles.flatMap(({ fieldNames }) => fieldNames), ...added, '@timestamp'])];
}

export function whyNoViewHas(
  { root, steps, name = '', text }: Path,
  viewFields: readonly string[],
): string | undefined {
  const reaches = (field: string): boolean =>
    afterKey(steps, startOf(steps), field, true) !== 0 || isComplete(steps, startOf(steps));
  if (root !== 'ecs' || viewFields.some(reaches)) return undefined;
  return `no profile has ${text}${didYouMean(name, viewFields)}`;
}

/** Says why a condition can hold for no event that this configuration makes. */
class Judge {
  private readonly viewFields: string[];
  private readonly allowed: Map<string, readonly string[]>;

  constructor(config: Config) {
    const added = config.enrich.flatMap(({ viewFields }) => viewFields);
    this.viewFields = viewFieldsOf(config);
    const allowed = {
      'ecs.event.category': CATEGORIES,
      'ecs.event.type': TYPES,
      'ecs.event.outcome': OUTCOMES,
      'auditship.severity': SEVERITIES,
    };
    this.allowed = new Map(
      Object.entries(allowed).filter(([path]) => !added.includes(path.slice('ecs.'.length))),
    );
    // A relay's events keep the names of other agents' sources.
    if (config.sources.size > 0 && ![...config.sources.values()].some(({ relay }) => relay))
      this.allowed.set('auditship.source', [...config.sources.keys(), 'auditship']);
  }

  whyUnknown(path: Path): string | undefined {
    const { root, keys, text } = path;
    const first = keys?.[0]?.name;
    if (root === 'auditship' && first !== undefined && !OWN_FIELDS.includes(first))
      return `the agent has no field ${text}${didYouMean(first, OWN_FIELDS)}`;
    return whyNoViewHas(path, this.viewFields);
  }

  whyNever(written: JsonObject): string | undefined {
    for (const [key, value] of Object.entries(written)) {
      const reason = this.whyNeverEntry(key, value, written);
      if (reason) return reason;
    }
    return undefined;
  }

  private whyNeverEntry(key: string, value: JsonValue, written: JsonObject): string | undefined {
    const parts = [value].flat().filter(isObject);
    if (key === 'not')
      return parts.some((part) => covers(part, written))
        ? 'not excludes everything that the rest asks for'
        : undefined;
    if (key === 'all') return parts.map((part) => this.whyNever(part)).find(Boolean);
    if (key === 'any')
      return parts.every((part) => this.whyNever(part))
        ? (parts[0] && this.whyNever(parts[0])) || 'any has no conditions'
        : undefined;
    const path = parsePath(key);
    if (isObject(value))
      return whyNeverOperators(key, value) ?? (value.exists === false ? undefined : this.whyUnknown(path));
    const values = [value].flat();
    if (values.length === 0) return `the list for ${key} is empty`;
    const allowed = this.allowed.get(key);
    if (allowed && !values.some((one) => one === null || allowed.includes(scalarText(one) ?? '')))
      return `${key} is always one of ${allowed.join(', ')}`;
    return values.includes(null) ? undefined : this.whyUnknown(path);
  }
}

function whyNeverOperators(
  key: string,
  { gt, gte, lt, lte, exists, ...others }: JsonObject,
): string | undefined {
  const [low = -Infinity, high = Infinity] = [numberOf(gt ?? gte), numberOf(lt ?? lte)];
  if (low > high || (low >= high && (gt ?? lt) !== undefined))
    return `no number lies within the bounds for ${key}`;
  const asksForValue = (gt ?? gte ?? lt ?? lte) !== undefined || Object.keys(others).length > 0;
  return exists === false && asksForValue ? `${key} cannot both be missing and have a value` : undefined;
}
