// For a destination whose limits make several calls of one batch.
import type { SpoolRecord } from '../spool/frame.js';
import { messageOf } from '../support/errors.js';
import type { Verdict } from './sink.js';

/** Something made of a record, to be sent in a call. */
export interface Piece {
  readonly record: SpoolRecord;
  /** What it counts towards the limit of a call. */
  readonly bytes: number;
}

/** Cuts pieces into calls, in order. `mayJoin` is asked whether a piece may go in the call that `first` opens. */
export function packCalls<T extends Piece>(
  pieces: readonly T[],
  mostBytes: number,
  mayJoin: (first: T, piece: T) => boolean = () => true,
): T[][] {
  const calls: T[][] = [];
  let bytes = 0;
  for (const piece of pieces) {
    const call = calls.at(-1);
    bytes += piece.bytes;
    if (call?.[0] && bytes <= mostBytes && mayJoin(call[0], piece)) call.push(piece);
    else {
      calls.push([piece]);
      bytes = piece.bytes;
    }
  }
  return calls;
}

export type Verdicts = Map<SpoolRecord, Verdict>;

/**
 * Runs tasks, `width` at a time, which note their records' verdicts as they learn them. After a failure no further
 * task starts. It is thrown only if nothing has been settled, so that no retry repeats what has arrived.
 */
export async function gatherVerdicts(
  records: readonly SpoolRecord[],
  tasks: readonly ((verdicts: Verdicts) => Promise<void>)[],
  width: number,
): Promise<Verdict[]> {
  const verdicts: Verdicts = new Map();
  const failures: unknown[] = [];
  const waiting = tasks.values();
  const work = async (): Promise<void> => {
    for (const task of waiting) {
      if (failures.length === 0) await task(verdicts).catch((error: unknown) => failures.push(error));
    }
  };
  await Promise.all(Array.from({ length: width }, work));
  if (failures.length > 0 && verdicts.size === 0) throw failures[0];
  const unsettled: Verdict = { is: 'retry', reason: messageOf(failures[0] ?? 'the record was not sent') };
  return records.map((record) => verdicts.get(record) ?? unsettled);
}
