// The usual renamings, made in a copy of the bytes: every journal entry has keys that start with `_`, and
// Kubernetes objects have the label `app` beside `app.kubernetes.io/name`.
import { keyStartOf } from '../../event/lookup.js';
import { INDEX, signsOfJson } from '../../event/scan.js';
import { ByteWriter } from '../../support/byte-writer.js';

const { members, lastScan, KEY_START, KEY_END, NEXT, HOLDER, SIGNS, ENTRY_SIZE } = INDEX;
const { CLASHING_KEYS, SUSPECT_KEYS, LEADING_PART, LATER_PART } = INDEX;

const UNDERSCORE = 0x5f;
const DOT = 0x2e;
const PREFIX = 0x78;
/** Past so many, one more scan is quicker than a look at the siblings of each. */
const FEW_CLASHES = 16;
const renamed = new ByteWriter();

/** Gives the renamed document, which is valid until the next call, or nothing if a new name may be taken already. */
export function renamedInLastScan(bytes: Buffer, start: number, end: number): Buffer | undefined {
  renamed.reset();
  let copied = start;
  let clashes = 0;
  let mayCollide = false;
  const copyUpTo = (position: number): void => {
    renamed.copy(bytes, copied, position);
    copied = position;
  };
  for (let entry = ENTRY_SIZE; entry < lastScan.entriesEnd; entry += ENTRY_SIZE) {
    const signs = members[entry + SIGNS]!;
    const isTop = members[entry + HOLDER] === 0 && (signs & LATER_PART) === 0;
    if (isTop) {
      const keyStart = members[entry + KEY_START]!;
      const second = bytes[keyStart + 1];
      mayCollide ||= bytes[keyStart] === PREFIX && (second === UNDERSCORE || second === DOT);
      if (bytes[keyStart] === UNDERSCORE) {
        copyUpTo(keyStart);
        renamed.byte(PREFIX);
      }
    }
    if ((signs & CLASHING_KEYS) === 0) continue;
    while ((members[entry + SIGNS]! & LEADING_PART) !== 0) entry += ENTRY_SIZE;
    mayCollide ||= ++clashes > FEW_CLASHES || hasSiblingAsLong(entry);
    copyUpTo(keyStartOf(entry));
    for (; copied < members[entry + KEY_END]!; copied++)
      renamed.byte(bytes[copied] === DOT ? UNDERSCORE : bytes[copied]!);
  }
  copyUpTo(end);
  if (!mayCollide) return renamed.view();
  const signs = signsOfJson(renamed.buffer, 0, renamed.length) ?? SUSPECT_KEYS;
  return (signs & SUSPECT_KEYS) === 0 ? renamed.view() : undefined;
}

/** Dots become underscores, so only a key of the same length can end up with the same name. */
function hasSiblingAsLong(member: number): boolean {
  const length = members[member + KEY_END]! - keyStartOf(member);
  const holder = members[member + HOLDER]!;
  for (let entry = holder + ENTRY_SIZE; entry < members[holder + NEXT]!; entry = members[entry + NEXT]!) {
    const keyStart = members[entry + KEY_START]!;
    while ((members[entry + SIGNS]! & LEADING_PART) !== 0) entry += ENTRY_SIZE;
    if (entry !== member && members[entry + KEY_END]! - keyStart === length) return true;
  }
  return false;
}
