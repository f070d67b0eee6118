import type { Dropped, LogEvent } from './api.js';

export interface Fates<T> {
  readonly stored: T[];
  readonly dropped: T[];
  /** May or may not be stored. It is sent again alone, since the answer for one event is unambiguous. */
  readonly doubtful: T | undefined;
}

/**
 * Sorts a call's events, which are in order of time, by what a 200 says of them. AWS calls the end of the old ones
 * both "the last" and "exclusive", and says nothing of the end of the expired ones, so the event there is in doubt.
 */
export function fatesOf<T extends LogEvent>(events: readonly T[], info: Dropped): Fates<T> {
  const oldEnd = Math.max(info.tooOldLogEventEndIndex ?? -1, info.expiredLogEventEndIndex ?? -1);
  const newStart = Math.min(info.tooNewLogEventStartIndex ?? Infinity, events.length - 1);
  const hasNew = typeof info.tooNewLogEventStartIndex === 'number';
  const isNew = (at: number): boolean => hasNew && at >= newStart;
  // An event that is as old as a dropped one is dropped too, and an end of 0 can only mean the first.
  const droppedUntil =
    oldEnd < 0 ? -Infinity : (events[Math.min(Math.max(0, oldEnd - 1), events.length - 1)] as T).timestamp;
  const isDropped = ({ timestamp }: T, at: number): boolean => timestamp <= droppedUntil || isNew(at);
  const [doubtful] = events.filter((event, at) => at === oldEnd && !isDropped(event, at));
  return {
    stored: events.filter((event, at) => event !== doubtful && !isDropped(event, at)),
    dropped: events.filter(isDropped),
    doubtful,
  };
}
