import { hostname } from 'node:os';
import { scalarText } from '../../event/json.js';
import { SEVERITIES, type Severity } from '../../event/view.js';
import type { SpoolRecord } from '../../spool/frame.js';
import { countOf, printable, shorten } from '../../support/text.js';
import { parseDocument } from '../read-document.js';
import { originHostOf } from '../origin-host.js';
import { summaryOf } from '../summary-fields.js';

/** Plain text throughout, each part on one line. */
export interface Message {
  severity: Severity;
  title: string;
  text: string;
  facts: [label: string, value: string][];
  /** Of a digest: the first of its items. */
  lines: string[];
}

const LISTED = 10;
const oneLine = (text: string, length = 200): string => printable(shorten(text, length));

function topicOf(record: SpoolRecord): string {
  const { rule, action } = summaryOf(record);
  return oneLine(rule ?? action ?? (record.kind === 'alerts' ? 'notice' : 'audit event'), 100);
}

/** One record in full, or several as a digest. */
export function composeMessage(records: readonly SpoolRecord[]): Message {
  const [first, second] = records;
  if (first && !second) return single(first);
  const counts = new Map<string, number>();
  for (const record of records) counts.set(topicOf(record), (counts.get(topicOf(record)) ?? 0) + 1);
  const rank = (record: SpoolRecord): number => SEVERITIES.indexOf(record.severity);
  const gravest = records.toSorted((a, b) => rank(b) - rank(a)).slice(0, LISTED);
  const lines = gravest.map((record) => {
    const { user, address } = summaryOf(record);
    return [`${record.timeText.slice(0, 19)}Z`, record.severity, topicOf(record), user, address]
      .flatMap((part) => (part ? oneLine(part, 60) : []))
      .join('  ');
  });
  return {
    severity: gravest[0]?.severity ?? 'info',
    title: `Digest of ${countOf(records.length, records.every(({ kind }) => kind === 'alerts') ? 'alert' : 'event')}`,
    text: `Gathered on ${hostname()} since the last message.`,
    facts: [...counts]
      .sort((a, b) => b[1] - a[1])
      .slice(0, LISTED)
      .map(([topic, count]) => [topic, String(count)]),
    lines: records.length > LISTED ? [...lines, `and ${records.length - LISTED} more`] : lines,
  };
}

function single(record: SpoolRecord): Message {
  const { action, outcome, user, address, tenant, reason, source } = summaryOf(record);
  const facts = {
    Time: record.timeText,
    Action: action && `${action} (${outcome ?? 'unknown'})`,
    User: user,
    Address: address,
    Tenant: tenant,
    Reason: reason,
    Source: `${source ?? 'auditship'} on ${originHostOf(record)}`,
    Id: record.id,
  };
  return {
    severity: record.severity,
    title: topicOf(record),
    text: oneLine(scalarText(parseDocument(record).message) ?? '', 400),
    facts: Object.entries(facts).flatMap(([label, value]) =>
      value ? [[label, oneLine(value)] as [string, string]] : [],
    ),
    lines: [],
  };
}
