import type { AuditEvent } from '../../event/event.js';
import type { JsonValue } from '../../event/json.js';
import { type Path, pathOf, type Step } from '../../event/path.js';
import type { ViewField } from '../../event/view.js';
import { afterKey, isComplete, startOf } from '../../event/walk.js';
import { memoize } from '../../support/memo.js';
import { findAssignments, type Judge } from './assignments.js';
import { methodOf } from './methods.js';
import type { RedactRule } from './rule.js';
import { looksGenerated, secrecyOf } from './secret-names.js';
import { BUILTIN_SHAPES, type Finder, userPattern } from './shapes.js';
import type { Plan } from './walker.js';

export type View = ReadonlyMap<string, ViewField>;

/** The record's own paths beneath the given ones, which may name fields of the view. */
export function beneath(paths: readonly Path[], views: readonly View[]): Path[] {
  return paths.flatMap((path) => {
    if (path.root === 'record') return [path];
    if (path.root === 'auditship')
      return [
        pathOf(
          path.steps.length > 1 ? path.steps.slice(1) : [{ kind: 'key', name: 'auditship', exact: false }],
          'record',
          path.text,
        ),
      ];
    return views.flatMap((view) => [...view].flatMap(([name, field]) => beneathField(path, name, field)));
  });
}

function beneathField(path: Path, name: string, field: ViewField): readonly Path[] {
  const { steps } = path;
  const progress = afterKey(steps, startOf(steps), name, true);
  if (steps.length === 0 || isComplete(steps, progress)) return field.from;
  // The path goes on into a field that holds an object, such as source.geo.
  const rests = steps.map((_, at) => steps.slice(at)).filter((_, at) => (progress & (1 << at)) !== 0);
  return rests.flatMap((rest) =>
    field.from.map((from) => pathOf([...from.steps, ...rest], 'record', path.text)),
  );
}

export function viewOf(event: AuditEvent): View {
  return new Map([...event.viewNames()].map((name) => [name, event.viewField(name) as ViewField]));
}

const judgeSecret: Judge = (name, form) => {
  const secrecy = secrecyOf(name);
  if (secrecy === 'header') return 'line';
  if (secrecy === 'doubtful') return form === 'equals' ? 'word' : undefined;
  // `token:read` and `secrets:list` name permissions.
  return secrecy === 'secret' && (form !== 'tight-colon' || /passw|key$/i.test(name)) ? 'word' : undefined;
};

function isSecretName(name: string, value: JsonValue): boolean {
  const secrecy = secrecyOf(name);
  return secrecy === 'doubtful' ? typeof value === 'string' && looksGenerated(value) : secrecy !== 'none';
}

function lastName(steps: readonly Step[]): string | undefined {
  return steps.flatMap((step) => (step.kind === 'key' ? [step.name] : [])).at(-1);
}

/** Compiles what does not depend on the event, and gives a function for the rest. */
export function planner(rule: RedactRule): (fields: Path[], except: Path[], isUnparsed: boolean) => Plan {
  const { builtin = [], keys, patterns = [] } = rule;
  const hasSecrets = builtin.includes('secrets');
  const method = methodOf(rule.with, rule.key);
  const isListedKey = keys && memoize(5000, (name) => keys.some((expression) => expression.test(name)));
  const valueFinders = [
    ...builtin.filter((set) => set !== 'secrets').map((set) => BUILTIN_SHAPES[set]),
    ...patterns.map(userPattern),
  ];
  const isSecret: Plan['isSecret'] = isListedKey
    ? (name, value) => isListedKey(name) || (hasSecrets && isSecretName(name, value))
    : hasSecrets
      ? isSecretName
      : undefined;

  return (fields, except, isUnparsed) => {
    // Text has no structure to follow, so a field is known there by the last name in its path.
    const names = new Set(fields.map(({ steps }) => lastName(steps)));
    const isField = (name: string): boolean =>
      names.has(name) || names.has(name.slice(name.lastIndexOf('.') + 1));
    const judge: Judge = (name, form) => {
      if (((isUnparsed || form === 'json') && isField(name)) || isListedKey?.(name)) return 'word';
      return hasSecrets ? judgeSecret(name, form) : undefined;
    };
    const findNamed: Finder = (text, spans) => findAssignments(text, judge, spans);
    const named = isSecret !== undefined || names.size > 0 ? [findNamed] : [];
    return {
      fields,
      except,
      isSecret,
      finders: [...named, ...(hasSecrets ? [BUILTIN_SHAPES.secrets] : []), ...valueFinders],
      valueFinders,
      method,
    };
  };
}
