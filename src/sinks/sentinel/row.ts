// A document as a row of the table in conf/sentinel/. Azure drops a column that the rule does not declare, so the
// columns are fixed, and no key of a log line ever becomes one.
import type { SpoolRecord } from '../../spool/frame.js';
import { shorten } from '../../support/text.js';
import { HOUR } from '../../support/units.js';
import { summaryOf } from '../summary-fields.js';
import { wellFormed } from '../well-formed.js';

/** Azure replaces a `TimeGenerated` that is over two days old or one ahead. The margins allow for clocks and queues. */
const OLDEST_MS = 47 * HOUR;
const NEWEST_MS = 23 * HOUR;
const LONGEST_FACT = 1024;

const fact = (value = ''): string => wellFormed(shorten(value, LONGEST_FACT));

export function rowOf(record: SpoolRecord, document: string, nowMs: number): Record<string, string | number> {
  const { rule, source, action, outcome, reason, user, address, tenant } = summaryOf(record);
  // A datetime has seven decimals.
  const time = record.timeText.replace(/(\.\d{7})\d+/, '$1');
  const age = nowMs - record.timeMs;
  return {
    TimeGenerated: age > OLDEST_MS || -age > NEWEST_MS ? new Date(nowMs).toISOString() : time,
    EventTime: time,
    EventUid: record.id,
    EventKind: record.kind.slice(0, -1),
    Severity: record.severity,
    Computer: fact(record.value('auditship.host')),
    SourceName: fact(source),
    RuleName: fact(rule),
    Action: fact(action),
    Outcome: fact(outcome),
    Reason: fact(reason),
    UserName: fact(user),
    SourceIp: fact(address),
    Organization: fact(tenant),
    // Text, because a dynamic column would round its numbers and has a size that cannot be known here.
    Document: document,
    DocumentBytes: Buffer.byteLength(document),
  };
}
