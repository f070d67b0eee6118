// What is done to the archive's files besides appending. Each may be cut short at any step, and repeated.
import { hash } from 'node:crypto';
import { createReadStream, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pipeline } from 'node:stream';
import { createGzip } from 'node:zlib';
import {
  type ArchiveFile,
  isTemporary,
  listArchive,
  listTorn,
  pathsIn,
  plainTwin,
  tornFileName,
} from '../../chain/archive-files.js';
import { lineStartBefore, readPart, type Tail } from '../../chain/archive-tail.js';
import { eachLine } from '../../chain/lines.js';
import { disk } from '../../support/disk.js';
import { replaceFile, syncDirectory, withFile, writeAll } from '../../support/files.js';
import type { Log } from '../../support/log.js';
import { OUTPUT_FILE } from '../append.js';

const READ_ONLY = OUTPUT_FILE & 0o444;

/** The file's last line. In a file that is not sealed, only what stands before `end` counts. */
export async function lastLine(
  { path, isSealed }: ArchiveFile,
  end = statSync(path).size,
): Promise<Buffer | undefined> {
  if (!isSealed) return end === 0 ? undefined : readPart(path, lineStartBefore(path, end - 1), end - 1);
  let last: Buffer | undefined;
  await eachLine(path, (bytes, start, lineEnd) => void (last = Buffer.from(bytes.subarray(start, lineEnd))));
  return last;
}

/** Gives the file its size, ends its last line if asked, and syncs it: a run that was killed may not have. */
export function settle(path: string, size: number, ending = ''): Promise<void> {
  return withFile(path, 'r+', undefined, async (fd) => {
    await disk.truncate(fd, size);
    await writeAll(fd, Buffer.from(ending), size);
    await disk.sync(fd, 'file');
  });
}

/** The copy's name says which record must mention it, so a crash cannot keep it off the record. */
export function keepTail(path: string, { start, end }: Tail, sequence: number): Promise<void> {
  const bytes = readPart(path, start, end);
  return replaceFile(join(dirname(path), tornFileName(sequence, hash('sha256', bytes))), bytes, READ_ONLY);
}

/** The plain file goes only once the sealed one is whole and on disk. */
export async function seal(path: string): Promise<void> {
  const source = createReadStream(path, { highWaterMark: 2 ** 20 });
  // An error of either stream reaches the loop that reads the last one.
  const gzipped = pipeline(source, createGzip({ chunkSize: 2 ** 18 }), () => undefined);
  await replaceFile(`${path}.gz`, gzipped, READ_ONLY).finally(() => gzipped.destroy());
  await disk.remove(path);
}

/** Clears away what a crash during sealing has left. */
export async function removeLeftovers(folder: string, log: Log): Promise<void> {
  for (const path of pathsIn(folder).filter(isTemporary)) await disk.remove(path);
  for (const file of listArchive(folder)) {
    const twin = await plainTwin(file);
    if (twin === undefined) continue;
    if (twin.isSame) {
      await syncDirectory(folder);
      await disk.remove(twin.path);
    } else
      log.error({ file: twin.path }, 'an archive file differs from its sealed copy; both stay as evidence');
  }
}

/** Each removal is synced before the next, since a power cut must not leave a hole in the chain. */
export async function removeExpired(path: string, lastSequence: number): Promise<void> {
  const folder = dirname(path);
  for (const torn of listTorn(folder)) if (torn.sequence <= lastSequence) await disk.remove(torn.path);
  await disk.remove(path);
  await syncDirectory(folder);
}
