// The lines of the agent's own archive. docs/integrity.md describes the format.
import { createHmac, createSecretKey, hash, type KeyObject } from 'node:crypto';
import { FAULTS, scanValue } from '../event/scan.js';
import type { ByteWriter } from '../support/byte-writer.js';

const { TOO_DEEP, UNFINISHED } = FAULTS;

export const ARCHIVE_VERSION = 1;
export const GENESIS = '';
export const ARCHIVE_FILE = /^audit-(\d{4}-\d\d-\d\d)-(\d{12})\.jsonl(\.gz)?$/;

export function archiveFileName(day: string, firstSequence: number): string {
  return `audit-${day}-${String(firstSequence).padStart(12, '0')}.jsonl`;
}

export class LineHasher {
  private readonly key: KeyObject | undefined;

  constructor(key: string | undefined) {
    this.key = key === undefined ? undefined : createSecretKey(key, 'utf8');
  }

  hash(bytes: Buffer, start: number, end: number): string {
    const part = bytes.subarray(start, end);
    return this.key
      ? `hmac-sha256:${createHmac('sha256', this.key).update(part).digest('hex')}`
      : `sha256:${hash('sha256', part)}`;
  }
}

/** Returns the line's hash. */
export function writeArchiveLine(
  out: ByteWriter,
  hasher: LineHasher,
  sequence: number,
  prev: string,
  member: 'event' | 'expired',
  json: Buffer,
): string {
  const start = out.length;
  out.text(`{"archive":${ARCHIVE_VERSION},"seq":${sequence},"prev":"${prev}","${member}":`);
  out.append(json);
  const lineHash = hasher.hash(out.buffer, start, out.length);
  out.text(`,"hash":"${lineHash}"}\n`);
  return lineHash;
}

export interface ArchiveLine {
  version: number;
  sequence: number;
  prev: string;
  member: string;
  contentStart: number;
  /** Where the content, and with it the hashed part, ends. */
  hashedEnd: number;
  hash: string;
}

const HEAD = /^\{"archive":(\d{1,4}),"seq":(\d{1,15}),"prev":"([\w:-]{0,76})","([a-z]+)":/;
const TAIL = /,"hash":"((?:hmac-)?sha256:[\da-f]{64})"\}$/;

export function readArchiveLine(bytes: Buffer, start: number, end: number): ArchiveLine | undefined {
  const head = HEAD.exec(bytes.toString('latin1', start, Math.min(end, start + 140)));
  const tail = TAIL.exec(bytes.toString('latin1', Math.max(start, end - 87), end));
  if (head === null || tail === null) return undefined;
  const [opening, version, sequence, prev = '', member = ''] = head;
  const [closing, lineHash = ''] = tail;
  return {
    version: Number(version),
    sequence: Number(sequence),
    prev,
    member,
    contentStart: start + opening.length,
    hashedEnd: end - closing.length,
    hash: lineHash,
  };
}

/** Whether a last line without a newline is the start of a line, as a crash leaves it, and not a line with a changed end. */
export function isTornLine(bytes: Buffer, start: number, end: number): boolean {
  const opening = '{"archive":';
  const startsWell = opening.startsWith(
    bytes.toString('latin1', start, Math.min(end, start + opening.length)),
  );
  const lineEnd = scanValue(bytes, start, end);
  return startsWell && (lineEnd === UNFINISHED || lineEnd === end || lineEnd === TOO_DEEP);
}
