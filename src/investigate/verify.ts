import type { KeyObject } from 'node:crypto';
import { basename, resolve } from 'node:path';
import { archiveFileAt } from '../chain/archive-files.js';
import { compareChainFiles, isChainFile } from '../chain/files.js';
import { eachLine } from '../chain/lines.js';
import type { LinkFields } from '../chain/setting.js';
import { InputError } from '../support/errors.js';
import { countOf } from '../support/text.js';
import { AnchorCheck } from './anchor-check.js';
import { readAnchors } from './anchors.js';
import { ArchiveVerifier } from './archive-verifier.js';
import { checkFiles, uncovered } from './check-files.js';
import { expandPaths, isDirectory, isLogFile } from './inputs.js';
import type { Verification } from './verification.js';
import { ProducerVerifier, type Verifier } from './verifiers.js';

export interface VerifyOptions {
  /** Several if the archive's key was changed, in any order. */
  key?: string | readonly string[] | undefined;
  links?: LinkFields | undefined;
  partial?: boolean | undefined;
  anchors?: string | undefined;
  chain?: string | undefined;
  /** Each anchor must be signed by one of these keys. */
  publicKey?: KeyObject | readonly KeyObject[] | undefined;
  /** How many threads hash an archive's files ahead. Left out, it depends on the cores and the files. */
  threads?: number | undefined;
}

/** Tells the kind of chain by the files' names, or else by several of their first lines, since any one may have been changed. */
async function kindOf(files: string[]): Promise<'archive' | 'rampart' | 'links' | undefined> {
  if (files.some((file) => archiveFileAt(file))) return 'archive';
  let kind: Awaited<ReturnType<typeof kindOf>>;
  for (const file of files) {
    let lines = 0;
    await eachLine(file, (bytes, start, end) => {
      const text = bytes.toString('latin1', start, end);
      if (text.startsWith('{"archive":')) kind = 'archive';
      else if (/"prev_hash": ?"/.test(text)) kind = /"this_hash": ?"/.test(text) ? 'links' : 'rampart';
      return kind !== undefined || ++lines === 10;
    }).catch(() => undefined);
    if (kind !== undefined) return kind;
  }
  return files.some((file) => /^\d{4}-\d\d-\d\d(?:\.p\d+)?\.jsonl/.test(basename(file)))
    ? 'rampart'
    : undefined;
}

export async function verifyChain(paths: readonly string[], options: VerifyOptions): Promise<Verification> {
  // The anchors are read before the files are listed, so that no anchor of a live agent is ahead of them.
  const given = options.anchors === undefined ? undefined : await readAnchors(options.anchors);
  const searched = expandPaths(paths, (file) => isChainFile(file) || isLogFile(file));
  const named = new Set(paths.map((path) => resolve(path)));
  const isArchiveFolder = !options.links && searched.some((file) => archiveFileAt(file));
  const isPart = (file: string): boolean =>
    named.has(file) || (isArchiveFolder ? archiveFileAt(file) !== undefined : isChainFile(file));
  const [found, others] = [searched.filter(isPart), searched.filter((file) => !isPart(file))];
  const kind = options.links ? 'links' : await kindOf(found);
  if (kind === undefined || found.length === 0)
    throw new InputError(
      'no hash chain was recognised; for another producer, name its fields with --hash-field and --prev-field',
    );
  const files = kind === 'rampart' ? found.toSorted(compareChainFiles) : found;
  const isPartial = options.partial ?? false;
  const keys = [options.key ?? []].flat();
  const verifier: Verifier =
    kind === 'archive'
      ? new ArchiveVerifier(keys, isPartial)
      : new ProducerVerifier(options.links ?? 'rampart', paths.filter(isDirectory), isPartial);
  const anchors = given && new AnchorCheck(given, verifier, options, kind);

  let fault = await checkFiles(files, verifier, anchors, options.threads);
  // The kind is read from the files, so a forger could otherwise choose one that ignores the key.
  if (keys.length > 0 && kind !== 'archive' && !options.links)
    fault = {
      file: files[0] ?? '',
      line: 1,
      reason: 'no record is chained with the key: the archive was replaced, or these files never were one',
      expected: 'an archive',
      found: `a chain of the kind ${verifier.kind}`,
    };
  const [other] = others;
  if (other !== undefined && kind !== 'archive')
    verifier.notes.push(`Not checked: ${countOf(others.length, 'other log file')}, such as ${other}.`);
  else if (other !== undefined && (!fault || fault.isUnproven))
    fault = uncovered(other, 'a file that search and stats read');
  const covered = fault ? undefined : anchors?.conclude();
  const { timeline, head, position, start, gaps, notes } = verifier;
  const { events, period } = timeline.all;
  return {
    ok: !fault,
    verdict: fault ? (fault.isUnproven ? 'unproven' : 'broken') : 'verified',
    kind: verifier.kind,
    checked: verifier.kind === 'links' ? 'links' : 'hashes',
    files: files.length,
    count: events,
    head,
    records: position > 0 ? { first: start?.sequence ?? 1, last: position } : undefined,
    period,
    days: timeline.days,
    anchors: anchors?.matched.length,
    covered,
    gaps,
    notes: [...notes, ...gaps.filter((gap) => gap.kind === 'unfinished').map(({ text }) => text)],
    break: fault && {
      file: fault.file,
      line: fault.line,
      reason: fault.reason,
      expected: fault.expected,
      found: fault.found,
    },
  };
}
