import type * as re2js from 're2js';
import { InputError, messageOf } from './errors.js';
import { loadPackage } from './packages.js';

export type Regex = re2js.RE2JS;

/** Users' expressions run on untrusted text, so they go through an engine that takes linear time. */
export function compileRegex(source: string): Regex {
  try {
    return (loadPackage('re2js') as typeof re2js).RE2JS.compile(source);
  } catch (error) {
    const cause = messageOf(error).replace('error parsing regexp: ', '');
    throw new InputError(
      `is not a regular expression in RE2 syntax (no look-around or back-references): ${cause}`,
    );
  }
}

export function escapeRegex(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
}

/** `*` is any text, `?` one character, and a backslash takes either literally. */
export function globToRegex(glob: string): string {
  const body = glob.replace(/\\[*?\\]|[^]/g, (token) => {
    if (token === '*') return '.*';
    return token === '?' ? '.' : escapeRegex(token.slice(-1));
  });
  return `(?s)^${body}$`;
}
