import type { Place } from './cluster.js';

export interface Member {
  readonly id: string;
  readonly topics: readonly string[];
  /** The numbers of the partitions that it has had so far. */
  readonly had: readonly number[];
}

/**
 * Shares out the partitions evenly, and moves as few as it can, since each move costs a read-back. Partitions of
 * the same number stay together, so that one agent sees a key in all topics that are keyed alike.
 */
export function assign(
  members: readonly Member[],
  counts: ReadonlyMap<string, number>,
): Map<string, Place[]> {
  const total = Math.max(0, ...counts.values());
  const free = new Set(Array.from({ length: total }, (_, index) => index));
  const hands = members
    .toSorted((a, b) => b.had.length - a.had.length || a.id.localeCompare(b.id))
    .map((member, rank) => {
      const due = Math.floor(total / members.length) + Number(rank < total % members.length);
      const numbers: number[] = [];
      for (const index of member.had) if (numbers.length < due && free.delete(index)) numbers.push(index);
      return { member, due, numbers };
    });
  for (const index of free) hands.find(({ numbers, due }) => numbers.length < due)?.numbers.push(index);

  const places = new Map(members.map(({ id }): [string, Place[]] => [id, []]));
  for (const [topic, count] of counts) {
    // While a change of `topics` is rolled out, not every member reads every topic.
    const readers = members.filter(({ topics }) => topics.includes(topic));
    for (const { member, numbers } of hands) {
      for (const index of numbers.filter((number) => number < count)) {
        const reader = readers.includes(member) ? member : readers[index % readers.length];
        if (reader) places.get(reader.id)?.push({ topic, index });
      }
    }
  }
  return places;
}
