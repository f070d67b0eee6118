// What each shape of detection remembers of one key, as a flat list of numbers. The first is the time of the last
// alert. Entries leave by their order of arrival, never by comparing times, so that an event dated far ahead
// cannot sweep the others out.
import type { Bounds } from './detection.js';

export type Memory = number[];

const NEVER = -1e15;
/** Entries kept beyond those that a threshold needs, for events that arrive out of order. */
export const SLACK = 16;
/** The same where they come from many hosts, of which some may be catching up. */
export const FLEET_SLACK = 128;
const KEPT_FOR_EACH_STEP = 4;
const KEPT_FOR_EACH_FLEET_STEP = 16;
const VALUES_FOR_EACH_KEY = 256;
const TIMES_FOR_EACH_VALUE = 4;

export const newMemory = (): Memory => [NEVER];

function capacityOf({ least, most }: Bounds, slack: number): number {
  return (most === Infinity ? least : most + 1) + slack;
}

/** Notes an event, and gives the most events that any window around its time holds. */
export function noteCount(
  memory: Memory,
  time: number,
  within: number,
  bounds: Bounds,
  slack = SLACK,
): number {
  memory.push(time);
  if (memory.length > capacityOf(bounds, slack) + 1) memory.splice(1, 1);
  const near = [];
  let isInOrder = true;
  for (let at = 1; at < memory.length; at++) {
    if (Math.abs(memory[at]! - time) >= within) continue;
    isInOrder &&= near.length === 0 || memory[at]! >= near[near.length - 1]!;
    near.push(memory[at]!);
  }
  if (!isInOrder) near.sort((a, b) => a - b);
  let most = 0;
  for (let first = 0, last = 0; last < near.length; last++) {
    while (near[last]! - near[first]! >= within) first++;
    most = Math.max(most, last - first + 1);
  }
  return most;
}

/** The same for distinct values. Entries are pairs of a value and a time; each value keeps its last two. */
export function noteDistinct(
  memory: Memory,
  time: number,
  value: number,
  within: number,
  bounds: Bounds,
  slack = SLACK,
): number {
  const same = [];
  for (let at = 1; at < memory.length; at += 2) if (memory[at] === value) same.push(at);
  if (same.length > 1) memory.splice(same[0]!, 2);
  memory.push(value, time);
  if (memory.length > capacityOf(bounds, slack) * 4 + 1) memory.splice(1, 2);

  const near: { value: number; time: number }[] = [];
  for (let at = 1; at < memory.length; at += 2) {
    if (Math.abs(memory[at + 1]! - time) < within) near.push({ value: memory[at]!, time: memory[at + 1]! });
  }
  near.sort((a, b) => a.time - b.time);
  const inWindow = new Map<number, number>();
  let [first, most] = [0, 0];
  for (const entry of near) {
    inWindow.set(entry.value, entry.time);
    for (let old; entry.time - (old = near[first]!).time >= within; first++) {
      if (inWindow.get(old.value) === old.time) inWindow.delete(old.value);
    }
    most = Math.max(most, inWindow.size);
  }
  return most;
}

/** Notes a match of one step, and says whether it completes the sequence. Entries are a step, a start and a time. */
export function noteStep(memory: Memory, time: number, step: number, steps: number, within: number): boolean {
  let start = step === 0 ? time : NEVER;
  const same = [];
  for (let at = 1; at < memory.length; at += 3) {
    if (memory[at] === step) same.push(at);
    else if (memory[at] === step - 1 && memory[at + 2]! <= time) start = Math.max(start, memory[at + 1]!);
  }
  if (time - start >= within) return false;
  if (step === steps - 1) return true;
  if (same.length >= KEPT_FOR_EACH_STEP) memory.splice(same[0]!, 3);
  memory.push(step, start, time);
  return false;
}

/** The same where a step may arrive after those that follow it. It keeps them all, and looks for a run anew. */
export function noteStepInAnyOrder(
  memory: Memory,
  time: number,
  step: number,
  steps: number,
  within: number,
): boolean {
  const placesOf = (wanted: number): number[] => {
    const places = [];
    for (let at = 1; at < memory.length; at += 3) if (memory[at] === wanted) places.push(at);
    return places;
  };
  const same = placesOf(step);
  if (same.length >= KEPT_FOR_EACH_FLEET_STEP) memory.splice(same[0]!, 3);
  memory.push(step, step === 0 ? time : NEVER, time);
  for (let later = Math.max(1, step); later < steps; later++) {
    const earlier = placesOf(later - 1);
    for (const at of placesOf(later)) {
      // Of equal times the order of arrival decides, so that one event cannot climb two steps.
      for (const before of earlier)
        if ((memory[before + 2]! - memory[at + 2]! || before - at) < 0)
          memory[at + 1] = Math.max(memory[at + 1]!, memory[before + 1]!);
    }
  }
  const ends = placesOf(steps - 1).filter((at) => memory[at + 2]! - memory[at + 1]! < within);
  for (const at of ends.reverse()) memory.splice(at, 3);
  return ends.length > 0;
}

/**
 * Notes a value, and says whether it is new. Entries are pairs of a value and the time it was last seen. An event that
 * is more than `within` late gets an entry of its own: either its host is catching up, or the later time was wrong.
 */
export function noteValue(memory: Memory, time: number, value: number, within = Infinity): boolean {
  // Places of the value's entries, or 0.
  let first = 0;
  let near = 0;
  let expired = 0;
  let entries = 0;
  for (let at = 1; at < memory.length; at += 2) {
    if (memory[at] !== value) continue;
    entries++;
    first ||= at;
    const age = time - memory[at + 1]!;
    if (Math.abs(age) < within) near = at;
    else if (age > 0) expired = at;
  }
  const lastSeen = near === 0 ? time : Math.max(time, memory[near + 1]!);
  const replaced = near || expired || (entries < TIMES_FOR_EACH_VALUE ? 0 : first);
  if (replaced !== 0) memory.splice(replaced, 2);
  memory.push(value, lastSeen);
  if (memory.length > VALUES_FOR_EACH_KEY * 2 + 1) memory.splice(1, 2);
  return near === 0 && (entries === 0 || expired !== 0);
}

/** Whether an alert may be raised now; if so, the cooldown starts. */
export function claimAlert(memory: Memory, time: number, cooldown: number): boolean {
  if (Math.abs(time - memory[0]!) < cooldown) return false;
  memory[0] = time;
  return true;
}
