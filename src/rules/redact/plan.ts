import type { AuditEvent } from '../../event/event.js';
import type { Path } from '../../event/path.js';
import { memoize } from '../../support/memo.js';
import { ownPlaces, placedView, type View } from '../places.js';
import { lastNameOf, standingOfName } from './evidence.js';
import { anyOf, type Finder, userPattern } from './finder.js';
import { methodOf } from './methods.js';
import { PERSONAL_SHAPES } from './personal.js';
import type { RedactRule } from './rule.js';
import { type Secrecy, secrecyOf } from './secret-names.js';
import { findSecrets } from './secrets.js';
import type { Names } from './structure.js';
import { findAssignments } from './syntax/assignments.js';
import type { Judge } from './syntax/verdict.js';
import type { Plan } from './walker.js';

const unions = new WeakMap<View, WeakMap<View, View>>();

/** The view with the places that it has now, and those that an earlier rule has hidden from it. */
export function viewOf(event: AuditEvent): View {
  const now = placedView(event);
  const before = event.placesBeforeRedaction ?? now;
  if (before === now) return now;
  const known = unions.get(before) ?? new WeakMap<View, View>();
  let union = known.get(now);
  if (union === undefined) {
    const fields = new Map(before);
    for (const [name, field] of now)
      fields.set(name, {
        ...field,
        own: ownPlaces(field),
        from: [...new Set([...field.from, ...(before.get(name)?.from ?? [])])],
      });
    unions.set(before, known.set(now, (union = fields)));
  }
  return union;
}

/** What a rule's `keys` and `builtin` say of a name. */
export function namesOf({ builtin, keys }: RedactRule): Names | undefined {
  const hasSecrets = builtin?.includes('secrets') ?? false;
  if (keys === undefined) return hasSecrets ? { secrecyOf, hasSecrets } : undefined;
  const judge = (name: string): Secrecy => {
    if (keys.some((expression) => expression.test(name))) return 'listed';
    return hasSecrets ? secrecyOf(name) : 'none';
  };
  return { secrecyOf: memoize(5000, judge), hasSecrets };
}

/** Compiles what does not depend on the event, and gives a function for the rest. */
export function planner(rule: RedactRule): (fields: Path[], except: Path[], isUnparsed: boolean) => Plan {
  const { builtin = [], keys } = rule;
  const names = namesOf(rule);
  const method = methodOf(rule.with, rule.key);
  const patterns = rule.patterns?.map(userPattern) ?? [];
  const valueFinders = [
    ...builtin.filter((set) => set !== 'secrets').map((set) => PERSONAL_SHAPES[set]),
    ...patterns,
  ];
  const shapes = [...(names?.hasSecrets ? [findSecrets] : []), ...valueFinders];

  return (fields, except, isUnparsed) => {
    // Text has no structure to follow, so a field is known there by the last name in its path.
    const lastNames = new Set(fields.flatMap((field) => lastNameOf(field) ?? []));
    const mention = new RegExp(anyOf([...lastNames]));
    const isField = (name: string): boolean =>
      lastNames.has(name) || lastNames.has(name.slice(name.lastIndexOf('.') + 1));
    const findersFor = (isAnyForm: boolean): Finder[] => {
      const judge: Judge = (name, form) =>
        ((isAnyForm || form === 'quoted') && isField(name)) || (keys && names?.secrecyOf(name) === 'listed')
          ? 'listed'
          : 'none';
      const findNamed: Finder = (text, spans) => {
        if (keys || mention.test(text)) findAssignments(text, judge, spans);
      };
      return keys || fields.length > 0 ? [findNamed, ...shapes] : shapes;
    };
    return {
      fields,
      actorFields: new Set(fields.filter(namesActor)),
      except,
      names,
      finders: findersFor(isUnparsed),
      prefixFinders: findersFor(true),
      valueFinders,
      patterns,
      method,
      isOnlySecrets: fields.length === 0 && keys === undefined && valueFinders.length === 0,
      sparesLookalikes: valueFinders.length > 0 && patterns.length === 0,
    };
  };
}

function namesActor({ steps }: Path): boolean {
  const names = steps.flatMap((step) => (step.kind === 'key' ? [step.name] : []));
  return standingOfName(names.slice(-2).join(' ')) === 'actor';
}
