import type { SpoolRecord } from '../../spool/frame.js';
import { namer } from '../names.js';
import { shorterForms } from '../shorten.js';
import { originHostOf } from '../origin-host.js';
import { FACILITIES } from './facilities.js';
import type { SyslogSettings } from './settings.js';
import { cef, fitsCef, leef } from './siem-formats.js';

const SEVERITY_CODES = { info: 6, warning: 4, critical: 2 };
const BOM = Buffer.from('\ufeff');

export interface SyslogMessage {
  /** ASCII. */
  header: string;
  text: Buffer;
  isShortened: boolean;
}

function headerField(text: string | undefined, length: number): string {
  return text?.slice(0, length).replace(/[^!-~]/g, '_') || '-';
}

/** Makes RFC 5424 messages that never pass `max_message_size` and never hold a line break. */
export function messageMaker(settings: SyslogSettings): (record: SpoolRecord) => SyslogMessage {
  const { format, max_message_size: limit, app_name: appName, msgid } = settings;
  const facility = FACILITIES.indexOf(settings.facility) * 8;
  const asIs = (value: string | undefined): string => value ?? '';
  const [appOf, idOf] = [namer(appName, asIs), msgid && namer(msgid, asIs)];
  const tailOf = (record: SpoolRecord): string =>
    ` ${headerField(settings.hostname ?? originHostOf(record), 255)} ${headerField(appOf(record), 48)} - ${headerField(idOf?.(record), 32)} - `;
  const isFixed = appName.isConstant && (msgid?.isConstant ?? true);
  let fixedTail: string | undefined;

  const textOf = (record: SpoolRecord, json: Buffer, fieldLength: number): Buffer => {
    const text =
      format === 'json'
        ? json
        : Buffer.from((format === 'cef' ? cef : leef)(record, json.toString(), fieldLength));
    return settings.bom ? Buffer.concat([BOM, text]) : text;
  };

  return (record) => {
    const { timeText } = record;
    // RFC 5424 allows six digits of fraction.
    const time = timeText.length > 27 ? `${timeText.slice(0, 26)}Z` : timeText;
    const tail =
      isFixed && record.extra?.host === undefined ? (fixedTail ??= tailOf(record)) : tailOf(record);
    const header = `<${facility + SEVERITY_CODES[record.severity]}>1 ${time}${tail}`;
    const room = Math.max(0, limit - header.length);
    let text: Buffer = record.document;
    const fits = (json: Buffer, fieldLength: number): boolean =>
      (text = textOf(record, json, fieldLength)).length <= room && (format !== 'cef' || fitsCef(json));
    const isShortened = !fits(record.document, Infinity) && !fits(record.document, 200);
    if (isShortened)
      for (const form of shorterForms(record)) if (fits(Buffer.from(form), limit < 4096 ? 8 : 200)) break;
    return { header, text: text.subarray(0, room), isShortened };
  };
}
