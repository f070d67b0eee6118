import { expect, onTestFinished, test, vi } from 'vitest';
import { Reminders } from '../../src/support/reminders.js';

test('each topic is due at once, and then five minutes after it was last told', () => {
  vi.useFakeTimers({ toFake: ['performance'] });
  onTestFinished(() => void vi.useRealTimers());
  const reminders = new Reminders();
  const after = (minutes, topic) => (vi.advanceTimersByTime(minutes * 60_000), reminders.claim(topic));
  expect([after(0, 'a'), after(4, 'a'), after(0, 'b'), after(1, 'a'), after(0, 'b')]).toEqual([
    true,
    false,
    true,
    true,
    false,
  ]);
});
