// Counts by day as stacked bars, in SVG.
import { formatNumber } from '../../support/text.js';
import { DAY } from '../../support/units.js';

export interface Series {
  name: string;
  tone: 'good' | 'warn' | 'bad' | 'soft';
}

/** A UTC day, and its count in each series. */
export type Day = readonly [day: string, counts: readonly number[]];

const [LEFT, RIGHT, TOP, BOTTOM] = [64, 712, 22, 182];
const MOST_BARS = 120;
const MOST_LABELS = 7;
/** A bar's parts are at least this high, so that one missing event among a million can be seen. */
const LEAST_HEIGHT = 2;

const sum = (counts: readonly number[]): number => counts.reduce((all, count) => all + count, 0);
export const numberOf = (day: string): number => Date.parse(`${day}T00:00:00Z`) / DAY;
export const dayAt = (number: number): string => new Date(number * DAY).toISOString().slice(0, 10);

/** Days without events stay in the picture, as gaps. A long period has several days to a bar. */
export function barsOf(days: readonly Day[]): { daysInBar: number; bars: Day[] } {
  const [first, last] = [days[0], days.at(-1)];
  if (first === undefined || last === undefined) return { daysInBar: 1, bars: [] };
  const start = numberOf(first[0]);
  const span = numberOf(last[0]) - start + 1;
  const daysInBar = Math.ceil(span / MOST_BARS);
  const bars = Array.from({ length: Math.ceil(span / daysInBar) }, (_, at): [string, number[]] => [
    dayAt(start + at * daysInBar),
    first[1].map(() => 0),
  ]);
  for (const [day, counts] of days) {
    const bar = bars[Math.floor((numberOf(day) - start) / daysInBar)];
    if (bar) bar[1] = bar[1].map((count, at) => count + (counts[at] ?? 0));
  }
  return { daysInBar, bars };
}

export function renderBars(bars: readonly Day[], series: readonly Series[]): string {
  const highest = Math.max(2, ...bars.map(([, counts]) => sum(counts)));
  const step = 10 ** Math.floor(Math.log10(highest / 2));
  const ceiling = Math.ceil(highest / 2 / step) * step * 2;
  const heightOf = (count: number): number => (count / ceiling) * (BOTTOM - TOP);
  const slot = (RIGHT - LEFT) / bars.length;
  const width = Math.min(56, slot * 0.8);
  const labelEvery = Math.ceil(bars.length / MOST_LABELS);

  const grid = [0, ceiling / 2, ceiling].map((count) => {
    const y = BOTTOM - heightOf(count);
    return `<line x1="${LEFT}" x2="${RIGHT}" y1="${y}" y2="${y}"/><text x="${LEFT - 8}" y="${y + 4}" text-anchor="end">${formatNumber(count)}</text>`;
  });
  const drawn = bars.map(([day, counts], at) => {
    const middle = LEFT + slot * (at + 0.5);
    let y = BOTTOM;
    const parts = series.map(({ name, tone }, index) => {
      const count = counts[index] ?? 0;
      if (count === 0) return '';
      const height = Math.max(LEAST_HEIGHT, heightOf(count));
      y -= height;
      return `<rect class="${tone}" x="${(middle - width / 2).toFixed(1)}" y="${y.toFixed(1)}" width="${width.toFixed(1)}" height="${height.toFixed(1)}"><title>${day}: ${formatNumber(count)} ${name.toLowerCase()}</title></rect>`;
    });
    const x = middle.toFixed(1);
    // The mark tells a bad day on paper without colour.
    const isBad = series.some(({ tone }, index) => tone === 'bad' && (counts[index] ?? 0) > 0);
    const mark = isBad
      ? `<text class="bad" x="${x}" y="${(y - 4).toFixed(1)}" text-anchor="middle">✕</text>`
      : '';
    const hasLabel = at % labelEvery === 0 && middle < RIGHT - 26;
    const label = hasLabel ? `<text x="${x}" y="${BOTTOM + 18}" text-anchor="middle">${day}</text>` : '';
    return parts.join('') + mark + label;
  });
  return `<svg viewBox="0 0 720 206" role="img" aria-label="Events by day; the table at the end has the numbers">${[...grid, ...drawn].join('')}</svg>`;
}
