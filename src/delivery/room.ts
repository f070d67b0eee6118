import { LARGEST_PIECE } from '../spool/appender.js';
import type { Spool } from '../spool/spool.js';
import { steadyNow } from '../support/clock.js';

/** Enough to start a replay of dead letters. */
const FOR_REPLAY = 2 ** 19;
/** A backlog comes and goes with each batch, and the reserve is not to be rewritten as often. */
const SHRINK_AFTER_MS = 2000;

/** Sizes a spool's segments and reserve so that delivery can always free a disk that the spool has filled. */
export class Room {
  private held = 0;
  private heldSince = 0;

  constructor(
    private readonly spool: Spool,
    private readonly maxSize: number,
  ) {
    spool.fitSegmentsTo(Math.min(maxSize, spool.reserve.diskSize / 4));
    this.update();
  }

  /** Reading is paused or may soon be, so nothing should wait for a batch to fill or for a confirmation. */
  get isShort(): boolean {
    return this.spool.bytes >= this.maxSize / 2 || this.spool.reserve.isDiskFull;
  }

  /** Call it when the spool has grown or shrunk. */
  update(): void {
    const { main, parked, dead, reserve } = this.spool;
    const onDisk = main.bytes - main.appender.bufferedBytes + parked.bytes;
    // One segment's records as dead letters, whose reasons may be as long as they are.
    const forSegment = 2 * Math.min(onDisk, main.appender.segmentSize + LARGEST_PIECE);
    const wanted = Math.max(forSegment, Math.min(dead.bytes, FOR_REPLAY));
    if (wanted >= this.held || steadyNow() - this.heldSince >= SHRINK_AFTER_MS)
      [this.held, this.heldSince] = [wanted, steadyNow()];
    reserve.keep(this.held);
  }
}
