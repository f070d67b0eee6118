import { readFileSync } from 'node:fs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Reloading } from '../../src/support/reloading.js';
import { Workspace } from '../support/workspace.js';

test('a changed file that could not be loaded is tried again each minute, and reported once', () => {
  vi.useFakeTimers({ toFake: ['performance'] });
  onTestFinished(() => void vi.useRealTimers());
  const workspace = new Workspace();
  const file = workspace.write('token', 'old');
  let failures = 0;
  const token = new Reloading([file], () => {
    if (failures-- > 0) throw new Error('too many open files');
    return readFileSync(file, 'utf8');
  });
  workspace.write('token', 'renewed');
  failures = 2;
  const errors = [];
  const after = (seconds) => (vi.advanceTimersByTime(seconds * 1000), token.current((e) => errors.push(e)));
  expect([0, 59, 1, 59, 1].map(after)).toEqual(['old', 'old', 'old', 'old', 'renewed']);
  expect(errors).toHaveLength(1);
});
