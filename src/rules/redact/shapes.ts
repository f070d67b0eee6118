// The built-in patterns. Each expression either fails within a bounded stretch or consumes what it has looked at,
// and code then judges the match. That keeps the time linear in the text.
import { isIPv4, isIPv6 } from 'node:net';
import type { Regex } from '../../support/regex.js';

export interface Span {
  start: number;
  end: number;
}

/** Adds the stretches of the text that are to be redacted. */
export type Finder = (text: string, spans: Span[]) => void;

/** `pick` gives the part of the match to redact, if any. */
function shape(
  pattern: RegExp,
  pick: (match: RegExpExecArray) => string | false | undefined = (match) => match[0],
): Finder {
  return (text, spans) => {
    pattern.lastIndex = 0;
    for (let match; (match = pattern.exec(text)) !== null;) {
      const part = pick(match);
      if (!part) continue;
      const start = match.index + match[0].lastIndexOf(part);
      spans.push({ start, end: start + part.length });
    }
  };
}

function gated(gate: RegExp, finders: Finder[]): Finder {
  return (text, spans) => {
    if (gate.test(text)) for (const find of finders) find(text, spans);
  };
}

const TOKEN_PREFIXES = [
  'gh[pousr]_',
  'github_pat_',
  'gl(?:pat|dt|rt|ptt)-',
  'xox[abeprs]-',
  'xapp-',
  '[sr]k_(?:live|test)_',
  'whsec_',
  'sk-',
  'npm_',
  'pypi-',
  'AIza',
  'ya29\\.',
  'hv[sb]\\.',
  'SG\\.',
  'dop_v1_',
  'dckr_pat_',
  'hf_',
  'shpat_',
].join('|');
const PROSE =
  /^(?:tokens?|auth\w*|credentials?|header|scheme|realm=?|error=?|is|was|not|missing|required)\.?$/i;

function isBasicCredential(encoded: string): boolean {
  return /^[ -9;-~]*:[^\p{Cc}\ufffd]*$/u.test(Buffer.from(encoded, 'base64').toString());
}

const findPrivateKeys: Finder = (text, spans) => {
  const opening = /-----BEGIN [A-Z\d ]{0,30}PRIVATE KEY(?: BLOCK)?-----/g;
  for (let match; (match = opening.exec(text)) !== null;) {
    const closing = text.indexOf('-----END ', opening.lastIndex);
    const last = closing < 0 ? -1 : text.indexOf('-----', closing + 9);
    opening.lastIndex = last < 0 ? text.length : last + 5;
    spans.push({ start: match.index, end: opening.lastIndex });
  }
};

const findSecretShapes = gated(
  new RegExp(`[Bb]earer|BEARER|[Bb]asic |eyJ|://|-----BEGIN|A[KS]IA|-u |--user|${TOKEN_PREFIXES}`),
  [
    shape(/\bbearer(?:[ \t]{1,8}|%20)([\w.~+/=-]+)/gi, ([, token = '']) => !PROSE.test(token) && token),
    shape(/\b[Bb]asic ([A-Za-z\d+/=]{8,})/g, ([, encoded = '']) => isBasicCredential(encoded) && encoded),
    shape(/eyJ[\w.-]{10,}/g, ([token]) => token.split('.', 3).length === 3 && token),
    // The password of a URL, or its user if it has no password: that is how tokens are passed to Git.
    shape(/:\/\/([^\s/?#"]*)/g, ([, authority = '']) => {
      const user = authority.slice(0, Math.max(0, authority.lastIndexOf('@')));
      return user.includes(':') ? user.slice(user.indexOf(':') + 1) : user.length >= 16 && user;
    }),
    shape(
      /(?<![\w-])(?:-u |--user[ =])["']?[\w.@-]{1,100}:([^\s"']+)/g,
      ([, password = '']) => !/^\d{1,5}$/.test(password) && password,
    ),
    shape(/hooks\.slack\.com\/services\/([\w/]+)/g, ([, path]) => path),
    shape(new RegExp(`(?<![A-Za-z\\d-])(?:${TOKEN_PREFIXES})[\\w.-]{16,}`, 'g')),
    shape(/(?<![A-Z\d])A[KS]IA[A-Z\d]{16}(?![A-Z\d])/g),
    findPrivateKeys,
  ],
);

const findEmails: Finder = (text, spans) => {
  const sign = /(?:@|%40)([\p{L}\p{N}.-]{3,255})/gu;
  for (let match, floor = 0; (match = sign.exec(text)) !== null; floor = match.index + 1) {
    const domain = /^.+\.\p{L}{2,}/u.exec(match[1] ?? '')?.[0];
    let start = match.index;
    while (start > floor && /[\p{L}\p{N}._%+-]/u.test(text.charAt(start - 1))) start--;
    if (domain === undefined || start === match.index) continue;
    spans.push({ start, end: sign.lastIndex - (match[1] ?? '').length + domain.length });
  }
};

const findAddresses = gated(/\d\.\d|:[\da-f]{0,4}:/i, [
  // A browser's version, as in Chrome/126.0.0.0, is no address.
  shape(
    /(?<![\d.]|(?:Chrome|Edg|OPR|Version|Safari|Firefox)\/)(?:\d{1,3}\.){3}\d{1,3}(?!\d|\.\d)/g,
    ([address]) => isIPv4(address) && address,
  ),
  shape(/(?<![\w.])(?=[\da-f]{0,4}:)[\da-f:.]{3,60}(?!\w)/gi, ([run]) => {
    const candidates = [run, run.replace(/[.:]$/, ''), run.replace(/^:/, ''), run.replace(/:\d+$/, '')];
    return /\d/.test(run) && candidates.find((candidate) => isIPv6(candidate));
  }),
]);

function passesLuhn(digits: string): boolean {
  let sum = 0;
  for (let place = 0; place < digits.length; place++) {
    const digit = Number(digits[digits.length - 1 - place]) << (place % 2);
    sum += digit > 9 ? digit - 9 : digit;
  }
  return sum % 10 === 0;
}

/** Issuers' numbers start with 2 to 6, which also spares epoch times. */
const findCards: Finder = (text, spans) => {
  const start =
    /(?<![\dA-Za-z]|[\da-f]-|\d\.)[2-6](?:\d{12,18}|\d{3}([ -])\d{4,6}\1\d{4,5}(?:\1\d{1,4}){0,2})(?![\dA-Za-z])/g;
  for (let match; (match = start.exec(text)) !== null;) {
    // The last groups may be something else, such as an expiry date.
    const groups = match[0].split(/[ -]/);
    const isCard = (digits: string): boolean =>
      digits.length >= 13 && digits.length <= 19 && passesLuhn(digits);
    while (groups.length > 0 && !isCard(groups.join(''))) groups.pop();
    if (groups.length > 0) spans.push({ start: match.index, end: match.index + groups.join(' ').length });
    else start.lastIndex = match.index + 1;
  }
};

export const BUILTIN_SHAPES = {
  secrets: findSecretShapes,
  emails: findEmails,
  ips: findAddresses,
  cards: findCards,
};

export function userPattern(expression: Regex): Finder {
  return (text, spans) => {
    if (!expression.test(text)) return;
    const matcher = expression.matcher(text);
    while (matcher.find())
      if (matcher.end() > matcher.start()) spans.push({ start: matcher.start(), end: matcher.end() });
  };
}

export function literals(values: readonly string[]): Finder {
  return (text, spans) => {
    for (const value of values) {
      for (let at = text.indexOf(value); at >= 0; at = text.indexOf(value, at + value.length)) {
        spans.push({ start: at, end: at + value.length });
      }
    }
  };
}
