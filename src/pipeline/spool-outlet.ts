import { hostname } from 'node:os';
import { displayText } from '../event/json.js';
import type { SinkConfig } from '../sinks/settings.js';
import type { Appender } from '../spool/appender.js';
import type { Extra } from '../spool/frame.js';
import type { Counter } from '../support/counters.js';
import type { AuditEvent } from '../event/event.js';
import { writeDocument } from './document.js';
import type { Outlet } from './pipeline.js';

const LONGEST_VALUE = 1024;
const OWN_HOST = hostname();

/** What a sink needs beside the document: the values of its placeholders, and the host of a relayed event. */
export function extraOf(event: AuditEvent, { envelope, namesHost }: SinkConfig): Extra | undefined {
  const host = namesHost && event.origin.host !== OWN_HOST ? event.origin.host : undefined;
  if (envelope.length === 0 && host === undefined) return undefined;
  const entries = envelope.flatMap((path) => {
    const text = displayText(event.get(path));
    return text === undefined ? [] : [[path.text, text.slice(0, LONGEST_VALUE)] as const];
  });
  return { values: Object.fromEntries(entries), host };
}

/** Renders events straight into a spool's buffer. */
export function spoolOutlet(
  appender: Appender,
  sink: SinkConfig,
  queued: Counter,
  onWrite: () => void,
): Outlet {
  return (event) => {
    const { time, severity, kind, record } = event;
    const extra = extraOf(event, sink);
    const out = appender.begin({
      named: event,
      timeMs: time.ms,
      severity,
      kind,
      hasOrdinaryKeys: record.hasOrdinaryKeys,
      extra,
    });
    try {
      writeDocument(out, event, sink.schema);
    } catch (error) {
      appender.cancel();
      throw error;
    }
    appender.end();
    queued.value++;
    onWrite();
  };
}
