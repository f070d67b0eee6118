import { hostname } from 'node:os';
import type { Entry } from '../decode/entry.js';
import { AuditEvent, type Origin } from '../event/event.js';
import type { JsonObject } from '../event/json.js';
import { keyPath } from '../event/path.js';
import type { EventRecord } from '../event/record.js';
import { type EventTime, readTime, timeAt } from '../event/time.js';
import type { Profile } from '../event/view.js';
import { generic } from '../profiles/generic.js';
import { profileChooser } from '../profiles/registry.js';
import { Fragment } from '../support/byte-writer.js';
import { wallNow } from '../support/clock.js';
import type { Counter, Counters } from '../support/counters.js';
import type { Log } from '../support/log.js';
import { TimeFinder } from './event-time.js';
import { Documents } from './relay/documents.js';
import type { SourceSettings } from './settings.js';
import type { Stream } from './source.js';

const ATTRS = keyPath('log_attrs');
const NOT_UTF8 =
  'a line is not valid UTF-8, and its odd bytes were replaced; if the log is in a legacy code page, set encoding';
const FOREIGN = "a record is no agent's document, and is taken as a plain line under a new id";
const UNKNOWN_PROFILE =
  'a document names a profile that this agent lacks, so its ECS fields are made anew; give the relay the same profiles as the edge';

/** Makes events of one source's entries: finds the profile, the time and the severity. */
export class Intake {
  private readonly chooseProfile: (record: EventRecord) => Profile;
  private readonly times: TimeFinder;
  private readonly untimed: Counter | undefined;
  private readonly documents: Documents | undefined;
  private readonly warned = new Set<string>();
  private stream: Stream | undefined;
  private origin: Origin;

  constructor(
    private readonly source: string,
    settings: Pick<SourceSettings, 'profile' | 'time' | 'relay'>,
    profiles: readonly Profile[],
    private readonly reports?: { log: Log; counters: Counters },
  ) {
    this.chooseProfile = profileChooser(settings.profile, profiles);
    this.times = new TimeFinder(settings.time);
    this.untimed = reports?.counters.of('events_untimed', { source });
    this.origin = { source, host: hostname() };
    if (settings.relay)
      this.documents = new Documents(profiles, this.chooseProfile, () => this.warnOnce(UNKNOWN_PROFILE));
  }

  originOf(stream: Stream): Origin {
    if (stream !== this.stream) {
      this.stream = stream;
      this.origin = {
        source: this.origin.source,
        host: this.origin.host,
        file: stream.file,
        stream: new Fragment(`${stream.id}-`),
      };
    }
    return this.origin;
  }

  toEvent(stream: Stream, entry: Entry): AuditEvent {
    return this.restore(entry) ?? this.fromLine(stream, entry);
  }

  /** With `relay`, the event that another agent's document stands for. */
  restore(entry: Entry): AuditEvent | undefined {
    return this.documents?.restore(entry);
  }

  /** On a relay, call it for each entry that `restore` did not take. */
  noteForeign(stream: Stream, entry: Entry): void {
    if (this.reports) this.reports.counters.of('lines_foreign', { source: this.source }).value++;
    this.warnOnce(FOREIGN, stream, entry);
  }

  fromLine(stream: Stream, entry: Entry): AuditEvent {
    const { error, offset } = entry;
    const { repairs } = entry.record;
    const profile = error === undefined ? this.chooseProfile(entry.record) : generic;
    const record = profile.unwrap?.(entry.record) ?? entry.record;
    const time =
      this.times.find(record, profile) ??
      readTime(entry.wrapperTime) ??
      this.timeOfReading(stream, entry, record, profile);
    if (entry.attrs !== undefined) addAttrs(record, entry.attrs);
    const id = entry.suffix === '' ? offset : `${stream.id}-${offset}${entry.suffix}`;
    const event = new AuditEvent(
      id,
      this.originOf(stream),
      stream.file === undefined ? undefined : offset,
      time,
      profile,
      record,
    );
    event.severity = error === undefined ? profile.severity(record, event) : 'warning';
    event.meta = stream.meta;
    if (error !== undefined) event.setMeta('error', { reason: error });
    if (entry.split !== undefined) event.setMeta('split', entry.split);
    if (repairs !== undefined) {
      event.setMeta('repaired', repairs);
      if (repairs.includes('invalid_utf8')) this.warnOnce(NOT_UTF8, stream, entry);
    }
    return event;
  }

  private timeOfReading(stream: Stream, entry: Entry, record: EventRecord, profile: Profile): EventTime {
    const cause = entry.error === undefined ? this.times.whyMissing(record, profile) : undefined;
    if (cause !== undefined && this.untimed !== undefined) {
      this.untimed.value++;
      this.warnOnce(`an event got the time of reading, since ${cause}`, stream, entry, 'time');
    }
    return timeAt(wallNow());
  }

  private warnOnce(message: string, stream?: Stream, entry?: Entry, topic = message): void {
    if (this.warned.has(topic)) return;
    this.warned.add(topic);
    this.reports?.log.warn({ file: stream?.file, offset: entry?.offset }, message);
  }
}

/** They are log content, so they go into the record, where rules reach them. A line cannot forge them. */
function addAttrs(record: EventRecord, attrs: JsonObject): void {
  const forged = record.get(ATTRS);
  if (forged !== undefined) {
    let spare = ATTRS;
    while (record.get(spare) !== undefined) spare = keyPath(`${spare.text}_`);
    record.assign(spare, forged);
  }
  record.assign(ATTRS, attrs);
}
