import { hash } from 'node:crypto';
import { wallNow } from '../support/clock.js';
import { total } from '../support/counters.js';
import { escapeHtml } from '../support/html.js';
import { formatAge, formatSize } from '../support/units.js';
import { latestRate, renderChart, type Sample } from './chart.js';
import type { SinkReport, SourceReport, Status } from './status.js';
import {
  type Concern,
  concernsOfSink,
  concernsOfSource,
  lagOf,
  lossOf,
  stateOfSource,
  verdictOn,
} from './verdict.js';

const STYLE = `
:root { color-scheme: light dark; --page: #f5f6f8; --card: #fff; --ink: #1b2230; --soft: #5b6575; --line: #d9dde4;
  --good: #13773a; --warn: #96600a; --bad: #c02626; --read: #2458c9; }
@media (prefers-color-scheme: dark) { :root { --page: #11151c; --card: #1a202a; --ink: #e6e9ee; --soft: #9aa5b5;
  --line: #2e3745; --good: #54c77f; --warn: #e8b04a; --bad: #ff8080; --read: #7fa9ff; } }
* { box-sizing: border-box; }
body { margin: 0 auto; max-width: 1040px; padding: 24px 16px; background: var(--page); color: var(--ink);
  font: 15px/1.45 system-ui, sans-serif; font-variant-numeric: tabular-nums; }
h1 { margin: 2px 0 20px; font-size: 24px; overflow-wrap: anywhere; } ul { margin: -12px 0 20px; padding-left: 20px; overflow-wrap: anywhere; }
 h3 { margin: 0; font-size: 16px; overflow-wrap: anywhere; }
h2 { margin: 0 0 8px; font-size: 13px; letter-spacing: .05em; text-transform: uppercase; color: var(--soft); }
p { margin: 0; } .soft, dt { color: var(--soft); } .good { color: var(--good); } .warn { color: var(--warn); } .bad { color: var(--bad); }
.flow { display: grid; grid-template-columns: 4fr auto 3fr auto 5fr; gap: 10px; margin-bottom: 10px; }
.arrow { margin-top: 60px; font-size: 22px; color: var(--soft); }
.card { margin-bottom: 10px; padding: 12px 14px; background: var(--card); border: 1px solid var(--line); border-radius: 8px; }
.card header { display: flex; justify-content: space-between; gap: 12px; margin-bottom: 6px; } small { font-weight: 400; }
dl { display: grid; grid-template-columns: auto auto; margin: 0; } dd { margin: 0; text-align: right; }
meter { width: 100%; } .card p { margin-top: 6px; overflow-wrap: anywhere; } .card .place { margin: 0 0 6px; font-size: 13px; }
svg { display: block; width: 100%; } svg line { stroke: var(--line); } svg text { fill: var(--soft); font-size: 12px; }
polyline { fill: none; stroke: currentColor; stroke-width: 2; stroke-linejoin: round; }
.read { color: var(--read); } .delivered { color: var(--good); } polyline.read { stroke-dasharray: 6 3; }
@media (max-width: 760px) { .flow { grid-template-columns: 1fr; } .arrow { display: none; } svg text { font-size: 20px; } }`;

export const PAGE_POLICY = `default-src 'none'; img-src data:; style-src 'sha256-${hash('sha256', STYLE, 'base64')}'; frame-ancestors 'none'`;

/** Leaves out the facts that are false. */
function facts(rows: Record<string, string | number | false>): string {
  const items = Object.entries(rows).flatMap(([label, value]) =>
    value === false ? [] : `<dt>${label}</dt><dd>${escapeHtml(value.toLocaleString('en-US'))}</dd>`,
  );
  return `<dl>${items.join('')}</dl>`;
}

function card(
  name: string,
  type: string,
  places: readonly string[],
  [level, state]: [string, string],
  body: string,
): string {
  const where = places.map((place) => `<p class="place soft">${escapeHtml(place)}</p>`).join('');
  return `<article class="card"><header><h3>${escapeHtml(name)} <small class="soft">${escapeHtml(type)}</small></h3><b class="${level}">${state}</b></header>${where}${body}</article>`;
}

/** What fails comes first, then what needs a look. */
function gravestFirst<Report>(
  reports: Record<string, Report>,
  concernsOf: (name: string, report: Report) => Concern[],
): [string, Report][] {
  const rank = (entry: [string, Report]): number => {
    const [first] = concernsOf(...entry);
    return first === undefined ? 0 : first.level === 'warn' ? 1 : 2;
  };
  return Object.entries(reports).sort((a, b) => rank(b) - rank(a));
}

function sourceCard([name, source]: [string, SourceReport]): string {
  const { type, from = [], problem, files, read, invalid, lost_bytes: lost } = source;
  const state = stateOfSource(source);
  const rows = facts({
    Read: read,
    Lag: lagOf(source),
    Files: files ?? false,
    Partitions: source.partitions ?? false,
    Uncommitted: source.uncommitted_messages ?? false,
    'Quiet for': source.quiet_ms !== undefined && formatAge(source.quiet_ms),
    'Not events': invalid > 0 && invalid,
    Lost: (lost > 0 || Boolean(source.lost_messages)) && lossOf(source),
  });
  return card(
    name,
    type,
    from,
    [['reading', 'reading back', 'standing by'].includes(state) ? 'good' : 'bad', state],
    rows + (problem ? `<p class="bad">${escapeHtml(problem)}</p>` : ''),
  );
}

function sinkCard([name, sink]: [string, SinkReport]): string {
  const { state, last_error: error, spool_bytes: bytes, spool_max_bytes: most = bytes } = sink;
  const rows = facts({
    Delivered: sink.delivered,
    'Stored as text': sink.fallbacks > 0 && sink.fallbacks,
    Waiting: sink.waiting,
    Lag: sink.waiting > 0 && formatAge(sink.oldest_waiting_ms),
    Parked: sink.parked > 0 && sink.parked,
    'Dead letters': sink.dead_letters > 0 && sink.dead_letters,
    Dropped: sink.dropped > 0 && sink.dropped,
    Spool: `${formatSize(bytes)} of ${formatSize(most)}`,
  });
  const meter = `<meter aria-label="Spool fill" value="${bytes / most}" low="0.5" high="0.8" optimum="0"></meter>`;
  const said = error
    ? `<p class="${state === 'ok' ? 'soft' : 'bad'}">${formatAge(wallNow() - Date.parse(error.at))} ago: ${escapeHtml(error.message)}</p>`
    : '';
  return card(
    name,
    sink.type,
    sink.to ?? [],
    state === 'ok' ? ['good', 'delivering'] : [state === 'stopped' ? 'warn' : 'bad', state],
    rows + meter + said,
  );
}

export function renderPage(status: Status, history: readonly Sample[]): string {
  const { level, text, more } = verdictOn(status);
  const { counters } = status;
  const rules = facts({
    Passed: total(counters, 'events_passed'),
    Filtered: total(counters, 'events_filtered'),
    'Sampled out': total(counters, 'events_sampled_out', { sink: '' }),
    Redactions: total(counters, 'redactions'),
    Alerts: total(counters, 'alerts'),
    'Chain breaks': counters.some(({ name }) => name === 'chain_breaks') && total(counters, 'chain_breaks'),
  });
  const rate = (series: 'read' | 'delivered'): string =>
    `<b class="${series}">${latestRate(history, series).toLocaleString('en-US')} ${series}</b>`;
  const concerns = more
    .map((concern) => `<li class="${concern.level}">${escapeHtml(concern.text)}</li>`)
    .join('');
  const arrow = '<div class="arrow" aria-hidden="true">→</div>';
  return `<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="refresh" content="5"><link rel="icon" href="data:,"><title>auditship on ${escapeHtml(status.host)}</title><style>${STYLE}</style></head>
<body><p class="soft">auditship ${status.version} on ${escapeHtml(status.host)}, up ${formatAge(wallNow() - Date.parse(status.started_at ?? ''))}</p>
<h1 class="${level}">${escapeHtml(text)}</h1>${concerns && `<ul>${concerns}</ul>`}
<main class="flow"><section><h2>Sources</h2>${gravestFirst(status.sources, concernsOfSource).map(sourceCard).join('')}</section>${arrow}
<section><h2>Rules</h2><div class="card">${rules}</div></section>${arrow}
<section><h2>Sinks</h2>${gravestFirst(status.sinks, concernsOfSink).map(sinkCard).join('')}</section></main>
<section class="card"><header><h2>Events a second</h2><span>${rate('read')} · ${rate('delivered')} to all sinks</span></header>${renderChart(history)}</section></body></html>`;
}
