import { z } from 'zod';
import {
  ARCHIVE_VERSION,
  type ArchiveLine,
  GENESIS,
  handoverProof,
  LineHasher,
  readArchiveLine,
} from '../chain/archive-format.js';
import { NextEvent } from '../chain/next-event.js';
import { parseJson } from '../event/parse.js';
import { InputError } from '../support/errors.js';
import { countOf } from '../support/text.js';
import type { Stretch } from './skim.js';
import { Timeline } from './timeline.js';
import type { Gap } from './verification.js';
import { type Line, type LineBreak, type Start, type Verifier } from './verifiers.js';

const expired = z.object({ last_seq: z.number(), last_hash: z.string() });
const torn = z.object({ tails: z.array(z.object({ kept_in: z.string(), bytes: z.number() })) });
const rekeyed = z.object({ proof: z.string() });

/** How many crashes and changes of key are told of one by one. */
const MOST_LISTED = 1000;
const PLAIN = new LineHasher(undefined);

export class ArchiveVerifier implements Verifier {
  readonly kind = 'archive';
  readonly notes: string[] = [];
  readonly gaps: Gap[] = [];
  readonly timeline = new Timeline();
  position = 0;
  start: Start = { sequence: 1, prev: GENESIS };
  private readonly keyed: LineHasher[];
  /** Holds the last record's key and digest. */
  private next: NextEvent | undefined;
  private hasMetKey = false;

  constructor(
    readonly keys: readonly string[],
    private readonly isPartial: boolean,
  ) {
    this.keyed = keys.map((key) => new LineHasher(key));
  }

  get head(): string | undefined {
    return this.next && this.next.hasher.label + this.next.digest;
  }

  private get hasher(): LineHasher {
    return this.next?.hasher ?? PLAIN;
  }

  check({ bytes, start, end }: Line): LineBreak | undefined {
    const contentStart = this.next?.take(bytes, start, end, this.position + 1) ?? -1;
    if (contentStart < 0) return this.checkAnyLine(bytes, start, end);
    this.timeline.add(bytes, contentStart, end);
    this.position++;
    return undefined;
  }

  /** Counts events that a thread has found sound. The stretch must follow the line that was checked last. */
  passOver({ tally, digest }: Stretch): void {
    this.next = new NextEvent(this.hasher, digest);
    this.position += tally.events;
    this.timeline.addAll(tally);
  }

  finish(): ReturnType<Verifier['finish']> {
    const { sequence, prev, explainedBy } = this.start;
    if (this.keyed.length > 0 && !this.hasMetKey && this.head !== undefined)
      return {
        at: 'start',
        reason: 'no record is chained with the key: the archive was rewritten, or never had one',
        expected: 'hmac-sha256',
        found: 'sha256',
      };
    if (!this.isStartExplained && !this.isPartial)
      return {
        at: 'start',
        reason: `the archive starts at record ${sequence}, and no retention record explains that: its start was removed`,
        expected: GENESIS,
        found: prev,
      };
    if (sequence <= 1) return undefined;
    const text = `Records 1 to ${sequence - 1} ${explainedBy ? 'expired under retention' : 'were not checked'}.`;
    this.notes.unshift(text);
    this.gaps.unshift({
      kind: explainedBy ? 'expired' : 'omitted',
      records: { first: 1, last: sequence - 1 },
      text,
    });
    return undefined;
  }

  private get isStartExplained(): boolean {
    const { sequence, prev, explainedBy } = this.start;
    return explainedBy !== undefined || (sequence === 1 && prev === GENESIS);
  }

  private checkAnyLine(bytes: Buffer, start: number, end: number): LineBreak | undefined {
    const line = readArchiveLine(bytes, start, end);
    if (line === undefined)
      return {
        reason: 'the line is not an archive record: it was changed or inserted',
        expected: 'a record with its hashes',
        found: 'something else',
      };
    const { head } = this;
    const mayChangeKey = head === undefined || line.member === 'rekeyed';
    const hasher = mayChangeKey ? this.hasherOf(line, bytes, start) : this.hasher;
    const expected = hasher.hash(bytes, start, line.hashedEnd);
    if (expected !== line.hash) {
      const orKey = mayChangeKey && hasher !== PLAIN ? ', or the key is wrong' : '';
      return {
        reason: `the hash does not match the content: the line was changed${orKey}`,
        expected,
        found: line.hash,
      };
    }
    if (line.version > ARCHIVE_VERSION)
      throw new InputError(`this archive has format version ${line.version}; upgrade auditship`);
    if (head === undefined) this.start = { sequence: line.sequence, prev: line.prev };
    else if (line.prev !== head || line.sequence !== this.position + 1) {
      return {
        // A first line from the middle of the chain, which the second does not follow, is itself the one out of place.
        linesBack: Number(
          !this.isStartExplained && this.position === this.start.sequence && line.sequence <= 2,
        ),
        reason: `record ${line.sequence} follows record ${this.position}: a line or file was removed, inserted or moved`,
        expected: head,
        found: line.prev,
      };
    }
    if (line.member === 'event') this.timeline.add(bytes, line.contentStart, line.hashedEnd);
    else {
      const fault = this.readOwnRecord(
        line,
        parseJson(bytes.toString('utf8', line.contentStart, line.hashedEnd)),
        hasher,
      );
      if (fault) return fault;
    }
    this.next = new NextEvent(hasher, line.hash.slice(hasher.label.length));
    this.position = line.sequence;
    return undefined;
  }

  private hasherOf(line: ArchiveLine, bytes: Buffer, start: number): LineHasher {
    if (!line.hash.startsWith('hmac')) return PLAIN;
    const [first] = this.keyed;
    if (first === undefined)
      throw new InputError('this archive is chained with a key; give it with --key-file');
    this.hasMetKey = true;
    return this.keyed.find((one) => one.hash(bytes, start, line.hashedEnd) === line.hash) ?? first;
  }

  /** `hasher` is this record's own. */
  private readOwnRecord(
    { member, sequence, prev }: ArchiveLine,
    content: unknown,
    hasher: LineHasher,
  ): LineBreak | undefined {
    const { start, hasher: before } = this;
    if (member === 'expired') {
      const { last_seq, last_hash } = expired.safeParse(content).data ?? {};
      if (last_hash === start.prev && last_seq === start.sequence - 1) start.explainedBy ??= sequence;
    } else if (member === 'torn') {
      for (const { kept_in, bytes } of this.gaps.length < MOST_LISTED
        ? (torn.safeParse(content).data?.tails ?? [])
        : []) {
        const text = `Before record ${sequence}, the agent set aside ${countOf(bytes, 'byte')} of an unfinished write in ${kept_in}.`;
        this.gaps.push({ kind: 'torn', bytes, text });
      }
    } else if (member === 'rekeyed' && this.head !== undefined) {
      const [expected, found] = [
        handoverProof(before, hasher, prev),
        rekeyed.safeParse(content).data?.proof ?? '',
      ];
      if (expected !== found)
        return {
          reason: 'the key changes without proof that the writer had the one before',
          expected,
          found,
        };
      const change =
        before === PLAIN
          ? 'Before it, the chain has no key.'
          : hasher === PLAIN
            ? 'From there, the chain has no key.'
            : '';
      if (this.notes.length < MOST_LISTED)
        this.notes.push(`The key changes at record ${sequence}. ${change}`.trim());
    }
    return undefined;
  }
}
