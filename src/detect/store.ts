import { hash, randomBytes } from 'node:crypto';
import { constants, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { z } from 'zod';
import { refuseNewer } from '../spool/segments.js';
import { ByteWriter } from '../support/byte-writer.js';
import { disk, diskNow } from '../support/disk.js';
import { unlessMissing } from '../support/errors.js';
import { PRIVATE_FILE, syncDirectory, withFile, writeAll } from '../support/files.js';
import type { Log } from '../support/log.js';
import { memoize } from '../support/memo.js';
import { Table } from './table.js';

const VERSION = 1;
const FILE_NAME = /^detect-(\d+)\.log$/;
const SMALLEST_TO_COMPACT = 2 ** 20;
const NAME_LENGTH = 8;
const KEY_LENGTH = 12;
const ENTRY_HEADER = NAME_LENGTH + KEY_LENGTH + 4;
/** No detection's table has a dot in its name. */
const EVENTS = '.events.';
const ALERTS = '.alerts.';

/** What the checkpoint says of the journal: which file, and how much of it counts. */
const savedJournal = z.object({
  version: z.number(),
  salt: z.string(),
  file: z.number(),
  length: z.number(),
  crc32: z.number(),
});
type Journal = z.output<typeof savedJournal>;

export interface Snapshot {
  state: Journal | undefined;
  /** Must succeed before `state` goes into a checkpoint. It may be repeated. */
  write(): Promise<void>;
  /** Call it once the checkpoint is on disk. */
  committed(): void;
}

/**
 * The detections' memories. They are too large to rewrite with each checkpoint, so changes go to a journal,
 * and the checkpoint names its length: whatever a crash left beyond that is ignored, like the offsets that go with it.
 */
export class DetectionStore {
  private readonly tables = new Map<string, Table>();
  private journal: Journal = {
    version: VERSION,
    salt: randomBytes(16).toString('base64url'),
    file: 0,
    length: 0,
    crc32: 0,
  };
  private compactedLength = 0;
  private needsCompaction = false;

  /** For events from other agents: those that have been counted, and the times of each key's alerts. */
  readonly events: Table;
  readonly alerts: Table;

  /** Without a directory it lives in memory alone. */
  constructor(private readonly directory?: string) {
    this.events = this.tableNamed(EVENTS);
    this.alerts = this.tableNamed(ALERTS);
  }

  get allTables(): Iterable<Table> {
    return this.tables.values();
  }

  load(saved: unknown, log: Log): void {
    const journal = savedJournal.safeParse(saved).data;
    if (journal === undefined) return;
    const path = this.pathOf(journal.file);
    refuseNewer(path, journal.version, VERSION);
    const bytes = (unlessMissing(() => readFileSync(path)) ?? Buffer.alloc(0)).subarray(0, journal.length);
    this.journal = journal;
    if (bytes.length < journal.length || crc32(bytes) !== journal.crc32) {
      log.error({ file: path }, "the detections' memory is damaged; their windows start empty");
      this.needsCompaction = true;
      return;
    }
    for (let at = 0; at < bytes.length;) {
      const table = this.tableNamed(bytes.toString('latin1', at, at + NAME_LENGTH));
      const key = bytes.toString('latin1', at + NAME_LENGTH, at + NAME_LENGTH + KEY_LENGTH);
      const count = bytes.readUInt32LE(at + NAME_LENGTH + KEY_LENGTH);
      const memory = Array.from({ length: count }, (_, index) =>
        bytes.readDoubleLE(at + ENTRY_HEADER + index * 8),
      );
      at += ENTRY_HEADER + count * 8;
      table.take(key);
      if (count > 0) table.put(key, memory);
    }
  }

  /** Salted, so that no list made elsewhere turns a hash back into a user or an address. */
  readonly hashKey = memoize(10_000, (text) => this.hashOnce(text));

  readonly hashValue = memoize(10_000, (text) => this.digest(text).readUIntBE(0, 6));

  /** As `hashKey`, for a text that seldom comes again. */
  hashOnce(text: string): string {
    return hash('sha256', this.journal.salt + text, 'base64').slice(0, KEY_LENGTH);
  }

  /** The tables for these detections. Those of any others are forgotten. */
  tablesFor(identities: readonly string[]): Table[] {
    const names = identities.map((identity) => hash('sha256', identity, 'base64url').slice(0, NAME_LENGTH));
    const kept = new Set([...names, EVENTS, ALERTS]);
    for (const name of this.tables.keys())
      if (!kept.has(name)) this.needsCompaction = this.tables.delete(name);
    return names.map((name) => this.tableNamed(name));
  }

  snapshot(): Snapshot {
    const isCompacting =
      this.needsCompaction || this.journal.length > Math.max(SMALLEST_TO_COMPACT, 3 * this.compactedLength);
    const out = new ByteWriter();
    for (const [name, { memories, changed }] of this.tables) {
      for (const key of isCompacting ? memories.keys() : changed)
        writeEntry(out, name, key, memories.get(key) ?? []);
      changed.clear();
    }
    const bytes = out.view();
    const before = isCompacting
      ? { ...this.journal, file: this.journal.file + 1, length: 0, crc32: 0 }
      : this.journal;
    const after = (this.journal =
      bytes.length === 0
        ? before
        : { ...before, length: before.length + bytes.length, crc32: crc32(bytes, before.crc32) });
    if (isCompacting) [this.compactedLength, this.needsCompaction] = [bytes.length, false];
    return {
      state: after.length > 0 ? after : undefined,
      write: () => (bytes.length > 0 ? this.append(before, bytes) : Promise.resolve()),
      committed: () => isCompacting && this.removeBefore(after.file - 1),
    };
  }

  private async append({ file, length }: Journal, bytes: Buffer): Promise<void> {
    await withFile(this.pathOf(file), constants.O_WRONLY | constants.O_CREAT, PRIVATE_FILE, async (fd) => {
      await writeAll(fd, bytes, length);
      await disk.sync(fd, 'file');
    });
    if (length === 0) await syncDirectory(this.directory ?? '');
  }

  /** The file before the current one stays, since the previous checkpoint names it. */
  private removeBefore(file: number): void {
    try {
      for (const name of readdirSync(this.directory ?? ''))
        if (Number(FILE_NAME.exec(name)?.[1]) < file) diskNow.remove(join(this.directory ?? '', name));
    } catch {
      // They only take room, and go with the next compaction.
    }
  }

  private digest(text: string): Buffer {
    return hash('sha256', this.journal.salt + text, 'buffer');
  }

  private pathOf(file: number): string {
    return join(this.directory ?? '', `detect-${file}.log`);
  }

  private tableNamed(name: string): Table {
    const table = this.tables.get(name) ?? new Table(this.directory !== undefined);
    this.tables.set(name, table);
    return table;
  }
}

/** An entry without numbers removes its key. */
function writeEntry(out: ByteWriter, name: string, key: string, memory: readonly number[]): void {
  out.ascii(name);
  out.ascii(key);
  const start = out.skip(4 + memory.length * 8);
  out.buffer.writeUInt32LE(memory.length, start);
  for (let at = 0; at < memory.length; at++) out.buffer.writeDoubleLE(memory[at]!, start + 4 + at * 8);
}
