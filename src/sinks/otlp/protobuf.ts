import type { ByteWriter } from '../../support/byte-writer.js';
import {
  type Attribute,
  type Encoding,
  observedTimeOf,
  type Run,
  SCOPE,
  SEVERITY_NUMBERS,
  timeOf,
} from './logs.js';
import { ID_ATTRIBUTE } from './settings.js';
import { begin, end, writeFixed64, writeInteger, writeText } from './wire.js';

// The fields' numbers in opentelemetry-proto, by message.
const REQUEST = { resourceLogs: 1 };
const RESOURCE_LOGS = { resource: 1, scopeLogs: 2 };
const RESOURCE = { attributes: 1 };
const SCOPE_LOGS = { scope: 1, logRecords: 2 };
const INSTRUMENTATION_SCOPE = { name: 1, version: 2 };
const LOG_RECORD = { time: 1, severityNumber: 2, severityText: 3, body: 5, attributes: 6, observedTime: 11 };
const KEY_VALUE = { key: 1, value: 2 };
const ANY_VALUE = { string: 1 };

function writeAttribute(out: ByteWriter, field: number, [key, text]: Attribute): void {
  const pair = begin(out, field);
  writeText(out, KEY_VALUE.key, key);
  const value = begin(out, KEY_VALUE.value);
  writeText(out, ANY_VALUE.string, text);
  end(out, value);
  end(out, pair);
}

function writeRecord(out: ByteWriter, { record, attributes }: Run['entries'][number]): void {
  const { size, severity } = record;
  const whole = begin(out, SCOPE_LOGS.logRecords, size);
  writeFixed64(out, LOG_RECORD.time, timeOf(record));
  writeInteger(out, LOG_RECORD.severityNumber, SEVERITY_NUMBERS[severity]);
  writeText(out, LOG_RECORD.severityText, severity);
  const body = begin(out, LOG_RECORD.body, size);
  begin(out, ANY_VALUE.string, size);
  record.writeDocument(out);
  end(out, body, size);
  writeAttribute(out, LOG_RECORD.attributes, [ID_ATTRIBUTE, record.id]);
  for (const attribute of attributes) writeAttribute(out, LOG_RECORD.attributes, attribute);
  writeFixed64(out, LOG_RECORD.observedTime, observedTimeOf(record));
  end(out, whole, size);
}

function writeRun(out: ByteWriter, { resource, entries }: Run): void {
  const size = entries.reduce((sum, { record }) => sum + record.size, 0);
  const whole = begin(out, REQUEST.resourceLogs, size);
  const attributes = begin(out, RESOURCE_LOGS.resource);
  for (const attribute of resource) writeAttribute(out, RESOURCE.attributes, attribute);
  end(out, attributes);
  const logs = begin(out, RESOURCE_LOGS.scopeLogs, size);
  const scope = begin(out, SCOPE_LOGS.scope);
  writeText(out, INSTRUMENTATION_SCOPE.name, SCOPE.name);
  writeText(out, INSTRUMENTATION_SCOPE.version, SCOPE.version);
  end(out, scope);
  for (const entry of entries) writeRecord(out, entry);
  end(out, logs, size);
  end(out, whole, size);
}

export const PROTOBUF: Encoding = {
  contentType: 'application/x-protobuf',
  writeRequest: (out, runs) => runs.forEach((run) => writeRun(out, run)),
};
