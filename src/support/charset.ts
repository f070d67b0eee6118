import { isUtf8 } from 'node:buffer';
import { readFileSync, statSync } from 'node:fs';
import { fileProblem, InputError } from './errors.js';
import { formatSize } from './units.js';

export const CHARSETS = ['utf-8', 'utf-16le', 'utf-16be', 'utf-32le', 'utf-32be', 'windows-1252'] as const;
export type Charset = (typeof CHARSETS)[number];

/** By the byte-order mark, or by the zero bytes that ASCII text has in a wide encoding. */
export function detectCharset(head: Buffer): Charset {
  const start = head.toString('hex', 0, 4);
  if (/^(fffe|(?!00)..00)0000$/.test(start)) return 'utf-32le';
  if (/^0000(feff|00(?!00)..)$/.test(start) && head[4] === 0) return 'utf-32be';
  if (/^(fffe|(?!00)..00(?!00)..00)/.test(start)) return 'utf-16le';
  if (/^(feff|00(?!00)..00(?!00)..)/.test(start)) return 'utf-16be';
  return 'utf-8';
}

// Node 20 decodes this code page as Latin-1, which differs in these 32 places.
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

/** Decodes whole characters. A byte-order mark stays. */
export function decodeText(bytes: Buffer, charset: Charset): string {
  if (charset === 'utf-8') return bytes.toString('utf8');
  if (charset === 'windows-1252') {
    return bytes
      .toString('latin1')
      .replace(/[\x80-\x9f]/g, (byte) => WINDOWS_1252.charAt(byte.charCodeAt(0) - 0x80));
  }
  if (charset === 'utf-16le') return bytes.toString('utf16le');
  if (charset === 'utf-16be')
    return Buffer.from(bytes.subarray(0, bytes.length & ~1))
      .swap16()
      .toString('utf16le');
  let text = '';
  for (let at = 0; at + 4 <= bytes.length; at += 4) {
    const code = charset === 'utf-32le' ? bytes.readUInt32LE(at) : bytes.readUInt32BE(at);
    text += code > 0x10ffff || (code >= 0xd800 && code < 0xe000) ? '\ufffd' : String.fromCodePoint(code);
  }
  return text;
}

const MAX_TEXT_FILE = 64 * 2 ** 20;

/** Reads a file as an editor or spreadsheet saved it, and gives text with plain line feeds. */
export function readTextFile(path: string, charset?: Charset): string {
  let bytes: Buffer;
  try {
    if (statSync(path).size > MAX_TEXT_FILE)
      throw new Error(`it is larger than ${formatSize(MAX_TEXT_FILE)}`);
    bytes = readFileSync(path);
  } catch (error) {
    throw new InputError(`cannot read ${path}: ${fileProblem(error)}`);
  }
  const used = charset ?? detectCharset(bytes);
  const text = decodeText(bytes, used)
    .replace(/^\ufeff+/, '')
    .replace(/\r+\n?/g, '\n');
  if (used === 'utf-8' && !isUtf8(bytes)) {
    const line = text.slice(0, text.indexOf('\ufffd')).split('\n').length;
    throw new InputError(`line ${line} of ${path} is not valid UTF-8; save the file as UTF-8`);
  }
  return text;
}
