// The actions that move values about within an event.
import { z } from 'zod';
import {
  checked,
  fieldPath,
  jsonValue,
  oneOrMore,
  parseTarget,
  text,
  withShortForm,
} from '../../settings/fields.js';
import type { AuditEvent } from '../../event/event.js';
import { clone, displayText, isObject, type JsonValue } from '../../event/json.js';
import { parseJson } from '../../event/parse.js';
import { type Path, parsePath } from '../../event/path.js';
import { Member } from '../../event/member.js';
import { Template } from '../../event/template.js';
import { InputError } from '../../support/errors.js';
import { beneath, placedView, type View } from '../places.js';
import { type Action, derive, moving, noteDerivation, write, writing } from './action.js';

export function inTurn(actions: readonly Action[]): Action {
  const all: Action = (event, tools) => {
    let worked = true;
    for (const action of actions) worked = action(event, tools) && worked;
    return worked;
  };
  all.sources = actions.flatMap(({ sources }) => sources ?? []);
  all.flows = actions.flatMap(({ flows }) => flows ?? []);
  return writing(
    actions.flatMap(({ targets }) => targets ?? []),
    all,
  );
}

/** A mapping in which each entry is an action. */
function mapping<T>(value: z.ZodType<T>, compile: (key: string, value: T) => Action): z.ZodType<Action> {
  return z.record(z.string(), value).transform(
    checked((entries: Record<string, T>, report) => {
      const actions: Action[] = [];
      for (const [key, entry] of Object.entries(entries)) {
        try {
          actions.push(compile(key, entry));
        } catch (error) {
          if (!(error instanceof InputError)) throw error;
          report([key], error.message);
        }
      }
      return inTurn(actions);
    }),
  );
}

export function setConstant(target: Path, value: JsonValue): Action {
  const [key, deeper] = target.keys ?? [];
  const isSimple = typeof value !== 'object' && !/["\\]/.test(String(value));
  if (target.root === 'record' && key && !deeper && /^[a-z][\w-]*$/i.test(key.name) && isSimple) {
    const member = new Member(key, value);
    return (event) => {
      event.record.put(member);
      return true;
    };
  }
  return writing([target], (event) => write(event, target, value));
}

export const set = mapping(jsonValue, (key, value) => {
  const target = parseTarget(key);
  if (typeof value !== 'string') return setConstant(target, value);
  const template = new Template(value, false);
  const { soleField } = template;
  if (template.isConstant) return setConstant(target, template.prefix);
  if (soleField) return copying(soleField, target);
  const compute = (event: AuditEvent): string =>
    template.render(0, (field) => displayText(event.get(field)) ?? '');
  return writing([target], (event, tools) => derive(event, target, compute, tools));
}).describe('Sets fields. Text may hold `{path}` placeholders; `{{` is a brace.');

function copying(from: Path, to: Path): Action {
  const compute = (event: AuditEvent): JsonValue | undefined => event.get(from);
  return moving({ kind: 'copy', from, to }, (event, tools) => derive(event, to, compute, tools));
}

/** A path under `ecs.` is removed from where this very record has it, as redaction would find it. */
function remover(path: Path): (event: AuditEvent) => void {
  if (path.root === 'record') return (event) => event.record.remove(path);
  if (path.root === 'auditship') return () => undefined;
  const known = new WeakMap<View, readonly Path[]>();
  const placesIn = (view: View): readonly Path[] => {
    let places = view.get(path.name ?? '')?.from ?? known.get(view);
    if (places === undefined) {
      // Two fields may read one element of a list, and removing it twice would take its neighbour too.
      const distinct = new Map(beneath([path], [view]).map((place) => [JSON.stringify(place.steps), place]));
      known.set(view, (places = [...distinct.values()]));
    }
    return places;
  };
  return (event) => {
    for (const place of placesIn(placedView(event)))
      if (!(place.skipsObjects && isObject(event.record.get(place)))) event.record.remove(place);
  };
}

export const copy = mapping(text, (from, to) => copying(parsePath(from), parseTarget(to))).describe(
  'Copies fields, written as `from: to`.',
);

export const rename = mapping(text, (from, to) => {
  const [source, target] = [parseTarget(from), parseTarget(to)];
  const removeSource = remover(source);
  return moving({ kind: 'rename', from: source, to: target }, (event, tools) => {
    const value = event.get(source);
    if (value === undefined) return true;
    // The old field goes first, so that `user` can become `user.name`.
    const before = event.fork();
    removeSource(event);
    if (!write(event, target, value)) {
      event.record.replace(clone(before.record.read()), true);
      return false;
    }
    if (tools.tracesDerived)
      noteDerivation(event, { before, to: target, value, compute: (earlier) => earlier.get(source) });
    return true;
  });
}).describe('Moves fields, written as `from: to`.');

export const remove = oneOrMore(fieldPath)
  .transform((paths) => {
    const removers = paths.map(remover);
    const action: Action = (event) => {
      for (const removeOne of removers) removeOne(event);
      return true;
    };
    action.sources = paths;
    return action;
  })
  .describe('Removes fields. For secrets use `redact`, which also reaches copies and invalid lines.');

export const parseJsonField = withShortForm(
  'field',
  z.strictObject({
    field: text.describe('The field that holds JSON as text.'),
    to: text.optional().describe('Where the parsed value goes; the same field if left out.'),
  }),
)
  .transform(
    checked(({ field, to = field }): Action => {
      const [source, target] = [parsePath(field), parseTarget(to)];
      const compute = (event: AuditEvent): JsonValue | undefined => {
        const value = event.get(source);
        return typeof value === 'string' ? parseJson(value) : undefined;
      };
      return moving(
        { kind: 'parse', from: source, to: target },
        (event, tools) =>
          typeof event.get(source) !== 'string' ||
          (compute(event) !== undefined && derive(event, target, compute, tools)),
      );
    }),
  )
  .describe('Parses JSON that a field holds as text. A path alone is short for `field`.');
