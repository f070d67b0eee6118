import { existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { CACHE, run } from './software.js';

/** The path of a Node 24, which is installed on first use. */
export function node24() {
  const home = join(CACHE, 'node-24');
  const binaries = `node-${process.platform}-${process.arch}`;
  const node = join(home, 'node_modules', binaries, 'bin/node');
  mkdirSync(home, { recursive: true });
  if (!existsSync(node)) run('npm', ['install', '--prefix', home, `${binaries}@24`], { cwd: home });
  return node;
}
