import type { Entry } from '../../decode/entry.js';
import type { AuditEvent } from '../../event/event.js';
import { isObject, type JsonObject, type JsonValue, stringify } from '../../event/json.js';
import { parseDeep } from '../../event/parse-deep.js';
import { Key, keyPath, type Path, pathOf } from '../../event/path.js';
import { EventRecord } from '../../event/record.js';
import {
  alertOf,
  eventOf,
  noticeOf,
  type Parts,
  partsOf,
  type Stored,
  storedOf,
  triggerOf,
} from '../../event/stored.js';
import type { Profile } from '../../event/view.js';
import { generic } from '../../profiles/generic.js';
import { memoize } from '../../support/memo.js';
import { IndexedReader } from './indexed.js';
import { isAlertDocument, isEventDocument } from './own-fields.js';

const OWN_KEY = new Key('auditship');
const ADDED_KEY = new Key('ecs');
const ADDED = keyPath(ADDED_KEY.name);
/** More than enrichment adds to a view. */
const MOST_ADDED_FIELDS = 100;

const pathAt = memoize(1000, (dotted) =>
  pathOf(
    dotted.split('.').map((name) => ({ kind: 'key', name, exact: true })),
    'record',
    dotted,
  ),
);

/** Makes other agents' documents the events that they were. */
export class Documents {
  private readonly indexed = new IndexedReader();
  private readonly profiles: ReadonlyMap<JsonValue | undefined, Profile>;

  constructor(
    profiles: readonly Profile[],
    private readonly chooseProfile: (record: EventRecord) => Profile,
    private readonly onUnknownProfile: () => void,
  ) {
    this.profiles = new Map(profiles.map((profile) => [profile.name, profile]));
  }

  /** Gives nothing, and leaves the entry as it is, unless it is a whole document of an agent's. */
  restore(entry: Entry): AuditEvent | undefined {
    const { record, error } = entry;
    if (record.repairs !== undefined || entry.split !== undefined || entry.attrs !== undefined)
      return undefined;
    if (error === undefined) {
      const parts = this.indexed.read(record);
      if (parts !== undefined) return this.eventOf(parts, record);
      return record.has(OWN_KEY) ? this.fromTree(record.read()) : undefined;
    }
    // The wrapping can take an event past the depth that the decoder allows.
    const { message } = record.read();
    return error.startsWith('nested deeper') && typeof message === 'string'
      ? this.fromTree(parseDeep(message))
      : undefined;
  }

  /** The plain way. */
  fromTree(document: JsonValue | undefined): AuditEvent | undefined {
    const stored = storedOf(document);
    // An object at the end of a line of text is that line's content.
    if (stored === undefined || Object.keys(stored.document).at(-1)?.startsWith('log_prefix'))
      return undefined;
    const trigger = triggerOf(stored);
    if (trigger === undefined) return this.fromStored(stored);
    const event = isAlertDocument(stored) ? this.fromStored(trigger, stored) : undefined;
    return event && alertOf(stored, event);
  }

  private fromStored(stored: Stored, alert?: Stored): AuditEvent | undefined {
    if (!isEventDocument(stored)) return undefined;
    return this.eventOf(partsOf(stored), EventRecord.of(stored.document), alert);
  }

  private eventOf(parts: Parts, document: EventRecord, alert?: Stored): AuditEvent {
    const event = noticeOf(parts, alert) ?? eventOf(parts, this.profileOf(parts));
    if (parts.module !== undefined && parts.record.has(ADDED_KEY)) restoreView(event, document);
    return event;
  }

  private profileOf({ module, meta, record }: Parts): Profile {
    const named = module === undefined ? undefined : this.profiles.get(module);
    if (named !== undefined) return named;
    if (module !== undefined) this.onUnknownProfile();
    return meta?.error === undefined ? this.chooseProfile(record) : generic;
  }
}

/** Enrichment keeps the fields that it adds to the view under the record's `ecs`. The document shows which they are. */
function restoreView(event: AuditEvent, document: EventRecord): void {
  const added = event.record.get(ADDED);
  if (!isObject(added)) return;
  const shown = leavesOf(added, '')
    .slice(0, MOST_ADDED_FIELDS)
    .filter(([name, value]) => stringify(document.get(pathAt(name)) ?? null) === stringify(value));
  for (const [name] of shown) {
    const place: Path = pathAt(`ecs.${name}`);
    const replaced = event.viewField(name)?.from ?? [];
    event.addViewField(name, { from: [place, ...replaced], read: (record) => record.get(place) });
  }
}

function leavesOf(object: JsonObject, above: string): [name: string, value: JsonValue][] {
  return Object.entries(object).flatMap(([key, value]): [string, JsonValue][] => {
    const name = above + key;
    if (value === null || !/^(?!auditship\b)[a-z]\w{0,63}(?:\.[a-z]\w{0,63}){0,7}$/i.test(name)) return [];
    return isObject(value) ? leavesOf(value, `${name}.`) : [[name, value]];
  });
}
