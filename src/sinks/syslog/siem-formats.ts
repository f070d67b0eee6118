// CEF and LEEF. Each names the usual fields, and carries the whole document as JSON in one more.
import { hash } from 'node:crypto';
import type { SpoolRecord } from '../../spool/frame.js';
import { printable, shorten } from '../../support/text.js';
import { VERSION } from '../../support/version.js';
import { originHostOf } from '../origin-host.js';
import { summaryOf } from '../summary-fields.js';

const SEVERITY_SCALE = { info: 3, warning: 6, critical: 9 };

/** The most characters that ArcSight's dictionary allows, before escaping. */
const CEF_LENGTHS: Record<string, number> = {
  name: 512,
  act: 63,
  outcome: 63,
  suser: 1023,
  suid: 1023,
  reason: 1023,
  dvchost: 100,
  cs2: 4000,
};
const LONGEST_CEF_JSON = 4000;
const LONGEST_EXTERNAL_ID = 40;
const LONGEST_LEEF_VALUE = 255;

type Fields = Record<string, string | undefined>;

/** A value that is cut ends in an ellipsis, and `cut` lists its key. */
function within(fields: Fields, lengthOf: (key: string) => number): { kept: Fields; cut: string } {
  const kept = Object.fromEntries(
    Object.entries(fields).map(([key, value]) => [key, value && shorten(value, lengthOf(key))]),
  );
  return {
    kept,
    cut: Object.keys(fields)
      .filter((key) => kept[key] !== fields[key])
      .join(),
  };
}

function pairs(fields: Fields, escape: (value: string) => string): string[] {
  return Object.entries(fields).flatMap(([key, value]) => (value ? `${key}=${escape(value)}` : []));
}

export function fitsCef(json: Buffer): boolean {
  return json.length <= LONGEST_CEF_JSON || json.toString().length <= LONGEST_CEF_JSON;
}

/** `length` bounds each named field, so that a short message still has room for the JSON. */
export function cef(record: SpoolRecord, json: string, length: number): string {
  const { rule, action, outcome, user, userId, address, reason, tenant } = summaryOf(record);
  const { id } = record;
  const value = (text: string): string =>
    text
      .replace(/[\\=]/g, '\\$&')
      .replaceAll('\n', '\\n')
      .replaceAll('\r', '\\r')
      .replace(/[^\P{Cc}\x7f-\x9f]/gu, ' ');
  const {
    kept: { name = '', cs2, reason: why, dvchost, ...actor },
    cut,
  } = within(
    {
      name: printable(rule ?? action ?? 'event'),
      act: action,
      outcome,
      suser: user,
      suid: userId,
      reason,
      dvchost: originHostOf(record),
      cs2: tenant,
    },
    (key) => Math.min(length, CEF_LENGTHS[key] ?? length),
  );
  const isIdTooLong = id.length > LONGEST_EXTERNAL_ID;
  const extension = pairs(
    {
      rt: String(record.timeMs),
      // The start of an id is shared by all events of a file, so a cut one would not tell them apart.
      externalId: isIdTooLong ? hash('sha256', id).slice(0, LONGEST_EXTERNAL_ID) : id,
      ...actor,
      ...(address?.includes(':') ? { c6a2Label: 'Source IPv6 Address', c6a2: address } : { src: address }),
      reason: why,
      dvchost,
      ...(cs2 && { cs2Label: 'tenant', cs2 }),
      ...(isIdTooLong && { cs3Label: 'id', cs3: id }),
      ...(cut && { cs4Label: 'truncated', cs4: cut }),
      cs1Label: 'event',
      cs1: json,
    },
    value,
  );
  const header = name.replace(/[\\|]/g, '\\$&');
  return `CEF:0|auditship|auditship|${VERSION}|${header}|${header}|${SEVERITY_SCALE[record.severity]}|${extension.join(' ')}`;
}

/** LEEF has no escapes, and rsyslog rewrites tabs, so the delimiter is `^` and values lose theirs. */
export function leef(record: SpoolRecord, json: string, length: number): string {
  const { rule, action, outcome, user, address, reason, tenant } = summaryOf(record);
  const value = (text: string): string => text.replace(/[\p{Cc}^|]/gu, ' ');
  const {
    kept: { name = '', ...named },
    cut,
  } = within(
    { name: rule ?? action ?? 'event', action, outcome, usrName: user, src: address, reason, tenant },
    (key) => (key === 'src' ? Infinity : Math.min(length, LONGEST_LEEF_VALUE)),
  );
  const attributes = [
    `devTime=${record.timeMs}^sev=${SEVERITY_SCALE[record.severity]}^eventId=${record.id}`,
    ...pairs({ ...named, truncated: cut }, value),
    // Inside JSON these two stand only in strings, where an escape means the same.
    `event=${json.replaceAll('^', '\\u005e').replaceAll('|', '\\u007c')}`,
  ];
  return `LEEF:2.0|auditship|auditship|${VERSION}|${value(name)}|^|${attributes.join('^')}`;
}
