// What a sender writes in version 2 of the Beats protocol. Each frame starts with "2" and a letter, and numbers have
// four bytes, the highest first.
import { promisify } from 'node:util';
import { deflate } from 'node:zlib';
import type { SpoolRecord } from '../../spool/frame.js';
import { type ByteWriter, Fragment } from '../../support/byte-writer.js';
import { VERSION } from '../../support/version.js';
import { withoutSpecialFields } from './special-fields.js';

function headOf(type: 'W' | 'C', number: number): Buffer {
  const head = Buffer.from(`2${type}\0\0\0\0`);
  head.writeUInt32BE(number, 2);
  return head;
}

/** Says how many events follow, which are then acknowledged together. */
export const windowFrame = (count: number): Buffer => headOf('W', count);

export async function compressedFrame(frames: Buffer): Promise<Buffer[]> {
  const packed = await promisify(deflate)(frames, { level: 3, chunkSize: 128 * 1024 });
  return [headOf('C', packed.length), packed];
}

/** Writes a record's frame: its number in the window, from 1, its length, and the document led by `@metadata`. */
export function eventWriter(
  metadata: Record<string, string>,
): (out: ByteWriter, record: SpoolRecord, index: number) => void {
  const fixed = JSON.stringify({ beat: 'auditship', type: '_doc', version: VERSION, ...metadata });
  const opening = new Fragment(`{"@metadata":${fixed.slice(0, -1)},"_id":"`);
  return (out, record, index) => {
    out.ascii('2J');
    const numbersAt = out.skip(8);
    out.put(opening);
    record.writeId(out);
    out.ascii('"},');
    const changed = withoutSpecialFields(record);
    if (changed === undefined) out.copy(record.bytes, record.documentStart + 1, record.end);
    else out.text(changed.slice(1));
    out.words.setUint32(numbersAt, index + 1);
    out.words.setUint32(numbersAt + 4, out.length - numbersAt - 8);
  };
}
