import type { Queue } from '../spool/queue.js';
import type { Spool } from '../spool/spool.js';

/** The spools of the configured sinks, as they are at the moment. */
export interface Destinations {
  readonly spools: readonly Spool[];
  /** The one among them that takes the others' dead letters. */
  readonly forDeadLetters: Spool | undefined;
}

/** Every record before this number has left the queue. */
function settledUntil(queue: Queue): number {
  return queue.openBatches[0]?.records[0]?.sequence ?? queue.appender.writtenUntil - queue.unreadCount;
}

/**
 * Gives a way to ask whether all that is in the spools now has been delivered or has become a dead letter. Where
 * dead letters have a sink, that must have delivered them too. Records lose their numbers when they move to another
 * queue, so those queues count as passed only when they are empty.
 */
export function receiptFor(destinations: () => Destinations): () => boolean {
  const marksOf = (spools: readonly Spool[]): (readonly [Spool, number])[] =>
    spools.map((spool) => [spool, spool.main.appender.nextSequence]);
  let marks = marksOf(destinations().spools);
  let coversDeadLetters = false;
  const isDelivered = (): boolean => {
    const { spools, forDeadLetters } = destinations();
    const isOwed = ([spool, mark]: readonly [Spool, number]): boolean =>
      spools.includes(spool) &&
      (settledUntil(spool.main) < mark ||
        spool.parked.count > 0 ||
        (forDeadLetters !== undefined && spool.dead.count > 0));
    marks = marks.filter(isOwed);
    if (marks.length > 0 || coversDeadLetters || forDeadLetters === undefined) return marks.length === 0;
    coversDeadLetters = true;
    marks = marksOf([forDeadLetters]);
    return isDelivered();
  };
  return isDelivered;
}
