import { closeSync, fdatasync, mkdirSync, openSync, readSync, writeSync } from 'node:fs';
import { open, rename } from 'node:fs/promises';
import { dirname } from 'node:path';
import { promisify } from 'node:util';

export const PRIVATE_FILE = 0o600;
const PRIVATE_DIRECTORY = 0o700;

export const syncData = promisify(fdatasync);

export function makePrivateDirectory(path: string): void {
  mkdirSync(path, { recursive: true, mode: PRIVATE_DIRECTORY });
}

export function readAt(path: string, buffer: Buffer, position: number): Buffer {
  const fd = openSync(path, 'r');
  try {
    return buffer.subarray(0, readSync(fd, buffer, 0, buffer.length, position));
  } finally {
    closeSync(fd);
  }
}

/** A write may be short, above all on a disk that is filling up. */
export function writeAllAt(fd: number, bytes: Uint8Array, position: number | null): void {
  for (let done = 0; done < bytes.length;) {
    done += writeSync(fd, bytes, done, bytes.length - done, position === null ? null : position + done);
  }
}

/** Makes the creation, renaming or removal of a file in this directory survive a power cut. */
export async function syncDirectory(path: string): Promise<void> {
  const handle = await open(path, 'r');
  await handle.sync().finally(() => handle.close());
}

export async function writeSynced(
  path: string,
  content: string | Uint8Array,
  mode = PRIVATE_FILE,
): Promise<void> {
  const handle = await open(path, 'w', mode);
  try {
    await handle.writeFile(content);
    await handle.datasync();
  } finally {
    await handle.close();
  }
}

/** After a crash the file holds either its old content or the new. */
export async function replaceFile(
  path: string,
  content: string | Uint8Array,
  mode = PRIVATE_FILE,
): Promise<void> {
  await writeSynced(`${path}.tmp`, content, mode);
  await rename(`${path}.tmp`, path);
  await syncDirectory(dirname(path));
}
