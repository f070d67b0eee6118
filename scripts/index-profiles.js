// A step of the build: checks the profiles under conf/profiles and writes the index that the agent reads.
import { readdirSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { isObject } from '../dist/event/json.js';
import { INDEX_FILE, indexEntryOf } from '../dist/profiles/builtin.js';
import { profileDeclaration } from '../dist/profiles/declaration.js';
import { validate } from '../dist/settings/validate.js';
import { readYamlFile } from '../dist/settings/yaml-file.js';

const folder = fileURLToPath(new URL('../conf/profiles', import.meta.url));

/** @param {string} fileName */
function entryOf(fileName) {
  const name = basename(fileName, '.yaml');
  const [document] = readYamlFile(join(folder, fileName));
  if (document === undefined) throw new Error(`${fileName} is empty`);
  const { data, locate } = document;
  const written = isObject(data) && isObject(data.profiles) ? data.profiles[name] : undefined;
  const declared = validate(profileDeclaration, written, (path, message) => {
    const { file, line, column, key } = locate(['profiles', name, ...path]);
    console.error(`${file}:${line}:${column}: ${key}: ${message}`);
    process.exitCode = 1;
  });
  return declared && indexEntryOf(name, declared, written);
}

const entries = readdirSync(folder)
  .filter((name) => name.endsWith('.yaml'))
  .sort()
  .map(entryOf);
if (!process.exitCode) writeFileSync(INDEX_FILE, JSON.stringify(entries));
