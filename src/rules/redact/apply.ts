// Applies one rule to one event, by the cheapest way that gives the same result.
import type { AuditEvent } from '../../event/event.js';
import { Key, type Path } from '../../event/path.js';
import type { EventRecord } from '../../event/record.js';
import type { Profile } from '../../event/view.js';
import { memoize } from '../../support/memo.js';
import { beneath, ownPlaces, type View } from '../places.js';
import { condemnedPath } from './condemned.js';
import { redactEchoes } from './echoes.js';
import { type Evidence, evidenceOf } from './evidence.js';
import { tailsOf, withinElement } from './origins.js';
import { planner, viewOf } from './plan.js';
import type { RedactRule } from './rule.js';
import { secretsScreen } from './screen.js';
import { silenceTest, type StringTest } from './silence.js';
import { secrecyOf } from './secret-names.js';
import { type Plan, Walker } from './walker.js';

/** Gives the number of values that it took out. */
export type Apply = (event: AuditEvent) => number;

const PREFIX = new Key('log_prefix');
/** Stands for the unknown path of a record that may be the last element of a torn one. */
const TORN = '.';
const NO_VIEW: View = new Map();

interface Prepared {
  plan: Plan;
  /** Set if the rule names nothing but these fields and `secrets`, so that most records need not be parsed. */
  only: Path[] | undefined;
  /** The plan for a record that is known to hold nothing else for the rule. */
  confined: Plan;
  /** Whether a string does not name one of the fields. */
  isSilent: StringTest;
}

/** `formerFields` are known only in lines that failed to parse, which enrichment could not rename. */
export function compileRule(
  rule: RedactRule,
  profiles: readonly Profile[],
  formerFields: readonly Path[] = [],
): Apply {
  const planFor = planner(rule);
  const { fields: named = [], except: excepted = [], builtin = [] } = rule;
  const usesView = [...named, ...excepted, ...formerFields].some(({ root }) => root === 'ecs');
  const isPlain = builtin.every((set) => set === 'secrets') && !rule.keys && !rule.patterns;
  const prepare = (fields: Path[], except: Path[]): Prepared => {
    const plan = planFor(fields, except, false);
    const only = isPlain && fields.every(({ keys }) => keys) ? fields : undefined;
    return { plan, only, confined: { ...plan, isConfined: true }, isSilent: silenceTest(plan) };
  };

  /** `part` says what larger record this one was, or may have been, a part of. */
  const prepareFor = (view: View, profile: Profile, part: string): Prepared => {
    const fields = beneath(named, usesView ? [view, profile.formerFields] : []);
    const except = beneath(excepted, [view], ownPlaces);
    if (part === '') return prepare(fields, except);
    if (part === TORN) return prepare([...fields, ...tailsOf(fields)], except);
    const keys = part.split('.');
    return prepare([...fields, ...withinElement(fields, keys)], [...except, ...withinElement(except, keys)]);
  };
  /** Nobody knows which producer wrote a line that failed to parse, so its text is searched for the names of all. */
  const prepareUnparsed = (profile: Profile): Prepared => {
    const paths = [...named, ...formerFields];
    const plan = planFor(beneath(paths, usesView ? profiles.map(({ fields }) => fields) : []), [], true);
    // The `message` that holds the line is not the one from which some profile reads an address.
    const own = { ...plan, fields: beneath(named, usesView ? [profile.fields] : []) };
    return { plan: own, only: undefined, confined: own, isSilent: () => false };
  };
  let forUnparsed: Prepared | undefined;
  const byView = new WeakMap<View, (part: string) => Prepared>();
  let latest: { view: View; prepared: Prepared } | undefined;
  const preparedFor = (event: AuditEvent): Prepared => {
    const { meta, profile } = event;
    if (meta?.error !== undefined) return (forUnparsed ??= prepareUnparsed(profile));
    const view = usesView ? viewOf(event) : NO_VIEW;
    if (meta === undefined && view === latest?.view) return latest.prepared;
    let byPart = byView.get(view);
    if (byPart === undefined)
      byView.set(view, (byPart = memoize(16, (part) => prepareFor(view, profile, part))));
    const prepared = byPart(partOf(event));
    if (meta === undefined) latest = { view, prepared };
    return prepared;
  };
  const screen = isPlain && builtin.length > 0 ? secretsScreen(planFor([], [], false)) : undefined;

  return (event) => {
    const { record } = event;
    const { plan, only, confined, isSilent } = preparedFor(event);
    // If no string names them, the fields can be only where their paths lead.
    const isScreened =
      only !== undefined &&
      (only.length === 0 || (!record.has(PREFIX) && record.everyQuotingString(isSilent))) &&
      (screen === undefined || record.passes(screen));
    const condemnedAt = screen?.condemnedAt ?? -1;
    if (isScreened && condemnedAt >= 0 && plan.except.length === 0 && lacksAll(record, only)) {
      const path = condemnedPath(event, condemnedAt);
      if (path !== undefined && replaceInPlace(record, [path], plan)) return 1;
    }
    const isConfined = isScreened && condemnedAt < 0;
    if (isConfined && lacksAll(record, only)) return 0;
    if (isConfined && plan.except.length === 0 && replaceInPlace(record, only, plan)) return 1;

    let known: Evidence | undefined;
    const evidence = (): Evidence => (known ??= evidenceOf(event));
    const walker = new Walker(isConfined ? confined : plan, () => evidence().facts);
    const original = record.read();
    const tree = walker.redact(original);
    if (tree === original) return 0;
    const result = rule.echoes ? redactEchoes(tree, walker.hits, plan, evidence) : tree;
    record.replace(result, !walker.hasChangedKeys && result === tree);
    return walker.hits.length;
  };
}

function partOf({ meta }: AuditEvent): string {
  if (typeof meta?.split === 'string') return meta.split;
  return Array.isArray(meta?.repaired) && meta.repaired.includes('after_torn_record') ? TORN : '';
}

/** The usual hit, one string in one of the fields, needs no parsing. A header does: its token may be repeated. */
function replaceInPlace(record: EventRecord, paths: readonly Path[], { method }: Plan): boolean {
  const [path, other] = paths.filter((one) => !record.lacks(one));
  const value = path && other === undefined ? record.get(path) : undefined;
  if (path === undefined || typeof value !== 'string') return false;
  if (/[\s;,'[=]/.test(value) && secrecyOf(path.keys?.at(-1)?.name ?? '') !== 'none') return false;
  const replacement = method(value);
  return (
    typeof replacement === 'string' && replacement !== value && record.replaceOnlyString(path, replacement)
  );
}

function lacksAll(record: EventRecord, paths: readonly Path[]): boolean {
  for (const path of paths) if (!record.lacks(path)) return false;
  return true;
}
