import { readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';

function folderFrom(variable: string, what: string) {
  if (!process.env[variable])
    throw new Error(`set ${variable} to the folder with ${what}; see CONTRIBUTING.md`);
  return resolve(process.env[variable]);
}

export const corpusFile = (name: string) =>
  join(folderFrom('AUDITSHIP_CORPUS', 'the public test data'), name);

export const docPage = (name: string) =>
  readFileSync(join(folderFrom('AUDITSHIP_DOC_PAGES', "the producers' doc pages"), `${name}.txt`), 'utf8');

/** The JSON objects that a page shows, each from a `{` that stands alone on its line. */
export function objectsIn(page: string) {
  const objects: { value: unknown; text: string }[] = [];
  for (
    let start = page.indexOf('\n{\n'), end = start;
    start >= 0 && (end = page.indexOf('}', end + 1)) >= 0;
  ) {
    try {
      objects.push({ value: JSON.parse(page.slice(start, end + 1)), text: page.slice(start + 1, end + 1) });
      start = end = page.indexOf('\n{\n', end);
    } catch {
      // The object goes on.
    }
  }
  return objects;
}
