// Reads back what the agent has written: an archive, S3 objects, or the output of a `file` sink.
import { readArchiveLine } from '../../chain/archive-format.js';
import type { Entry } from '../../decode/entry.js';
import { isObject } from '../../event/json.js';
import { parseDeep } from '../../event/parse-deep.js';
import { type Stored, storedOf } from '../../event/stored.js';
import { decodeFile, READING } from '../inputs.js';

export { type Stored, storedOf };

export interface Visitor {
  document(stored: Stored, offset: number): void;
  stranger(offset: number): void;
  /** Asked after each chunk. */
  proceed(): Promise<boolean>;
}

export function readStored(file: string, visitor: Visitor): Promise<void> {
  const handle = (entry: Entry): void => {
    const { record, error, offset } = entry;
    // The wrapping can take an event past the depth that the decoder allows.
    const unread = error === undefined ? undefined : record.read().message;
    const bytes =
      typeof unread === 'string' ? Buffer.from(unread) : entry.bytes.subarray(entry.start, entry.end);
    const value = typeof unread === 'string' ? parseDeep(unread) : record.read();
    const line = readArchiveLine(bytes, 0, bytes.length);
    if (line !== undefined && line.member !== 'event') return;
    const isIntact = error === undefined && record.repairs === undefined;
    const text = isIntact ? bytes.toString('utf8', line?.contentStart, line?.hashedEnd) : undefined;
    // Other members of an archive's line would be a part of that text, and of no document.
    const stored =
      line && isObject(value)
        ? storedOf(value.event, Object.keys(value).length === 5 ? text : undefined, line.sequence)
        : storedOf(value, text);
    if (stored) visitor.document(stored, offset);
    else visitor.stranger(offset);
  };
  return decodeFile(file, READING, handle, () => visitor.proceed());
}
