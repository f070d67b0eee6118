// What detections need beyond their windows when events come from many hosts: these repeat events, run at
// different paces, and may be read by another agent next.
import { hash } from 'node:crypto';
import type { AuditEvent } from '../event/event.js';
import { ALERT_TAGS, type Share } from '../event/share.js';
import type { Detection } from './detection.js';
import type { DetectionStore } from './store.js';
import type { Table } from './table.js';
import type { Memory } from './windows.js';

/** The latest events that matched a detection, by whose ids repeats are known. */
const MOST_EVENTS = 100_000;
const MOST_ALERTED_KEYS = 50_000;
const ALERTS_FOR_EACH_KEY = 64;

/** How far apart two events may be, and still have a bearing on each other. */
export function reachOf({ shape, within, cooldown }: Detection): number {
  return Math.max(cooldown, shape.is === 'match' ? 0 : (within ?? Infinity));
}

/** What one step of a detection has made of the event in hand. */
interface Count {
  /** The detection's, among all that run. */
  uniqueName: string;
  step: number;
  rawKey: string;
  memory: Memory;
  /** Zero below the threshold. */
  count: number;
}

export class FleetMemory {
  /** Where the event in hand comes from, if that may move. */
  share: Share | undefined;
  private readonly owners = new WeakMap<Memory, Share[]>();
  /** One memory stands for all the events of a share. */
  private readonly seenIn = new WeakMap<Share, Memory>();
  private readonly seen: Memory = [0];

  constructor(readonly store: DetectionStore) {}

  /** Notes the event in hand, and says whether it has come before. */
  isRepeat({ id }: AuditEvent): boolean {
    const { events } = this.store;
    const key = this.store.hashOnce(id);
    if (events.memories.has(key)) return true;
    const { share } = this;
    const memory = share === undefined ? this.seen : (this.seenIn.get(share) ?? [0]);
    if (share !== undefined) this.seenIn.set(share, memory);
    this.keep(events, key, memory);
    events.fit(MOST_EVENTS);
    return false;
  }

  /** The event in hand has gone into this memory. */
  noteCounted(detection: Detection, memory: Memory): void {
    this.share?.noteCounted(reachOf(detection));
    this.own(memory);
  }

  /**
   * Whether the event raises an alert. One host may be hours behind another, so a key remembers several alerts.
   * In a read-back the earlier owner's word counts, since the cooldowns of a long attack follow from its start.
   */
  claimAlert(
    detection: Detection,
    { uniqueName, step, rawKey, memory, count }: Count,
    event: AuditEvent,
  ): boolean {
    const { shape, cooldown } = detection;
    const isDue = count > 0;
    if (cooldown === 0 && shape.is !== 'sequence') return isDue;
    const { share, store } = this;
    const tag = (): number =>
      hash('sha256', `${uniqueName} ${step} ${event.id}`, 'buffer').readUInt32LE() % ALERT_TAGS;
    const wasRaised = share?.isReadBack ? share.wasRaised(tag) : undefined;
    if (!(wasRaised ?? isDue)) return false;
    const time = event.time.ms;
    const isNear = (other: number): boolean => Math.abs(time - other) < cooldown;
    // The memory's own time is the one that this agent's other sources go by.
    if (!wasRaised && isNear(memory[0]!)) return false;
    const key = store.hashKey(JSON.stringify([uniqueName, rawKey]));
    if (!wasRaised && store.alerts.memories.get(key)?.some(isNear)) return false;
    memory[0] = time;
    const times = store.alerts.take(key) ?? [];
    if (times.push(time) > ALERTS_FOR_EACH_KEY) times.shift();
    this.keep(store.alerts, key, times);
    store.alerts.fit(MOST_ALERTED_KEYS);
    share?.noteAlert(tag(), reachOf(detection));
    return true;
  }

  /**
   * Forgets what came of shares that have moved away, since they will be read back if they return. A window that
   * other shares have also fed goes too, and only its alerts stay: it may then miss an alert, but raises no wrong one.
   */
  forget(shares: readonly Share[]): void {
    const isGone = (share: Share): boolean => shares.includes(share);
    for (const table of this.store.allTables) {
      for (const [key, memory] of table.memories) {
        const owners = this.owners.get(memory) ?? [];
        if (!owners.some(isGone)) continue;
        const others = owners.filter((share) => !isGone(share));
        if (table === this.store.alerts && others.length > 0) this.owners.set(memory, others);
        else table.take(key);
      }
    }
  }

  private keep(table: Table, key: string, memory: Memory): void {
    table.put(key, memory);
    table.noteChanged(key);
    this.own(memory);
  }

  private own(memory: Memory): void {
    const { share } = this;
    if (share === undefined) return;
    const owners = this.owners.get(memory);
    if (owners === undefined) this.owners.set(memory, [share]);
    else if (!owners.includes(share)) owners.push(share);
  }
}
