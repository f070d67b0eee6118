import { statSync } from 'node:fs';
import type { Config } from '../config/load.js';
import { Origins, requireNamed, USUAL_SETTINGS } from '../config/origins.js';
import { type Entry, recordEntry } from '../decode/entry.js';
import type { AuditEvent } from '../event/event.js';
import { isObject, type JsonObject, type JsonValue, scalarText, stringify } from '../event/json.js';
import { Key, type Path, recordPath } from '../event/path.js';
import { EventRecord } from '../event/record.js';
import { readTime } from '../event/time.js';
import { SEVERITIES } from '../event/view.js';
import { valueAt } from '../event/walk.js';
import { renderEcs } from '../profiles/ecs.js';
import { BUILTIN_PROFILES } from '../profiles/registry.js';
import { Intake } from '../sources/intake.js';
import type { SourceSettings } from '../sources/settings.js';
import type { Stream } from '../sources/source.js';
import { InputError } from '../support/errors.js';
import { decodeFile, READING } from './inputs.js';
import { Protection } from './protection.js';

/** An event found in a producer's file, or in what the agent itself has written. */
export interface Found {
  event: AuditEvent;
  get(path: Path): JsonValue | undefined;
  json(): string;
}

/** Whose rules and settings to use, where the configuration has several. */
export interface Ends {
  source?: string | undefined;
  sink?: string | undefined;
}

interface Source {
  name: string;
  settings: SourceSettings;
  intake: Intake;
}

/** `isRead` says that the sources do read the file. Otherwise they are those that its lines may have come from. */
interface Provenance {
  sources: [Source, ...Source[]];
  isRead: boolean;
}

const ARCHIVE_KEYS = ['archive', 'seq', 'prev', 'hash'].map((name) => new Key(name));
const OWN_ID = recordPath('auditship.id');
const WHOLE: Path = { text: '', root: 'record', steps: [], keys: undefined, name: undefined };

/** The agent's fields that hold nothing of a line. Any other, such as `upstream`, would get past the rules. */
const META_FIELDS = [
  'sample_rate',
  'error',
  'repaired',
  'split',
  'kubernetes',
  'chain',
  'anchor',
  'held_back',
  'resumed',
  'truncated',
];
const SAFE_FIELDS = ['id', 'source', 'host', 'file', 'offset', 'severity', 'alert', ...META_FIELDS];

const isArchiveLine = (record: EventRecord): boolean => ARCHIVE_KEYS.every((key) => record.has(key));

const pick = (object: JsonObject, keys: readonly string[]): JsonObject =>
  Object.fromEntries(Object.entries(object).filter(([key]) => keys.includes(key)));

/** Makes events of stored lines. With a configuration, they are read and redacted as `run` would, before anything is shown or matched. */
export class EventReader {
  private readonly sources = new Map<string, Source>();
  private readonly origins: Origins | undefined;
  private readonly protection: Protection | undefined;
  private readonly unknown: Provenance;
  private readonly known = new WeakMap<Stream, Provenance>();

  constructor(
    config: Config | undefined,
    private readonly ends: Ends = {},
  ) {
    const sourceOf = (name: string, settings: SourceSettings): Source => ({
      name,
      settings,
      intake: new Intake(name, settings, config?.profiles ?? BUILTIN_PROFILES),
    });
    if (config !== undefined) {
      requireNamed('source', ends.source, config.sources);
      requireNamed('sink', ends.sink, config.sinks);
      for (const [name, settings] of config.sources)
        if ((ends.source ?? name) === name) this.sources.set(name, sourceOf(name, settings));
      this.origins = new Origins(config);
      this.protection = new Protection(config, ends.sink);
    } else if (ends.source ?? ends.sink)
      throw new InputError('--source and --sink need a configuration, named with -c');
    const [first = sourceOf('search', USUAL_SETTINGS), ...others] = this.sources.values();
    const differs = ({ settings }: Source): boolean =>
      this.protection?.dependsOnSource === true || settings.profile !== first.settings.profile;
    this.unknown = { sources: [first, ...others.filter(differs)], isRead: false };
  }

  /** How to cut the file into records. */
  async decodingOf(file: string): Promise<SourceSettings> {
    const { sources, isRead } = this.provenanceOf(file);
    const names = isRead ? sources.map(({ name }) => name) : [...this.sources.keys()];
    if (new Set(names.map((name) => this.origins?.written.get(name)?.split ?? 'auto')).size > 1)
      throw new InputError(
        `the sources split envelopes differently; say with --source which of them ${file} is from`,
      );
    const [{ settings }] = sources;
    if (isRead) return settings;
    // What the agent wrote is longer than the line, and UTF-8 whatever its source was.
    const encoding = settings.encoding && (await startsWithDocument(file)) ? undefined : settings.encoding;
    return { ...settings, max_line_size: READING.max_line_size, encoding };
  }

  read(stream: Stream, entry: Entry): Found | undefined {
    let provenance = this.known.get(stream);
    if (provenance === undefined) this.known.set(stream, (provenance = this.provenanceOf(stream.file)));
    const { sources, isRead } = provenance;
    const { record } = entry;
    // In a source's file, a line that looks like the agent's own is a producer's all the same.
    if (!isRead && isArchiveLine(record)) {
      const { event } = record.read();
      return isObject(event) ? this.readDocument(stream, event) : undefined;
    }
    if (!isRead && record.get(OWN_ID) !== undefined) return this.readDocument(stream, record.read());
    if (entry.error !== undefined && sources.every(({ settings }) => settings.invalid === 'skip'))
      return undefined;
    const events = eventsOf(sources, stream, entry);
    const event = this.protection?.apply(events, false) ?? events[0];
    return { event, get: (path) => event.get(path), json: () => stringify(event.record.read()) };
  }

  private provenanceOf(file: string | undefined): Provenance {
    const [first, ...others] = (this.origins?.readersOf(file) ?? []).flatMap(
      (name) => this.sources.get(name) ?? [],
    );
    return first ? { sources: [first, ...others], isRead: true } : this.unknown;
  }

  /** The view is that of the producer's record inside the document; other paths read the document as it is. */
  private readDocument(stream: Stream, written: JsonObject): Found {
    const { '@timestamp': time, auditship, ...top } = written;
    const own = isObject(auditship) ? auditship : {};
    const source = this.sources.get(scalarText(own.source) ?? '');
    const events = eventsOf(
      source ? [source] : this.unknown.sources,
      { id: stream.id, file: scalarText(own.file), meta: pick(own, META_FIELDS) },
      recordEntry(0, EventRecord.of(isObject(own.record) ? own.record : top), Buffer.alloc(0), 0, 0),
    );
    for (const event of events) {
      event.time = readTime(time) ?? event.time;
      event.severity = SEVERITIES.find((severity) => severity === own.severity) ?? event.severity;
    }
    const event = this.protection?.apply(events, true) ?? events[0];
    let document = written;
    if (this.protection) {
      const safe = pick(own, SAFE_FIELDS);
      if (isObject(own.alert) && isObject(own.alert.event))
        safe.alert = { ...own.alert, event: this.readDocument(stream, own.alert.event).get(WHOLE) ?? null };
      const isEcs = isObject(own.record);
      if (isEcs) safe.record = event.record.read();
      document = { ...(isEcs ? renderEcs(event) : event.record.read()), auditship: safe };
      document = { '@timestamp': event.time.text, ...document };
    }
    const get = (path: Path): JsonValue | undefined => {
      if (path.root === 'ecs') return event.get(path);
      if (path.root === 'auditship') return valueAt(document.auditship ?? null, path.steps);
      return valueAt(document, path.steps) ?? event.get(path);
    };
    return { event, get, json: () => stringify(document) };
  }
}

/** Whether the file's first record is one that the agent wrote. A pipe cannot be read twice, and gives false. */
async function startsWithDocument(file: string): Promise<boolean> {
  let answer: boolean | undefined;
  if (!statSync(file, { throwIfNoEntry: false })?.isFile()) return false;
  const look = ({ record }: Entry): void =>
    void (answer ??= isArchiveLine(record) || record.get(OWN_ID) !== undefined);
  await decodeFile(file, READING, look, () => answer === undefined);
  return answer === true;
}

function eventsOf(
  [first, ...others]: Provenance['sources'],
  stream: Stream,
  entry: Entry,
): [AuditEvent, ...AuditEvent[]] {
  const copies = others.map(({ intake }) =>
    intake.toEvent(stream, { ...entry, record: entry.record.fork() }),
  );
  return [first.intake.toEvent(stream, entry), ...copies];
}
