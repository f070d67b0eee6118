// When equal bytes make two files one. A wrong yes loses events and a wrong no repeats them, so doubt means no.
import { basename } from 'node:path';
import { type Likeness, WINDOW } from './fingerprint.js';
import type { Generation } from './generation.js';
import { resembles, uncompressed } from './names.js';
import { isCopy, type Relation } from './states.js';
import { SETTLE_MS } from './troubles.js';

/** How many times its usual wait a twin that keeps growing may be held back. */
const PATIENCE = 10;
const TIME = /\d\d:\d\d:\d\d|(?<![\d.])1[5-9]\d{8}/;

/** A file that no known generation has claimed, with what its first bytes show. */
export interface Newcomer {
  readonly file: Generation;
  readonly kin: readonly Generation[];
  /** Where the first time in it ends, and its second line; `WINDOW` if that is not within its head. */
  readonly timeEnd: number;
  readonly secondLineEnd: number;
}

export function describeNewcomer(file: Generation, head: Buffer, kin: readonly Generation[]): Newcomer {
  const text = head.toString('latin1');
  const [time, twoLines] = [TIME.exec(text), /^.*\n.*\n/.exec(text)];
  return {
    file,
    kin,
    timeEnd: time ? time.index + time[0].length : WINDOW,
    secondLineEnd: twoLines?.[0].length ?? WINDOW,
  };
}

const headLength = ({ fingerprint }: Generation): number => fingerprint.head?.[1] ?? 0;

/** Whether what the two share is more than two logs would both begin with: a whole KiB, or a time. */
function isDistinctive({ file, timeEnd }: Newcomer, known: Generation): boolean {
  return Math.min(headLength(file), headLength(known)) >= timeEnd;
}

/** Whether it has the name that rotation tools are known to give that generation. */
function isRotationOf({ place, wasLive }: Generation, known: Generation): boolean {
  if (!wasLive && place.family === known.place.family) return true;
  const [name, earlier] = [basename(place.path), basename(known.place.path)];
  return name !== earlier && uncompressed(name) === uncompressed(earlier);
}

export function isRelated(file: Generation, known: Generation): boolean {
  return isRotationOf(file, known) || resembles(file.place.path, known.place.family);
}

const replaces = (file: Generation, known: Generation): boolean => file.place.path === known.place.path;

/** Whether it was seen to be a copy, at its present size, while the original was still there. */
function wasCopyOf({ state, facts }: Generation, known: Generation): boolean {
  return (
    state.is === 'twin' &&
    isCopy(state.relation) &&
    state.original === known &&
    state.compared.size === facts?.size
  );
}

/** Whether a generation whose file is cut, gone or deleted goes on in a newcomer that holds all that is known of it. */
export function continues(newcomer: Newcomer, known: Generation): boolean {
  const { file, secondLineEnd } = newcomer;
  if (isDistinctive(newcomer, known)) return true;
  const wasCut = known.absence?.cause === 'cut';
  if (!replaces(file, known)) return wasCut || isRelated(file, known);
  const isLonger = (file.facts?.size ?? 0) > known.fingerprint.end;
  return isRotationOf(file, known) || (!wasCut && isLonger && headLength(known) >= secondLineEnd);
}

/** Whether a newcomer is a copy of a missing generation, although it ends before the last bytes that were read. */
export function isEarlierCopy(newcomer: Newcomer, known: Generation, { is, held }: Likeness): boolean {
  const { file } = newcomer;
  if (replaces(file, known)) return false;
  const wasCut = known.absence?.cause === 'cut';
  if (wasCopyOf(file, known)) return wasCut || isRelated(file, known) || isDistinctive(newcomer, known);
  if (is !== 'shorter' || !wasCut) return false;
  return isRotationOf(file, known) || (held > 1 && isDistinctive(newcomer, known));
}

/**
 * Whether it is read from its start under the ids of a generation that began alike: a log that lost its tail, or was
 * restored. Only lines that are equal and in the same place get the same id.
 */
export function inheritsIds(newcomer: Newcomer, known: Generation, { is }: Likeness): boolean {
  const { file } = newcomer;
  if (known.state.is === 'followed' || headLength(file) < headLength(known)) return false;
  return isDistinctive(newcomer, known) && (replaces(file, known) || is === 'shorter');
}

/** Until when a twin waits for its original to be cut or replaced, before it counts as a log of its own. */
export function twinDeadline(
  newcomer: Newcomer,
  original: Generation,
  relation: Relation,
  rotateWait: number,
  now: number,
): number {
  const { file } = newcomer;
  const isSure = isCopy(relation) && isDistinctive(newcomer, original);
  if (isCopy(relation) && (!file.place.isNamed || isRotationOf(file, original))) return Infinity;
  if (isSure && original.state.is === 'nameless' && !replaces(file, original)) return Infinity;
  const wait = isSure && !replaces(file, original) ? rotateWait : Math.min(rotateWait, SETTLE_MS);
  const since = file.state.is === 'twin' && file.state.relation === relation ? file.state.since : now;
  return Math.min(file.activeAt + wait, since + PATIENCE * wait);
}
