import { compareChainFiles } from '../../chain/files.js';
import { steadyNow } from '../../support/clock.js';
import { groupBy } from '../../support/group-by.js';
import { Bell } from '../../support/waiting.js';
import { QUIET_MS, type SourceContext, type SourceStatus } from '../source.js';
import { keyOf } from './facts.js';
import type { Generation } from './generation.js';
import { Reader } from './reader.js';
import type { FileSettings } from './settings.js';
import { Tracker } from './tracker.js';
import { Upkeep } from './upkeep.js';
import { Watcher } from './watcher.js';

/** How long to read before looking for rotations again. */
const READ_SLICE_MS = 100;
/** Listing the folders may take one part in this many of the time: when polling, and when a change was announced. */
const POLL_SHARE = 100;
const ANNOUNCED_SHARE = 8;
/** While polls find nothing. Collecting the garbage of a large listing costs several times what listing does. */
const DORMANT_SHARE = 400;
const NEGLIGIBLE_MS = 5;
/** How often a scan is repeated at once because files changed under it. */
const MOST_RESCANS = 5;

/** The one loop that scans and reads, so that neither sees the other half done. */
export class Loop {
  readonly tracker: Tracker;
  private readonly generations: ReadonlySet<Generation>;
  private readonly reader: Reader;
  private readonly upkeep: Upkeep;
  private readonly wake = new Bell();
  private readonly watcher = new Watcher((path, isWrite) => this.noteChange(path, isWrite));
  private byPath = new Map<string, Generation>();
  private readonly written = new Set<Generation>();
  private scannedAt = 0;
  /** The lesser of the last two listings' times, so that one stall does not put off the next scans. */
  private listingMs = 0;
  private isScanWanted = true;
  private readAt = 0;
  /** Groups of files that are read strictly in order; the groups take turns. */
  private queues: Generation[][] = [];
  private turn = -1;

  constructor(
    private readonly settings: FileSettings,
    private readonly context: SourceContext,
  ) {
    this.tracker = new Tracker(settings, context);
    const { files, isKeySaved } = this.tracker;
    this.generations = files.generations;
    const saved = [...files.generations].filter(({ fingerprint }) => isKeySaved && fingerprint.head);
    this.reader = new Reader(files, saved, () => this.wake.ring());
    this.upkeep = new Upkeep(files);
  }

  /** Deleted files can be read only through the descriptors that are open. */
  takeDescriptorsOf(old: Loop): void {
    const held = new Map(
      [...old.generations].filter(({ content }) => content).map((one) => [keyOf(one.place), one]),
    );
    for (const generation of this.generations) {
      const holder = held.get(keyOf(generation.place));
      if (holder?.stream.id === generation.stream.id) this.tracker.files.inherit(generation, holder);
    }
  }

  status(): SourceStatus {
    const present = [...this.generations].filter(({ facts }) => facts);
    return {
      unread_bytes: unreadIn(present),
      pinned_bytes: unreadIn(present.filter(({ facts }) => facts?.isDeleted)),
      files: present.filter(({ state, unread }) => state.is !== 'nameless' || unread > 0).length,
      problem: this.tracker.files.troubles.summary,
    };
  }

  async run(drain: AbortSignal, halt: AbortSignal): Promise<void> {
    drain.addEventListener('abort', () => {
      // The writer may be stopping at the same moment, with its last lines still to come.
      this.readAt = steadyNow();
      this.noteChange('', false);
    });
    try {
      await this.scan(this.context.once);
      if (this.status().files === 0 && this.status().problem === undefined)
        this.context.log.warn({ paths: this.settings.paths }, 'no file matches yet');
      await (this.context.once ? this.readOnce(halt) : this.follow(drain, halt));
    } finally {
      this.watcher.cover(new Set());
    }
  }

  close(): void {
    this.upkeep.reportOrphans();
    this.tracker.files.descriptors.closeAll();
  }

  private get isSaving(): boolean {
    return this.queues.some((queue) => queue.some((generation) => this.reader.isSaving(generation)));
  }

  /** Reads what the files held at the start, and does not chase a writer. */
  private async readOnce(halt: AbortSignal): Promise<void> {
    const { troubles } = this.tracker.files;
    const hasMoved = (one: Generation): boolean => one.unread > 0 && !one.content && !troubles.has(one);
    for (let rescans = 0; !halt.aborted;) {
      if (this.context.isBlocked()) await this.context.untilUnblocked(halt);
      else if (this.isScanWanted) await this.scan(true);
      else if (await this.readSlice(halt)) continue;
      else if (this.isSaving) await this.wake.wait(100, halt);
      else if (this.queues.flat().some(hasMoved) && rescans++ < MOST_RESCANS) await this.scan(true);
      else if (!this.context.isBlocked()) break;
    }
    if (halt.aborted) return;
    await this.upkeep.tend(true);
    this.tracker.finish();
  }

  private async follow(drain: AbortSignal, halt: AbortSignal): Promise<void> {
    while (!halt.aborted) {
      const isQuiet = drain.aborted && steadyNow() - this.readAt >= QUIET_MS;
      if (isQuiet || steadyNow() >= this.nextScanAt()) await this.scan(isQuiet);
      if (this.context.isBlocked()) {
        // Files are still found and held while nothing is read. Waiting out a full spool would only delay the exit.
        if (isQuiet) return;
        await this.context.untilUnblocked(halt, Math.min(100, this.nextScanAt() - steadyNow()));
      } else if (!(await this.readSlice(halt))) {
        if (isQuiet && !this.isSaving) return;
        const patience = drain.aborted || this.queues.length > 0 ? 100 : Infinity;
        if (this.written.size === 0)
          await this.wake.wait(Math.min(patience, this.nextScanAt() - steadyNow()), halt);
      }
    }
  }

  private nextScanAt(): number {
    const isDormant = this.readAt < this.scannedAt && this.queues.length === 0;
    const pause = this.isScanWanted
      ? this.listingMs * ANNOUNCED_SHARE
      : Math.max(this.listingMs * (isDormant ? DORMANT_SHARE : POLL_SHARE), this.settings.poll_interval);
    return this.scannedAt + pause;
  }

  private noteChange(path: string, isWrite: boolean): void {
    const generation = this.byPath.get(path);
    if (isWrite && generation?.isReadable && !generation.isCompressed) this.written.add(generation);
    else if (!isWrite || generation) this.isScanWanted = true;
    else return;
    this.wake.ring();
  }

  private async scan(isFinal: boolean): Promise<void> {
    const { tracker } = this;
    const earlierMs = tracker.listingMs;
    this.isScanWanted = false;
    for (let rescans = 0; await tracker.scan(isFinal); rescans++) {
      if (rescans < MOST_RESCANS) continue;
      this.isScanWanted = true;
      break;
    }
    this.limitPinned();
    if (!this.context.once) {
      if (!this.context.isBlocked()) await this.upkeep.tend(false);
      // What was made in a folder before it was watched has not been announced.
      if (this.watcher.cover(tracker.listing?.folders ?? new Set())) this.isScanWanted = true;
    }
    const present = [...this.generations].filter(({ facts }) => facts);
    // A file that has taken a deleted one's name outranks it.
    present.sort((a, b) => Number(b.state.is === 'nameless') - Number(a.state.is === 'nameless'));
    this.byPath = new Map(present.map((generation) => [generation.place.path, generation]));
    this.enqueue(present);
    this.scannedAt = steadyNow();
    this.listingMs = Math.max(0, Math.min(earlierMs, tracker.listingMs) - NEGLIGIBLE_MS);
  }

  private enqueue(generations: Generation[]): void {
    const waiting = [...new Set([...this.queues.flat(), ...generations])].filter(({ unread }) => unread > 0);
    const groups = groupBy(waiting, ({ place }) => (this.settings.chain ? '' : place.family)).values();
    this.queues = [...groups].map((group) => group.sort(this.settings.chain ? inChainOrder : oldestFirst));
  }

  private async refreshWritten(): Promise<void> {
    const written = [...this.written].filter(({ isReadable }) => isReadable);
    this.written.clear();
    for (const generation of written) {
      if (generation.content === undefined)
        await this.tracker.files.look(generation, () => Promise.resolve());
      generation.refresh();
      const size = generation.facts?.size ?? 0;
      if (generation.content === undefined || size < generation.readOffset) this.isScanWanted = true;
    }
    if (written.length > 0) this.enqueue(written);
  }

  /** Resolves to whether anything was read. */
  private async readSlice(halt: AbortSignal): Promise<boolean> {
    await this.refreshWritten();
    let hasRead = false;
    const until = steadyNow() + READ_SLICE_MS;
    const mayGoOn = (): boolean =>
      !(hasRead && steadyNow() >= until) && !halt.aborted && !this.context.isBlocked();
    const failed = new Set<Generation>();
    for (let idle = 0; idle < this.queues.length && mayGoOn();) {
      this.turn = (this.turn + 1) % this.queues.length;
      const queue = this.queues[this.turn]?.filter(({ unread }) => unread > 0) ?? [];
      // A file that cannot be read must not hold up those after it, unless a chain runs through it.
      const next = this.settings.chain
        ? queue[0]
        : queue.find((one) => !failed.has(one) && this.reader.isDue(one));
      if (next !== undefined && (await this.reader.read(next))) {
        [hasRead, idle, this.readAt] = [true, 0, steadyNow()];
        // The rest of a file that was cut is in its copy, which must be found before anything later is read.
        if (next.absence) return (this.isScanWanted = true);
        // Reads do not wait for anything, and would keep delivery and commits from running.
        await new Promise(setImmediate);
      } else if (next === undefined || this.settings.chain || this.reader.isSaving(next)) idle++;
      else failed.add(next);
    }
    if (!hasRead) this.enqueue([]);
    return hasRead;
  }

  private limitPinned(): void {
    if (this.settings.max_pinned === undefined) return;
    const pinned = [...this.generations]
      .filter(({ facts, unread }) => facts?.isDeleted && unread > 0)
      .sort(oldestFirst);
    while (unreadIn(pinned) > this.settings.max_pinned) pinned.shift()?.miss('gone');
  }
}

function unreadIn(generations: Generation[]): number {
  return generations.reduce((sum, { unread }) => sum + unread, 0);
}

/** The live file last. */
function oldestFirst(a: Generation, b: Generation): number {
  return Number(b.isRetired) - Number(a.isRetired) || (a.order ?? 0) - (b.order ?? 0);
}

function inChainOrder(a: Generation, b: Generation): number {
  return compareChainFiles(a.place.family, b.place.family) || oldestFirst(a, b);
}
