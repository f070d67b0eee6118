// How far back a partition's next owner must read, and which events raised alerts on the way. The note that says
// so is committed beside the offset. It holds offsets and a few bits of hashed ids, and nothing of any event.
import { ALERT_TAGS, type Share } from '../../event/share.js';
import type { Mark } from './group.js';

const FORMAT = 'auditship1';
/** Brokers take 4,096 characters, unless `offset.metadata.max.bytes` says otherwise. */
const LONGEST_NOTE = 4000;
/** More than fit into a note. */
const MOST_ALERTS = 1500;
/** How much later than its neighbours a host's event may arrive and still meet them after a move. */
export const LATE_MS = 600_000;
/** Counted events that arrive within this share one trace, unless that makes too many. */
const TRACE_MS = 30_000;
const MOST_TRACES = 1000;

/** Something at an offset that matters until both clocks have passed it by its reach. */
interface Trace {
  readonly offset: number;
  readonly reachMs: number;
  arrivedAt: number;
  happenedAt: number;
}

/** The latest time that two neighbours agree on, so that one wrong date does not move it. */
class Clock {
  now = 0;
  last = 0;

  note(time: number): void {
    this.now = Math.max(this.now, Math.min(this.last, time));
    this.last = time;
  }
}

interface Note {
  readonly from: number;
  /** The list of alerts is whole from here on. */
  readonly knownFrom: number;
  readonly alerts: ReadonlyMap<number, readonly number[]>;
}

/** Offsets are written as distances back from the committed one, in base 36. */
function parseNote({ offset, note }: Mark): Note | undefined {
  const [format, from = '', knownFrom = '', ...entries] = note.split(' ');
  if (format !== FORMAT || ![from, knownFrom, ...entries].every((word) => /^[\da-z]{1,12}$/.test(word)))
    return undefined;
  const alerts = new Map<number, number[]>();
  let at = offset;
  for (const entry of entries) {
    const number = parseInt(entry, 36);
    at -= Math.floor(number / ALERT_TAGS);
    alerts.set(at, [...(alerts.get(at) ?? []), number % ALERT_TAGS]);
  }
  return {
    from: Math.max(0, offset - parseInt(from, 36)),
    knownFrom: offset - parseInt(knownFrom, 36),
    alerts,
  };
}

/** The same note without its list of alerts, for a broker that takes only short ones. */
export const shortened = (note: string): string => note.replace(/^(\S+ \S+) .*/, '$1 0');

export class Trail implements Share {
  isReadBack = false;
  /** Where reading must start. */
  readonly from: number;
  private offset = 0;
  private readonly earlier: Note | undefined;
  /** Both run on the partition's own messages, so they do not depend on when or how fast it is read. */
  private readonly arrival = new Clock();
  private readonly eventTime = new Clock();
  /** By reach, the oldest first. */
  private readonly counted = new Map<number, (Trace & { openedAt: number })[]>();
  private alerts: (Trace & { tag: number })[] = [];
  private knownFrom = 0;

  constructor(
    private readonly start: Mark,
    private readonly readBackMs: number,
  ) {
    this.earlier = readBackMs > 0 ? parseNote(start) : undefined;
    this.from = this.earlier?.from ?? start.offset;
  }

  /** Call it before each message is handed over, with a time that is not in the future. */
  turnTo(offset: number, arrivedAt: number): void {
    this.offset = offset;
    this.isReadBack = offset < this.start.offset;
    this.arrival.note(arrivedAt);
  }

  noteTime(timeMs: number): void {
    this.eventTime.note(Math.min(timeMs, this.arrival.last));
  }

  noteCounted(reachMs: number): void {
    const traces = this.counted.get(reachMs) ?? [];
    const [trace, last] = [this.traceOf(reachMs), traces.at(-1)];
    if (last && trace.arrivedAt - last.openedAt < Math.max(TRACE_MS, this.readBackMs / MOST_TRACES)) {
      last.arrivedAt = Math.max(last.arrivedAt, trace.arrivedAt);
      last.happenedAt = Math.max(last.happenedAt, trace.happenedAt);
    } else this.counted.set(reachMs, [...this.current(traces), { ...trace, openedAt: trace.arrivedAt }]);
  }

  noteAlert(tag: number, reachMs: number): void {
    if (this.alerts.push({ ...this.traceOf(reachMs), tag }) < 2 * MOST_ALERTS) return;
    this.alerts = this.current(this.alerts);
    const lastDropped = this.alerts.splice(0, this.alerts.length - MOST_ALERTS).at(-1);
    if (lastDropped) this.knownFrom = lastDropped.offset + 1;
  }

  wasRaised(tag: () => number): boolean | undefined {
    const { earlier, offset } = this;
    if (earlier?.alerts.get(offset)?.includes(tag())) return true;
    return earlier !== undefined && offset >= earlier.knownFrom ? false : undefined;
  }

  /** For a commit of this offset. It is empty if there is nothing to read back. */
  noteAt(offset: number): string {
    const firsts = [...this.counted.values()].map((traces) => this.current(traces)[0]?.offset ?? offset);
    const from = Math.min(offset, ...firsts);
    if (from === offset || this.readBackMs === 0) return '';
    let [list, at, knownFrom] = ['', offset, Math.min(offset, Math.max(from, this.knownFrom))];
    for (const alert of this.current(this.alerts).reverse()) {
      if (alert.offset >= offset || alert.offset < from) continue;
      if (list.length > LONGEST_NOTE - 60) {
        knownFrom = alert.offset + 1;
        break;
      }
      list += ` ${((at - alert.offset) * ALERT_TAGS + alert.tag).toString(36)}`;
      at = alert.offset;
    }
    return `${FORMAT} ${(offset - from).toString(36)} ${(offset - knownFrom).toString(36)}${list}`;
  }

  private traceOf(reachMs: number): Trace {
    const { offset, arrival, eventTime } = this;
    return { offset, reachMs, arrivedAt: Math.max(arrival.now, arrival.last), happenedAt: eventTime.last };
  }

  private current<T extends Trace>(traces: readonly T[]): T[] {
    return traces.filter(({ reachMs, arrivedAt, happenedAt }) => {
      const age = this.arrival.now - arrivedAt;
      return age <= this.readBackMs && Math.min(age, this.eventTime.now - happenedAt) <= reachMs + LATE_MS;
    });
  }
}
