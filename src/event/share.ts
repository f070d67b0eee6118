/**
 * A part of a source's input that may move to another agent, such as a partition. The detections tell it what they
 * made of the event in hand, so that the next owner can read back and come to remember the same.
 */
export interface Share {
  /** The event in hand has been dealt with before, and is read only to be remembered. */
  readonly isReadBack: boolean;
  /** Every event's time is noted before the detections see it. */
  noteTime(timeMs: number): void;
  /** The event in hand has a bearing on those that are up to `reachMs` away from it. */
  noteCounted(reachMs: number): void;
  /** It has raised an alert that keeps others back. `tag` tells it from the other alerts of its message. */
  noteAlert(tag: number, reachMs: number): void;
  /** In a read-back, whether the earlier owner raised that alert. Nothing if that is not known. */
  wasRaised(tag: () => number): boolean | undefined;
}

/** Tags are below this. */
export const ALERT_TAGS = 36 ** 2;
