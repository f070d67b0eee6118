// Counts and logs what files took with them.
import type { SourceContext } from '../source.js';
import type { Generation } from './generation.js';
import type { Absence } from './states.js';

export function countLoss(
  generation: Generation,
  bytes: number,
  message: string,
  context: SourceContext,
): void {
  const { log, counters, name: source } = context;
  counters.of('lost_files', { source }).value++;
  counters.of('lost_bytes', { source }).value += bytes;
  log.warn({ file: generation.stream.file, offset: generation.readOffset, lost_bytes: bytes }, message);
}

/** Reports a generation that was not found again. `unreadable` is a rotation that may hold it. */
export function reportLoss(
  generation: Generation,
  { cause, size }: Absence,
  unreadable: string | undefined,
  context: SourceContext,
): void {
  const { stream, fingerprint, wasLive, wasSeen } = generation;
  const wasCut = cause === 'cut';
  if (fingerprint.head === undefined && (unreadable === undefined || wasSeen)) return;
  if (generation.hasPending) generation.decoder.flush('end');
  const unread = Math.max(0, size - generation.position.offset);
  if (wasCut && (wasLive || wasSeen)) context.altered(stream, 'cut');
  if (unread === 0 && !(wasLive && (wasCut || !wasSeen))) return;
  const what = wasCut ? 'was truncated or replaced, and no copy was found' : 'has vanished';
  const loss =
    unread > 0
      ? `at least ${unread} bytes were never read`
      : 'anything written to it since the last read is lost';
  countLoss(generation, unread, `the file ${what}; ${loss}${unreadable ? `. ${unreadable}` : ''}`, context);
}

/** Reports the bytes that the original was seen to have beyond `copyEnd`, the end of its copy, if they were never read. */
export function reportShortCopy(
  generation: Generation,
  { size }: Absence,
  copyEnd: number,
  context: SourceContext,
): void {
  const unread = size - Math.max(copyEnd, generation.readOffset);
  if (unread > 0)
    countLoss(
      generation,
      unread,
      `the file was written to after it was copied; ${unread} bytes were never read`,
      context,
    );
}
