import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readTime } from '../../src/event/time.js';
import { timeOfLine } from '../../src/investigate/line-time.js';

test("a record's time is read alike whether or not the one before had the same minute", () => {
  const time = fc.tuple(
    fc.constantFrom('2026-03-05T14:22:', '2026-03-05T14:23:', '2026-02-30T14:22:', '2026-03-05 14:22:'),
    fc.constantFrom('00', '07', '59', '60', '7'),
    fc.constantFrom('', '.', '.5', '.123', '.9999', '.123456789', '.1234567891'),
    fc.constantFrom('Z', 'Z', 'Z', '', '+02:00', 'Zx'),
  );
  fc.assert(
    fc.property(time, (parts) => {
      const line = Buffer.from(`{"@timestamp":"${parts.join('')}"}`);
      expect(timeOfLine(line, 0, line.length)).toBe(readTime(parts.join(''))?.ms ?? NaN);
    }),
    { seed: 1, numRuns: 2000 },
  );
});

test.each(['timestamp', '@timestamp'])('a key that only ends like %s is passed over', (key) => {
  const line = Buffer.from(`{"expiry_${key}":"2099-01-01T00:00:00Z","${key}":"2026-03-05T14:22:00Z"}`);
  expect(timeOfLine(line, 0, line.length)).toBe(Date.parse('2026-03-05T14:22:00Z'));
});
