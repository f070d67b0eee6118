import { expect, onTestFinished, test, vi } from 'vitest';
import { existingFiles } from '../../src/settings/fields.js';
import { Workspace } from '../support/workspace.js';

test('a glob may start at the home folder, whatever that is called', () => {
  const workspace = new Workspace();
  const file = workspace.write('dana (ops)/rules/a.yaml', '');
  vi.stubEnv('HOME', workspace.path('dana (ops)'));
  onTestFinished(() => void vi.unstubAllEnvs());
  expect(existingFiles.parse('~/rules/*.yaml')).toEqual([file]);
});
