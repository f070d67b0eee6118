import { ByteWriter, type Fragment } from '../support/byte-writer.js';
import { clone, type JsonObject, type JsonValue } from './json.js';
import type { Path } from './path.js';
import type { EventRecord } from './record.js';
import type { EventTime } from './time.js';
import { splitUpstream } from './upstream.js';
import type { Insight, Profile, Severity, ViewField } from './view.js';
import { nest, valueAt } from './walk.js';

export const KINDS = ['events', 'alerts', 'anchors'] as const;
export type Kind = (typeof KINDS)[number];

/** Where a run of events comes from: one generation of a file, one request, one journal entry. */
export interface Origin {
  readonly source: string;
  readonly host: string;
  readonly file?: string | undefined;
  /** What the ids of its events start with. */
  readonly stream?: Fragment;
}

/** A value that enrichment worked out from other fields, and that must be worked out again if they are redacted. */
export interface Derivation {
  /** The event as the rule found it. */
  readonly before: AuditEvent;
  readonly to: Path;
  readonly value: JsonValue | undefined;
  readonly compute: (event: AuditEvent) => JsonValue | undefined;
}

const idBytes = new ByteWriter();
let stamps = 0;
const fieldsBelow = new WeakMap<Path, Map<Profile, boolean>>();

export class AuditEvent {
  kind: Kind = 'events';
  severity: Severity = 'info';
  /** Further `auditship.*` fields. Redaction does not look here, so they never hold log content. */
  meta: JsonObject | undefined;
  /** On an alert: what it says, and the event that raised it. The alert shares that event's record. */
  alert: { readonly message: string; readonly trigger: AuditEvent } | undefined;
  /** The sink that must not get this event: an archive does not take its own anchor. */
  exceptSink: string | undefined;
  derivations: readonly Derivation[] | undefined;
  /** The view's places before a redact rule changed the record, and with it perhaps the names that lead to them. */
  placesBeforeRedaction: ReadonlyMap<string, ViewField> | undefined;
  /** 48 bits that end the id, where two different lines could stand in one place. */
  digest: number | undefined;

  private addedFields: ReadonlyMap<string, ViewField> | undefined;
  private viewStamp = 0;
  private viewVersion = -1;
  private viewLine = -1;

  constructor(
    /** An id, or where the event stands in its origin's stream. */
    private identity: string | number,
    readonly origin: Origin,
    readonly offset: number | undefined,
    public time: EventTime,
    readonly profile: Profile,
    public record: EventRecord,
  ) {}

  get id(): string {
    if (typeof this.identity === 'string' && this.digest === undefined) return this.identity;
    idBytes.length = 0;
    this.writeId(idBytes);
    return idBytes.buffer.toString('latin1', 0, idBytes.length);
  }

  set id(id: string) {
    this.identity = id;
    this.digest = undefined;
  }

  /** Most ids are only ever written, and never need to exist as text. */
  writeId(out: ByteWriter): void {
    if (typeof this.identity === 'string') out.ascii(this.identity);
    else {
      out.put(this.origin.stream as Fragment);
      out.digits(this.identity);
    }
    if (this.digest === undefined) return;
    out.byte(0x2d);
    out.hex48(this.digest);
  }

  view(name: string): JsonValue | undefined {
    const field = this.viewField(name);
    return field && this.recall(field);
  }

  get(path: Path): JsonValue | undefined {
    if (path.root === 'record') return path.text === '@timestamp' ? this.time.text : this.record.get(path);
    if (path.root === 'ecs') return this.getFromView(path);
    if (path.name === 'severity') return this.severity;
    if (path.name === 'id') return this.id;
    if (path.name === 'source') return this.origin.source;
    return valueAt(this.ownFields(splitUpstream(this.record, this.time).upstream), path.steps);
  }

  setMeta(key: string, value: JsonValue): void {
    this.meta = { ...this.meta, [key]: value };
  }

  /** Everything under `auditship` in the document. */
  ownFields(upstream: JsonObject | undefined): JsonObject {
    const { source, host, file } = this.origin;
    const fields: JsonObject = { id: this.id, source, host };
    if (file !== undefined) fields.file = file;
    if (this.offset !== undefined) fields.offset = this.offset;
    fields.severity = this.severity;
    return Object.assign(fields, this.meta, upstream && { upstream });
  }

  replaceRecord(record: EventRecord): void {
    this.record = record;
    this.derivations = undefined;
    this.viewVersion = -1;
  }

  /** The fields that enrichment has added to the profile's view. */
  addedNames(): Iterable<string> | undefined {
    return this.addedFields?.keys();
  }

  viewField(name: string): ViewField | undefined {
    return this.addedFields?.get(name) ?? this.profile.fields.get(name);
  }

  viewNames(): Iterable<string> {
    const { fields } = this.profile;
    return this.addedFields === undefined
      ? fields.keys()
      : new Set([...fields.keys(), ...this.addedFields.keys()]);
  }

  /** The view's fields with their places in the record as it is now. Without added fields, like records share one map. */
  viewPlaces(): ReadonlyMap<string, ViewField> {
    const fields = this.profile.fieldsIn(this.record);
    return this.addedFields === undefined ? fields : new Map([...fields, ...this.addedFields]);
  }

  /** Makes a field that enrichment wrote into the record part of this event's view. */
  addViewField(name: string, field: ViewField): void {
    this.addedFields = new Map(this.addedFields).set(name, field);
    this.viewVersion = -1;
  }

  /** The whole view as nested objects. */
  viewTree(): JsonObject {
    const tree: JsonObject = {};
    for (const name of this.viewNames()) {
      const value = this.view(name);
      if (value !== undefined) nest(tree, partsOf(name), clone(value));
    }
    return tree;
  }

  /** A copy that one sink's rules can change without affecting another's. */
  fork(): AuditEvent {
    const copy = new AuditEvent(
      this.identity,
      this.origin,
      this.offset,
      this.time,
      this.profile,
      this.record.fork(),
    );
    copy.digest = this.digest;
    copy.kind = this.kind;
    copy.severity = this.severity;
    copy.meta = this.meta;
    copy.alert = this.alert;
    copy.derivations = this.derivations;
    copy.placesBeforeRedaction = this.placesBeforeRedaction;
    copy.addedFields = this.addedFields;
    return copy;
  }

  /** A field remembers its latest value, and for which state of which event: rules ask for the same ones again and again. */
  recall<T>(field: Insight<T>): T | undefined {
    if (this.viewVersion !== this.record.version) this.renewView();
    const latest = (field.latest ??= { stamp: 0, value: undefined });
    if (latest.stamp !== this.viewStamp) {
      latest.value = field.read(this.record, this);
      latest.stamp = this.viewStamp;
    }
    return latest.value;
  }

  /** What has been read still holds if the record has only gained members that the profile does not read. */
  private renewView(): void {
    const { version, lineVersion, additions } = this.record;
    const isSameLine =
      this.viewVersion !== -1 && lineVersion === this.viewLine && this.addedFields === undefined;
    if (!isSameLine || additions === undefined || !this.profile.overlooks?.(additions))
      this.viewStamp = ++stamps;
    this.viewVersion = version;
    this.viewLine = lineVersion;
  }

  private getFromView(path: Path): JsonValue | undefined {
    const { name } = path;
    if (name !== undefined) {
      const field = this.viewField(name);
      if (field !== undefined) return this.recall(field);
      if (name === '@timestamp') return this.time.text;
      if (this.addedFields === undefined && !hasFieldsBelow(this.profile, path, name)) return undefined;
    }
    return valueAt(this.viewTree(), path.steps);
  }
}

function hasFieldsBelow(profile: Profile, path: Path, name: string): boolean {
  const known = fieldsBelow.get(path) ?? new Map<Profile, boolean>();
  let answer = known.get(profile);
  if (answer === undefined) {
    answer = [...profile.fields.keys()].some(
      (field) => field.startsWith(`${name}.`) || name.startsWith(`${field}.`),
    );
    fieldsBelow.set(path, known.set(profile, answer));
  }
  return answer;
}

// Bounded by the field names in the profiles and the configuration.
const nameParts = new Map<string, string[]>();

function partsOf(name: string): string[] {
  let parts = nameParts.get(name);
  if (parts === undefined) nameParts.set(name, (parts = name.split('.')));
  return parts;
}
