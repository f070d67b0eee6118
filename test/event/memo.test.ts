import { expect, test } from 'vitest';
import { memoizeBytes } from '../../src/support/memo.js';

test("a text whose result could not be worked out does not get another text's", () => {
  const remembered = memoizeBytes(20, (text) => {
    if (text.includes('bad')) throw new Error('refused');
    return text;
  });
  const resultOf = (text) => remembered(Buffer.from(text), 0, text.length);
  // Equal in length and at both ends, so they share a slot.
  expect(resultOf('a-one-tail')).toBe('a-one-tail');
  expect(() => resultOf('a-bad-tail')).toThrow('refused');
  expect(() => resultOf('a-bad-tail')).toThrow('refused');
  expect(resultOf('a-one-tail')).toBe('a-one-tail');
});
