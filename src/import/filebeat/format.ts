import { scalarText } from '../../event/json.js';
import { type Name, pathOf } from '../names.js';
import type { Stream } from '../stream.js';
import { nameOf } from './conditions.js';

const DATE_PARTS = new Map(
  Object.entries({ yyyy: '%Y', YYYY: '%Y', yy: '%y', MM: '%m', dd: '%d', HH: '%H' }),
);

/** Filebeat's format string as our template. What has no equal stays, and so fails `check`. */
export function templateOf(written: string, place: string, { names, draft }: Stream): string {
  const version = /-?%\{\[(?:agent|beat)(?:\.|\]\[)version\]\}/g;
  if (version.test(written)) draft.note(place, "Filebeat's version is left out of the name");
  return written
    .replace(version, '')
    .replace(
      /%\{\+([^}]*)\}|%\{\[([^}]*)\](:[^}]*)?\}/g,
      (token, date?: string, field = '', fallback?: string) => {
        if (date !== undefined) {
          const parts = date.match(/([a-z])\1*|[^a-z]+/gi) ?? [];
          const isKnown = parts.every((part) => DATE_PARTS.has(part) || !/[a-z]/i.test(part));
          return isKnown ? parts.map((part) => DATE_PARTS.get(part) ?? part).join('') : token;
        }
        const meaning = names.meaningOf(fieldNameOf(String(field)));
        if (meaning.is === 'constant') return scalarText(meaning.value) ?? token;
        if (meaning.is === 'unseen') return fallback?.slice(1) ?? token;
        if (meaning.is !== 'field' || meaning.doubt !== undefined) return token;
        draft.note(place, `a missing ${field} is written as unknown, and an unusual value gets a hash`);
        return `{${pathOf(meaning.keys)}}`;
      },
    );
}

/** What stands between `%{[` and `]}`. */
export const fieldNameOf = (field: string): Name => nameOf(field.replaceAll('][', '.'));
