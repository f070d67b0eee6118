import type { SourceContext } from '../source.js';
import type { Generation } from './generation.js';

/** Counts and logs what a vanished or truncated file took with it, if it can have taken anything. */
export function reportLoss(
  generation: Generation,
  missing: NonNullable<Generation['missing']>,
  context: SourceContext,
): void {
  missing.isReported = true;
  context.touch();
  const { log, counters, name: source } = context;
  const { stream, place, fingerprint } = generation;
  if (fingerprint.head === undefined) return;
  generation.decoder.flush('end');
  const wasLive = place.path === place.family;
  const unread = missing.unread + generation.readOffset - generation.decoder.state.offset;
  if (missing.wasCut && (wasLive || generation.wasSeen)) context.altered(stream, 'cut');
  if (unread === 0 && !(wasLive && (missing.wasCut || !generation.wasSeen))) return;
  counters.of('lost_files', { source }).value++;
  counters.of('lost_bytes', { source }).value += unread;
  const what = missing.wasCut ? 'was truncated or replaced, and no copy was found' : 'has vanished';
  const loss =
    unread > 0
      ? `at least ${unread} bytes were never read`
      : 'anything written to it since the last read is lost';
  log.warn(
    { file: stream.file, offset: generation.readOffset, lost_bytes: unread },
    `the file ${what}; ${loss}`,
  );
}
