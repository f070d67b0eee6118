// Tells from a line's own bytes that `secrets` would take nothing, so that most lines need not be parsed.
// One pass looks for cues, and only a string that holds one is decoded and looked at closely.
import type { Additions } from '../../event/member.js';
import type { Screen } from '../../event/record.js';
import { INDEX, signsOfJson } from '../../event/scan.js';
import { memoizeBytes } from '../../support/memo.js';
import { isPartner, roleOf } from './pairs.js';
import { isSecretValue, secrecyOf } from './secret-names.js';
import { secretCues } from './secrets.js';
import { type Reach, reachOf } from './structure.js';
import { type Plan, Walker } from './walker.js';

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const COLON = 0x3a;
/** The verdict on a string up to this long is remembered. */
const SHORT_STRING = 256;

function isEscaped(bytes: Buffer, quote: number): boolean {
  let at = quote;
  while (bytes[at - 1] === BACKSLASH) at--;
  return (quote - at) % 2 === 1;
}

/** The nearest quote that opens or closes a string, from this place on in the given direction. */
function nearestQuote(bytes: Buffer, from: number, step: 1 | -1): number {
  let at = from;
  while (bytes[at] !== QUOTE || isEscaped(bytes, at)) at += step;
  return at;
}

function skipSpace(bytes: Buffer, from: number, step: 1 | -1): number {
  let at = from;
  while (bytes[at]! <= 0x20) at += step;
  return at;
}

const decode = (written: string): string =>
  written.includes('\\') ? (JSON.parse(`"${written}"`) as string) : written;

/** One time in ten ends like the program `7z`, and no two are alike, so remembering them is of no use. */
function isTime(bytes: Buffer, start: number, end: number): boolean {
  if (end - start < 20 || bytes[start + 10] !== 0x54 || bytes[end - 1] !== 0x5a) return false;
  for (let at = start; at < end - 1; at++) {
    const byte = bytes[at]!;
    if (at !== start + 10 && (byte < 0x2d || byte > COLON || byte === 0x2f)) return false;
  }
  return true;
}

export interface SecretsScreen extends Screen {
  /** Where the bytes last passed have the one string that their key condemns, or -1. The caller must deal with it. */
  readonly condemnedAt: number;
}

/** Apart from `condemnedAt`, the screen passes only what a walker with this plan would leave as it is, apart from the plan's own paths. */
export function secretsScreen(plan: Plan): SecretsScreen {
  const pathless = { ...plan, fields: [], except: [] };
  const isLeftAlone = (object: Record<string, string | number | boolean | null>): boolean =>
    new Walker(pathless).redact(object) === object;
  const keyAt = memoizeBytes(64, (written) => {
    const name = decode(written);
    return {
      name,
      secrecy: secrecyOf(name),
      isClean: name !== 'stringData' && isLeftAlone({ [name]: null }),
    };
  });
  let isEmbedded = false;
  /** JSON in a long string is screened as a line is, one level deep. The walker looks at what does not pass. */
  const isCleanText = (text: string): boolean => {
    if (text.length <= SHORT_STRING) return isLeftAlone({ text });
    if (isEmbedded) return false;
    const bytes = text.startsWith('{') ? Buffer.from(text) : undefined;
    const signs = (bytes && signsOfJson(bytes, 0, bytes.length)) ?? INDEX.SUSPECT_KEYS;
    if (bytes === undefined || (signs & INDEX.SUSPECT_KEYS) !== 0) return isLeftAlone({ text });
    const { condemnedAt } = screen;
    try {
      isEmbedded = true;
      if (screen.areBytesFine(bytes, 0, bytes.length) && screen.condemnedAt < 0) return true;
    } finally {
      isEmbedded = false;
      screen.condemnedAt = condemnedAt;
    }
    return isLeftAlone({ text });
  };
  const stringAt = memoizeBytes(SHORT_STRING, (written) => {
    const text = decode(written);
    // The reach is that under the key where the string stood last.
    return {
      text,
      isClean: isCleanText(text),
      under: undefined as { key: string | undefined; reach: Reach } | undefined,
    };
  });

  const isKeyFine = (bytes: Buffer, open: number, close: number, colon: number): boolean => {
    const { name, secrecy, isClean } = keyAt(bytes, open + 1, close);
    if (secrecy === 'none' || !isClean) return isClean;
    const start = skipSpace(bytes, colon + 1, 1);
    const opener = String.fromCharCode(bytes[start]!);
    if (opener !== '"') return 'tfn'.includes(opener) || (secrecy === 'doubtful' && opener !== '[');
    const value = decode(bytes.toString('utf8', start + 1, nearestQuote(bytes, start + 1, 1)));
    if (!isSecretValue(name, value, secrecy)) return true;
    // Whether a doubtful name counts depends on its neighbours.
    if (secrecy === 'doubtful' || screen.condemnedAt >= 0) return false;
    screen.condemnedAt = start;
    return true;
  };
  /** What may have to go because of a string value: `any` also if it holds a secret itself. */
  const reachAt = (bytes: Buffer, open: number, close: number): Reach => {
    if (isTime(bytes, open + 1, close)) return 'none';
    const string = stringAt(bytes, open + 1, close);
    if (!string.isClean) return 'any';
    const before = skipSpace(bytes, open - 1, -1);
    const keyClose = bytes[before] === COLON ? skipSpace(bytes, before - 1, -1) : undefined;
    const key =
      keyClose === undefined
        ? undefined
        : keyAt(bytes, nearestQuote(bytes, keyClose - 1, -1) + 1, keyClose).name;
    if (string.under === undefined || string.under.key !== key)
      string.under = { key, reach: reachOf(string.text, key) };
    return string.under.reach;
  };
  const isValueKeyAt = memoizeBytes(64, (written) => isPartner('name', roleOf(decode(written))));
  const hasValueKey = (bytes: Buffer, start: number, end: number): boolean => {
    for (let open = start; open < end; open++) {
      if (bytes[open] !== QUOTE) continue;
      const close = nearestQuote(bytes, open + 1, 1);
      if (bytes[skipSpace(bytes, close + 1, 1)] === COLON && isValueKeyAt(bytes, open + 1, close))
        return true;
      open = close;
    }
    return false;
  };

  let harmless: Additions | undefined;
  const screen: Screen & { condemnedAt: number } = {
    condemnedAt: -1,
    areBytesFine(bytes, start, end) {
      screen.condemnedAt = -1;
      let mayBePair = false;
      let at = start;
      // No cue stands outside a string, but the quote that closes one may be a cue's last byte.
      for (const cueEnd of secretCues().endsIn(bytes, start, end)) {
        if (cueEnd < at) continue;
        const open = nearestQuote(bytes, cueEnd - 1, -1);
        const close = nearestQuote(bytes, cueEnd, 1);
        at = skipSpace(bytes, close + 1, 1);
        if (bytes[at] === COLON) {
          if (!isKeyFine(bytes, open, close, at)) return false;
          continue;
        }
        const reach = reachAt(bytes, open, close);
        if (reach === 'any') return false;
        mayBePair ||= reach === 'partner';
      }
      return !mayBePair || !hasValueKey(bytes, start, end);
    },
    areAdditionsFine(added) {
      const isFine = ({ key: { name }, value }: Additions['members'][number]): boolean =>
        isLeftAlone({ [name]: value }) &&
        reachOf(String(value), name) === 'none' &&
        !isPartner('name', roleOf(name));
      if (added !== harmless && added.members.every(isFine)) harmless = added;
      return added === harmless;
    },
  };
  return screen;
}
