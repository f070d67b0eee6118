// What a file's name says about it. Names only suggest; content decides.
import { basename, extname } from 'node:path';
import { COMPRESSED_ENDING } from '../../support/compression.js';

export const uncompressed = (name: string): string => name.replace(COMPRESSED_ENDING, '');

function stemAndExtension(name: string): [stem: string, extension: string] {
  const extension = extname(name);
  return [name.slice(0, name.length - extension.length), extension];
}

/** The names that a file could have had before logrotate, the kubelet or a logging library rotated it. */
export function liveNamesOf(name: string): string[] {
  const plain = uncompressed(name);
  const [stem, extension] = stemAndExtension(plain);
  const names = [
    plain.replace(/[._-]\d{4}[\dT._:-]*$/, ''),
    plain.replace(/\.\d+$/, ''),
    stem.replace(/[._-](?:19|20)\d\d-?\d\d-?\d\d[\dT._:-]*$|\.\d+$/, '') + extension,
  ].filter((live) => live !== plain);
  return plain === name ? names : [...names, plain];
}

const VARYING =
  /[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}|(?=[a-f]{0,40}\d)[\da-f]{6,}|\d+|(?<![a-z])(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|(?:mon|tue|wed|thu|fri|sat|sun)(?:[a-z]{0,3}day)?)(?![a-z])/gi;

/** Equal for two paths that one rotation scheme could give: they differ only in numbers, dates or random ids. */
export function schemeOf(path: string): string {
  const name = basename(path);
  return path.slice(0, -name.length) + uncompressed(name).replace(VARYING, '#');
}

const DECORATION = /^(?:[#._~:+ -]|[TZ](?![a-z])|old|bak|backup|prev|rotated|archived?)+$/i;

/** Whether a name is the live file's with only a number, a date or a word such as `old` added. */
export function resembles(path: string, livePath: string): boolean {
  const [stem, extension] = stemAndExtension(basename(livePath));
  const name = uncompressed(basename(path));
  const at = name.indexOf(stem);
  if (at < 0) return false;
  const [before, after] = [name.slice(0, at), name.slice(at + stem.length).replace(extension, '')];
  // `app10.log` is no rotation of `app1.log`.
  if (/\d$/.test(stem) && /^\d/.test(after)) return false;
  return DECORATION.test((before + after).replace(VARYING, '#'));
}

/** The date in a file's name and what follows it, in a form that sorts as text. */
const dateIn = (path: string): string | undefined =>
  /(?:19|20)\d\d-?\d\d-?\d\d.*/
    .exec(uncompressed(basename(path)))?.[0]
    .replace(/\d+/g, (digits) => digits.padStart(20, '0'));

export const numberIn = (path: string): number =>
  Number(/(?<!\d)(\d{1,6})\D*$/.exec(uncompressed(basename(path)))?.[1] ?? NaN);

/**
 * Oldest first, by the date or the number in two rotated names; zero if they do not tell. logrotate's `.2` is older
 * than its `.1`. A number inside the name may run either way, so that needs `rises`.
 */
export function compareNames(a: string, b: string, rises: boolean | undefined): number {
  const [dateA, dateB] = [dateIn(a), dateIn(b)];
  if (dateA && dateB) return dateA < dateB ? -1 : Number(dateA > dateB);
  if (schemeOf(a) !== schemeOf(b)) return 0;
  const isRising = rises ?? (/\.\d+$/.test(uncompressed(a)) ? false : undefined);
  return isRising === undefined ? 0 : (numberIn(a) - numberIn(b)) * (isRising ? 1 : -1) || 0;
}
