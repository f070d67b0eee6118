import type { JsonObject } from '../event/json.js';
import { ExactParser } from '../event/parse.js';
import type { SpoolRecord } from '../spool/frame.js';
import { borrowBuffer, returnBuffer } from '../support/buffer-pool.js';
import { ByteWriter } from '../support/byte-writer.js';

/** Builds a request's body in borrowed memory, which is valid until `use` settles. */
export async function withBody<T>(
  records: readonly SpoolRecord[],
  write: (out: ByteWriter, record: SpoolRecord, index: number) => void,
  use: (body: Buffer) => Promise<T>,
): Promise<T> {
  let size = 0;
  for (const record of records) size += record.size + 128;
  const out = new ByteWriter(borrowBuffer(size));
  try {
    records.forEach((record, index) => write(out, record, index));
    return await use(out.view());
  } finally {
    returnBuffer(out.buffer);
  }
}

export function writeLine(out: ByteWriter, record: SpoolRecord): void {
  record.writeDocument(out);
  out.byte(0x0a);
}

/** For the few cases in which a destination cannot take the document as it is. */
export function parseDocument(record: SpoolRecord): JsonObject & { auditship: JsonObject } {
  return new ExactParser(record.document.toString()).value() as JsonObject & { auditship: JsonObject };
}
