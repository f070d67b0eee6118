// Finds the files that the configuration names, and the rotated files beside them.
import { type BigIntStats, readdirSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, extname, join } from 'node:path';
import { codeOf, fileProblem } from '../../support/errors.js';
import type { Patterns } from './patterns.js';

export interface Identity {
  /** Device and inode, as text: they may exceed 53 bits. */
  device: string;
  inode: string;
}

export interface Facts extends Identity {
  size: number;
  modifiedMs: number;
  /** Changes with any write or change of permissions. */
  stamp: string;
  isDeleted: boolean;
}

export interface Candidate extends Facts {
  /** With symbolic links resolved. */
  path: string;
  /** The path that the configuration names: its own, or that of the live file that it was rotated from. */
  name: string;
  /** The real path of the live file that it is, or was rotated from. */
  family: string;
  /** Whether the configuration names it. */
  isNamed: boolean;
}

export const keyOf = ({ device, inode }: Identity): string => `${device}:${inode}`;

export function factsOf(stats: BigIntStats): Facts {
  return {
    device: String(stats.dev),
    inode: String(stats.ino),
    size: Number(stats.size),
    modifiedMs: Number(stats.mtimeNs / 1000n) / 1000,
    stamp: `${stats.size}:${stats.ctimeNs}`,
    isDeleted: stats.nlink === 0n,
  };
}

/** The names that a file could have had before logrotate, the kubelet or a logging library rotated it. */
function liveNamesOf(name: string): string[] {
  const plain = name.replace(/\.gz$/, '');
  const extension = extname(plain);
  const stem = plain.slice(0, plain.length - extension.length);
  const names = [
    plain.replace(/[._-]\d{4}[\dT._:-]*$/, ''),
    plain.replace(/\.\d+$/, ''),
    stem.replace(/[._-](?:19|20)\d\d-?\d\d-?\d\d[\dT._:-]*$|\.\d+$/, '') + extension,
  ].filter((live) => live !== plain);
  return plain === name ? names : [...names, plain];
}

export class Listing {
  /** The directories in which a change matters. */
  readonly directories = new Set<string>();
  readonly problems = new Map<string, string>();
  readonly candidates = new Map<string, Candidate>();
  private readonly namesIn = new Map<string, string[]>();
  private readonly paths = new Set<string>();

  /** `knownFamilies` maps the real paths of live files, present or not, to their configured names. */
  constructor(patterns: Patterns, knownFamilies: ReadonlyMap<string, string>) {
    const families = new Map(knownFamilies);
    for (const name of patterns.find(this.directories)) {
      const path = this.attempt(name, () => realpathSync.native(name));
      this.directories.add(dirname(name));
      families.set(
        path ??
          join(this.attempt(name, () => realpathSync.native(dirname(name))) ?? dirname(name), basename(name)),
        name,
      );
      if (path !== undefined) this.add(path, name, path, true);
    }
    for (const directory of new Set([...families.keys()].map(dirname))) {
      this.directories.add(directory);
      for (const file of this.names(directory)) {
        const family = liveNamesOf(file)
          .map((live) => join(directory, live))
          .findLast((live) => families.has(live));
        const path = join(directory, file);
        if (family !== undefined && !this.paths.has(path))
          this.add(path, families.get(family) ?? family, family, false);
      }
    }
    for (const candidate of this.candidates.values()) {
      const directory = dirname(candidate.path);
      // A glob may name rotated files itself; they still belong with their live file.
      const root = liveNamesOf(basename(candidate.path)).find((live) => families.has(join(directory, live)));
      if (root !== undefined) candidate.family = join(directory, root);
    }
  }

  /** Every file of a directory, for finding one that was renamed to something unforeseen. */
  *others(directory: string, name: string, family: string): Generator<Candidate> {
    for (const file of this.names(directory)) {
      const path = join(directory, file);
      const stats = this.paths.has(path) ? undefined : this.stat(path);
      if (stats) yield { ...stats, path, name, family, isNamed: false };
    }
  }

  stat(path: string): Facts | undefined {
    const stats = this.attempt(path, () => statSync(path, { bigint: true, throwIfNoEntry: false }));
    return stats?.isFile() ? factsOf(stats) : undefined;
  }

  private add(path: string, name: string, family: string, isNamed: boolean): void {
    const facts = this.stat(path);
    this.paths.add(path);
    if (facts && !this.candidates.has(keyOf(facts)))
      this.candidates.set(keyOf(facts), { ...facts, path, name, family, isNamed });
  }

  private names(directory: string): string[] {
    const names = this.namesIn.get(directory) ?? this.attempt(directory, () => readdirSync(directory)) ?? [];
    this.namesIn.set(directory, names);
    return names;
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
