import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import type { Anchor } from '../chain/anchor.js';
import {
  ARCHIVE_VERSION,
  GENESIS,
  isTornLine,
  LineHasher,
  readArchiveLine,
} from '../chain/archive-format.js';
import type { Break } from '../chain/links.js';
import { ProducerChain } from '../chain/producer-chain.js';
import type { ChainSetting } from '../chain/setting.js';
import { parseJson } from '../event/parse.js';
import { EventRecord } from '../event/record.js';
import { FAULTS, scanValue } from '../event/scan.js';
import { InputError } from '../support/errors.js';
import { countOf } from '../support/text.js';

const { UNFINISHED } = FAULTS;

export interface Line {
  bytes: Buffer;
  start: number;
  end: number;
  file: string;
  /** The last line of the last file, without a newline. */
  isOpenEnd: boolean;
}

export type LineBreak = Break & { linesBack?: number };

/** Checks one kind of chain. It stops being used at its first break. */
export interface Verifier {
  readonly kind: Anchor['kind'];
  /** The events checked. */
  readonly count: number;
  /** The number that an anchor would give the last record. */
  readonly position: number;
  readonly head: string | undefined;
  readonly notes: string[];
  check(line: Line): LineBreak | undefined;
  /** Checks what only the whole can show; such a break lies at the start or at the end. */
  finish(): (Break & { at: 'start' | 'end' }) | undefined;
  isExpired(anchor: Anchor, firstSeen: Anchor | undefined): boolean;
}

const expiry = z.object({ last_seq: z.number(), last_hash: z.string() });

export class ArchiveVerifier implements Verifier {
  readonly kind = 'archive';
  readonly notes: string[] = [];
  count = 0;
  position = 0;
  head: string | undefined;
  private readonly hasher: LineHasher;
  private start: { sequence: number; prev: string; isExplained: boolean } | undefined;

  constructor(
    private readonly key: string | undefined,
    private readonly isPartial: boolean,
  ) {
    this.hasher = new LineHasher(key);
  }

  check({ bytes, start, end, isOpenEnd }: Line): LineBreak | undefined {
    if (isOpenEnd && isTornLine(bytes, start, end)) {
      this.notes.push('The last line is unfinished, as during a write or after a crash, and is not counted.');
      return undefined;
    }
    const line = readArchiveLine(bytes, start, end);
    if (line === undefined)
      return {
        reason: 'the line is not an archive record: it was changed or inserted',
        expected: 'a record with its hashes',
        found: 'something else',
      };
    if (this.start === undefined && this.key === undefined && line.hash.startsWith('hmac'))
      throw new InputError('this archive is chained with a key; give it with --key-file');
    const expected = this.hasher.hash(bytes, start, line.hashedEnd);
    if (expected !== line.hash) {
      return {
        reason: `the hash does not match the content: the line was changed${this.start === undefined && this.key ? ', or the key is wrong' : ''}`,
        expected,
        found: line.hash,
      };
    }
    if (line.version > ARCHIVE_VERSION)
      throw new InputError(`this archive has format version ${line.version}; upgrade auditship`);
    this.start ??= {
      sequence: line.sequence,
      prev: line.prev,
      isExplained: line.sequence === 1 && line.prev === GENESIS,
    };
    if (this.head !== undefined && (line.prev !== this.head || line.sequence !== this.position + 1)) {
      return {
        // A first line from the middle of the chain, which the second does not follow, is itself the one out of place.
        linesBack: Number(
          !this.start.isExplained && this.position === this.start.sequence && line.sequence <= 2,
        ),
        reason: `record ${line.sequence} follows record ${this.position}: a line or file was removed, inserted or moved`,
        expected: this.head,
        found: line.prev,
      };
    }
    if (line.member === 'event') this.count++;
    else {
      const expired = expiry.safeParse(
        parseJson(bytes.toString('utf8', line.contentStart, line.hashedEnd)),
      ).data;
      this.start.isExplained ||=
        expired?.last_hash === this.start.prev && expired.last_seq === this.start.sequence - 1;
    }
    this.head = line.hash;
    this.position = line.sequence;
    return undefined;
  }

  finish(): ReturnType<Verifier['finish']> {
    const { sequence = 1, prev = GENESIS, isExplained = true } = this.start ?? {};
    if (!isExplained && !this.isPartial) {
      return {
        at: 'start',
        reason: `the archive starts at record ${sequence}, and no retention record explains that: its start was removed`,
        expected: GENESIS,
        found: prev,
      };
    }
    if (sequence > 1)
      this.notes.push(
        `Records 1 to ${sequence - 1} ${isExplained ? 'expired under retention' : 'were not checked'}.`,
      );
    return undefined;
  }

  isExpired({ count }: Anchor): boolean {
    return count < (this.start?.sequence ?? 1);
  }
}

const rampartAnchor = z
  .object({ hash: z.string().min(1) })
  .or(z.object({ last_hash: z.string().min(1) }).transform(({ last_hash }) => ({ hash: last_hash })));

export class ProducerVerifier implements Verifier {
  readonly notes: string[] = [];
  private readonly chain: ProducerChain;
  /** The hashes that the producer's own anchor and state files name, until they are met. */
  private readonly awaited = new Map<string, string>();
  private unhashed = 0;
  private startsMidway: boolean | undefined;
  count = 0;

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
    if (isOpenEnd && scanValue(bytes, first, end) === UNFINISHED) {
      this.notes.push('The last line is unfinished, as during a write, and is not counted.');
      return undefined;
    }
    const record = (): EventRecord | undefined =>
      bytes[first] === 0x7b && scanValue(bytes, first, end) === end
        ? EventRecord.scanned(bytes, first, end)
        : undefined;
    const { status, fault } = this.chain.check({ bytes, start: first, end, file, record });
    if (status === 'unhashed') this.unhashed++;
    else this.startsMidway ??= status === 'header' || this.isPartial;
    if (status === 'ok') this.count++;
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
        `The chain begins anew ${countOf(restarts, 'time')}, as Rampart did at each start before v1.2.0. Lines cut off just before such a start cannot be noticed.`,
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

  /** Without numbers of its own, this chain shows its age only by the anchors that it still holds. */
  isExpired(anchor: Anchor, firstSeen: Anchor | undefined): boolean {
    return this.startsMidway === true && firstSeen !== undefined && anchor.time < firstSeen.time;
  }
}
