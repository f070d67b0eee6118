// Rotations that came and went between two scans, under names that no convention foretells.
import { dirname } from 'node:path';
import { groupBy } from '../../support/group-by.js';
import { type Candidate, keyOf } from './facts.js';
import type { Generation } from './generation.js';
import type { Listing } from './listing.js';
import { compareNames, numberIn, resembles, schemeOf } from './names.js';

/**
 * The files that are named like a known rotation. If a live file went away while the agent was stopped and left no
 * such example, then those that resemble its own name.
 */
export function unseenRotations(generations: Iterable<Generation>, listing: Listing): Candidate[] {
  const isExample = ({ state, wasLive, place }: Generation): boolean =>
    !wasLive && place.path !== '' && state.is !== 'forgotten';
  const hasVanished = ({ state, wasLive, wasSeen }: Generation): boolean =>
    state.is === 'sought' && wasLive && !wasSeen;
  const clues = [...generations].filter((one) => isExample(one) || hasVanished(one));
  return [...groupBy(clues, ({ place }) => place.family)].flatMap(([family, members]) => {
    const examples = members.filter(isExample);
    // The listing finds the usual names by itself.
    const unusual = examples.filter(({ place }) => !listing.candidates.has(keyOf(place)));
    if (examples.length > 0 && unusual.length === 0) return [];
    const schemes = new Set(unusual.map(({ place }) => schemeOf(place.path)));
    const fits = (path: string): boolean =>
      schemes.size > 0 ? schemes.has(schemeOf(path)) : resembles(path, family);
    return listing.others(dirname(family), (members[0] as Generation).place).filter(({ path }) => fits(path));
  });
}

/** Whether higher numbers are newer, as far as the places of older generations among the new ones show. */
function numbersRise(older: readonly Generation[], fresh: readonly Generation[]): boolean | undefined {
  const example = fresh.find(({ wasLive }) => !wasLive)?.place.path;
  const peer = older.findLast(
    ({ place, facts }) => facts && schemeOf(place.path) === schemeOf(example ?? ''),
  );
  const step = example && peer ? numberIn(example) - numberIn(peer.place.path) : NaN;
  return Number.isNaN(step) ? undefined : step > 0;
}

/**
 * Numbers the generations that a scan found, after all known ones. Among themselves they go by their names, which
 * outrank times since compressing a file may renew its time, and the live file is last.
 */
export function assignOrder(generations: ReadonlySet<Generation>): void {
  const all = [...generations];
  if (all.every(({ order }) => order !== undefined)) return;
  let next = all.reduce((highest, { order = 0 }) => Math.max(highest, order), 0);
  for (const members of groupBy(all, ({ place }) => place.family).values()) {
    const fresh = members.filter(({ order }) => order === undefined);
    const older = members
      .filter(({ order }) => order !== undefined)
      .sort((a, b) => (a.order ?? 0) - (b.order ?? 0));
    const rises = fresh.length > 1 ? numbersRise(older, fresh) : undefined;
    fresh.sort(
      (a, b) =>
        Number(a.wasLive && !a.absence) - Number(b.wasLive && !b.absence) ||
        compareNames(a.place.path, b.place.path, rises) ||
        Number((a.facts?.modifiedNs ?? 0n) - (b.facts?.modifiedNs ?? 0n)),
    );
    for (const generation of fresh) generation.order = ++next;
  }
}
