import type { SpoolRecord } from '../spool/frame.js';
import { shorterForms } from './shorten.js';

/** The document if it has at most so many bytes, else the longest of its shortened forms that has. */
export function documentWithin(record: SpoolRecord, mostBytes: number): { text: string; isWhole: boolean } {
  let text = record.document.toString();
  if (Buffer.byteLength(text) <= mostBytes) return { text, isWhole: true };
  for (text of shorterForms(record)) if (Buffer.byteLength(text) <= mostBytes) break;
  return { text, isWhole: false };
}
