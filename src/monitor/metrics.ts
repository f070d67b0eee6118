import { Counter, Gauge, Registry } from 'prom-client';
import { type CounterName, COUNTERS, type Labels } from '../support/counters.js';
import type { SinkReport, SourceReport, Status } from './status.js';

const SOURCE_GAUGES: [name: string, help: string, read: (source: SourceReport) => number | undefined][] = [
  ['unread_bytes', 'Bytes that a source has found and not yet read.', (source) => source.unread_bytes],
  ['pinned_bytes', 'Unread bytes of deleted files that are held open.', (source) => source.pinned_bytes],
  ['files', 'Files that a source tracks.', (source) => source.files],
  ['partitions', 'Partitions that a kafka source holds.', (source) => source.partitions],
  ['lag_messages', 'Messages in those partitions that have not been read.', (source) => source.lag_messages],
  [
    'uncommitted_messages',
    'Messages that have been read, and whose offsets wait for a sink.',
    (source) => source.uncommitted_messages,
  ],
  [
    'read_back_messages',
    "Messages still to be read back to rebuild the detections' windows.",
    (source) => source.read_back_messages,
  ],
  [
    'source_up',
    '0 while a source has no file, or something that it cannot read.',
    (source) => Number(source.problem === undefined && source.files !== 0),
  ],
  [
    'source_silent',
    '1 while nothing has come from a source for its silent_after.',
    ({ silent }) => (silent === undefined ? undefined : Number(silent)),
  ],
  [
    'source_quiet_seconds',
    'How long the agent has listened in vain to a source with silent_after.',
    ({ quiet_ms: ms }) => ms && ms / 1000,
  ],
];

const SINK_GAUGES: [name: string, help: string, read: (sink: SinkReport) => number | undefined][] = [
  ['sink_up', '0 while delivery is failing or the spool is full.', (sink) => Number(sink.state === 'ok')],
  ['spool_waiting', 'Documents that wait in a spool, the parked ones included.', (sink) => sink.waiting],
  ['spool_parked', 'Documents that keep failing and are retried apart.', (sink) => sink.parked],
  ['spool_dead_letters', 'Dead letters that a spool holds.', (sink) => sink.dead_letters],
  ['spool_bytes', 'Bytes in a spool, dead letters included.', (sink) => sink.spool_bytes],
  ['spool_max_bytes', "A spool's max_size.", (sink) => sink.spool_max_bytes],
  [
    'oldest_undelivered_seconds',
    'How long the oldest waiting document has been in its spool.',
    (sink) => sink.oldest_waiting_ms / 1000,
  ],
];

/** Every metric with its help text, for the reference. */
export const METRICS: [name: string, help: string][] = [
  ...Object.entries(COUNTERS).map(([name, help]): [string, string] => [`auditship_${name}_total`, help]),
  ...[...SOURCE_GAUGES, ...SINK_GAUGES].map(([name, help]): [string, string] => [`auditship_${name}`, help]),
  ['auditship_paused', '1 while a full spool or disk holds up reading.'],
  ['auditship_build_info', "The agent's version, as a label."],
  ['process_cpu_seconds_total', 'CPU time used.'],
  ['process_resident_memory_bytes', 'Resident memory.'],
  ['process_start_time_seconds', 'When the agent started.'],
];

/** Built anew for each scrape, so that the label of a removed sink does not linger as a gauge. */
export async function renderMetrics(status: Status): Promise<{ type: string; text: string }> {
  const registry = new Registry();
  const helps = new Map(METRICS);
  const add = (name: string, samples: [Labels, number | undefined][]): void => {
    const present = samples.filter(([, value]) => value !== undefined);
    if (present.length === 0) return;
    const options = {
      name,
      help: helps.get(name) ?? '',
      labelNames: Object.keys(present[0]?.[0] ?? {}),
      registers: [registry],
    };
    const metric = name.endsWith('_total') ? new Counter(options) : new Gauge(options);
    for (const [labels, value] of present) metric.inc(labels, value);
  };
  for (const counter of Object.keys(COUNTERS) as CounterName[]) {
    add(
      `auditship_${counter}_total`,
      status.counters.filter(({ name }) => name === counter).map(({ labels, value }) => [labels, value]),
    );
  }
  for (const [name, , read] of SOURCE_GAUGES)
    add(
      `auditship_${name}`,
      Object.entries(status.sources).map(([source, report]) => [{ source }, read(report)]),
    );
  for (const [name, , read] of SINK_GAUGES)
    add(
      `auditship_${name}`,
      Object.entries(status.sinks).map(([sink, report]) => [{ sink }, read(report)]),
    );
  const { user, system } = process.cpuUsage();
  add('auditship_paused', [[{}, Number(status.state === 'paused')]]);
  add('auditship_build_info', [[{ version: status.version }, 1]]);
  add('process_cpu_seconds_total', [[{}, (user + system) / 1e6]]);
  add('process_resident_memory_bytes', [[{}, process.memoryUsage.rss()]]);
  add('process_start_time_seconds', [[{}, Date.parse(status.started_at ?? '') / 1000]]);
  return { type: registry.contentType, text: await registry.metrics() };
}
