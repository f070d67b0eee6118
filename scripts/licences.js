import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

/**
 * The name, version and licence of the package in each of these folders.
 * @param {string[]} folders
 */
export function licencesOf(folders) {
  const texts = folders.map((folder) => {
    const { name, version, license } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
    const files = readdirSync(folder).filter((entry) => /^(?:licen[cs]e|notice)/i.test(entry));
    const text = files.map((file) => readFileSync(join(folder, file), 'utf8')).join('\n');
    return `${name} ${version} (${license})\n\n${text}`;
  });
  return texts.join('\n\n');
}
