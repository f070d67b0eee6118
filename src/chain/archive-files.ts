// Which files are an archive, and in what order: the one answer for its sink, `verify`, `search` and `stats`.
import { createHash } from 'node:crypto';
import { existsSync, readdirSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { codeOf, unlessMissing } from '../support/errors.js';
import { groupBy } from '../support/group-by.js';
import { ARCHIVE_FILE } from './archive-format.js';
import { eachLine } from './lines.js';

const TORN_FILE = /^torn-(\d{12,})-[\da-f]{12}\.bin$/;

export interface ArchiveFile {
  path: string;
  /** What the agent's clock said. It plays no part in the order. */
  day: string;
  firstSequence: number;
  isSealed: boolean;
}

const padded = (sequence: number): string => String(sequence).padStart(12, '0');

export function archiveFileName(day: string, firstSequence: number): string {
  return `audit-${day}-${padded(firstSequence)}.jsonl`;
}

/** Names the file that keeps the bytes of an unfinished write, which stood where record `sequence` belongs. */
export function tornFileName(sequence: number, sha256: string): string {
  return `torn-${padded(sequence)}-${sha256.slice(0, 12)}.bin`;
}

export function archiveFileAt(path: string): ArchiveFile | undefined {
  const [, day, sequence, sealed] = ARCHIVE_FILE.exec(basename(path)) ?? [];
  if (day === undefined) return undefined;
  return { path, day, firstSequence: Number(sequence), isSealed: sealed !== undefined };
}

/** A file that the sink had not finished making. */
export function isTemporary(path: string): boolean {
  const [, name = ''] = /^(.*)\.tmp$/.exec(basename(path)) ?? [];
  return ARCHIVE_FILE.test(name) || TORN_FILE.test(name);
}

export function pathsIn(folder: string): string[] {
  return (unlessMissing(() => readdirSync(folder)) ?? []).map((name) => join(folder, name));
}

export function listTorn(folder: string): { path: string; sequence: number }[] {
  return pathsIn(folder).flatMap((path) => {
    const sequence = TORN_FILE.exec(basename(path))?.[1];
    return sequence === undefined ? [] : { path, sequence: Number(sequence) };
  });
}

/**
 * Sorts each folder's archive files by their first record, and leaves other files in their places. It leaves out
 * what the sink keeps beside an archive, and the plain file of one that is being sealed.
 */
export function inChainOrder(paths: readonly string[]): string[] {
  const all = new Set(paths);
  const kept = paths.filter((path) => !(archiveFileAt(path) && all.has(`${path}.gz`)));
  const archived = kept.flatMap((path) => archiveFileAt(path) ?? []);
  const byFolder = groupBy(archived, ({ path }) => dirname(path));
  for (const files of byFolder.values()) files.sort((a, b) => a.firstSequence - b.firstSequence).reverse();
  return kept.flatMap((path) => {
    const files = byFolder.get(dirname(path));
    if (files && (isTemporary(path) || TORN_FILE.test(basename(path)))) return [];
    return (archiveFileAt(path) && files?.pop()?.path) ?? path;
  });
}

export function listArchive(folder: string): ArchiveFile[] {
  return inChainOrder(pathsIn(folder).sort()).flatMap((path) => archiveFileAt(path) ?? []);
}

/** Where a listed file is by now: a live agent may have sealed it. */
export function presentPath(path: string): string {
  return archiveFileAt(path) && !existsSync(path) && existsSync(`${path}.gz`) ? `${path}.gz` : path;
}

/** The plain file that sealing has not removed yet, if there is one. */
export async function plainTwin({
  path,
  isSealed,
}: ArchiveFile): Promise<{ path: string; isSame: boolean } | undefined> {
  const plain = path.slice(0, -'.gz'.length);
  if (!isSealed || !existsSync(plain)) return undefined;
  try {
    return { path: plain, isSame: (await digestOf(plain)) === (await digestOf(path)) };
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    if (codeOf(error)?.startsWith('Z_')) return { path: plain, isSame: false };
    throw error;
  }
}

async function digestOf(path: string): Promise<string> {
  const digest = createHash('sha256');
  await eachLine(
    path,
    (bytes, start, end, isWhole) => void digest.update(bytes.subarray(start, end + Number(isWhole))),
  );
  return digest.digest('hex');
}
