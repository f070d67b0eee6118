// Takes the usual document apart by its index: one that stands as an agent writes it, and is no alert.
import { NOWHERE } from '../../event/entries.js';
import type { Origin } from '../../event/event.js';
import type { JsonObject } from '../../event/json.js';
import { valueOf } from '../../event/lookup.js';
import { parseEmbedded } from '../../event/parse.js';
import { type Path, pathOf } from '../../event/path.js';
import { EventRecord } from '../../event/record.js';
import { INDEX, scanValue } from '../../event/scan.js';
import { ID, type Parts, severityOf } from '../../event/stored.js';
import { readTime } from '../../event/time.js';
import { ByteWriter } from '../../support/byte-writer.js';
import { memoize, memoizeBytes } from '../../support/memo.js';
import { type Form, hasForm, LONGEST_EVENT_ID } from './own-fields.js';

const { members, KEY_START, VALUE_START, VALUE_END, NEXT, HOLDER, ENTRY_SIZE } = INDEX;

const exactly = (...names: string[]): Path =>
  pathOf(
    names.map((name) => ({ kind: 'key', name, exact: true })),
    'record',
    names.join('.'),
  );

const TIME = exactly('@timestamp');
const OWN = exactly('auditship');
const OWN_ID = exactly('auditship', 'id');
const OFFSET = exactly('auditship', 'offset');
const SEVERITY = exactly('auditship', 'severity');
const UPSTREAM = exactly('auditship', 'upstream');
const UPSTREAM_TIME = exactly('auditship', 'upstream', '@timestamp');
const RECORD = exactly('auditship', 'record');
const MODULE = exactly('event', 'module');
const ECS_VERSION = exactly('ecs', 'version');

/** Reads a run of members, of which most are the same as in many documents before. Null if they do not fit. */
function membersReader<T>(form: Form): (bytes: Buffer, start: number, end: number) => T | null {
  return memoizeBytes(
    256,
    memoize(2000, (text) => {
      const value = parseEmbedded(`{${text}}`)?.value;
      return hasForm(form, value) ? (value as T) : null;
    }),
  );
}

/** Where the comma before a member stands, if no space does. */
const commaBefore = (entry: number): number => members[entry + KEY_START]! - 2;
const isObjectAt = (bytes: Buffer, entry: number): boolean => bytes[members[entry + VALUE_START]!] === 0x7b;

export class IndexedReader {
  private readonly originAt = membersReader<Origin>('origin');
  private readonly metaAt = membersReader<JsonObject>('meta');
  private readonly line = new ByteWriter();

  /** Gives what `partsOf` gives, or nothing if only a tree can tell. The record is valid until the next call. */
  read(document: EventRecord): Parts | undefined {
    const own = document.entryAt(OWN);
    const end = members[NEXT]!;
    if (own <= NOWHERE || members[own + NEXT] !== end || document.entryAt(TIME) !== ENTRY_SIZE)
      return undefined;
    const bytes = document.line;
    const id = own + ENTRY_SIZE;
    const offset = document.entryAt(OFFSET);
    const severity = document.entryAt(SEVERITY);
    const upstream = document.entryAt(UPSTREAM);
    const inner = document.entryAt(RECORD);
    const isInOrder =
      document.entryAt(OWN_ID) === id &&
      severity > id &&
      members[severity + HOLDER] === own &&
      (offset === NOWHERE || members[offset + NEXT] === severity) &&
      (inner === NOWHERE ||
        (inner > severity && members[inner + NEXT] === end && isObjectAt(bytes, inner))) &&
      (upstream === NOWHERE ||
        (document.entryAt(UPSTREAM_TIME) === upstream + ENTRY_SIZE &&
          upstream + 2 * ENTRY_SIZE === (inner || end)));
    if (!isInOrder) return undefined;

    const idText = valueOf(bytes, id);
    const stamp = valueOf(bytes, ENTRY_SIZE);
    const time = typeof stamp === 'string' ? readTime(stamp) : undefined;
    const level = severityOf(valueOf(bytes, severity));
    const place = offset === NOWHERE ? undefined : valueOf(bytes, offset);
    if (typeof idText !== 'string' || idText.length > LONGEST_EVENT_ID || !ID.test(idText)) return undefined;
    if (time === undefined || level === undefined) return undefined;
    if (place !== undefined && (typeof place !== 'number' || !Number.isSafeInteger(place) || place < 0))
      return undefined;

    const originStart = members[id + VALUE_END]! + 1;
    const originEnd = commaBefore(offset || severity);
    const origin = originStart < originEnd ? this.originAt(bytes, originStart, originEnd) : null;
    const metaStart = members[severity + VALUE_END]! + 1;
    const metaEnd = upstream || inner ? commaBefore(upstream || inner) : members[own + VALUE_END]! - 1;
    const hasMeta = members[severity + NEXT] !== (upstream || inner || end);
    const meta = hasMeta ? this.metaAt(bytes, metaStart, metaEnd) : undefined;
    if (origin === null || meta === null) return undefined;

    const module = inner === NOWHERE ? undefined : this.moduleOf(document);
    if (inner !== NOWHERE && module === undefined) return undefined;
    const record =
      inner === NOWHERE
        ? this.recordOf(bytes, members[ENTRY_SIZE + VALUE_END]! + 1, commaBefore(own), upstream)
        : this.recordOf(bytes, members[inner + VALUE_START]! + 1, members[inner + VALUE_END]! - 1, upstream);
    return record && { id: idText, origin, offset: place, time, severity: level, meta, record, module };
  }

  private moduleOf(document: EventRecord): Parts['module'] {
    const isPlain = (entry: number): boolean =>
      entry > NOWHERE && members[members[entry + HOLDER]! + HOLDER] === 0;
    const module = document.entryAt(MODULE);
    return isPlain(module) && isPlain(document.entryAt(ECS_VERSION))
      ? valueOf(document.line, module)
      : undefined;
  }

  /** Of the members in this range, and the producer's own `@timestamp`. It ends the document's use of the index. */
  private recordOf(bytes: Buffer, start: number, end: number, upstream: number): EventRecord | undefined {
    const { line } = this;
    line.reset();
    line.byte(0x7b);
    if (start < end) line.copy(bytes, start, end);
    if (upstream !== NOWHERE) {
      if (start < end) line.byte(0x2c);
      line.copy(bytes, members[upstream + VALUE_START]! + 1, members[upstream + VALUE_END]! - 1);
    }
    line.byte(0x7d);
    if (scanValue(line.buffer, 0, line.length) !== line.length) return undefined;
    const record = EventRecord.scanned(line.buffer, 0, line.length);
    return record.repairs === undefined ? record : undefined;
  }
}
