// Hashing is nearly all the work of checking an archive, and each file can be hashed without the others. Skimming
// does that ahead, in other threads, and leaves every judgement to the verifier.
import { LineHasher, readArchiveLine } from '../chain/archive-format.js';
import { eachLine } from '../chain/lines.js';
import { NextEvent } from '../chain/next-event.js';
import { type Tally, Timeline } from './timeline.js';

export interface SkimOrder {
  file: string;
  /** The offset at which reading stops. */
  limit: number | undefined;
  keys: readonly string[];
  /** The numbers of the records at which a stretch must end, since an anchor names them. */
  stops: ReadonlySet<number>;
}

/** Sound events, each of which follows the line before it in the file, under that line's key. */
export interface Stretch {
  tally: Tally;
  /** The digest of the stretch's last record. */
  digest: string;
}

/** A file, as stretches and the lines that are anything else. The first line is never part of a stretch. */
export type Skim = (Stretch | Uint8Array)[];

/** Past these, a file is left to the verifier, so that a skim stays small. */
const MOST_LINE_BYTES = 4 * 2 ** 20;
const MOST_PARTS = 50_000;

/** Gives nothing for a file with too many lines that are not sound events. */
export async function skimFile({ file, limit, keys, stops }: SkimOrder): Promise<Skim | undefined> {
  const hashers = [undefined, ...keys].map((key) => new LineHasher(key));
  const parts: Skim = [];
  let lineBytes = 0;
  let timeline: Timeline | undefined;
  let next: NextEvent | undefined;
  let position = 0;
  const isTooLarge = (): boolean => lineBytes > MOST_LINE_BYTES || parts.length > MOST_PARTS;
  const endStretch = (): void => {
    if (timeline && next) parts.push({ tally: timeline.tally, digest: next.digest });
    timeline = undefined;
  };
  const keepLine = (bytes: Buffer, start: number, end: number): void => {
    endStretch();
    lineBytes += end - start;
    if (isTooLarge()) return;
    parts.push(new Uint8Array(bytes.subarray(start, end)));
    const line = readArchiveLine(bytes, start, end);
    const hasher = line && hashers.find((one) => one.hash(bytes, start, line.hashedEnd) === line.hash);
    next = hasher && new NextEvent(hasher, line.hash.slice(hasher.label.length));
    position = line?.sequence ?? 0;
  };
  const visit = (bytes: Buffer, start: number, end: number): boolean => {
    const contentStart = next?.take(bytes, start, end, position + 1) ?? -1;
    if (contentStart < 0) keepLine(bytes, start, end);
    else {
      (timeline ??= new Timeline()).add(bytes, contentStart, end);
      if (stops.has(++position)) endStretch();
    }
    return isTooLarge();
  };
  await eachLine(file, visit, limit);
  endStretch();
  return isTooLarge() ? undefined : parts;
}
