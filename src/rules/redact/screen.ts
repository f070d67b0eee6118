// Looks at a line's own bytes for anything that `secrets` could take, so that most lines need not be parsed.
import type { Additions } from '../../event/member.js';
import type { EventRecord } from '../../event/record.js';
import { memoizeBytes } from '../../support/memo.js';
import { secrecyOf } from './secret-names.js';
import type { Finder, Span } from './shapes.js';

/** Not found in numbers, times, addresses and hexadecimal ids, which spell no secret's name or shape. */
const WORDY = 1;
/** Can stand between a name and its value, or after `Bearer`. */
const JOINING = 2;
/** Below this, a word without a joining character is shorter than any token. */
const SHORTEST_TOKEN = 13;

/** Longer values, such as user agents, mostly repeat. */
const LONGEST_ID = 48;

const CLASSES = new Uint8Array(256).fill(WORDY);
for (const byte of Buffer.from('0123456789abcdef-.+TZ')) CLASSES[byte] = 0;
for (const byte of Buffer.from(' =%')) CLASSES[byte] = WORDY | JOINING;
CLASSES[0x3a] = JOINING;

/** `value` is secret if a `name` beside it says so. */
const isHarmlessName = (key: string): boolean =>
  secrecyOf(key) === 'none' && key !== 'value' && key !== 'Value';
const isHarmlessKey = memoizeBytes(64, isHarmlessName);

/** The result is true only for a record in which neither the built-in names nor the finders would find anything. */
export function secretsScreen(finders: readonly Finder[]): (record: EventRecord) => boolean {
  const isClean = (text: string): boolean => {
    const spans: Span[] = [];
    for (const find of finders) find(text, spans);
    return spans.length === 0;
  };
  const isCleanText = memoizeBytes(256, isClean);
  const isHarmlessString = (bytes: Buffer, start: number, end: number): boolean => {
    if (end - start > LONGEST_ID) return isCleanText(bytes, start, end);
    let classes = 0;
    for (let at = start; at < end; at++) classes |= CLASSES[bytes[at]!]!;
    return (
      (classes & WORDY) === 0 ||
      (classes === WORDY && end - start < SHORTEST_TOKEN) ||
      isCleanText(bytes, start, end)
    );
  };
  let harmless: Additions | undefined;
  const areHarmless = (added: Additions): boolean => {
    if (
      added !== harmless &&
      added.members.every(({ key, value }) => isHarmlessName(key.name) && isClean(String(value)))
    )
      harmless = added;
    return added === harmless;
  };
  const screen = {
    isKeyFine: isHarmlessKey,
    isStringFine: isHarmlessString,
    areAdditionsFine: areHarmless,
    fineLayout: undefined,
  };
  return (record) => record.passes(screen);
}
