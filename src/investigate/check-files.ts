// Takes a chain's files, line by line, to its verifier.
import { archiveFileAt, plainTwin, presentPath } from '../chain/archive-files.js';
import { type Tail, tailOf } from '../chain/archive-tail.js';
import { eachLine } from '../chain/lines.js';
import { codeOf, fileProblem, InputError } from '../support/errors.js';
import { countOf } from '../support/text.js';
import type { AnchorCheck } from './anchor-check.js';
import { ArchiveVerifier } from './archive-verifier.js';
import type { Skim } from './skim.js';
import { Skimmers, threadsFor } from './skimmers.js';
import type { Fault } from './verification.js';
import { type LineBreak, unfinishedLine, type Verifier } from './verifiers.js';

type PlacedFault = Fault & { file: string; line: number };

/** A file as another thread has read it, up to the tail that it had then. */
interface Skimmed {
  skim: Skim;
  tail: Tail | undefined;
}

const limitOf = (tail: Tail | undefined): number | undefined =>
  tail?.kind === 'line' ? tail.end : tail?.start;

/** `search` would show this file's lines as part of the archive, so it is a finding. */
export function uncovered(file: string, found: string): PlacedFault {
  return {
    file,
    line: 1,
    reason: 'the chain does not cover this file: it was added',
    expected: "only the archive's own files",
    found,
  };
}

/** Gives the first fault, or else the number of lines. */
async function checkFile(
  file: string,
  isLast: boolean,
  verifier: Verifier,
  anchors: AnchorCheck | undefined,
  skimmed: Skimmed | undefined,
): Promise<PlacedFault | number> {
  let fault: LineBreak | undefined;
  let line = 0;
  try {
    const tail = skimmed ? skimmed.tail : isLast && verifier.kind === 'archive' ? tailOf(file) : undefined;
    const visit = (bytes: Buffer, start: number, end: number, isWhole: boolean): boolean => {
      line++;
      fault = verifier.check({
        bytes,
        start,
        end,
        file,
        isOpenEnd: !isWhole && isLast,
      });
      if (fault === undefined) anchors?.noteHead();
      return fault !== undefined;
    };
    if (skimmed === undefined) await eachLine(file, visit, limitOf(tail));
    for (const part of skimmed?.skim ?? []) {
      if (part instanceof Uint8Array) {
        if (visit(Buffer.from(part), 0, part.length, true)) break;
      } else {
        line += part.tally.events;
        (verifier as ArchiveVerifier).passOver(part);
        anchors?.noteHead();
      }
    }
    if (fault) return { ...fault, file, line: Math.max(1, line - (fault.linesBack ?? 0)) };
    const left = tail ? tail.end - tail.start : 0;
    if (tail?.kind === 'unfinished' && left > 0) verifier.gaps.push(unfinishedLine(left));
    if (tail?.kind === 'holed') {
      const reason =
        'sectors of zeros stand before more data, from a power cut or from damage; the agent sets them aside when it starts';
      return {
        file,
        line: line + 1,
        isUnproven: true,
        reason,
        expected: 'a record',
        found: `${countOf(left, 'byte')} that cannot be checked`,
      };
    }
    const named = archiveFileAt(file);
    const twin = named && (await plainTwin(named));
    return twin?.isSame === false ? uncovered(twin.path, 'a file that differs from its sealed copy') : line;
  } catch (error) {
    if (!codeOf(error)?.startsWith('Z_'))
      throw codeOf(error) ? new InputError(`cannot read ${file}: ${fileProblem(error)}`) : error;
    const reason = 'the gzip data is damaged or cut short';
    return { file, line: line + 1, reason, expected: 'a whole gzip file', found: fileProblem(error) };
  }
}

/** Starts threads that skim an archive's files, if that is worth it. `take` gives nothing for a file that they left. */
function skimAhead(
  files: readonly string[],
  verifier: Verifier,
  anchors: AnchorCheck | undefined,
  threads = threadsFor(files),
): { take(place: number): Promise<Skimmed | undefined>; close(): Promise<void> } | undefined {
  if (threads === 0 || !(verifier instanceof ArchiveVerifier)) return undefined;
  let tail: Tail | undefined;
  try {
    tail = tailOf(files.at(-1) ?? '');
  } catch {
    // The last file has just been sealed, or cannot be read. Reading line by line copes with both.
    return undefined;
  }
  const tailAt = (place: number): Tail | undefined => (place === files.length - 1 ? tail : undefined);
  const common = { keys: verifier.keys, stops: anchors?.counts ?? new Set<number>() };
  const skimmers = new Skimmers(
    threads,
    files.map((file, place) => ({ ...common, file, limit: limitOf(tailAt(place)) })),
  );
  return {
    take: (place) => skimmers.take(place).then((skim) => skim && { skim, tail: tailAt(place) }),
    close: () => skimmers.close(),
  };
}

/** Checks the files in turn, then the chain as a whole and its anchors, and gives the first fault. */
export async function checkFiles(
  files: readonly string[],
  verifier: Verifier,
  anchors: AnchorCheck | undefined,
  threads: number | undefined,
): Promise<PlacedFault | undefined> {
  let end = { file: '', line: 1 };
  const ahead = skimAhead(files, verifier, anchors, threads);
  try {
    for (const [at, listed] of files.entries()) {
      const skimmed = await ahead?.take(at);
      const file = skimmed ? listed : presentPath(listed);
      const result = await checkFile(file, at === files.length - 1, verifier, anchors, skimmed);
      if (typeof result !== 'number') return result;
      end = { file, line: result + 1 };
    }
  } finally {
    await ahead?.close();
  }
  const overall = verifier.finish();
  const fault = overall ?? anchors?.judge();
  return fault && { ...fault, ...(overall?.at === 'start' ? { file: files[0] ?? '', line: 1 } : end) };
}
