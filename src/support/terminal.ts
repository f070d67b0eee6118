import { once } from 'node:events';
import { formatNumber, printable, shorten } from './text.js';

const CODES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33 };

/** Colours text if standard output is a terminal that wants colour. */
export function paint(style: keyof typeof CODES, text: string): string {
  const isWanted = process.stdout.isTTY && !process.env.NO_COLOR && process.env.TERM !== 'dumb';
  return isWanted ? `\x1b[${CODES[style]}m${text}\x1b[0m` : text;
}

export function print(text: string): void {
  process.stdout.write(`${text}\n`);
}

export function printJson(value: unknown): void {
  print(JSON.stringify(value, undefined, 2).split('\n').map(printable).join('\n'));
}

export function printWarnings(warnings: readonly string[]): void {
  for (const warning of warnings) process.stderr.write(`warning: ${printable(warning)}\n`);
}

/** Waits while the reader of standard output is behind. */
export async function outputDrained(): Promise<void> {
  if (process.stdout.writableNeedDrain) await once(process.stdout, 'drain');
}

/** Output that goes to a file or a pipe is never cut. */
export function terminalWidth(): number {
  return (process.stdout.isTTY && process.stdout.columns) || Infinity;
}

const GAP = '  ';
/** A column is not cut to less than this; the table is continued below instead. */
const LEAST_COLUMN = 24;
/** The scripts that take two cells of a terminal. Most pictures do too, and already count twice. */
const WIDE = /[\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\uff01-\uff60]/g;

const widthOf = (text: string): number => text.length + (text.match(WIDE)?.length ?? 0);
const spanOf = (widths: readonly number[]): number =>
  widths.reduce((sum, width) => sum + GAP.length + width, -GAP.length);

/** Narrows the widest columns, but none below its least, until they fit in `room`. */
export function fitColumns(
  wanted: readonly number[],
  leastOf: (at: number) => number,
  room: number,
): number[] {
  const under = (cap: number): number[] =>
    wanted.map((width, at) => Math.min(width, Math.max(cap, leastOf(at))));
  let cap = Math.min(room, Math.max(...wanted));
  while (cap > 0 && spanOf(under(cap)) > room) cap--;
  return under(cap);
}

/** Cuts or pads each cell to its column. */
export function alignedRow(
  cells: readonly string[],
  widths: readonly number[],
  isRight: (at: number) => boolean = () => false,
): string {
  return widths
    .map((width, at) => {
      const whole = cells[at] ?? '';
      let cell = shorten(whole, width);
      for (let length = width - 1; widthOf(cell) > width && length > 0; length--)
        cell = shorten(whole, length);
      const padding = ' '.repeat(Math.max(0, width - widthOf(cell)));
      return isRight(at) ? padding + cell : cell + padding;
    })
    .join(GAP)
    .trimEnd();
}

/**
 * Aligns rows whose first is the header. Columns of numbers go to the right. To fit in `room` it cuts long cells,
 * and then continues below with the columns that are left, after the first one again.
 */
export function table(rows: readonly (readonly (string | number)[])[], room = terminalWidth()): string {
  const cells = rows.map((row) =>
    row.map((cell) => (typeof cell === 'number' ? formatNumber(cell) : printable(cell))),
  );
  const wanted = (cells[0] ?? []).map((_, at) =>
    cells.reduce((widest, row) => Math.max(widest, widthOf(row[at] ?? '')), 0),
  );
  const least = Math.min(LEAST_COLUMN, Math.floor((room - GAP.length) / 2));
  const pick = <T>(from: readonly T[], columns: number[]): T[] => columns.map((at) => from[at] as T);
  const parts = [[0]];
  for (let at = 1; at < wanted.length; at++) {
    const part = parts.at(-1) as number[];
    const span = spanOf(pick(wanted, [...part, at]).map((width) => Math.min(width, least)));
    if (span > room && part.length > 1) parts.push([0, at]);
    else part.push(at);
  }
  const isNumeric = wanted.map((_, at) => rows.some((row) => typeof row[at] === 'number'));
  return parts
    .map((columns) => {
      const widths = fitColumns(pick(wanted, columns), () => least, room);
      const lines = cells.map((row) =>
        alignedRow(pick(row, columns), widths, (at) => pick(isNumeric, columns)[at] === true),
      );
      return lines.map((line, at) => (at === 0 ? paint('bold', line) : line)).join('\n');
    })
    .join('\n\n');
}
