import { hash as digest } from 'node:crypto';
import { basename } from 'node:path';
import { z } from 'zod';
import { scalarText } from '../event/json.js';
import { recordPath } from '../event/path.js';
import type { EventRecord } from '../event/record.js';
import { readTime } from '../event/time.js';
import { ByteWriter } from '../support/byte-writer.js';
import { type Break, Links, savedLinks } from './links.js';
import { endsAnOverflowFile } from './overflow.js';
import type { ChainSetting, LinkFields } from './setting.js';

export interface ChainLine {
  bytes: Buffer;
  start: number;
  end: number;
  /** Undefined for a source without files. */
  file: string | undefined;
  /** Gives nothing if the line is no JSON object. It is called only when the bytes do not tell enough. */
  record(): EventRecord | undefined;
}

export type LineResult =
  { status: 'ok' | 'unhashed' | 'header'; fault?: undefined } | { status: 'broken'; fault: Break };

const OK: LineResult = { status: 'ok' };
const DOCUMENTED_FIELDS: LinkFields = { hash: recordPath('this_hash'), prev: recordPath('prev_hash') };
const HEADER = /^\{"chain_continue":"(sha256:[\w.]{1,64}|)","prev_file":"([^"\\]{0,200})"\}$/;
const TAIL = /,"prev_hash":"(sha256:[\da-f]{64}|)","hash":"(sha256:[\da-f]{64}|)"\}$/;
const LONGEST_TAIL = 168;
/** The hash's value, its closing quote and the brace. */
const HASH_AND_END = 73;
/** What stands after the previous hash, apart from the record's own. */
const AFTER_PREV = '","hash":""}'.length;
/** Only v1.2.0 and later write these, and they always resume their chain. */
const RESUMING_VERSION = /"(?:tool_call_id|approval_owner)":/;

const savedState = z.object({
  links: savedLinks,
  /** Settled by the first record, so that a line cannot escape the hash check by taking the documented shape. */
  checked: z.enum(['hashes', 'links']).optional(),
  file: z.string().optional(),
  latestMs: z.number(),
  alwaysResumes: z.boolean(),
  restarts: z.number(),
  /** Where an old version left one file of a day for another. */
  looseEnds: z.array(z.string()),
});

/** Checks a producer's chain line by line, for `verify` and while tailing alike. */
export class ProducerChain {
  readonly state: z.output<typeof savedState>;
  private readonly links: Links;
  private readonly scratch = new ByteWriter();

  /** With `mayStartMidway`, a first record that follows an unknown one is no break. */
  constructor(
    private readonly setting: ChainSetting,
    saved: unknown,
    private readonly mayStartMidway: boolean,
  ) {
    const fresh = { links: new Links().state, latestMs: 0, alwaysResumes: false, restarts: 0, looseEnds: [] };
    this.state = savedState.safeParse(saved).data ?? {
      ...fresh,
      ...(setting !== 'rampart' && { checked: 'links' }),
    };
    this.links = new Links(this.state.links);
  }

  check(line: ChainLine): LineResult {
    if (this.setting !== 'rampart') return this.checkLink(line, this.setting);
    const { bytes, start, end, file } = line;
    const tail = TAIL.exec(bytes.toString('latin1', Math.max(start, end - LONGEST_TAIL), end));
    const [, prev = '', hash = ''] = tail ?? [];
    if (tail && prev === '' && basename(file ?? '').startsWith('audit-hook-')) {
      return hash === '' ? { status: 'unhashed' } : (this.checkHash(line, prev, hash, false) ?? OK);
    }
    const previousFile = this.state.file;
    this.state.file = file;
    if (tail && this.state.checked !== 'links') return this.checkEvent(line, prev, hash);
    const header = end - start < 400 ? HEADER.exec(bytes.toString('utf8', start, end)) : null;
    if (header) return this.checkHeader(header[1] ?? '', header[2] ?? '', file, previousFile);
    return this.state.checked === 'hashes' ? this.unreadable() : this.checkLink(line, DOCUMENTED_FIELDS);
  }

  private checkEvent(line: ChainLine, prev: string, hash: string): LineResult {
    if (hash === '') return this.unreadable();
    const { state, links } = this;
    const isFirst = state.checked === undefined && links.state.head === undefined && links.state.count === 0;
    state.checked = 'hashes';
    const altered = this.checkHash(line, prev, hash, true);
    if (altered) return altered;

    const isRestart = !state.alwaysResumes && this.noteVersionAndTime(line) && prev === '' && !isFirst;
    if (isFirst && prev !== '' && !this.mayStartMidway) return this.missingStart(prev, hash);
    if (!links.follows(prev) && !isRestart && !this.jump(prev, line.file))
      return this.broken(links.mismatch(prev), hash);
    if (isRestart) state.restarts++;
    links.advance(hash);
    return OK;
  }

  /** SHA-256 of the previous hash, then the line with its own hash emptied. */
  private checkHash(
    { bytes, start, end }: ChainLine,
    prev: string,
    hash: string,
    movesHead: boolean,
  ): LineResult | undefined {
    const { scratch } = this;
    scratch.reset();
    // The previous hash is taken from the line, since bytes are quicker to copy than text.
    const prevEnd = end - hash.length - AFTER_PREV;
    scratch.copy(bytes, prevEnd - prev.length, prevEnd);
    scratch.copy(bytes, start, end - HASH_AND_END);
    scratch.ascii('"}');
    const expected = `sha256:${digest('sha256', scratch.view())}`;
    if (expected === hash) return undefined;
    const fault = {
      reason: 'the hash does not match the content: the line was changed',
      expected,
      found: hash,
    };
    return movesHead ? this.broken(fault, hash, expected) : { status: 'broken', fault };
  }

  /** Whether this line could be an old version beginning its chain anew, which it does later than all before. */
  private noteVersionAndTime({ bytes, start, end }: ChainLine): boolean {
    const [opening = ''] = bytes.toString('latin1', start, Math.min(end, start + 600)).split(',"tool":', 1);
    const ms = readTime(/"timestamp":"([^"]+)"/.exec(opening)?.[1])?.ms ?? 0;
    const { state } = this;
    const isLatest = ms > state.latestMs;
    state.latestMs = Math.max(ms, state.latestMs);
    state.alwaysResumes = RESUMING_VERSION.test(opening);
    return isLatest && !state.alwaysResumes;
  }

  /** Before v1.5.0 a restart reopens the day's first file though it has overflowed, so the chain runs against file order. */
  private jump(prev: string, file: string | undefined): boolean {
    const { state } = this;
    if (!state.looseEnds.includes(prev) && !(file !== undefined && endsAnOverflowFile(file, prev)))
      return false;
    state.looseEnds = [
      ...state.looseEnds.filter((hash) => hash !== prev).slice(-15),
      this.links.state.head ?? '',
    ];
    return true;
  }

  private checkHeader(
    prev: string,
    namedFile: string,
    file: string | undefined,
    previousFile: string | undefined,
  ): LineResult {
    const { links } = this;
    if (file !== undefined && file === previousFile) {
      return {
        status: 'broken',
        fault: {
          reason: 'a continuation header stands in the middle of a file',
          expected: 'an event',
          found: 'a header',
        },
      };
    }
    const follows = links.follows(prev);
    if (!follows && !this.jump(prev, undefined)) {
      return this.broken(
        {
          ...links.mismatch(prev),
          reason: 'the header does not continue the file before: lines or a file were removed',
        },
        prev,
      );
    }
    links.state.head = prev;
    const expected = basename(previousFile ?? namedFile).replace(/\.gz$/, '');
    if (!follows || expected === namedFile) return { status: 'header' };
    return {
      status: 'broken',
      fault: { reason: 'the header names another file than the one before', expected, found: namedFile },
    };
  }

  private checkLink(line: ChainLine, fields: LinkFields): LineResult {
    const record = line.record();
    const hash = scalarText(record?.get(fields.hash));
    if (!hash || hash.length > 256) return this.unreadable();
    const prev = (scalarText(record?.get(fields.prev)) ?? '').slice(0, 256);
    this.state.checked = 'links';
    if (!this.links.follows(prev)) return this.broken(this.links.mismatch(prev), hash);
    this.links.advance(hash);
    return OK;
  }

  private missingStart(prev: string, hash: string): LineResult {
    return this.broken(
      {
        reason: 'the first record follows one that is not there: the start was removed',
        expected: '',
        found: prev,
      },
      hash,
    );
  }

  private unreadable(): LineResult {
    return this.broken(
      {
        reason: 'the line is not a chained record: it was changed or inserted',
        expected: 'a record with its hashes',
        found: 'something else',
      },
      undefined,
    );
  }

  private broken(fault: Break, hash: string | undefined, alternative?: string): LineResult {
    this.links.resume(hash, alternative);
    return { status: 'broken', fault };
  }
}
