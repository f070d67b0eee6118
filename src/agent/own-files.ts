import { type BigIntStats, fstatSync, statSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { ARCHIVE_FILE } from '../chain/archive-format.js';
import type { Config } from '../config/load.js';
import { keyOf } from '../sources/file/facts.js';
import type { IsOwnOutput } from '../sources/source.js';

const STATE_FILE = /^(?:checkpoint\.json|status\.json|detect-\d+\.log)(?:\.tmp|\.previous)?$/;
const SPOOL_FILE = /^(?:\d{16}\.seg.*|cursor|reserve)$/;

function identityOf(file: string | number): string | undefined {
  try {
    const { dev, ino }: BigIntStats =
      typeof file === 'number' ? fstatSync(file, { bigint: true }) : statSync(file, { bigint: true });
    return keyOf({ device: String(dev), inode: String(ino) });
  } catch {
    return undefined;
  }
}

/**
 * Knows the files that the agent writes at this moment by device and inode, which no link, mount or redirection
 * disguises. `streams` says whether the log and a `stdout` sink write to the process's own.
 */
export function ownFiles(config: Config, streams: { stdout: boolean; stderr: boolean }): IsOwnOutput {
  const sinks = [...config.sinks.values()];
  const targets = sinks.flatMap(({ writesTo }) => writesTo ?? []);
  const hasStdout = streams.stdout && sinks.some(({ type }) => type === 'stdout');
  const files = new Set(
    [...targets, ...(hasStdout ? [1] : []), ...(streams.stderr ? [2] : [])].map(identityOf),
  );
  const archives = targets.filter((path) => ARCHIVE_FILE.test(basename(path))).map(dirname);
  const isIn = (folder: string, folders: string[]): boolean =>
    folders.map(identityOf).includes(identityOf(folder) ?? '');
  return (path, identity) => {
    if (files.has(keyOf(identity))) return true;
    const name = basename(path);
    if (ARCHIVE_FILE.test(name.replace(/\.tmp$/, ''))) return isIn(dirname(path), archives);
    if (STATE_FILE.test(name)) return isIn(dirname(path), [config.state_dir]);
    return SPOOL_FILE.test(name) && isIn(path.slice(0, path.lastIndexOf('/spool/')), [config.state_dir]);
  };
}
