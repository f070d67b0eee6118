// The archive's files: finding its end, and sealing.
import { createReadStream, createWriteStream, existsSync, readdirSync } from 'node:fs';
import { rename, rm, stat, truncate } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { ARCHIVE_FILE, type ArchiveLine, isTornLine, readArchiveLine } from '../../chain/archive-format.js';
import { eachLine } from '../../chain/lines.js';
import { unlessMissing } from '../../support/errors.js';
import { syncDirectory } from '../../support/files.js';
import { OUTPUT_FILE } from '../append.js';

export interface ArchiveFile {
  path: string;
  day: string;
  firstSequence: number;
  isSealed: boolean;
}

/** In the order of the chain. Of a file caught between sealing and removal, the sealed copy. */
export function listArchive(folder: string): ArchiveFile[] {
  const names = new Set(unlessMissing(() => readdirSync(folder)));
  return [...names]
    .flatMap((name) => {
      const [, day, sequence, sealed] = ARCHIVE_FILE.exec(name) ?? [];
      if (day === undefined || names.has(`${name}.gz`)) return [];
      return {
        path: join(folder, name),
        day,
        firstSequence: Number(sequence),
        isSealed: sealed !== undefined,
      };
    })
    .sort((a, b) => a.firstSequence - b.firstSequence);
}

/** The file's last whole line. A line that a crash tore was never acknowledged, and is cut off. */
export async function recoverEnd(
  file: ArchiveFile,
): Promise<{ bytes: Buffer; line: ArchiveLine | undefined } | undefined> {
  let last: Buffer | undefined;
  let torn = 0;
  await eachLine(file.path, (bytes, start, end, isWhole) => {
    if (!isWhole && isTornLine(bytes, start, end)) torn = end - start;
    else last = Buffer.from(bytes.subarray(start, end));
  });
  if (torn > 0 && !file.isSealed) await truncate(file.path, (await stat(file.path)).size - torn);
  return last && { bytes: last, line: readArchiveLine(last, 0, last.length) };
}

/** The plain file goes only once the sealed one is whole and on disk. */
export async function seal(path: string): Promise<void> {
  const temporary = `${path}.gz.tmp`;
  await rm(temporary, { force: true });
  await pipeline(
    createReadStream(path),
    createGzip(),
    createWriteStream(temporary, { mode: OUTPUT_FILE & 0o444, flush: true }),
  );
  await rename(temporary, `${path}.gz`);
  await syncDirectory(dirname(path));
  await rm(path);
}

export async function removeLeftovers(files: readonly ArchiveFile[]): Promise<void> {
  for (const { path, isSealed } of files)
    if (isSealed && existsSync(path.slice(0, -3))) await rm(path.slice(0, -3));
}
