export const SAMPLE_EVERY_MS = 2000;
export const SAMPLES_KEPT = 151;

/** Totals since the start. */
export interface Sample {
  at: number;
  read: number;
  delivered: number;
}

type Series = 'read' | 'delivered';

const [LEFT, RIGHT, TOP, BOTTOM] = [52, 890, 10, 150];
const SPAN_MS = SAMPLE_EVERY_MS * (SAMPLES_KEPT - 1);

function ratesOf(history: readonly Sample[], series: Series): { at: number; rate: number }[] {
  return history.slice(1).map((sample, index) => {
    const before = history[index] as Sample;
    return {
      at: sample.at,
      rate: ((sample[series] - before[series]) * 1000) / Math.max(1, sample.at - before.at),
    };
  });
}

export function latestRate(history: readonly Sample[], series: Series): number {
  return Math.round(ratesOf(history.slice(-2), series)[0]?.rate ?? 0);
}

/** Events a second over the last minutes, as SVG. */
export function renderChart(history: readonly Sample[]): string {
  const series = (['delivered', 'read'] as const).map((name) => ({ name, rates: ratesOf(history, name) }));
  const highest = Math.max(2, ...series.flatMap(({ rates }) => rates.map(({ rate }) => rate)));
  const magnitude = 10 ** Math.floor(Math.log10(highest));
  const ceiling = ([1, 2, 4, 6, 8].find((factor) => factor * magnitude >= highest) ?? 10) * magnitude;
  const now = history.at(-1)?.at ?? 0;
  const x = (at: number): string => (RIGHT - ((now - at) / SPAN_MS) * (RIGHT - LEFT)).toFixed(1);
  const y = (rate: number): string => (BOTTOM - (rate / ceiling) * (BOTTOM - TOP)).toFixed(1);
  const compact = (rate: number): string => (rate >= 1000 ? `${rate / 1000}k` : String(rate));

  const grid = [0, ceiling / 2, ceiling].map(
    (rate) =>
      `<line x1="${LEFT}" x2="${RIGHT}" y1="${y(rate)}" y2="${y(rate)}"/><text x="${LEFT - 8}" y="${y(rate)}" dy="4" text-anchor="end">${compact(rate)}</text>`,
  );
  const times = [5, 4, 3, 2, 1, 0].map(
    (minutes) =>
      `<text x="${x(now - minutes * 60_000)}" y="${BOTTOM + 20}" text-anchor="${minutes ? 'middle' : 'end'}">${minutes ? `${minutes} min ago` : 'now'}</text>`,
  );
  const lines = series.map(
    ({ name, rates }) =>
      `<polyline class="${name}" points="${rates.map(({ at, rate }) => `${x(at)},${y(rate)}`).join(' ')}"/>`,
  );
  return `<svg viewBox="0 0 900 176" role="img" aria-label="Events read and delivered each second over the last five minutes">${[...grid, ...times, ...lines].join('')}</svg>`;
}
