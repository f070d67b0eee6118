import { z } from 'zod';
import { UNTOLD } from '../../event/entries.js';
import type { AuditEvent } from '../../event/event.js';
import { isObject, type JsonValue } from '../../event/json.js';
import type { Path } from '../../event/path.js';
import { placesOf } from '../../event/walk.js';
import { checked, oneOrMore, parseTarget, text } from '../../settings/fields.js';
import { type Action, derive, write, writing } from './action.js';
import { inTurn } from './fields.js';

/** A path that leads through a list gives the values of all its elements, and there is no one place to put them back. */
function hasSeveralPlaces({ record }: AuditEvent, path: Path): boolean {
  return record.entryAt(path) === UNTOLD && placesOf(record.read(), path.steps).length > 1;
}

function appending(field: string, values: string[]): Action {
  const target = parseTarget(field);
  const extend = (present: JsonValue): JsonValue[] => {
    const list = Array.isArray(present) ? present : [present];
    return [...list, ...values.filter((value) => !list.includes(value))];
  };
  const compute = (event: AuditEvent): JsonValue[] => extend(event.get(target) ?? []);
  return writing([target], (event, tools) => {
    const present = event.get(target) ?? null;
    if (present === null) return write(event, target, values);
    if (isObject(present)) return false;
    // What the view holds is copied from the producer's field, which a rule may redact.
    if (target.root === 'ecs') return derive(event, target, compute, tools);
    if (Array.isArray(present) && hasSeveralPlaces(event, target)) return false;
    return write(event, target, extend(present));
  });
}

export const append = z
  .record(z.string(), oneOrMore(text))
  .transform(
    checked((lists: Record<string, string[]>) =>
      inTurn(Object.entries(lists).map(([field, values]) => appending(field, values))),
    ),
  )
  .describe(
    'Adds text to lists, such as `tags: [web]`. What a field already holds stays, and is not repeated.',
  );
