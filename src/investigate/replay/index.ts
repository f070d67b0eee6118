import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { presentPath } from '../../chain/archive-files.js';
import type { Config } from '../../config/load.js';
import { documentOf } from '../../pipeline/document.js';
import { Holdings, lookups } from '../../sinks/elasticsearch/holdings.js';
import { ElasticsearchSink } from '../../sinks/elasticsearch/sink.js';
import type { SpoolRecord } from '../../spool/frame.js';
import { Lock } from '../../spool/lock.js';
import { InputError, messageOf } from '../../support/errors.js';
import { readAt } from '../../support/files.js';
import { Courier, type Errand, type Rejection } from '../courier.js';
import type { Found } from '../findings.js';
import { expandPaths, isLogFile } from '../inputs.js';
import { compileQuery, type Query } from '../query.js';
import { readStored, type Stored, storedOf } from '../stored/documents.js';
import { foundOf, SinkRules } from '../stored/sink-rules.js';
import { writesOneOf } from '../stored/writers.js';
import { Bookmark, type Place, plainName } from './bookmark.js';

export interface ReplayOptions extends Query, Errand {
  sink: string;
  resume?: string | undefined;
  /** `share` is of the input's size. */
  onProgress(share: number, delivered: number): void;
}

/** What `replay` did. `--json` prints it as it is. */
export interface Replay {
  /** Whether everything that was meant for the sink has reached it. */
  ok: boolean;
  sink: string;
  counts: Record<keyof typeof OUTCOMES, number>;
  /** The first few documents that the sink rejected. */
  rejected: Rejection[];
  /** The first line that is no document. */
  stranger: { file: string; offset: number } | undefined;
  /** Why it ended early. */
  error: string | undefined;
}

export const OUTCOMES = {
  delivered: 'delivered',
  already_there: 'already in the data stream',
  filtered: 'left out by the filters',
  unrouted: "left out by the sink's when or receives",
  sampled_out: "left out by the sink's sampling",
  undecided:
    "not sent, since the sink's when or sampling asks about a value that was redacted in these files",
  rejected: 'rejected by the sink',
  not_documents: 'not sent, since they are not documents that auditship wrote',
  unsent_earlier: 'not sent or rejected before this run went on; delete the --resume file to try them again',
} as const;

/** So much is spooled and delivered before more is read, and at most so much is sent again after a kill. */
const ROUND_BYTES = 8 * 2 ** 20;

interface Input {
  file: string;
  /** For progress alone. */
  size: number;
  /** What is appended meanwhile is left alone, since it may be this replay's own output. */
  limit: number;
}

function inputOf(file: string): Input {
  const path = presentPath(file);
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats?.isFile() || stats.size < 4) return { file, size: 0, limit: Infinity };
  const { size } = stats;
  const [first] = readAt(path, Buffer.alloc(1), 0);
  // A gzip file ends in the size of its content.
  const unpacked = path.endsWith('.gz') ? readAt(path, Buffer.alloc(4), size - 4).readUInt32LE() : 0;
  return { file, size: Math.max(size, unpacked), limit: first === 0x7b ? size : Infinity };
}

/** Sends stored documents to a sink under their ids, by that sink's rules. */
export async function replay(
  paths: readonly string[],
  config: Config,
  options: ReplayOptions,
): Promise<Replay> {
  const { sink: name, log, resume, where, text, since, until } = options;
  const matches = compileQuery(options);
  const listed = expandPaths(paths, isLogFile);
  const rules = new SinkRules(config, name, listed, log);
  if (writesOneOf(rules.sink, listed)) throw new InputError(`${name} writes to the files that would be read`);
  const task = [paths.map((path) => resolve(path)), name, where, text, since, until];
  const bookmark = resume === undefined ? undefined : new Bookmark(resume, task);
  const after = bookmark?.after;
  const first = after ? listed.findIndex((file) => plainName(file) === after.file) : 0;
  if (first < 0) throw new InputError(`${after?.file} is gone; delete ${resume} to start again`);
  await bookmark?.save(after, 0);

  // A chain has one writer.
  const lock = rules.sink.type === 'archive' ? await Lock.acquire(config.state_dir) : undefined;
  try {
    const sink = await rules.sink.open({ name, log, stdout: process.stdout, isProbe: false });
    const courier = new Courier(name, rules.sink, sink, options);
    // Once a data stream has rolled over, it no longer refuses an id that it holds.
    const holdings =
      sink instanceof ElasticsearchSink && sink.settings.data_stream ? new Holdings(sink) : undefined;
    const run = new Run(rules, matches, { courier, holdings, bookmark }, options);
    const failure = await run.send(listed.slice(first), after).then(
      () => undefined,
      (error: unknown) => error,
    );
    await courier.close();
    const { delivered, rejected } = courier;
    const counts = { ...run.counts, delivered, rejected, unsent_earlier: bookmark?.unsent ?? 0 };
    if (failure instanceof InputError && counts.delivered === 0) throw failure;
    return {
      ok: failure === undefined && run.unsent + counts.unsent_earlier === 0,
      sink: name,
      counts,
      rejected: courier.rejections,
      stranger: run.stranger,
      error: failure === undefined ? undefined : messageOf(failure),
    };
  } finally {
    lock?.release();
  }
}

class Run {
  readonly counts = Object.fromEntries(Object.keys(OUTCOMES).map((key) => [key, 0])) as Replay['counts'];
  stranger: Replay['stranger'];
  private round: SpoolRecord[] = [];
  private bytes = 0;
  private place: Place | undefined;

  constructor(
    private readonly rules: SinkRules,
    private readonly matches: (found: Found) => boolean,
    private readonly means: {
      courier: Courier;
      holdings: Holdings | undefined;
      bookmark: Bookmark | undefined;
    },
    private readonly options: ReplayOptions,
  ) {
    rules.onSummary = (summary) => {
      const stored = storedOf(documentOf(summary, 'original'));
      if (stored && matches(foundOf(rules.restorer.restore(stored)))) this.add(rules.recordOf(summary));
    };
  }

  get unsent(): number {
    return this.means.courier.rejected + this.counts.not_documents + this.counts.undecided;
  }

  async send(files: readonly string[], after: Place | undefined): Promise<void> {
    const inputs = files.map(inputOf);
    const total = inputs.reduce((sum, { size }) => sum + size, 1);
    let done = 0;
    this.place = after;
    for (const [at, input] of inputs.entries()) {
      await this.read(input, at === 0 ? after : undefined, (offset) =>
        this.options.onProgress((done + Math.min(offset, input.size)) / total, this.means.courier.delivered),
      );
      done += input.size;
    }
    this.rules.summarise();
    await this.deliver();
  }

  private async read(
    { file, limit }: Input,
    after: Place | undefined,
    onProgress: (offset: number) => void,
  ): Promise<void> {
    const [name, settled] = [plainName(file), after?.count ?? 0];
    const changed = new InputError(`${file} has changed; delete ${this.options.resume} to start again`);
    let [count, reached] = [0, 0];
    await readStored(file, {
      document: (stored, offset) => {
        if ((reached = offset) >= limit) return;
        if (++count === settled && stored.id !== after?.id) throw changed;
        if (count <= settled) return;
        this.consider(stored);
        this.place = { file: name, count, id: stored.id };
      },
      stranger: (offset) => {
        if ((reached = offset) >= limit || count < settled) return;
        this.counts.not_documents++;
        this.stranger ??= { file, offset };
      },
      proceed: async () => {
        this.options.signal.throwIfAborted();
        if (this.bytes >= ROUND_BYTES) await this.deliver();
        onProgress(reached);
        return reached < limit;
      },
    });
    if (count < settled) throw changed;
  }

  private consider(stored: Stored): void {
    const { rules } = this;
    const restored = rules.restorer.restore(stored);
    const isWanted = this.matches(foundOf(restored));
    const route = isWanted || rules.hasRateCap ? rules.route(restored) : undefined;
    if (!isWanted || route === undefined) this.counts.filtered++;
    else if (route === 'taken') this.add(rules.carefulForm(restored));
    else this.counts[route]++;
  }

  private add(record: SpoolRecord): void {
    this.round.push(record);
    this.bytes += record.size;
  }

  private async deliver(): Promise<void> {
    const { courier, holdings, bookmark } = this.means;
    let records = this.round;
    [this.round, this.bytes] = [[], 0];
    if (holdings !== undefined) {
      const absent: SpoolRecord[] = [];
      for (const run of lookups(records, (record) => record))
        for (const [record, { copies }] of await holdings.of(run))
          if (copies.length === 0) absent.push(record);
      this.counts.already_there += records.length - absent.length;
      records = absent;
    }
    await courier.deliver(records);
    await bookmark?.save(this.place, this.unsent);
  }
}
