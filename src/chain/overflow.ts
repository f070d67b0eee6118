import { readdirSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { readAt } from '../support/files.js';

/** Whether one of the `.pN` files of this file's day ends with the event of that hash. */
export function endsAnOverflowFile(file: string, hash: string): boolean {
  const day = /^(\d{4}-\d\d-\d\d)\.jsonl$/.exec(basename(file))?.[1];
  if (day === undefined || hash === '') return false;
  const ending = `"hash":"${hash}"}\n`;
  try {
    return readdirSync(dirname(file))
      .filter((name) => name.startsWith(`${day}.p`))
      .map((name) => join(dirname(file), name))
      .some(
        (path) =>
          readAt(
            path,
            Buffer.alloc(ending.length),
            Math.max(0, statSync(path).size - ending.length),
          ).toString() === ending,
      );
  } catch {
    return false;
  }
}
