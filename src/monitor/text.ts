import { wallNow } from '../support/clock.js';
import { total } from '../support/counters.js';
import { table } from '../support/terminal.js';
import { formatNumber, printable } from '../support/text.js';
import { formatAge, formatSize } from '../support/units.js';
import type { Status } from './status.js';
import { lagOf, lossOf, stateOfSource } from './verdict.js';

export function totalsOf({ counters, sinks }: Status): Record<string, number> {
  const reports = Object.values(sinks).filter(({ type }) => type !== 'removed');
  return {
    read: total(counters, 'lines_read'),
    invalid: total(counters, 'lines_invalid'),
    filtered: total(counters, 'events_filtered'),
    sampled_out: total(counters, 'events_sampled_out', { sink: '' }),
    alerts: total(counters, 'alerts') + total(counters, 'chain_breaks'),
    delivered: total(counters, 'sink_delivered'),
    dead_lettered: total(counters, 'sink_dead_lettered'),
    waiting: reports.reduce((sum, { waiting }) => sum + waiting, 0),
  };
}

export function formatTotals(status: Status): string {
  return Object.entries(totalsOf(status))
    .map(
      ([name, count]) => `${formatNumber(count)} ${name.replace('_', name === 'dead_lettered' ? '-' : ' ')}`,
    )
    .join(', ');
}

export function formatStatus(status: Status): string {
  const [sources, sinks] = [Object.entries(status.sources), Object.entries(status.sinks)];
  const sourceRows = sources.map(([name, one]) => [
    name,
    one.type,
    one.read,
    one.invalid,
    lagOf(one),
    lossOf(one),
    one.files ?? '-',
    status.state === 'stopped' ? 'stopped' : stateOfSource(one),
  ]);
  const sinkRows = sinks.map(([name, one]) => {
    const spool =
      formatSize(one.spool_bytes) +
      (one.spool_max_bytes === undefined ? '' : ` of ${formatSize(one.spool_max_bytes)}`);
    return [
      name,
      one.type,
      one.state,
      one.delivered,
      one.waiting,
      one.dead_letters,
      one.oldest_waiting_ms > 0 ? formatAge(one.oldest_waiting_ms) : '-',
      spool,
    ];
  });
  // The verdict on a running agent names its sources' problems already.
  const unread = status.state === 'stopped' ? sources : [];
  const errors = [
    ...unread.flatMap(([name, { problem }]) => (problem === undefined ? [] : `${name}: ${problem}`)),
    ...sinks.flatMap(([name, { last_error: error }]) =>
      error ? `${name}, ${formatAge(wallNow() - Date.parse(error.at))} ago: ${error.message}` : [],
    ),
  ];
  return [
    table([['Source', 'Type', 'Read', 'Invalid', 'Lag', 'Lost', 'Files', 'State'], ...sourceRows]),
    table([['Sink', 'Type', 'State', 'Delivered', 'Waiting', 'Dead letters', 'Lag', 'Spool'], ...sinkRows]),
    ...(errors.length > 0 ? [errors.map(printable).join('\n')] : []),
    formatTotals(status),
  ].join('\n\n');
}
