import { statSync } from 'node:fs';
import { crc32 } from 'node:zlib';
import { readAt } from '../support/files.js';

/** A gzip file ends in the CRC-32 and the size of its content. */
const TRAILER = 8;
const CHUNK_SIZE = 2 ** 20;

/** Whether `PATH.gz` holds the same bytes as this file, as after `gzip -k`, and is not an older log of that name. */
export function hasGzippedCopy(path: string): boolean {
  try {
    const [{ size }, packed] = [statSync(path), statSync(`${path}.gz`)];
    if (packed.size < TRAILER) return false;
    const trailer = readAt(`${path}.gz`, Buffer.alloc(TRAILER), packed.size - TRAILER);
    if (trailer.readUInt32LE(4) !== size % 2 ** 32) return false;
    const buffer = Buffer.allocUnsafe(CHUNK_SIZE);
    let checksum = 0;
    for (let at = 0; at < size; at += CHUNK_SIZE) checksum = crc32(readAt(path, buffer, at), checksum);
    return checksum === trailer.readUInt32LE(0);
  } catch {
    // Both files stay listed, and reading them reports the trouble.
    return false;
  }
}
