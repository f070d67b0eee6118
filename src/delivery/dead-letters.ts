import type { SpoolRecord } from '../spool/frame.js';
import type { Queue } from '../spool/queue.js';

const BATCH_COUNT = 1000;
const BATCH_BYTES = 2 ** 18;

/** The document as it was sent, with `auditship.dead_letter` added. Every document ends in its `auditship`. */
function append({ appender }: Queue, record: SpoolRecord, sink: string): void {
  const { timeMs, severity, kind, hasOrdinaryKeys, extra: { values, reason = '' } = {} } = record;
  const out = appender.begin({
    named: record,
    timeMs,
    severity,
    kind,
    hasOrdinaryKeys,
    extra: values && { values },
  });
  out.copy(record.bytes, record.documentStart, record.end - '}}'.length);
  out.text(`,"dead_letter":${JSON.stringify({ sink, reason })}}}`);
  appender.end();
}

/**
 * Moves a batch of one sink's dead letters into another sink's queue, and gives their number. They leave only once
 * `commit` has made them safe there, so a crash repeats some and loses none.
 */
export async function passOn(
  sink: string,
  dead: Queue,
  target: Queue,
  commit: () => Promise<void>,
): Promise<number> {
  const batch = dead.take(BATCH_COUNT, BATCH_BYTES);
  if (batch === undefined) return 0;
  const { length: count } = batch.records;
  try {
    for (const record of batch.records) append(target, record, sink);
    await commit();
    dead.settle(batch, count);
    return count;
  } finally {
    dead.rewind();
  }
}
