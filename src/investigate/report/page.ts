// The frame of a report, and the parts from which it is built. Text goes in as text and comes out as HTML.
import { hash } from 'node:crypto';
import { hostname } from 'node:os';
import { wallNowText } from '../../support/clock.js';
import { escapeHtml } from '../../support/html.js';
import { formatNumber, printable } from '../../support/text.js';
import { VERSION } from '../../support/version.js';
import { barsOf, type Day, dayAt, numberOf, renderBars, type Series } from './chart.js';

const STYLE = `
* { box-sizing: border-box; }
body { margin: 0 auto; max-width: 820px; padding: 32px 20px; background: #fff; color: #1b2230;
  font: 15px/1.45 system-ui, sans-serif; font-variant-numeric: tabular-nums; overflow-wrap: anywhere; print-color-adjust: exact; }
.good { color: #13773a; } .warn { color: #96600a; } .bad { color: #c02626; } .soft, dt, th { color: #5b6575; }
header { margin: 8px 0 0; padding: 14px 18px; border: 1px solid; border-left-width: 8px; border-radius: 6px; }
h1 { margin: 0; font-size: 26px; } header p { margin: 4px 0 0; color: #1b2230; font-size: 17px; }
h2 { margin: 26px 0 8px; font-size: 17px; break-after: avoid; } p, ul { margin: 8px 0; } ul { padding-left: 20px; }
dl { display: grid; grid-template-columns: 10em 1fr; gap: 3px 12px; margin: 8px 0; } dd { margin: 0; }
table { width: 100%; border-collapse: collapse; font-size: 14px; } th { font-weight: 600; }
th, td { padding: 3px 14px 3px 0; border-bottom: 1px solid #d9dde4; text-align: left; vertical-align: top; }
th, td:first-child, .number { overflow-wrap: normal; } td:first-child, .number { white-space: nowrap; } .number { text-align: right; }
pre { margin: 8px 0; padding: 10px 12px; border: 1px solid #d9dde4; border-radius: 6px; white-space: pre-wrap; font: 13px/1.5 ui-monospace, monospace; }
svg { display: block; width: 100%; } svg line { stroke: #d9dde4; } svg rect { fill: currentColor; } 
svg text { fill: #5b6575; font-size: 12px; } svg text.bad { fill: currentColor; font-weight: 700; }
figure { margin: 0; } figcaption span { margin-right: 16px; white-space: nowrap; } figcaption { font-size: 13px; }
header, figure, tr, pre, dl, li { break-inside: avoid; } .wide { overflow-x: auto; }
@media (max-width: 520px) { dl { grid-template-columns: 1fr; } }
@page { margin: 18mm; @bottom-right { content: counter(page) " / " counter(pages); font: 9pt system-ui, sans-serif; } }
@media print { body { max-width: none; padding: 0; font-size: 10.5pt; } table { font-size: 9.5pt; } .wide { overflow: visible; } }`;

const SILENCES_LISTED = 20;
const POLICY = `default-src 'none'; img-src data:; style-src 'sha256-${hash('sha256', STYLE, 'base64')}'`;

type Cell = string | number;

const html = (cell: Cell): string =>
  typeof cell === 'number' ? formatNumber(cell) : escapeHtml(printable(cell));

export const paragraph = (text: string): string => `<p>${html(text)}</p>`;

export const list = (items: readonly string[]): string =>
  items.length === 0 ? '' : `<ul>${items.map((item) => `<li>${html(item)}</li>`).join('')}</ul>`;

/** A section without content is left out. */
export const section = (title: string, ...parts: string[]): string =>
  parts.join('') === '' ? '' : `<h2>${html(title)}</h2>\n${parts.join('\n')}\n`;

export function facts(rows: Record<string, Cell | undefined>): string {
  const items = Object.entries(rows).flatMap(([label, value]) =>
    value === undefined ? [] : `<dt>${html(label)}</dt><dd>${html(value)}</dd>`,
  );
  return `<dl>${items.join('')}</dl>`;
}

/** A table without rows is left out. */
export function grid(head: readonly string[], rows: readonly (readonly Cell[])[]): string {
  const line = (tag: string, cells: readonly Cell[]): string =>
    `<tr>${cells.map((cell, at) => `<${tag}${typeof rows[0]?.[at] === 'number' ? ' class="number"' : ''}>${html(cell)}</${tag}>`).join('')}</tr>`;
  const body = rows.map((row) => line('td', row)).join('\n');
  return (
    body && `<div class="wide"><table><thead>${line('th', head)}</thead><tbody>${body}</tbody></table></div>`
  );
}

export interface Report {
  kind: string;
  verdict: string;
  tone: Series['tone'];
  headline: string;
  summary: string;
  series: readonly Series[];
  days: readonly Day[];
  sections: string[];
}

/** How the report was asked for. */
export interface Invocation {
  words: readonly string[];
  directory: string;
}

const quoted = (word: string): string =>
  /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;

function figureOf(days: readonly Day[], series: readonly Series[]): string {
  const { bars, daysInBar } = barsOf(days);
  if (bars.length === 0) return '';
  const keys = series.map(
    ({ name, tone }) => `<span class="${tone}">${tone === 'bad' ? '✕' : '■'} ${html(name)}</span>`,
  );
  const scale = `By the events' own time, in UTC${daysInBar > 1 ? `, ${formatNumber(daysInBar)} days to a bar` : ''}.`;
  return `<figure>${renderBars(bars, series)}<figcaption>${series.length > 1 ? keys.join(' ') : ''} <span class="soft">${scale}</span></figcaption></figure>`;
}

/** Runs of days without an event, between days that have some. */
function silencesIn(days: readonly Day[]): string[] {
  const shifted = (day: string, by: number): string => dayAt(numberOf(day) + by);
  return days.slice(1).flatMap(([day], at) => {
    const [from, to] = [shifted(days[at]?.[0] ?? day, 1), shifted(day, -1)];
    return from > to ? [] : from === to ? from : `${from} to ${to}`;
  });
}

export function renderReport(report: Report, { words, directory }: Invocation): string {
  const { kind, verdict, tone, headline, summary, series, sections } = report;
  // Whoever can write an archive can name a 13th month.
  const days = report.days.filter(([day]) => !Number.isNaN(numberOf(day)) && dayAt(numberOf(day)) === day);
  const silences = silencesIn(days);
  const more =
    silences.length > SILENCES_LISTED ? `, and ${formatNumber(silences.length - SILENCES_LISTED)} more` : '';
  const command = `cd ${quoted(directory)}\n${['auditship', ...words].map(quoted).join(' ')}`;
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>${html(`${kind}: ${verdict}`)}</title>
<style>${STYLE}</style>
<p class="soft">${html(`${kind}, made at ${wallNowText()} on ${hostname()} by auditship ${VERSION}`)}</p>
<header class="${tone}"><h1>${html(verdict)}</h1>${paragraph(headline)}</header>
${summary}
${section(
  'Events by day',
  figureOf(days, series),
  silences.length > 0
    ? paragraph(`Days without an event: ${silences.slice(0, SILENCES_LISTED).join(', ')}${more}.`)
    : '',
)}${sections.join('')}${section(
    'To repeat this check',
    `<pre>${command.split('\n').map(html).join('\n')}</pre>`,
    paragraph('This page is not signed, and holds no event content. The command is the evidence.'),
  )}${section(
    'Counts by day',
    grid(
      ['Day', ...series.map(({ name }) => name)],
      days.map(([day, counts]) => [day, ...counts]),
    ),
  )}</html>
`;
}
