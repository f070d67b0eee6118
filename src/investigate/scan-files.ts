import { loadConfig } from '../config/load.js';
import type { Entry } from '../decode/entry.js';
import type { Stream } from '../sources/source.js';
import { EventReader, type Found } from './findings.js';
import { decodeFile, expandPaths, isLogFile, READING } from './inputs.js';
import { compileQuery, type Query } from './query.js';

/** Turns entries into the events that a query asks for. Redaction applies only if a configuration is named. */
export function matcher(
  options: Query & { config?: string | undefined },
  visit: (found: Found) => void,
): (stream: Stream, entry: Entry) => void {
  const reader = new EventReader(
    options.config === undefined ? undefined : loadConfig(options.config, { purpose: 'rules' }),
  );
  const matches = compileQuery(options);
  return (stream, entry) => {
    const found = reader.read(stream, entry);
    if (found && matches(found)) visit(found);
  };
}

/** `proceed` is asked after each chunk. */
export async function scanFiles(
  paths: readonly string[],
  handle: (stream: Stream, entry: Entry) => void,
  proceed?: () => Promise<boolean>,
): Promise<void> {
  for (const file of expandPaths(paths, isLogFile)) {
    const stream = { id: 'search', file };
    await decodeFile(file, READING, (entry) => handle(stream, entry), proceed);
    if ((await proceed?.()) === false) return;
  }
}
