/** Every counter of the agent, with its help text. Labels come from the configuration, never from log content. */
export const COUNTERS = {
  lines_read: 'Records read, including those that are not events.',
  lines_invalid: 'Records that could not be read as an event, whether delivered with an error or skipped.',
  lines_skipped: 'Records left out before the rules: invalid ones if the source says so, and chain headers.',
  lines_foreign: "Records that a relay took as plain lines, since they are no agent's documents.",
  events_untimed: 'Events that got the time of reading although a time was named or expected.',
  lost_bytes: 'Bytes known to have vanished from a source before they were read.',
  lost_files: 'Files that vanished or were cut while they may have held unread lines.',
  lost_messages: 'Messages that a topic no longer held when their turn came.',
  requests_refused: 'Requests that an http source answered with an error.',
  chain_breaks: 'Breaks found in a hash chain.',
  events_filtered: 'Events dropped by a filter rule.',
  events_sampled_out: 'Events left out by a sample rule.',
  events_passed: 'Events that passed filter and sample and were offered to the sinks.',
  events_generated: 'Alerts, anchors and summaries that the agent made and offered to the sinks.',
  enrich_failures: 'Enrichments that failed; the event went on without them.',
  redactions: 'Values replaced or removed by a redact rule.',
  redaction_failures: 'Events whose content was withheld because a rule failed.',
  alerts: 'Alerts raised.',
  detect_skipped: 'Events that matched a detection but lacked one of its key fields.',
  detect_repeats: 'Events that came to a relay again, and that detections did not count again.',
  detect_evictions: 'Keys that a detection forgot to stay within its bound.',
  sink_unrouted: "Documents left out by a sink's when or receives.",
  sink_queued: "Documents written to a sink's spool.",
  sink_delivered: 'Documents that the destination acknowledged.',
  sink_fallbacks: 'Delivered documents that the index refused as they were, and holds as text.',
  sink_retried: 'Attempts to deliver a document that failed and will be repeated.',
  sink_dead_lettered: 'Documents rejected and kept as dead letters.',
  sink_dead_passed_on: 'Dead letters moved to the sink that dead_letters names.',
  sink_dropped: 'Documents and dead letters dropped from a full spool under drop_oldest.',
  sink_damaged: 'Damaged spool frames that were set aside.',
  reloads: 'Reloads of the configuration, by result.',
} as const;

export type CounterName = keyof typeof COUNTERS;
export type Labels = Readonly<Record<string, string>>;

export interface Counter {
  readonly name: CounterName;
  readonly labels: Labels;
  value: number;
}

/** Hands out plain cells, so that counting an event is one addition. */
export class Counters {
  private readonly cells = new Map<string, Counter>();

  of(name: CounterName, labels: Labels = {}): Counter {
    const key = JSON.stringify([name, labels]);
    const cell = this.cells.get(key) ?? { name, labels, value: 0 };
    this.cells.set(key, cell);
    return cell;
  }

  snapshot(): Counter[] {
    return [...this.cells.values()].map((cell) => ({ ...cell }));
  }
}

/** The sum of the counters of one name that carry these labels. */
export function total(counters: readonly Counter[], name: CounterName, labels: Labels = {}): number {
  const wanted = Object.entries(labels);
  return counters
    .filter((cell) => cell.name === name && wanted.every(([key, value]) => cell.labels[key] === value))
    .reduce((sum, cell) => sum + cell.value, 0);
}
