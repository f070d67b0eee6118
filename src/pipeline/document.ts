import type { AuditEvent, Origin } from '../event/event.js';
import { isObject, type JsonObject, scalarText, stringify } from '../event/json.js';
import type { EventRecord } from '../event/record.js';
import { mayHoldOwnKeys, splitUpstream } from '../event/upstream.js';
import { renderEcs, renderEcsAlert } from '../profiles/ecs.js';
import type { ByteWriter } from '../support/byte-writer.js';

export type Schema = 'original' | 'ecs';

/** The plain way to make a document. `writeDocument` gives the same, faster. */
export function documentOf(event: AuditEvent, schema: Schema): JsonObject {
  const timestamp = { '@timestamp': event.time.text };
  if (event.alert !== undefined) {
    const { message, trigger } = event.alert;
    // The alert's record may have been redacted further by this sink, so it is the one to nest.
    const nested = Object.assign(event.fork(), {
      id: trigger.id,
      severity: trigger.severity,
      meta: trigger.meta,
      alert: undefined,
    });
    const alert: JsonObject = {
      ...(isObject(event.meta?.alert) && event.meta.alert),
      event: documentOf(nested, schema),
    };
    const own = Object.assign(event.fork(), { meta: { alert } }).ownFields(undefined);
    return {
      ...timestamp,
      message,
      ...(schema === 'ecs' && renderEcsAlert(scalarText(alert.rule) ?? '')),
      auditship: own,
    };
  }
  const { rest, upstream } = splitUpstream(event.record, event.time);
  const auditship = event.ownFields(upstream);
  if (schema === 'original') return { ...timestamp, ...rest.read(), auditship };
  return { ...timestamp, ...renderEcs(event), auditship: { ...auditship, record: rest.read() } };
}

const OPENING = Buffer.from('{"@timestamp":"');
const OWN_OPENING = Buffer.from('"auditship":{"id":"');
const SEVERITY_PARTS = {
  info: Buffer.from(',"severity":"info"'),
  warning: Buffer.from(',"severity":"warning"'),
  critical: Buffer.from(',"severity":"critical"'),
};

let lastOrigin: Origin | undefined;
let originPart = Buffer.alloc(0);

/** Writes the producer's own bytes wherever no rule has changed them. `@timestamp` always comes first. */
export function writeDocument(out: ByteWriter, event: AuditEvent, schema: Schema): void {
  out.append(OPENING);
  out.ascii(event.time.text);
  out.ascii('",');
  if (event.alert !== undefined) {
    const rest = documentOf(event, schema);
    delete rest['@timestamp'];
    out.text(stringify(rest).slice(1));
    return;
  }
  const split = mayHoldOwnKeys(event.record) ? splitUpstream(event.record, event.time) : undefined;
  const record = split?.rest ?? event.record;
  if (schema === 'original') record.writeMembers(out);
  else writeMembersOf(out, renderEcs(event), '', ',');

  out.append(OWN_OPENING);
  out.ascii(event.id);
  if (event.origin !== lastOrigin) {
    const { source, host, file } = (lastOrigin = event.origin);
    originPart = Buffer.from(`",${JSON.stringify({ source, host, file }).slice(1, -1)}`);
  }
  out.append(originPart);
  if (event.offset !== undefined) {
    out.ascii(',"offset":');
    out.digits(event.offset);
  }
  out.append(SEVERITY_PARTS[event.severity]);
  if (event.meta !== undefined) writeMembersOf(out, event.meta, ',', '');
  if (split?.upstream !== undefined) writeMembersOf(out, { upstream: split.upstream }, ',', '');
  if (schema === 'ecs') writeRecord(out, record);
  out.ascii('}}');
}

function writeMembersOf(out: ByteWriter, object: JsonObject, before: string, after: string): void {
  out.ascii(before);
  out.text(stringify(object).slice(1, -1));
  out.ascii(after);
}

function writeRecord(out: ByteWriter, record: EventRecord): void {
  out.ascii(',"record":{');
  const start = out.length;
  record.writeMembers(out);
  // Over the comma that follows the last member.
  if (out.length > start) out.length--;
  out.ascii('}');
}
