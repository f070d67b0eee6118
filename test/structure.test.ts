import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { globSync } from 'tinyglobby';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { ROOT } from './support/project.js';

const read = (name) => readFileSync(join(ROOT, name), 'utf8');
const SOURCES = globSync('src/**/*.ts', { cwd: ROOT });

test('imports form no cycle', () => {
  // Imports of types alone are erased, so this reads what the compiler emits, with lazy imports too.
  const importsOf = (file) =>
    ts
      .preProcessFile(read(file.replace(/^src(.*)\.ts$/, 'dist$1.js')), true, true)
      .importedFiles.filter(({ fileName }) => fileName.startsWith('.'))
      .map(({ fileName }) => join(dirname(file), fileName.replace(/\.js$/, '.ts')));
  const cleared = new Set();
  const visit = (file, trail) => {
    expect(trail, `a cycle through ${file}`).not.toContain(file);
    if (!cleared.has(file)) for (const next of importsOf(file)) visit(next, [...trail, file]);
    cleared.add(file);
  };
  expect(importsOf('src/cli/main.ts')).toContain('src/cli/run.ts');
  for (const file of SOURCES) visit(file, []);
});

test('every dependency is used', () => {
  const source = SOURCES.map(read).join();
  const names = Object.keys(JSON.parse(read('package.json')).dependencies);
  expect(names.filter((name) => !source.includes(`'${name}'`) && !source.includes(`'${name}/`))).toEqual([]);
});
