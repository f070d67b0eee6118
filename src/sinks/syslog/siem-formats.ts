// CEF and LEEF. Each names the usual fields, and carries the whole document as JSON in one more.
import { hostname } from 'node:os';
import type { SpoolRecord } from '../../spool/frame.js';
import { printable } from '../../support/text.js';
import { VERSION } from '../../support/version.js';
import { summaryOf } from '../summary-fields.js';

const SEVERITY_SCALE = { info: 3, warning: 6, critical: 9 };

function pairs(
  fields: Record<string, string | undefined>,
  escape: (value: string) => string,
  length: number,
): string[] {
  return Object.entries(fields).flatMap(([key, value]) =>
    value ? `${key}=${escape(value.slice(0, length))}` : [],
  );
}

/** `length` bounds each named field, so that a short message still has room for the JSON. */
export function cef(record: SpoolRecord, json: string, length: number): string {
  const { rule, action, outcome, user, userId, address, reason, tenant } = summaryOf(record);
  const header = (text: string): string => printable(text.slice(0, length)).replace(/[\\|]/g, '\\$&');
  const value = (text: string): string =>
    text
      .replace(/[\\=]/g, '\\$&')
      .replaceAll('\n', '\\n')
      .replaceAll('\r', '\\r')
      .replace(/[^\P{Cc}\x7f-\x9f]/gu, ' ');
  const name = header(rule ?? action ?? 'event');
  const fields = {
    act: action,
    outcome,
    suser: user,
    suid: userId,
    [address?.includes(':') ? 'c6a2' : 'src']: address,
    reason,
    dvchost: hostname(),
  };
  const extension = [
    `rt=${record.timeMs} externalId=${record.id}`,
    ...pairs({ ...fields, ...(tenant && { cs2Label: 'tenant', cs2: tenant }) }, value, length),
    `cs1Label=event cs1=${value(json)}`,
  ];
  return `CEF:0|auditship|auditship|${VERSION}|${name}|${name}|${SEVERITY_SCALE[record.severity]}|${extension.join(' ')}`;
}

/** LEEF has no escapes, and rsyslog rewrites tabs, so the delimiter is `^` and values lose theirs. */
export function leef(record: SpoolRecord, json: string, length: number): string {
  const { rule, action, outcome, user, address, reason, tenant } = summaryOf(record);
  const value = (text: string): string => text.replace(/[\p{Cc}^|]/gu, ' ');
  const attributes = [
    `devTime=${record.timeMs}^sev=${SEVERITY_SCALE[record.severity]}^eventId=${record.id}`,
    ...pairs({ action, outcome, usrName: user, src: address, reason, tenant }, value, length),
    // Inside JSON these two stand only in strings, where an escape means the same.
    `event=${json.replaceAll('^', '\\u005e').replaceAll('|', '\\u007c')}`,
  ];
  return `LEEF:2.0|auditship|auditship|${VERSION}|${value((rule ?? action ?? 'event').slice(0, length))}|^|${attributes.join('^')}`;
}
