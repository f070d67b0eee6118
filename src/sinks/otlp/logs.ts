// Spooled records in OpenTelemetry's terms, for either encoding. The body is the document as text: OTLP's own values
// have no integer above 2^63, no `0.10` and no lone surrogate, and its readers limit the nesting.
import { scalarText } from '../../event/json.js';
import { recordPath } from '../../event/path.js';
import type { EventRecord } from '../../event/record.js';
import type { Template } from '../../event/template.js';
import type { SpoolRecord } from '../../spool/frame.js';
import type { ByteWriter } from '../../support/byte-writer.js';
import { VERSION } from '../../support/version.js';
import { readDocument } from '../read-document.js';
import { wellFormed } from '../well-formed.js';
import { ORIGIN_FIELDS, type OtlpSettings } from './settings.js';

export type Attribute = readonly [key: string, value: string];

/** Neighbouring records that have the same resource. */
export interface Run {
  readonly resource: readonly Attribute[];
  readonly entries: { readonly record: SpoolRecord; readonly attributes: readonly Attribute[] }[];
}

export interface Encoding {
  readonly contentType: string;
  writeRequest(out: ByteWriter, runs: readonly Run[]): void;
}

export const SCOPE = { name: 'auditship', version: VERSION };
/** INFO, WARN and FATAL. */
export const SEVERITY_NUMBERS = { info: 9, warning: 13, critical: 21 };

/** In April 2262 the nanoseconds pass 2^63, and receivers would read a time before 1970. */
const LAST_SECOND = 9_223_372_035;
const FRACTION_AT = '2026-03-05T14:22:31.'.length;

/** Nanoseconds since 1970. Zero, which means unknown, for a time that OTLP cannot hold. */
export function timeOf({ timeMs, timeText }: SpoolRecord): bigint {
  const seconds = Math.floor(timeMs / 1000);
  if (!(seconds >= 0 && seconds <= LAST_SECOND)) return 0n;
  let nanoseconds = 0;
  for (let at = FRACTION_AT; at < FRACTION_AT + 9; at++)
    nanoseconds = nanoseconds * 10 + (at < timeText.length - 1 ? timeText.charCodeAt(at) - 0x30 : 0);
  return BigInt(seconds) * 1_000_000_000n + BigInt(nanoseconds);
}

export const observedTimeOf = ({ spooledMs }: SpoolRecord): bigint => BigInt(spooledMs) * 1_000_000n;

const ORIGIN_PATHS = new Map(ORIGIN_FIELDS.map((name) => [name, recordPath(name)]));

/** Gives the same list for as long as the fields that the templates name stay the same. */
function attributeMaker(
  templates: Record<string, Template>,
): (record: SpoolRecord, document: EventRecord) => readonly Attribute[] {
  const fields = Object.values(templates).flatMap((template) => template.fields);
  const paths = fields.map(({ text }) => ORIGIN_PATHS.get(text));
  const values: (string | undefined)[] = [];
  let attributes: Attribute[] | undefined;
  const valueOf = (field: (typeof fields)[number]): string | undefined => values[fields.indexOf(field)];
  return (record, document) => {
    for (let at = 0; at < fields.length; at++) {
      const path = paths[at];
      const value = path ? scalarText(document.get(path)) : record.value(fields[at]!.text);
      if (value !== values[at]) attributes = undefined;
      values[at] = value;
    }
    return (attributes ??= Object.entries(templates)
      .filter(([, template]) => template.fields.every((field) => valueOf(field) !== undefined))
      .map(([key, template]) => [key, wellFormed(template.render(0, (field) => valueOf(field) ?? ''))]));
  };
}

export function runMaker(settings: OtlpSettings): (records: readonly SpoolRecord[]) => Run[] {
  const resourceOf = attributeMaker(settings.resource);
  const attributesOf = attributeMaker(settings.attributes);
  return (records) => {
    const runs: Run[] = [];
    let run: Run | undefined;
    for (const record of records) {
      const document = readDocument(record);
      const resource = resourceOf(record, document);
      if (run?.resource !== resource) runs.push((run = { resource, entries: [] }));
      run.entries.push({ record, attributes: attributesOf(record, document) });
    }
    return runs;
  };
}
