// Appending to local files, for the `file` and `archive` sinks.
import { constants, existsSync } from 'node:fs';
import { access, mkdir, open } from 'node:fs/promises';
import { dirname } from 'node:path';
import { fileProblem } from '../support/errors.js';
import { syncDirectory } from '../support/files.js';
import { DestinationFault } from './sink.js';

export const OUTPUT_FILE = 0o640;
const OUTPUT_DIRECTORY = 0o750;

/** Appends whole lines and syncs them, or leaves the file as it was. Opening it each time follows any rotation. */
export async function appendLines(path: string, lines: Buffer): Promise<void> {
  try {
    await mkdir(dirname(path), { recursive: true, mode: OUTPUT_DIRECTORY });
    const handle = await open(path, 'a+', OUTPUT_FILE);
    try {
      const stats = await handle.stat();
      const { size } = stats;
      // A line torn by a crash must not take the next one with it.
      if (size > 0 && (await handle.read(Buffer.alloc(1), 0, 1, size - 1)).buffer[0] !== 0x0a)
        await handle.write('\n');
      try {
        await handle.writeFile(lines);
        if (stats.isFile()) await handle.datasync();
      } catch (error) {
        if (stats.isFile()) await handle.truncate(size);
        throw error;
      }
      if (size === 0 && stats.isFile()) await syncDirectory(dirname(path));
    } finally {
      await handle.close();
    }
  } catch (error) {
    throw new DestinationFault(`cannot write: ${fileProblem(error)}`);
  }
}

export async function probeWritable(path: string): Promise<string> {
  let existing = path;
  while (!existsSync(existing)) existing = dirname(existing);
  await access(existing, constants.W_OK).catch((error: unknown) => {
    throw new DestinationFault(`cannot write to ${existing}: ${fileProblem(error)}`);
  });
  return `${existing} is writable`;
}
