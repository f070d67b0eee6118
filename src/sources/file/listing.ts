// Finds the files that the configuration names, and the rotated files beside them.
import { type BigIntStats, type Dirent, lstatSync, readdirSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { codeOf, fileProblem } from '../../support/errors.js';
import { groupBy } from '../../support/group-by.js';
import type { IsOwnOutput } from '../source.js';
import { type Candidate, type Facts, factsOf, keyOf, type Place } from './facts.js';
import { liveNamesOf } from './names.js';
import type { Patterns } from './patterns.js';

/** How many files of one folder are looked at besides the named and the plainly rotated ones. */
const MOST_OTHERS = 10_000;
const STAT = { bigint: true, throwIfNoEntry: false } as const;

function whyNoFile(stats: BigIntStats, path: string): string {
  if (stats.isDirectory()) return `it is a folder; name the files in it, as in ${join(path, '*.log')}`;
  const kind = stats.isFIFO() ? 'a named pipe' : stats.isSocket() ? 'a socket' : 'a device';
  return `it is ${kind}, not a regular file; pipe it into a stdin source instead`;
}

/** The one of the files that shares the most of its path with the folder; nothing if several do. */
function nearestTo(folder: string, files: readonly string[]): string | undefined {
  for (let above = folder; files.length > 0; above = dirname(above)) {
    const [file, other] = files.filter((path) => path.startsWith(join(above, '/')));
    if (file !== undefined) return other === undefined ? file : undefined;
  }
  return undefined;
}

/** What one scan sees. */
export class Listing {
  /** The folders in which a change matters. */
  readonly folders = new Set<string>();
  /** Why something cannot be read, by path. */
  readonly problems = new Map<string, string>();
  /** The files that a glob names and that the agent itself writes. */
  readonly ownOutputs: string[] = [];
  readonly candidates = new Map<string, Candidate>();
  /** From the real paths of live files, present or not, to their configured names. */
  readonly families: Map<string, string>;
  private readonly entriesIn = new Map<string, Dirent[]>();
  private readonly othersIn = new Map<string, (Facts & { path: string })[]>();
  private readonly realFolders = new Map<string, string>();
  private readonly paths = new Set<string>();

  constructor(
    private readonly patterns: Patterns,
    knownFamilies: ReadonlyMap<string, string>,
    private readonly isOwnOutput: IsOwnOutput,
  ) {
    this.families = new Map(knownFamilies);
    for (const name of patterns.find((folder) => this.entries(folder))) this.addNamed(name);
    this.joinNamedRotations();
    for (const folder of new Set([...this.families.keys()].map(dirname))) this.addRotationsIn(folder);
  }

  /** The other files of a folder, for finding one that was renamed or copied to something unforeseen. */
  others(folder: string, { name, family }: Pick<Place, 'name' | 'family'>): Candidate[] {
    let others = this.othersIn.get(folder);
    others ??= this.entries(folder)
      .filter((entry) => !entry.isDirectory() && !this.paths.has(join(folder, entry.name)))
      .slice(0, MOST_OTHERS)
      .flatMap((entry) => {
        const path = join(folder, entry.name);
        const facts = this.stat(path);
        return facts && !this.candidates.has(keyOf(facts)) ? { ...facts, path } : [];
      });
    this.othersIn.set(folder, others);
    return others.map((other) => ({ ...other, name, family, isNamed: false }));
  }

  /** Gives nothing for anything but a regular file that the agent does not write itself. */
  stat(path: string): Facts | undefined {
    const stats = this.attempt(path, () => lstatSync(path, STAT));
    const facts = stats?.isFile() ? factsOf(stats) : undefined;
    return facts && !this.isOwnOutput(path, facts) ? facts : undefined;
  }

  /** Whether the file may be there although this scan could not see it. */
  isHidden(path: string): boolean {
    for (let at = path; this.problems.size > 0 && at !== dirname(at); at = dirname(at))
      if (this.problems.has(at)) return true;
    return false;
  }

  private addNamed(name: string): void {
    const folder = dirname(name);
    this.folders.add(folder);
    let path = `${this.realFolder(folder)}/${basename(name)}`;
    let stats = this.attempt(name, () => lstatSync(name, STAT));
    if (stats?.isSymbolicLink()) {
      path = this.attempt(name, () => realpathSync.native(name)) ?? path;
      stats = this.attempt(name, () => statSync(path, STAT));
    }
    this.paths.add(path);
    if (stats && !stats.isFile()) {
      if (stats.isFIFO() || this.patterns.isSpelledOut(name)) this.problems.set(name, whyNoFile(stats, name));
      return;
    }
    const facts = stats && factsOf(stats);
    if (facts && this.isOwnOutput(path, facts)) {
      if (this.patterns.isSpelledOut(name)) this.problems.set(name, 'the agent itself writes it');
      else this.ownOutputs.push(name);
      return;
    }
    this.families.set(path, name);
    if (facts) this.add(facts, path, name, path, true);
  }

  /** A glob may name rotated files itself, also in a folder of their own. They still belong with their live file. */
  private joinNamedRotations(): void {
    let byName: Map<string, string[]> | undefined;
    for (const candidate of this.candidates.values()) {
      const liveNames = liveNamesOf(basename(candidate.path));
      if (liveNames.length === 0) continue;
      const folder = dirname(candidate.path);
      const elsewhere = (live: string): string | undefined =>
        nearestTo(
          folder,
          (byName ??= groupBy(this.families.keys(), (path) => basename(path))).get(live) ?? [],
        );
      candidate.family =
        liveNames.map((live) => join(folder, live)).find((live) => this.families.has(live)) ??
        liveNames.map(elsewhere).find(Boolean) ??
        candidate.family;
    }
  }

  private addRotationsIn(folder: string): void {
    for (const entry of this.entries(folder)) {
      const path = `${folder === '/' ? '' : folder}/${entry.name}`;
      if (this.paths.has(path)) continue;
      const family = liveNamesOf(entry.name)
        .map((live) => join(folder, live))
        .findLast((live) => this.families.has(live));
      const facts = family === undefined ? undefined : this.stat(path);
      if (family === undefined || facts === undefined) continue;
      this.paths.add(path);
      this.add(facts, path, this.families.get(family) ?? family, family, false);
    }
  }

  private add(facts: Facts, path: string, name: string, family: string, isNamed: boolean): void {
    const key = keyOf(facts);
    if (!this.candidates.has(key))
      this.candidates.set(key, Object.assign(facts, { path, name, family, isNamed }));
  }

  /** The folder with its links resolved, and without a final slash. */
  private realFolder(folder: string): string {
    let real = this.realFolders.get(folder);
    real ??= (this.attempt(folder, () => realpathSync.native(folder)) ?? folder).replace(/\/$/, '');
    this.realFolders.set(folder, real);
    return real;
  }

  private entries(folder: string): Dirent[] {
    let entries = this.entriesIn.get(folder);
    if (entries !== undefined) return entries;
    this.folders.add(folder);
    entries = this.attempt(folder, () => readdirSync(folder, { withFileTypes: true })) ?? [];
    const isOfNoInterest = (): boolean =>
      basename(folder) === 'lost+found' || this.patterns.isExcluded(folder);
    if (this.problems.has(folder) && isOfNoInterest()) this.problems.delete(folder);
    this.entriesIn.set(folder, entries);
    return entries;
  }

  private attempt<T>(path: string, action: () => T): T | undefined {
    try {
      return action();
    } catch (error) {
      if (codeOf(error) !== 'ENOENT' && codeOf(error) !== 'ENOTDIR')
        this.problems.set(path, fileProblem(error));
      return undefined;
    }
  }
}
