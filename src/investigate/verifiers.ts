import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import type { Anchor } from '../chain/anchor.js';
import type { Break } from '../chain/links.js';
import { ProducerChain } from '../chain/producer-chain.js';
import type { ChainSetting } from '../chain/setting.js';
import { parseJson } from '../event/parse.js';
import { EventRecord } from '../event/record.js';
import { FAULTS, scanValue } from '../event/scan.js';
import { countOf } from '../support/text.js';
import { Timeline } from './timeline.js';
import type { Fault, Gap } from './verification.js';

export interface Line {
  bytes: Buffer;
  start: number;
  end: number;
  file: string;
  /** The last line of the last file, without a newline. */
  isOpenEnd: boolean;
}

export type LineBreak = Fault & { linesBack?: number };

/** The first record that is there. */
export interface Start {
  sequence: number;
  prev: string;
  /** The number of the retention record that says where the ones before it went. */
  explainedBy?: number;
}

/** Checks one kind of chain. It stops being used at its first break. */
export interface Verifier {
  readonly kind: Anchor['kind'];
  /** The events checked. */
  readonly timeline: Timeline;
  /** The number that an anchor would give the last record. */
  readonly position: number;
  readonly head: string | undefined;
  /** Only a chain that numbers its records knows its start. */
  readonly start?: Start;
  /** For a chain without numbers: whether it may continue earlier files. */
  readonly startsMidway?: boolean | undefined;
  readonly notes: string[];
  readonly gaps: Gap[];
  check(line: Line): LineBreak | undefined;
  /** Checks what only the whole can show; such a break lies at the start or at the end. */
  finish(): (Break & { at: 'start' | 'end' }) | undefined;
}

export function unfinishedLine(bytes: number): Gap {
  return {
    kind: 'unfinished',
    bytes,
    text: 'The last line is unfinished, as during a write or after a crash, and is not counted.',
  };
}

const rampartAnchor = z
  .object({ hash: z.string().min(1) })
  .or(z.object({ last_hash: z.string().min(1) }).transform(({ last_hash }) => ({ hash: last_hash })));

export class ProducerVerifier implements Verifier {
  readonly notes: string[] = [];
  readonly gaps: Gap[] = [];
  readonly timeline = new Timeline();
  private readonly chain: ProducerChain;
  /** The hashes that the producer's own anchor and state files name, until they are met. */
  private readonly awaited = new Map<string, string>();
  private unhashed = 0;
  startsMidway: boolean | undefined;

  constructor(
    setting: ChainSetting,
    folders: readonly string[],
    private readonly isPartial: boolean,
  ) {
    this.chain = new ProducerChain(setting, undefined, isPartial);
    for (const file of folders.flatMap((folder) => [
      join(folder, 'audit-anchor.json'),
      join(folder, '.audit-chain-state.json'),
    ])) {
      if (!existsSync(file)) continue;
      const hash = rampartAnchor.safeParse(parseJson(readFileSync(file, 'utf8'))).data?.hash;
      if (hash === undefined) this.notes.push(`${file} names no hash, and was not used.`);
      else this.awaited.set(hash, file);
    }
  }

  get kind(): Anchor['kind'] {
    return this.chain.state.checked === 'links' ? 'links' : 'rampart';
  }

  get position(): number {
    return this.chain.state.links.count;
  }

  get head(): string | undefined {
    return this.chain.state.links.head;
  }

  check({ bytes, start, end: lineEnd, file, isOpenEnd }: Line): Break | undefined {
    // A copy that went through Windows has the same records.
    const end = bytes[lineEnd - 1] === 0x0d && !isOpenEnd ? lineEnd - 1 : lineEnd;
    const first =
      bytes[start] === 0xef && bytes.toString('utf8', start, start + 3) === '\ufeff' ? start + 3 : start;
    if (first >= end) return undefined;
    if (isOpenEnd && scanValue(bytes, first, end) === FAULTS.UNFINISHED) {
      this.gaps.push(unfinishedLine(end - first));
      return undefined;
    }
    const record = (): EventRecord | undefined =>
      bytes[first] === 0x7b && scanValue(bytes, first, end) === end
        ? EventRecord.scanned(bytes, first, end)
        : undefined;
    const { status, fault } = this.chain.check({ bytes, start: first, end, file, record });
    if (status === 'unhashed') this.unhashed++;
    else this.startsMidway ??= status === 'header' || this.isPartial;
    if (status === 'ok') this.timeline.add(bytes, first, end);
    if (this.awaited.size > 0) this.awaited.delete(this.head ?? '');
    return fault;
  }

  finish(): ReturnType<Verifier['finish']> {
    const { restarts, checked } = this.chain.state;
    if (checked === 'links')
      this.notes.push(
        'Only the links were checked: which bytes this producer hashes is not specified, so a changed line would pass.',
      );
    if (this.startsMidway) this.notes.push('The chain may continue earlier files, which were not checked.');
    if (restarts > 0)
      this.notes.push(
        `The chain begins anew ${countOf(restarts, 'time')}, as Rampart did at each start before v1.2.0. Lines cut off just before such a start cannot be noticed, and an anchor covers nothing before one.`,
      );
    if (this.unhashed > 0)
      this.notes.push(`Not checked: ${countOf(this.unhashed, 'hook event')} without a hash.`);
    const [[hash, file] = []] = this.awaited;
    if (hash === undefined) return undefined;
    return {
      at: 'end',
      reason: `${file} names an event that is not there: the end was cut off, or the chain rewritten`,
      expected: hash,
      found: this.head ?? '',
    };
  }
}
