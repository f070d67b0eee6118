import { isObject, type JsonObject, type JsonValue } from '../event/json.js';
import { allOf, compact, type Draft, literal, Settings } from './draft.js';

const NAMED_NETWORKS = new Map([
  ['private', ['10.0.0.0/8', '172.16.0.0/12', '192.168.0.0/16', 'fc00::/7']],
  ['loopback', ['127.0.0.0/8', '::1/128']],
]);

class Untranslatable extends Error {}

/** Filebeat's condition, with its keys dotted, in our language. */
function conditionOf(written: JsonValue | undefined): JsonObject {
  const settings = new Settings(written, '');
  const parts: JsonObject[] = [];
  const each = (name: string, convert: (value: JsonValue) => JsonValue): void => {
    for (const [field, value] of Object.entries(settings.under(name)))
      parts.push({ [field]: convert(value) });
  };
  each('equals', (value) => value);
  each('contains', (contains) => ({ contains }));
  each('regexp', (regex) => ({ regex }));
  each('network', (value) => ({
    cidr: [value].flat().flatMap((one) => NAMED_NETWORKS.get(one as string) ?? one),
  }));
  for (const [key, limit] of Object.entries(settings.under('range'))) {
    parts.push({ [key.slice(0, key.lastIndexOf('.'))]: { [key.slice(key.lastIndexOf('.') + 1)]: limit } });
  }
  for (const field of settings.list('has_fields')) parts.push({ [field as string]: { exists: true } });
  const [any, all, not] = [settings.list('or'), settings.list('and'), settings.under('not')];
  if (any.length > 0) parts.push({ any: any.map(conditionOf) });
  parts.push(...all.map(conditionOf));
  if (Object.keys(not).length > 0) parts.push({ not: conditionOf(not) });
  if (settings.keys.length > 0)
    throw new Untranslatable(`its condition ${settings.keys[0]} has no counterpart`);
  return allOf(parts);
}

export function setRule(fields: JsonObject, target: string | undefined): JsonObject {
  return Object.fromEntries(
    Object.entries(fields).map(([key, value]) => [target ? `${target}.${key}` : key, literal(value)]),
  );
}

function actionsOf(name: string, settings: Settings): JsonObject[] | undefined {
  const pairs = (): JsonObject =>
    Object.fromEntries(
      settings
        .list('fields')
        .filter(isObject)
        .map(({ from, to }) => [from, to]),
    ) as JsonObject;
  for (const key of ['ignore_missing', 'fail_on_error']) settings.take(key);
  switch (name) {
    case 'add_fields':
      return [{ set: setRule(settings.under('fields'), settings.text('target') ?? 'fields') }];
    case 'add_labels':
      return [{ set: setRule(settings.under('labels'), 'labels') }];
    case 'add_tags':
      return [{ set: { [settings.text('target') ?? 'tags']: settings.list('tags') } }];
    case 'rename':
      return [{ rename: pairs() }];
    case 'copy_fields':
      return [{ copy: pairs() }];
    case 'add_host_metadata':
      return [{ host: true }];
    case 'decode_json_fields': {
      const to = settings.text('target');
      if (to === '')
        throw new Untranslatable(
          'JSON lines are decoded without it; JSON inside a field cannot be merged into the top level',
        );
      return settings.list('fields').map((field) => ({ parse_json: compact({ field, to }) }));
    }
    default:
      return undefined;
  }
}

/** `scope` limits the rules to one input. */
export function importProcessors(
  processors: JsonValue[],
  place: string,
  scope: JsonObject,
  draft: Draft,
): void {
  processors.forEach((processor, index) => {
    const [name = ''] = Object.keys(isObject(processor) ? processor : {})[0]?.split('.') ?? [];
    const here = `${place}[${index}].${name}`;
    const settings = new Settings(new Settings(processor, '').under(name), here);
    try {
      const when = allOf([scope, conditionOf(settings.under('when'))]);
      if (name === 'drop_event') draft.filter.push({ drop: when });
      else if (name === 'drop_fields') {
        const fields = settings.list('fields');
        if (fields.some((field) => /^\/.*\/$/.test(field as string)))
          throw new Untranslatable('it drops fields by pattern; write a redact rule with keys');
        settings.take('ignore_missing');
        draft.redact.push(compact({ when, fields, with: 'remove', echoes: false }));
      } else {
        const actions = actionsOf(name, settings);
        if (actions === undefined) throw new Untranslatable('has no counterpart');
        draft.enrich.push(...actions.map((action) => compact({ when, ...action })));
      }
      settings.reportRest(draft);
    } catch (error) {
      if (!(error instanceof Untranslatable)) throw error;
      draft.skip(here, error.message);
    }
  });
}
