import type { AuditEvent } from '../../event/event.js';
import { type JsonValue, someLeaf } from '../../event/json.js';
import type { Path } from '../../event/path.js';
import { EventRecord } from '../../event/record.js';
import type { Profile } from '../../event/view.js';
import { labelOf, type StageContext } from '../stage.js';
import { redactDerived } from './derived.js';
import { MASK } from './methods.js';
import { beneath, planner, type View, viewOf } from './plan.js';
import type { RedactRule } from './rule.js';
import { secretsScreen } from './screen.js';
import { literals } from './shapes.js';
import { type Plan, Walker } from './walker.js';

const SHORTEST_ECHO = 8;
const MAX_ECHOES = 32;
/** Whoever chooses a password must not be able to blank what the event is about by repeating it. */
const ECHO_PROOF = ['event.id', 'event.action', 'event.outcome', 'source.ip'];

interface Prepared {
  plan: Plan;
  /** Set if the rule names nothing but these fields and `secrets`, so that most records need not be parsed. */
  only: Path[] | undefined;
  screen: ((record: EventRecord) => boolean) | undefined;
  echoProof: Plan['except'];
}

/** Applies one rule, and gives the number of values that it took out. */
function compileRule(rule: RedactRule, profiles: readonly Profile[]): (event: AuditEvent) => number {
  const planFor = planner(rule);
  const prepare = (views: readonly View[], profile: Profile | undefined): Prepared => {
    const fields = beneath(rule.fields ?? [], views);
    const except = profile ? beneath(rule.except ?? [], views) : [];
    const core = profile
      ? [...profile.time, ...ECHO_PROOF.flatMap((name) => profile.fields.get(name)?.from ?? [])]
      : [];
    const isPlain =
      profile &&
      (rule.builtin ?? []).every((set) => set === 'secrets') &&
      !rule.keys &&
      !rule.patterns &&
      fields.every(({ keys }) => keys);
    const plan = planFor(fields, except, !profile);
    return {
      plan,
      screen: isPlain && rule.builtin ? secretsScreen(plan.finders) : undefined,
      only: isPlain ? fields : undefined,
      echoProof: [...except, ...core],
    };
  };
  // Nobody knows which producer wrote a line that failed to parse.
  const forUnparsed = prepare(
    profiles.map(({ fields }) => fields),
    undefined,
  );
  const byProfile = new Map<Profile, Prepared>();
  const usesView = [...(rule.fields ?? []), ...(rule.except ?? [])].some(({ root }) => root === 'ecs');
  const preparedFor = (event: AuditEvent): Prepared => {
    if (event.meta?.error !== undefined) return forUnparsed;
    if (usesView && event.hasOwnView) return prepare([viewOf(event)], event.profile);
    let prepared = byProfile.get(event.profile);
    if (prepared === undefined)
      byProfile.set(event.profile, (prepared = prepare([event.profile.fields], event.profile)));
    return prepared;
  };

  return (event) => {
    const { record } = event;
    const { plan, only, screen, echoProof } = preparedFor(event);
    // Without escapes no string holds JSON, and the fields can be only where their paths lead.
    const isConfined = only !== undefined && record.hasOrdinaryKeys && !record.mayHoldEscapes;
    if (isConfined && lacksAll(record, only) && (screen?.(record) ?? true)) return 0;
    if (isConfined && !screen && plan.except.length === 0 && replaceInPlace(record, only, plan)) return 1;
    const walker = new Walker(isConfined && !screen ? { ...plan, isConfined } : plan);
    const original = record.read();
    let tree = walker.redact(original);
    if (tree === original) return 0;
    const echoes = rule.echoes ? echoesOf(walker.hits) : [];
    if (echoes.length > 0 && (record.mayHoldEscapes || someLeaf(tree, (leaf) => holdsAny(leaf, echoes)))) {
      const finders = [literals(echoes)];
      tree = new Walker({
        fields: [],
        except: echoProof,
        isSecret: undefined,
        finders,
        valueFinders: [],
        method: plan.method,
      }).redact(tree);
    }
    record.replace(tree, plan.valueFinders.length === 0);
    return walker.hits.length;
  };
}

/** The usual hit, one string in one of the fields, needs no parsing. */
function replaceInPlace(record: EventRecord, paths: readonly Path[], { method }: Plan): boolean {
  const [path, other] = paths.filter((one) => record.get(one) !== undefined);
  const value = path && other === undefined ? record.get(path) : undefined;
  const replacement = typeof value === 'string' ? method(value) : undefined;
  return (
    typeof replacement === 'string' &&
    replacement !== value &&
    record.replaceOnlyString(path as Path, replacement)
  );
}

function holdsAny(leaf: JsonValue, texts: string[]): boolean {
  return typeof leaf === 'string' && texts.some((text) => leaf.includes(text));
}

function lacksAll(record: EventRecord, paths: readonly Path[]): boolean {
  for (const path of paths) if (record.get(path) !== undefined) return false;
  return true;
}

function echoesOf(hits: JsonValue[]): string[] {
  const texts = hits
    .flat()
    .filter((hit): hit is string => typeof hit === 'string' && hit.length >= SHORTEST_ECHO);
  return [...new Set(texts)].slice(0, MAX_ECHOES).filter((text) => !MASK.includes(text));
}

export function compileRedact(
  rules: readonly RedactRule[],
  context: StageContext,
  profiles: readonly Profile[],
): (event: AuditEvent) => void {
  const steps = rules.map((rule, index) => {
    const label = labelOf('redact', rule, index, context);
    return {
      when: rule.when,
      label,
      apply: compileRule(rule, profiles),
      taken: context.counters.of('redactions', { rule: label }),
    };
  });
  const isConditional = steps.some(({ when }) => when);
  const failures = context.counters.of('redaction_failures');

  const dueFor = (event: AuditEvent): typeof steps => steps.filter(({ when }) => when?.test(event) ?? true);
  const redact = (event: AuditEvent): void => {
    // Conditions are judged first, so that one rule cannot hide what the next one asks about.
    const isJudged = isConditional && event.meta?.error === undefined;
    const due = isJudged ? dueFor(event) : steps;
    for (const { label, apply, taken } of due) {
      const count = apply(event);
      taken.value += count;
      if (count > 0) context.trace?.(label, 'redacted', event);
    }
    if (event.derivations === undefined || due.length === 0) return;
    const { version } = event.record;
    redactDerived(event, event.derivations, due);
    if (event.record.version !== version)
      context.trace?.('redact', 'redacted what enrichment derived', event);
  };

  return (event) => {
    try {
      redact(event);
    } catch {
      if (failures.value++ === 0)
        context.log.error({ id: event.id }, "a redact rule failed; the event's content is withheld");
      withhold(event, 'a redact rule failed, so the content is withheld');
    }
  };
}

export function withhold(event: AuditEvent, reason: string): void {
  event.replaceRecord(EventRecord.of({ message: MASK }));
  event.setMeta('error', { reason });
}
