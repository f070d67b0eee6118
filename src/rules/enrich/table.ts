import type * as csv from 'csv-parse/sync';
import { isObject, type JsonObject, type JsonValue, scalarText, setOwn } from '../../event/json.js';
import { parseJson } from '../../event/parse.js';
import { type Charset, readTextFile } from '../../support/charset.js';
import { InputError } from '../../support/errors.js';
import { loadPackage } from '../../support/packages.js';
import { didYouMean } from '../../support/text.js';

export interface TableRow {
  key: string;
  /** The other columns. The key is left out, so that a redacted field cannot come back with its row. */
  value: JsonValue;
  /** Such as `line 4`, for messages. */
  place: string;
}

const DELIMITERS = [',', ';', '\t', '|'];
const tidy = (name: string): string =>
  name
    .trim()
    .toLowerCase()
    .replace(/[\s_-]+/g, '_');

/** Reads a CSV or JSON table. Its key is the named column, else the first. */
export function readTable(
  file: string,
  column: string | undefined,
  charset: Charset | undefined,
): TableRow[] {
  const text = readTextFile(file, charset);
  const isJson = /\.json$/i.test(file);
  const rows = isJson ? jsonRows(text, file, column) : csvRows(text, file, column);
  return rows.filter(({ key }) => key !== '');
}

function jsonRows(text: string, file: string, column: string | undefined): TableRow[] {
  const table = parseJson(text);
  if (isObject(table))
    return Object.entries(table).map(([key, value], at) => ({ key, value, place: `entry ${at + 1}` }));
  if (!Array.isArray(table))
    throw new InputError(`${file} must be valid JSON: an object by key, or a list of rows`);
  return table.map((row, at) => {
    const place = `entry ${at + 1}`;
    if (!isObject(row)) return { key: scalarText(row) ?? '', value: true, place };
    const keyColumn = column ?? Object.keys(row)[0] ?? '';
    const { [keyColumn]: key, ...value } = row;
    if (key === undefined) throw new InputError(`${place} of ${file} has no "${keyColumn}"`);
    return { key: scalarText(key) ?? '', value, place };
  });
}

function csvRows(text: string, file: string, column: string | undefined): TableRow[] {
  const records = splitCsv(text, file);
  // A spreadsheet may have a title above the header, which fills one cell where the table fills more.
  const filled = (cells: string[]): number => cells.filter(Boolean).length;
  const isWide = records.some(({ cells }) => filled(cells) > 1);
  const headerAt = records.findIndex(({ cells }) =>
    column === undefined ? filled(cells) > Number(isWide) : cells.some((cell) => tidy(cell) === tidy(column)),
  );
  const header = records[headerAt]?.cells;
  if (header === undefined) {
    if (column === undefined || records.length === 0)
      throw new InputError(`${file} is empty; its first row names the columns`);
    throw new InputError(`${file} has no column "${column}"${didYouMean(column, records[0]?.cells ?? [])}`);
  }
  const keyAt = header.findIndex((name) =>
    column === undefined ? name !== '' : tidy(name) === tidy(column),
  );
  const place = `line ${records[headerAt]?.line} of ${file}`;
  const names = header.filter(Boolean);
  if (new Set(names).size < names.length) throw new InputError(`${place} gives two columns the same name`);
  // Headings over groups of columns leave such gaps, and the real header is then the next row.
  const below = records[headerAt + 1]?.cells ?? [];
  if (column === undefined && header.some((name, at) => at > keyAt && name === '' && below[at]))
    throw new InputError(
      `${place} leaves a column unnamed, so it may not be the header; name the key with column`,
    );
  return records.slice(headerAt + 1).map(({ cells, line }) => {
    if (filled(cells.slice(header.length)) > 0)
      throw new InputError(`line ${line} of ${file} has more cells than the header`);
    const value: JsonObject = {};
    header.forEach((name, at) => {
      if (at !== keyAt && name !== '' && cells[at]) setOwn(value, name, cells[at]);
    });
    return { key: cells[keyAt] ?? '', value, place: `line ${line}` };
  });
}

function splitCsv(text: string, file: string): { cells: string[]; line: number }[] {
  const declared = /^"?sep=(.)"?\n/i.exec(text)?.[1];
  const lines = text
    .slice(0, 20_000)
    .replace(/"[^"]*"/g, '')
    .split('\n');
  const linesWith = (delimiter: string): number => lines.filter((line) => line.includes(delimiter)).length;
  const delimiter =
    declared ?? DELIMITERS.reduce((best, other) => (linesWith(other) > linesWith(best) ? other : best));
  try {
    const records = (loadPackage('csv-parse/sync') as typeof csv).parse(text.replace(/\cZ$/, ''), {
      delimiter,
      from_line: declared === undefined ? 1 : 2,
      info: true,
      ltrim: delimiter !== '\t',
      relax_column_count: true,
      relax_quotes: true,
    }) as unknown as { record: string[]; info: { lines: number } }[];
    return records
      .map(({ record, info }) => ({ cells: record.map((cell) => cell.trim()), line: info.lines }))
      .filter(({ cells }) => cells.some(Boolean));
  } catch (error) {
    // The parser's message would quote the cell.
    throw new InputError(
      `line ${(error as { lines?: number }).lines ?? 1} of ${file} is not valid CSV: check its quotes`,
    );
  }
}
