import type { AuditEvent, Origin } from '../event/event.js';
import { clone, isObject, type JsonObject, scalarText, stringify } from '../event/json.js';
import type { EventRecord } from '../event/record.js';
import { mayHoldOwnKeys, splitUpstream } from '../event/upstream.js';
import { nest } from '../event/walk.js';
import { renderEcs, renderEcsAlert } from '../profiles/ecs.js';
import { type ByteWriter, Fragment } from '../support/byte-writer.js';
import { writeEcsMembers } from './ecs-writer.js';

export type Schema = 'original' | 'ecs';

/** An alert's members after `@timestamp`, which end in `auditship.alert`, and the event that belongs in there. */
function partsOfAlert(
  event: AuditEvent,
  { message, trigger }: NonNullable<AuditEvent['alert']>,
  schema: Schema,
): [members: JsonObject, nested: AuditEvent] {
  const alert = isObject(event.meta?.alert) ? event.meta.alert : {};
  const [own, nested] = [event.fork(), event.fork()];
  own.meta = { alert };
  // The alert's record may have been redacted further by this sink, so it is the one to nest.
  nested.id = trigger.id;
  nested.severity = trigger.severity;
  nested.meta = trigger.meta;
  nested.alert = undefined;
  const members = schema === 'ecs' ? renderEcsAlert(scalarText(alert.rule) ?? '', event.origin.host) : {};
  return [Object.assign(members, { message, auditship: own.ownFields(undefined) }), nested];
}

/** The plain way to make a document. `writeDocument` gives the same, faster. */
export function documentOf(event: AuditEvent, schema: Schema): JsonObject {
  const timestamp = { '@timestamp': event.time.text };
  if (event.alert !== undefined) {
    const [members, nested] = partsOfAlert(event, event.alert, schema);
    const document = { ...timestamp, ...clone(members) };
    nest(document, ['auditship', 'alert', 'event'], documentOf(nested, schema));
    return document;
  }
  const { rest, upstream } = splitUpstream(event.record, event.time);
  const auditship = event.ownFields(upstream);
  if (schema === 'original') return { ...timestamp, ...rest.read(), auditship };
  return { ...timestamp, ...renderEcs(event), auditship: { ...auditship, record: rest.read() } };
}

const OPENING = new Fragment('{"@timestamp":"');
const OFFSET_OPENING = new Fragment(',"offset":');
const RECORD_OPENING = new Fragment(',"record":{');
const OWN_OPENING = new Fragment('"auditship":{"id":"');
const SEVERITY_PARTS = {
  info: new Fragment(',"severity":"info"'),
  warning: new Fragment(',"severity":"warning"'),
  critical: new Fragment(',"severity":"critical"'),
};

let lastOrigin: Origin | undefined;
let originPart = new Fragment('');

/** Writes the producer's own bytes wherever no rule has changed them. `@timestamp` always comes first. */
export function writeDocument(out: ByteWriter, event: AuditEvent, schema: Schema): void {
  out.put(OPENING);
  out.ascii(event.time.text);
  out.byte(0x22);
  out.byte(0x2c);
  if (event.alert !== undefined) {
    const [members, nested] = partsOfAlert(event, event.alert, schema);
    const open = stringify(members).slice(1, -'}}}'.length);
    out.text(`${open}${open.endsWith('{') ? '' : ','}"event":`);
    writeDocument(out, nested, schema);
    return out.ascii('}}}');
  }
  const split = mayHoldOwnKeys(event.record) ? splitUpstream(event.record, event.time) : undefined;
  const record = split?.rest ?? event.record;
  if (schema === 'original') record.writeMembers(out);
  else if (!writeEcsMembers(out, event)) writeMembersOf(out, renderEcs(event), '', ',');

  out.put(OWN_OPENING);
  event.writeId(out);
  if (event.origin !== lastOrigin) {
    const { source, host, file } = (lastOrigin = event.origin);
    originPart = new Fragment(`",${JSON.stringify({ source, host, file }).slice(1, -1)}`);
  }
  out.put(originPart);
  if (event.offset !== undefined) {
    out.put(OFFSET_OPENING);
    out.digits(event.offset);
  }
  out.put(SEVERITY_PARTS[event.severity]);
  if (event.meta !== undefined) writeMembersOf(out, event.meta, ',', '');
  if (split?.upstream !== undefined) writeMembersOf(out, { upstream: split.upstream }, ',', '');
  if (schema === 'ecs') writeRecord(out, record);
  out.byte(0x7d);
  out.byte(0x7d);
}

function writeMembersOf(out: ByteWriter, object: JsonObject, before: string, after: string): void {
  out.ascii(before);
  out.text(stringify(object).slice(1, -1));
  out.ascii(after);
}

function writeRecord(out: ByteWriter, record: EventRecord): void {
  out.put(RECORD_OPENING);
  const start = out.length;
  record.writeMembers(out);
  // Over the comma that follows the last member.
  if (out.length > start) out.length--;
  out.byte(0x7d);
}
