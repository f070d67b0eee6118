import { readSigningKey } from '../chain/anchor.js';
import { parsePath } from '../event/path.js';
import { type Verification, verifyChain } from '../investigate/verify.js';
import { readTextFile } from '../support/charset.js';
import { InputError } from '../support/errors.js';
import { paint, print, printJson } from '../support/terminal.js';
import { countOf, printable } from '../support/text.js';
import type { CommonOptions } from './options.js';

interface Options extends CommonOptions {
  keyFile?: string;
  anchors?: string;
  publicKey?: string;
  chain?: string;
  partial?: boolean;
  hashField?: string;
  prevField?: string;
}

export async function verify(
  { keyFile, anchors, publicKey, chain, partial, hashField, prevField, json }: Options,
  paths: string[],
): Promise<number> {
  if ((hashField === undefined) !== (prevField === undefined))
    throw new InputError('--hash-field and --prev-field go together');
  if ((publicKey ?? chain) !== undefined && anchors === undefined)
    throw new InputError('--public-key and --chain go with --anchors');
  const result = await verifyChain(paths, {
    key: keyFile === undefined ? undefined : readTextFile(keyFile).replace(/\n$/, ''),
    links: hashField && prevField ? { hash: parsePath(hashField), prev: parsePath(prevField) } : undefined,
    publicKey: publicKey === undefined ? undefined : readSigningKey(publicKey, 'public'),
    anchors,
    chain,
    partial,
  });
  if (json) printJson(result);
  else print(describe(result, publicKey !== undefined));
  return result.ok ? 0 : 1;
}

function describe(
  { kind, files, count, head, anchors, notes, break: fault }: Verification,
  isSigned: boolean,
): string {
  if (fault) {
    const lines = [
      fault.reason,
      `expected: ${fault.expected || '(empty)'}`,
      `found:    ${fault.found || '(empty)'}`,
      `${countOf(count, 'event')} before it verified.`,
    ];
    return [
      paint('red', printable(`BROKEN at ${fault.file}, line ${fault.line}`)),
      ...lines.map((line) => `  ${printable(line)}`),
    ].join('\n');
  }
  const anchored =
    anchors === undefined
      ? []
      : [
          `It holds the head of ${countOf(anchors, 'anchor')}${isSigned ? ', each signed by the key' : ', whose signatures were not checked'}.`,
        ];
  const lines = [`head: ${head ?? '(none)'}`, ...anchored, ...notes];
  return [
    paint('green', `Verified ${countOf(count, 'chained event')} in ${countOf(files, 'file')} (${kind}).`),
    ...lines.map((line) => `  ${printable(line)}`),
  ].join('\n');
}
