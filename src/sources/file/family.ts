// A family is a live file with its rotations.
import { basename } from 'node:path';
import { WINDOW } from './fingerprint.js';
import type { Generation } from './generation.js';
import type { Candidate } from './listing.js';

export const isRotated = ({ path, family }: Candidate): boolean => path !== family;

/** Equal content alone makes two files one only if the second is a rotation of the first, or there is much of it. */
export function mayContinue(
  { place, fingerprint, missing }: Generation,
  candidate: Candidate,
  likeness: 'same' | 'shorter',
): boolean {
  const isRotation = isRotated(candidate) && candidate.family === place.family;
  if (likeness === 'shorter') return isRotation && missing?.wasCut === true;
  return isRotation || basename(candidate.path) === `${basename(place.path)}.gz` || fingerprint.end >= WINDOW;
}

export function groupByFamily(generations: Iterable<Generation>): Map<string, Generation[]> {
  const groups = new Map<string, Generation[]>();
  for (const generation of generations) {
    const group = groups.get(generation.place.family) ?? [];
    group.push(generation);
    groups.set(generation.place.family, group);
  }
  return groups;
}
