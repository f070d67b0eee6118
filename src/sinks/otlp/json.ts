import type { SpoolRecord } from '../../spool/frame.js';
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

const pairOf = ([key, value]: Attribute): string =>
  `{"key":${JSON.stringify(key)},"value":{"stringValue":${JSON.stringify(value)}}}`;

/** The document as the inside of a string. It is compact JSON, and so has no control character to escape. */
function writeEscaped(out: ByteWriter, { bytes, documentStart, end, size }: SpoolRecord): void {
  out.reserve(size * 2);
  const { buffer } = out;
  let { length } = out;
  for (let at = documentStart; at < end; at++) {
    const byte = bytes[at]!;
    if (byte === 0x22 || byte === 0x5c) buffer[length++] = 0x5c;
    buffer[length++] = byte;
  }
  out.length = length;
}

function writeRun(out: ByteWriter, { resource, entries }: Run): void {
  out.text(`{"resource":{"attributes":[${resource.map(pairOf).join()}]},`);
  out.text(`"scopeLogs":[{"scope":${JSON.stringify(SCOPE)},"logRecords":[`);
  entries.forEach(({ record, attributes }, at) => {
    const { severity } = record;
    if (at > 0) out.ascii(',');
    out.text(
      `{"timeUnixNano":"${timeOf(record)}","observedTimeUnixNano":"${observedTimeOf(record)}",` +
        `"severityNumber":${SEVERITY_NUMBERS[severity]},"severityText":"${severity}",` +
        `"attributes":[${[pairOf([ID_ATTRIBUTE, record.id]), ...attributes.map(pairOf)].join()}],` +
        '"body":{"stringValue":"',
    );
    writeEscaped(out, record);
    out.ascii('"}}');
  });
  out.ascii(']}]}');
}

export const OTLP_JSON: Encoding = {
  contentType: 'application/json',
  writeRequest(out, runs) {
    out.ascii('{"resourceLogs":[');
    runs.forEach((run, at) => {
      if (at > 0) out.ascii(',');
      writeRun(out, run);
    });
    out.ascii(']}');
  },
};
