// The built-in sets `emails`, `ips` and `cards`.
import { isIPv4, isIPv6 } from 'node:net';
import { endOf, type Finder, shape } from './finder.js';

/** `getty@tty1.service` is a systemd unit, and `logo@2x.png` a file. */
const NO_DOMAIN =
  /\.(?:service|socket|timer|mount|automount|slice|scope|device|path|swap|target|png|jpe?g|gif|svg|webp)$/;

/** Many scripts write their vowels as marks, and an accent may be one too. */
const LOCAL_PART = /[\p{L}\p{M}\p{N}._%+-]/uy;
const DOMAIN = /^.+\.(?:xn--[a-z\d-]*[a-z\d]|\p{L}[\p{L}\p{M}]+)/u;

const findEmails: Finder = (text, spans) => {
  const sign = /@([\p{L}\p{M}\p{N}.-]{3,255})/gu;
  for (let match, floor = 0; (match = sign.exec(text)) !== null; floor = match.index + 1) {
    const domain = DOMAIN.exec(match[1] ?? '')?.[0];
    let start = match.index;
    while (start > floor && endOf(LOCAL_PART, text, start - 1) >= start) start--;
    if (domain === undefined || start === match.index || NO_DOMAIN.test(domain)) continue;
    // The first part of O'Brien.
    start -= /(?<![\p{L}'])\p{L}'$/u.exec(text.slice(Math.max(floor, start - 3), start))?.[0].length ?? 0;
    spans.push({ start, end: match.index + 1 + domain.length });
  }
};

const VERSION = /(?<![A-Za-z\d])v$|(?:version|\bver|\bbuild|\brelease|\boid)\W{1,4}$/i;
const PRODUCT = /(?<![/\w.-])(?!TCP|UDP|IP)[A-Z][\w.]{1,30}\/$/;

/** Four numbers are a version in `v1.2.3.4`, `version=1.2.3.4` and `Chrome/126.0.0.0`, but not in `Host/10.0.0.1`. */
function isVersion(numbers: string, before: string, after: string): boolean {
  return (
    VERSION.test(before) ||
    (PRODUCT.test(before) && after !== ':' && !/^(?:10|127|172|192)\.(?!0\.0\.0)/.test(numbers))
  );
}

const findDotted = shape(
  // tcpdump and netstat write the port as a fifth number.
  /(?<!\d|\d\.)((?:\d{1,3}\.){3}\d{1,3})(?:(?!\d|\.\d)|(?=\.(?:\d{3,5}|2[1-5]|53|80)(?!\d|\.\d)))/dg,
  (address, { input, index }) =>
    isIPv4(address.replace(/\b0{1,2}(?=\d)/g, '')) &&
    !isVersion(address, input.slice(Math.max(0, index - 32), index), input.charAt(index + address.length)),
);

/** Cloud hosts are named for their address. */
const findDashed = shape(/\b(?:ip|ec2)-((?:\d{1,3}-){3}\d{1,3})(?!\d)/dg, (address) =>
  isIPv4(address.replaceAll('-', '.')),
);

const findIPv6: Finder = (text, spans) => {
  for (const { 0: run, index } of text.matchAll(/(?<![\w.])(?=[\da-f]{0,4}:)[\da-f:.]{3,60}(?!\w)/gi)) {
    const candidates = [run, run.replace(/[.:]$/, ''), run.replace(/^:/, ''), run.replace(/[:.]\d+$/, '')];
    const address = /\d/.test(run) && candidates.find((candidate) => isIPv6(candidate));
    // Eight pairs of digits are a fingerprint or a device's id.
    if (!address || /^(?:\w\w:){7}\w\w$/.test(address)) continue;
    const start = index + run.indexOf(address);
    spans.push({ start, end: start + address.length });
  }
};

const findAddresses: Finder = (text, spans) => {
  if (/\d\.\d/.test(text)) findDotted(text, spans);
  if (/\d-\d/.test(text)) findDashed(text, spans);
  if (/:[\da-f]{0,4}:/i.test(text)) findIPv6(text, spans);
};

function passesLuhn(digits: string): boolean {
  let sum = 0;
  for (let place = 0; place < digits.length; place++) {
    const digit = Number(digits[digits.length - 1 - place]) << (place % 2);
    sum += digit > 9 ? digit - 9 : digit;
  }
  return sum % 10 === 0;
}

/** The first digits and the lengths that networks issue, which spares times and most ids. */
const ISSUED = new RegExp(
  `^(?:${Object.values({
    Visa: '4(?:\\d{12}|\\d{15}|\\d{18})',
    'Mastercard and Mir': '(?:5[1-5]|2[2-7])\\d{14}',
    'American Express': '3[47]\\d{13}',
    'Diners Club': '3(?:0[0-59]|[689]\\d)\\d{11}(?:\\d\\d)?',
    JCB: '35\\d{14,17}',
    'Maestro, Discover, UnionPay and RuPay':
      '(?:5[06-8]|6\\d)\\d{14,17}|(?:5018|5020|5038|6304|6759|676[1-3])\\d{9,11}',
  }).join('|')})$`,
);

/** Not the end of a longer number, a fraction or a UUID. */
const CARD =
  /(?<![\dA-Za-z]|\d[.-]|\b[\da-f]{4}-|\b[\da-f]{8}-)[2-6](?:\d{12,18}|\d{3}([ .\u00a0_-])\d{4,6}\1\d{4,5}(?:\1\d{1,4}){0,2})(?![\dA-Za-z]|-[\da-f]{4}-)/g;

const findCards: Finder = (text, spans) => {
  CARD.lastIndex = 0;
  for (let match; (match = CARD.exec(text)) !== null;) {
    // The last groups may be something else, such as an expiry date.
    const groups = match[0].split(/\D/);
    const isCard = (digits: string): boolean => ISSUED.test(digits) && passesLuhn(digits);
    while (groups.length > 0 && !isCard(groups.join(''))) groups.pop();
    if (groups.length > 0) spans.push({ start: match.index, end: match.index + groups.join(' ').length });
    else CARD.lastIndex = match.index + 1;
  }
};

export const PERSONAL_SHAPES = { emails: findEmails, ips: findAddresses, cards: findCards };

/** Whether the name of a field says that what looks like an address or a card number there is none. */
export function isLookalike(value: string, key: () => string): boolean {
  if (/^\d{1,3}(?:\.\d{1,3}){3}$/.test(value))
    return /(?:version|^ver|_ver|^build|^release|^oid)$/i.test(key());
  const isIdOrTime =
    /(?:^|[_.-])(?:id|ids|ts|at|ns|time|timestamp|seq|offset|inode)$|[a-z](?:Id|ID|At|Time|Timestamp|Nano)$/;
  return (
    /^\d{13,19}$/.test(value) &&
    isIdOrTime.test(key()) &&
    !/card|(?<![a-z])pan|payment|account|cc/i.test(key())
  );
}
