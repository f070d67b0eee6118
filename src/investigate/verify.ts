import type { KeyObject } from 'node:crypto';
import { basename } from 'node:path';
import { ARCHIVE_FILE } from '../chain/archive-format.js';
import { compareChainFiles, isChainFile } from '../chain/files.js';
import { eachLine } from '../chain/lines.js';
import type { Break } from '../chain/links.js';
import type { LinkFields } from '../chain/setting.js';
import { codeOf, fileProblem, InputError } from '../support/errors.js';
import { AnchorCheck, readAnchors } from './anchors.js';
import { expandPaths, isDirectory } from './inputs.js';
import { ArchiveVerifier, type LineBreak, ProducerVerifier, type Verifier } from './verifiers.js';

export interface VerifyOptions {
  key?: string | undefined;
  links?: LinkFields | undefined;
  partial?: boolean | undefined;
  anchors?: string | undefined;
  chain?: string | undefined;
  publicKey?: KeyObject | undefined;
}

export interface Verification {
  ok: boolean;
  kind: Verifier['kind'];
  checked: 'hashes' | 'links';
  files: number;
  count: number;
  head: string | undefined;
  anchors: number | undefined;
  notes: string[];
  break: (Break & { file: string; line: number }) | undefined;
}

/** By names, and by the first lines of the files, since any one of them may be the line that was changed. */
async function kindOf(files: string[]): Promise<'archive' | 'rampart' | 'links' | undefined> {
  if (files.some((file) => ARCHIVE_FILE.test(basename(file)))) return 'archive';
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
  const found = expandPaths(paths, isChainFile);
  const kind = options.links ? 'links' : await kindOf(found);
  if (kind === undefined)
    throw new InputError(
      'no hash chain was recognised; for another producer, name its fields with --hash-field and --prev-field',
    );
  const files = kind === 'rampart' ? found.toSorted(compareChainFiles) : found;
  const folders = paths.filter(isDirectory);
  const isPartial = options.partial ?? false;
  const verifier =
    kind === 'archive'
      ? new ArchiveVerifier(options.key, isPartial)
      : new ProducerVerifier(options.links ?? 'rampart', folders, isPartial);
  const anchors =
    options.anchors === undefined
      ? undefined
      : new AnchorCheck(await readAnchors(options.anchors), kind, options.chain);

  let fault: LineBreak | undefined;
  let place = { file: '', line: 0 };
  for (const file of files) {
    place = { file, line: 0 };
    await eachLine(file, (bytes, start, end, isWhole) => {
      place.line++;
      fault = verifier.check({ bytes, start, end, file, isOpenEnd: !isWhole && file === files.at(-1) });
      if (place.line > 1) place.line -= fault?.linesBack ?? 0;
      anchors?.noteHash(verifier.head ?? '');
      return fault !== undefined;
    }).catch((error: unknown) => {
      if (!codeOf(error)?.startsWith('Z_'))
        throw codeOf(error) ? new InputError(`cannot read ${file}: ${fileProblem(error)}`) : error;
      place.line++;
      fault = {
        reason: 'the gzip data is damaged or cut short',
        expected: 'a whole gzip file',
        found: fileProblem(error),
      };
    });
    if (fault) break;
  }

  let confirmed: number | undefined;
  if (fault === undefined) {
    const overall = verifier.finish();
    const judged = overall
      ? undefined
      : anchors?.judge(
          options.publicKey,
          (anchor, first) => verifier.isExpired(anchor, first),
          verifier.position,
        );
    if (typeof judged === 'number') confirmed = judged;
    else fault = overall ?? judged;
    place = overall?.at === 'start' ? { file: files[0] ?? '', line: 1 } : { ...place, line: place.line + 1 };
  }
  const { count, head, notes } = verifier;
  const broken = fault && { ...place, reason: fault.reason, expected: fault.expected, found: fault.found };
  return {
    ok: !fault,
    kind: verifier.kind,
    checked: verifier.kind === 'links' ? 'links' : 'hashes',
    files: files.length,
    count,
    head,
    anchors: confirmed,
    notes,
    break: broken,
  };
}
