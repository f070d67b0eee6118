// The inverse of pipeline/document.ts: makes an event of a document, for a replay and for a relay.
import { AuditEvent, type Origin } from './event.js';
import { isObject, type JsonObject, type JsonValue, scalarText } from './json.js';
import { createNotice } from './notice.js';
import { EventRecord } from './record.js';
import { type EventTime, readTime } from './time.js';
import { type Profile, SEVERITIES, type Severity } from './view.js';

export interface Stored {
  readonly document: JsonObject;
  /** What it holds under `auditship`. */
  readonly own: JsonObject;
  readonly id: string;
  readonly time: EventTime;
  /** The document as it was written, where that is known to be all that rules see. */
  readonly text: string | undefined;
  /** Its record's number in an archive. */
  readonly sequence: number | undefined;
}

/** What a document says of its event: all but the profile. */
export interface Parts {
  readonly id: string;
  readonly origin: Origin;
  readonly offset: number | undefined;
  readonly time: EventTime;
  readonly severity: Severity;
  readonly meta: JsonObject | undefined;
  readonly record: EventRecord;
  /** The profile's name, which only the schema `ecs` has. */
  readonly module: JsonValue | undefined;
}

/** An id goes into requests as it is, and into a spool frame with a length of one byte. */
export const ID = /^[\w-]{1,255}$/;

/** The fields under `auditship` that an event keeps in its `meta`. */
export const META_FIELDS = [
  'sample_rate',
  'error',
  'chain',
  'alert',
  'anchor',
  'held_back',
  'kubernetes',
  'kafka',
  'repaired',
  'resumed',
  'split',
] as const;
export const PLACE_FIELDS = ['id', 'source', 'host', 'file', 'offset', 'severity'] as const;

const KNOWN: readonly string[] = [...PLACE_FIELDS, ...META_FIELDS, 'record', 'upstream'];

const without = (object: JsonObject, keys: readonly string[]): JsonObject =>
  Object.fromEntries(Object.entries(object).filter(([key]) => !keys.includes(key)));

export const severityOf = (written: JsonValue | undefined): Severity | undefined =>
  SEVERITIES.find((severity) => severity === written);

/** Gives nothing for a value that is no document of the agent's. */
export function storedOf(
  document: JsonValue | undefined,
  text?: string,
  sequence?: number,
): Stored | undefined {
  if (!isObject(document) || !isObject(document.auditship)) return undefined;
  const { auditship: own, '@timestamp': stamp } = document;
  const time = typeof stamp === 'string' ? readTime(stamp) : undefined;
  if (time === undefined || typeof own.id !== 'string' || !ID.test(own.id)) return undefined;
  // Rules would not reach the content of these two.
  if (own.record_json !== undefined) return undefined;
  if (own.alert !== undefined && !(isObject(own.alert) && storedOf(own.alert.event))) return undefined;
  const isAsWritten = text?.startsWith(`{"@timestamp":"${time.text}",`) === true && !/[\r\n]/.test(text);
  return { document, own, id: own.id, time, text: isAsWritten ? text : undefined, sequence };
}

/** For an alert, the event that raised it. */
export const triggerOf = ({ own }: Stored): Stored | undefined =>
  isObject(own.alert) ? storedOf(own.alert.event) : undefined;

export function partsOf({ document, own, id, time }: Stored): Parts {
  const members = isObject(own.record) ? own.record : without(document, ['@timestamp', 'auditship']);
  // What the line held under the agent's own names goes back where the rules found it. So do fields that this
  // version does not know to be free of log content, such as the reason for a dead letter.
  const unknown = Object.entries(without(own, KNOWN)).map(([key, value]) => [`auditship.${key}`, value]);
  const upstream = isObject(own.upstream) ? own.upstream : undefined;
  const meta = META_FIELDS.some((key) => key in own)
    ? Object.fromEntries(Object.entries(own).filter(([key]) => META_FIELDS.some((known) => known === key)))
    : undefined;
  const [source = '', host = '', file] = [own.source, own.host, own.file].map(scalarText);
  return {
    id,
    origin: { source, host, file },
    offset: Number.isSafeInteger(own.offset) && Number(own.offset) >= 0 ? Number(own.offset) : undefined,
    time,
    severity: severityOf(own.severity) ?? 'info',
    meta,
    record: EventRecord.of({
      ...members,
      ...(Object.fromEntries(unknown) as JsonObject),
      ...upstream,
    }).fork(),
    module: isObject(own.record) && isObject(document.event) ? document.event.module : undefined,
  };
}

export function eventOf(
  { id, origin, offset, time, severity, meta, record }: Parts,
  profile: Profile,
): AuditEvent {
  const event = new AuditEvent(id, origin, offset, time, profile, record);
  event.severity = severity;
  event.meta = meta;
  return event;
}

/** The event, if it is in an agent's own words. `alert` is the one that it raised. */
export function noticeOf(parts: Parts, alert?: Stored): AuditEvent | undefined {
  const { id, origin, offset, time, meta } = parts;
  const rule = isObject(alert?.own.alert) ? alert.own.alert.rule : undefined;
  const isNotice =
    (meta !== undefined && (meta.anchor ?? meta.held_back ?? meta.resumed) !== undefined) ||
    rule === 'source-silent' ||
    // A file that has changed behind the checkpoint has no line to show.
    (rule === 'chain-broken' && origin.file !== undefined && offset === undefined);
  if (!isNotice) return undefined;
  const notice = eventOf(parts, createNotice(id, origin, time, '').profile);
  if (meta?.anchor !== undefined) notice.kind = 'anchors';
  else if (meta?.resumed !== undefined) notice.kind = 'alerts';
  return notice;
}

export function alertOf({ document, own, id }: Stored, trigger: AuditEvent): AuditEvent {
  const alert = trigger.fork();
  alert.id = id;
  alert.kind = 'alerts';
  alert.severity = severityOf(own.severity) ?? 'info';
  alert.alert = { message: scalarText(document.message) ?? '', trigger };
  alert.setMeta('alert', without(isObject(own.alert) ? own.alert : {}, ['event']));
  return alert;
}
