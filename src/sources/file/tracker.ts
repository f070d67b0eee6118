import { dirname } from 'node:path';
import { steadyNow, wallNow } from '../../support/clock.js';
import type { SourceContext } from '../source.js';
import { Bystanders } from './bystanders.js';
import { skipToEnd } from './ends.js';
import { type Candidate, keyOf } from './facts.js';
import { Files } from './files.js';
import { Generation } from './generation.js';
import { newDigestKey } from './line-digest.js';
import { Listing } from './listing.js';
import { reportLoss } from './loss.js';
import { resembles } from './names.js';
import { Patterns } from './patterns.js';
import { Recognition } from './recognition.js';
import { assignOrder, unseenRotations } from './rotations.js';
import { type SavedFiles, savedFiles } from './saved.js';
import type { FileSettings } from './settings.js';
import type { Absence } from './states.js';

/** Read at once, so a full spool passes its size by the documents of this much log. */
const CHUNK_SIZE = 512 * 1024;
/** A file in the middle of being renamed or compressed is out of sight for a moment. */
const REPORT_MISSING_MS = 2000;
const REPORT_MISSING_SCANS = 3;
const FORGET_MISSING_MS = 60_000;

/** Works out, scan by scan, which file holds which generation. docs/architecture.md numbers the steps. */
export class Tracker {
  readonly files: Files;
  /** Whether the key for ids is in a checkpoint already. */
  readonly isKeySaved: boolean;
  /** What the latest scan saw, and how long the seeing took. */
  listing: Listing | undefined;
  listingMs = 0;
  private readonly patterns: Patterns;
  private readonly since: Map<string, number>;
  private readonly bystanders: Bystanders;
  /** False until they are first noted: a checkpoint of the first release names no bystanders. */
  private knowsBystanders: boolean;
  /** How many scans have failed to find each missing generation. On a busy host, two seconds may hold only one. */
  private readonly searches = new WeakMap<Absence, number>();

  constructor(
    private readonly settings: FileSettings,
    private readonly context: SourceContext,
  ) {
    const saved = savedFiles.safeParse(context.saved).data;
    const key = saved?.key ?? newDigestKey();
    this.isKeySaved = saved?.key !== undefined;
    this.files = new Files({ settings, context, key, buffer: Buffer.allocUnsafeSlow(CHUNK_SIZE) });
    this.patterns = new Patterns(settings.paths, settings.exclude);
    this.since = new Map(
      Object.entries(saved?.since ?? {}).filter(([pattern]) => settings.paths.includes(pattern)),
    );
    this.bystanders = new Bystanders(saved?.bystanders);
    this.knowsBystanders = saved?.bystanders !== undefined;
    for (const file of saved?.files ?? []) {
      if (this.patterns.patternOf(file.name) !== undefined)
        this.files.generations.add(Generation.restore(file, this.files.surroundings));
    }
    assignOrder(this.files.generations);
    // With no content to check, its inode may by now be that of a much later file.
    for (const generation of this.files.generations)
      if (!generation.fingerprint.head) generation.order = undefined;
  }

  get saved(): SavedFiles {
    // An empty live file is kept too: where it has gone by the next start shows how its rotations are named.
    const isKept = ({ state, isUnsettled, wasLive, fingerprint }: Generation): boolean =>
      isUnsettled ? wasLive : state.is !== 'forgotten' && fingerprint.head !== undefined;
    return {
      since: Object.fromEntries(this.since),
      key: this.files.surroundings.key,
      bystanders: this.knowsBystanders ? this.bystanders.saved : undefined,
      files: [...this.files.generations].filter(isKept).map(({ saved }) => saved),
    };
  }

  /** Resolves to whether the files changed under it, so that it should be repeated at once. */
  async scan(isFinal: boolean): Promise<boolean> {
    const { generations } = this.files;
    const isFirst = this.listing === undefined;
    const [startedAt, families] = [steadyNow(), new Map<string, string>()];
    for (const { place } of generations) families.set(place.family, place.name);
    const listing = (this.listing = new Listing(this.patterns, families, this.context.ownOutput()));
    this.listingMs = steadyNow() - startedAt;
    this.noteBystanders(listing);

    const unclaimed = new Map(listing.candidates);
    for (const generation of generations) {
      const check = this.follow(generation, listing, unclaimed, isFirst);
      if (check) await check;
    }
    const recognition = new Recognition(this.files, isFinal);
    for (const file of unclaimed.values())
      if (file.isNamed || !this.patterns.isExcluded(file.path)) this.files.add(file);
    const unsettled = [...generations].filter(({ isUnsettled }) => isUnsettled);
    await this.skipHistory(await recognition.settle(unsettled, this.strangers(listing)));
    await recognition.settle(this.unseenRotations(listing));

    this.files.sweep();
    assignOrder(generations);
    if (!recognition.isStale) this.expire(false);
    for (const pattern of this.patterns.patterns.filter((path) => !this.since.has(path))) {
      this.since.set(pattern, wallNow());
      this.context.touch();
    }
    this.files.sweep();
    this.files.troubles.publish(listing, isFinal);
    return recognition.isStale;
  }

  /** For a run that has read what was there, and has no later scan. */
  finish(): void {
    this.expire(true);
    this.files.sweep();
    if (this.listing) this.files.troubles.publish(this.listing, true);
  }

  /** Reports, and later forgets, the generations whose content is nowhere to be found. */
  private expire(isFinal: boolean): void {
    const awaited = new Set<Generation>();
    for (const { state } of this.files.generations) if (state.is === 'twin') awaited.add(state.original);
    for (const generation of this.files.generations) {
      const { absence, place, state } = generation;
      if (absence === undefined || this.listing?.isHidden(place.path)) continue;
      const age = steadyNow() - absence.since;
      // A chain must hear of the cut before it sees the same lines again.
      const isUrgent = absence.cause === 'cut' && this.settings.chain !== undefined;
      // It is being written anew, and may yet be whole again.
      if (awaited.has(generation) && !isFinal && !isUrgent) continue;
      const searches = (this.searches.get(absence) ?? 0) + 1;
      this.searches.set(absence, searches);
      const isOverdue = age >= REPORT_MISSING_MS && searches >= REPORT_MISSING_SCANS;
      if (state.is === 'sought' && (isFinal || isUrgent || isOverdue)) {
        reportLoss(generation, absence, this.files.troubles.unreadableIn(place.family), this.context);
        generation.move({ was: 'reported' });
      }
      const isEmpty = generation.fingerprint.head === undefined;
      if (generation.state.is === 'lost' && (isFinal || isEmpty || age >= FORGET_MISSING_MS))
        generation.move({ was: 'dropped' });
    }
  }

  /** Finds a generation by its inode. Gives a promise only if its content needs checking, which is rare. */
  private follow(
    generation: Generation,
    listing: Listing,
    unclaimed: Map<string, Candidate>,
    isFirst: boolean,
  ): Promise<void> | undefined {
    const { place, content, absence } = generation;
    const wasLost = generation.state.is === 'lost';
    if (absence?.mayKeepInode === false) return undefined;
    // Its descriptor was all that there was of it, and its inode is free for any file now.
    if (generation.state.is === 'nameless' && content === undefined)
      return void generation.miss('gone', false);
    const found = unclaimed.get(keyOf(place)) ?? findMoved(generation, listing, unclaimed, isFirst);
    if (found === undefined) {
      if (content === undefined) {
        if (!absence && !listing.isHidden(place.path)) generation.miss('gone');
        return undefined;
      }
      generation.refresh();
      generation.move({ was: 'unlinked', size: generation.facts?.size ?? 0 });
    } else {
      const keepsFamily = found.path !== place.family && resembles(found.path, place.family);
      generation.findAt(keepsFamily ? { ...found, name: place.name, family: place.family } : found);
    }
    const claim = (): void => void (found && unclaimed.delete(keyOf(found)));
    if (!generation.isReadable || generation.isConfirmed) return void claim();
    return this.files.holds(generation).then((holds) => {
      if (holds) claim();
      // Under another name it is no truncation: the file is gone, and another has been given its inode.
      else if (content === undefined && found?.path !== place.path) generation.miss('gone', false, place);
      else generation.miss('cut');
      if (!holds && wasLost) generation.move({ was: 'reported' });
    });
  }

  /** The files beside those that are sought, any of which may be a copy. */
  private strangers(listing: Listing): Generation[] {
    const sought = [...this.files.generations].filter(
      ({ state, fingerprint }) => state.is === 'sought' && fingerprint.head,
    );
    const byFolder = new Map(sought.map(({ place }) => [dirname(place.family), place]));
    const others = [...byFolder].flatMap(([folder, place]) => listing.others(folder, place));
    return this.addUntracked(others.filter(({ size }) => size > 0));
  }

  private unseenRotations(listing: Listing): Generation[] {
    const isWanted = (file: Candidate): boolean =>
      !this.bystanders.has(file) && !this.patterns.isExcluded(file.path);
    return this.addUntracked(unseenRotations(this.files.generations, listing).filter(isWanted));
  }

  private addUntracked(files: Candidate[]): Generation[] {
    const untracked = new Map(files.map((file) => [keyOf(file), file]));
    if (untracked.size > 0)
      for (const { facts } of this.files.generations) if (facts) untracked.delete(keyOf(facts));
    return [...untracked.values()].map((file) => this.files.add(file));
  }

  /** When the pattern that names a file was first watched; nothing in the scan that first watches it. */
  private watchedSince(name: string): number | undefined {
    return this.since.get(this.patterns.patternOf(name) ?? '');
  }

  private noteBystanders(listing: Listing): void {
    if (this.knowsBystanders && this.patterns.patterns.every((pattern) => this.since.has(pattern))) return;
    for (const file of listing.candidates.values())
      if (!file.isNamed && this.watchedSince(file.name) === undefined) this.bystanders.add(file);
    const byFolder = new Map(
      [...listing.families].map(([family, name]) => [dirname(family), { family, name }]),
    );
    for (const [folder, place] of byFolder) {
      const since = this.watchedSince(place.name);
      if (since !== undefined && this.knowsBystanders) continue;
      for (const file of listing.others(folder, place))
        if (Number(file.modifiedNs) / 1e6 < (since ?? Infinity)) this.bystanders.add(file);
    }
    this.knowsBystanders = true;
    this.context.touch();
  }

  private async skipHistory(accepted: Generation[]): Promise<void> {
    for (const generation of accepted) {
      const { place, facts } = generation;
      const isHistory = place.isNamed
        ? this.settings.start_at === 'end' && this.watchedSince(place.name) === undefined
        : this.watchedSince(place.name) === undefined || (facts && this.bystanders.has(facts));
      if (isHistory) await this.files.look(generation, (content) => skipToEnd(generation, content));
    }
  }
}

/** A file that has left the names that the listing knows. */
function findMoved(
  { place, facts, absence, content, fingerprint }: Generation,
  listing: Listing,
  unclaimed: Map<string, Candidate>,
  isFirst: boolean,
): Candidate | undefined {
  const { inode, path, family } = place;
  // The device number may change with a reboot.
  const remounted = isFirst
    ? [...unclaimed.values()].find((file) => file.inode === inode && file.family === family)
    : undefined;
  if (remounted || path === '' || facts?.isDeleted || (absence && !isFirst)) return remounted;
  const inPlace = listing.stat(path);
  if (inPlace?.inode === inode && !listing.candidates.has(keyOf(inPlace)))
    return { ...place, ...inPlace, isNamed: false };
  const moved = listing.others(dirname(path), place).find((other) => other.inode === inode);
  // With no content to check and no descriptor to hold it, the inode may have gone to any file.
  const isSure = content !== undefined || fingerprint.head !== undefined;
  return moved && (isSure || resembles(moved.path, family)) ? moved : undefined;
}
