import { createReadStream, readdirSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { archiveFileAt, inChainOrder, presentPath } from '../chain/archive-files.js';
import { tailOf } from '../chain/archive-tail.js';
import { compareChainFiles } from '../chain/files.js';
import { Decoder, type DecodeOptions } from '../decode/decoder.js';
import type { EntryHandler } from '../decode/entry.js';
import { LONG_STEP, openContent } from '../support/content.js';
import { fileProblem, InputError } from '../support/errors.js';
import { hasGzippedCopy } from './gzipped-copy.js';

/** Room for an archive line around the largest event that a source takes by default. */
export const READING: DecodeOptions = { max_line_size: 64 * 2 ** 20 };

export function isDirectory(path: string): boolean {
  try {
    return statSync(path).isDirectory();
  } catch (error) {
    throw new InputError(`cannot read ${path}: ${fileProblem(error)}`);
  }
}

export function isLogFile(path: string): boolean {
  return (
    /(?:^|\/)[^./][^/]*\.(?:jsonl|ndjson|json|log)(?:[.-][\d-]+)?(?:\.gz)?$/.test(path) &&
    !path.endsWith('audit-anchor.json')
  );
}

/** Named files as they are, and the wanted files of folders at any depth, oldest first. An archive's go by their records. */
export function expandPaths(paths: readonly string[], isWanted: (path: string) => boolean): string[] {
  const rotation = (path: string): number => Number(/\.(\d{1,4})(?:\.gz)?$/.exec(path)?.[1] ?? 0);
  const packed = (path: string): number => Number(path.endsWith('.gz'));
  const live = (path: string): string => path.replace(/(?:\.\d{1,4})?(?:\.gz)?$/, '');
  const found = paths.flatMap((path) => {
    if (path === '-') return path;
    if (!isDirectory(path)) return resolve(path);
    const files = new Set(
      readdirSync(path, { recursive: true, encoding: 'utf8' }).map((name) => join(resolve(path), name)),
    );
    // An archive's file is there twice while it is being sealed, which `inChainOrder` sees to.
    const isRepeat = (file: string): boolean =>
      files.has(`${file}.gz`) && !archiveFileAt(file) && hasGzippedCopy(file);
    const wanted = [...files].filter(
      (file) => isWanted(file) && !isRepeat(file) && !isDirectory(presentPath(file)),
    );
    if (wanted.length === 0) throw new InputError(`${path} holds no log files`);
    return wanted.sort(
      (a, b) => compareChainFiles(live(a), live(b)) || rotation(b) - rotation(a) || packed(b) - packed(a),
    );
  });
  return inChainOrder(found);
}

/**
 * The bytes of a plain or gzipped file, or of standard input for `-`. Each chunk is valid until the next.
 * An archive's unfinished last line is no record, and is left out.
 */
async function* chunksOf(path: string): AsyncGenerator<Buffer> {
  if (path === '-' || (!isDirectory(path) && !statSync(path).isFile())) {
    yield* (path === '-' ? process.stdin : createReadStream(path)) as AsyncIterable<Buffer>;
    return;
  }
  let content;
  try {
    const tail = tailOf(path);
    const limit = tail?.kind === 'unfinished' ? tail.start : (tail?.end ?? Infinity);
    content = openContent(path, LONG_STEP);
    const buffer = Buffer.allocUnsafe(256 * 1024);
    for (
      let position = 0, chunk;
      (chunk = await content.read(buffer.subarray(0, limit - position), position)).length > 0;
      position += chunk.length
    )
      yield chunk;
  } catch (error) {
    throw new InputError(`cannot read ${path}: ${fileProblem(error)}`);
  } finally {
    content?.close();
  }
}

/** `proceed` is asked after each chunk. */
export async function decodeFile(
  path: string,
  options: DecodeOptions,
  handle: EntryHandler,
  proceed: () => Promise<boolean> | boolean = () => true,
): Promise<void> {
  const decoder = new Decoder(options, handle);
  for await (const chunk of chunksOf(presentPath(path))) {
    decoder.push(chunk);
    if (!(await proceed())) return;
  }
  decoder.flush('end');
}
