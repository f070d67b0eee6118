import type { SpoolRecord } from '../spool/frame.js';
import { borrowBuffer, returnBuffer } from '../support/buffer-pool.js';
import { ByteWriter } from '../support/byte-writer.js';

/** Builds a request's body in borrowed memory, which is valid until `use` settles. */
export async function withBorrowedBody<T>(
  likelySize: number,
  write: (out: ByteWriter) => void,
  use: (body: Buffer) => Promise<T>,
): Promise<T> {
  const out = new ByteWriter(borrowBuffer(likelySize));
  try {
    write(out);
    return await use(out.view());
  } finally {
    returnBuffer(out.buffer);
  }
}

/** As `withBorrowedBody`, for a body that is written record by record. */
export function withBody<T>(
  records: readonly SpoolRecord[],
  write: (out: ByteWriter, record: SpoolRecord, index: number) => void,
  use: (body: Buffer) => Promise<T>,
): Promise<T> {
  let size = 0;
  for (const record of records) size += record.size + 128;
  return withBorrowedBody(size, (out) => records.forEach((record, index) => write(out, record, index)), use);
}

export function writeLine(out: ByteWriter, record: SpoolRecord): void {
  record.writeDocument(out);
  out.byte(0x0a);
}
