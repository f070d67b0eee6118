// Which of other people's packages the agent is shipped with.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { ROOT } from '../../test/support/project.js';

const lockEntry = z.object({
  version: z.string(),
  integrity: z.string().optional(),
  license: z.string().optional(),
  dev: z.boolean().optional(),
  optional: z.boolean().optional(),
  devOptional: z.boolean().optional(),
});

export interface Dependency extends z.output<typeof lockEntry> {
  name: string;
  /** From the project's root. */
  folder: string;
  /** False if the build has only joined parts of it into our own files. */
  isInstalled: boolean;
}

const readJson = (path: string): unknown => JSON.parse(readFileSync(join(ROOT, path), 'utf8'));

export function dependencies(): Dependency[] {
  const { packages } = z
    .object({ packages: z.record(z.string(), lockEntry) })
    .parse(readJson('package-lock.json'));
  const joined = z.array(z.string()).parse(readJson('dist/command/joined.json'));
  return Object.entries(packages).flatMap(([folder, entry]) => {
    const isInstalled = folder !== '' && !entry.dev && !entry.optional && !entry.devOptional;
    if (!isInstalled && !joined.includes(folder)) return [];
    const { version } = z.object({ version: z.string() }).parse(readJson(`${folder}/package.json`));
    if (version !== entry.version)
      throw new Error(`${folder} is not what package-lock.json names; run npm ci`);
    return { ...entry, name: folder.split('node_modules/').at(-1) ?? '', folder, isInstalled };
  });
}
