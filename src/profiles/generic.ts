// Any JSON log: ECS names where it uses them, else the names that logs commonly use.
import { readAddress } from '../event/address.js';
import type { JsonValue } from '../event/json.js';
import type { EventRecord } from '../event/record.js';
import type { Logsource, Profile, ProfileOutline, ViewField } from '../event/view.js';
import { memoize } from '../support/memo.js';
import type { Classifier } from './classify.js';
import { DERIVED_FIELDS, viewOf } from './define.js';
import { CATEGORIES, TYPES } from './ecs.js';
import { FORMER_FIELDS } from './former.js';
import { CONTEXTS, type Role } from './guess/names.js';
import { type Place, placesIn, spellingsOf } from './guess/places.js';
import { meaningOfAction, verdictOfError, verdictOfResult } from './guess/words.js';
import { LazyProfile } from './profile.js';
import {
  asList,
  type Conversion,
  fieldOf,
  type Finder,
  firstText,
  hasKeys,
  pathsOf,
  statusCodeAt,
  textAt,
  valueOf,
} from './readers.js';
import { NO_VIEW } from './shape.js';

const asName: Conversion = (value) => (typeof value === 'boolean' ? undefined : firstText(value));

const FIELDS = {
  message: firstText,
  'event.id': asName,
  'event.action': asName,
  'event.reason': asName,
  'user.id': asName,
  'user.name': asName,
  'user.email': asName,
  'user.roles': asList,
  'user.target.id': asName,
  'user.target.name': asName,
  'user.target.email': asName,
  'source.ip': readAddress,
  'user_agent.original': asName,
  'organization.id': asName,
} satisfies Partial<Record<Role, Conversion>>;

/** What the value in a place of each role has to be, and becomes. */
const CONVERSIONS: Partial<Record<Role, Conversion>> = {
  ...FIELDS,
  outcome: verdictOfResult,
  error: verdictOfError,
};

/** The roles that a field is read from, where it is not its own. */
const SOURCES: Record<string, Role[]> = {
  'event.category': ['event.action'],
  'event.type': ['event.action'],
  'event.outcome': ['outcome', 'error'],
  'event.severity': ['level'],
  'log.level': ['level'],
};

function valueIn(place: Place, record: EventRecord): JsonValue | undefined {
  const value = place.get(record);
  if (value === undefined || value === null || value === '' || value === '-' || value === '<null>')
    return undefined;
  const convert = CONVERSIONS[place.role];
  return convert === undefined ? value : convert(value);
}

/** Its `from` is for lines that could not be parsed; `fieldsIn` gives the places in a record. */
function finderOf(role: Role, otherRole = role): Finder {
  const names = CONTEXTS.record.flatMap(({ isVague, values }) => (isVague ? [] : (values?.[role] ?? [])));
  // In snake and in camel case.
  const usual = pathsOf(
    names.flatMap((name) => spellingsOf(name).slice(0, name.includes('_') ? 2 : 1)).join(' '),
  );
  const former = FORMER_FIELDS.get(role)?.from ?? [];
  const from = [...former, ...usual.filter(({ text }) => !former.some((path) => path.text === text))];
  return {
    from,
    own: from,
    find(record, _, accept) {
      for (const place of placesIn(record)) {
        if (place.role !== role && place.role !== otherRole) continue;
        const value = valueIn(place, record);
        const accepted = value === undefined ? undefined : accept(value, place.path);
        if (accepted !== undefined) return accepted;
      }
      return undefined;
    },
  };
}

function wordsAmong(allowed: readonly string[]): (value: JsonValue) => string[] | undefined {
  return (value) => {
    const words = asList(value)?.filter((word) => allowed.includes(word));
    return words?.length ? words : undefined;
  };
}

/** A log that is ECS already keeps its own categories. */
function classifier(): Classifier {
  const [category, type] = [finderOf('event.category'), finderOf('event.type')];
  const [asCategories, asTypes] = [wordsAmong(CATEGORIES), wordsAmong(TYPES)];
  return (action, record) => {
    const stated = category.find(record, NO_VIEW, asCategories);
    if (stated === undefined) return meaningOfAction(action);
    return {
      category: stated,
      type: type.find(record, NO_VIEW, asTypes),
      outcome: undefined,
      severity: undefined,
    };
  };
}

type View = ReadonlyMap<string, ViewField>;

/** Narrows each field to the places that a record has, with those that it has always had. */
function placer(fields: View): (record: EventRecord) => View {
  let current: readonly Place[] = [];
  const viewFor = memoize(200, (): View => {
    const placed = [...fields].map(([name, field]) => {
      const roles: string[] = SOURCES[name] ?? [name];
      if (!(name in FIELDS || name in SOURCES)) return [name, field] as const;
      const former = FORMER_FIELDS.get(name)?.from ?? [];
      const more = current.filter(
        ({ role, path }) => roles.includes(role) && !former.some(({ text }) => text === path.text),
      );
      const own = [...former, ...more.filter(({ isVague }) => !isVague).map(({ path }) => path)];
      const unread = current.filter(({ role }) => role === 'unread');
      const from = [...former, ...[...more, ...unread].map(({ path }) => path)];
      return [name, { ...field, from, own }] as const;
    });
    return new Map(placed);
  });
  let last: { places: readonly Place[]; vague: Place[]; fits: boolean[]; view: View } | undefined;
  return (record) => {
    const places = placesIn(record);
    const fitsNow = (place: Place): boolean => valueIn(place, record) !== undefined;
    if (last?.places === places && last.vague.every((place, at) => fitsNow(place) === last?.fits[at]))
      return last.view;
    const vague = places.filter(({ isVague }) => isVague);
    current = places.filter((place) => !place.isVague || fitsNow(place));
    const view = viewFor(current.map(({ id }) => id).join());
    last = { places, vague, fits: vague.map(fitsNow), view };
    return view;
  };
}

function guessing(
  outline: Pick<ProfileOutline, 'name' | 'telltales' | 'recognises'> & { logsource?: Logsource },
  more: Record<string, ViewField> = {},
): Profile {
  const fieldNames = [...DERIVED_FIELDS, ...Object.keys(FIELDS), ...Object.keys(more)];
  return new LazyProfile({ ...outline, envelopes: [], fieldNames }, () => {
    const guessed = Object.keys(FIELDS).map(
      (role) => [role, fieldOf(finderOf(role as Role), (value) => value)] as const,
    );
    const body = viewOf({
      time: finderOf('time'),
      outcome: finderOf('outcome', 'error'),
      level: finderOf('level'),
      meaning: classifier(),
      fields: { ...Object.fromEntries(guessed), ...more },
    });
    return { ...body, logsource: outline.logsource, fieldsIn: placer(body.fields) };
  });
}

export const generic = guessing({ name: 'generic', telltales: undefined, recognises: () => true });

const hasPinoKeys = hasKeys('level time');
const hasProcessKeys = hasKeys('pid hostname');
const level = valueOf('level');

export const pino = guessing(
  {
    name: 'pino',
    telltales: ['level'],
    recognises: (record) =>
      hasPinoKeys(record) && (typeof level(record) === 'number' || hasProcessKeys(record)),
  },
  {
    'host.name': textAt('hostname'),
    'log.logger': textAt('name'),
    'http.request.method': textAt('req.method'),
    'http.response.status_code': statusCodeAt('res.statusCode'),
    'url.original': textAt('req.url'),
  },
);

const isLogEntry = hasKeys('insertId logName');
const auditedMethod = valueOf('protoPayload.methodName');

/** Whatever else Cloud Logging holds. Only its product is known, which keeps other products' Sigma rules off it. */
export const gcpLogging = guessing({
  name: 'gcp-logging',
  telltales: ['insertId'],
  recognises: (record) => isLogEntry(record) && auditedMethod(record) === undefined,
  logsource: { product: ['gcp'] },
});
