import { resolve } from 'node:path';
import { loadConfig } from '../config/load.js';
import { type JsonObject, stringify } from '../event/json.js';
import { decodeFile } from '../investigate/inputs.js';
import { DryRun, type Fate } from '../pipeline/dry-run.js';
import { outputDrained, paint, print } from '../support/terminal.js';
import { printable } from '../support/text.js';
import type { CommonOptions } from './options.js';

export async function explain(
  { config: path, source, json }: CommonOptions & { source?: string },
  [file = '-']: string[],
): Promise<number> {
  const config = loadConfig(path, { purpose: 'rules', allowMissingKeys: true });
  const run = new DryRun(config, source);
  const stream = { id: 'explain', file: file === '-' ? undefined : resolve(file) };
  const sinks = [...config.sinks.keys()];
  let number = 0;
  await decodeFile(
    file,
    run.settings,
    (entry) => {
      const fate = run.feed(stream, entry);
      print(
        json
          ? printable(stringify(asJson(fate, ++number, entry.offset, sinks)))
          : asText(fate, ++number, entry.offset, sinks),
      );
    },
    () => outputDrained().then(() => true),
  );
  return 0;
}

const isKept = ({ offered }: Fate): boolean => offered.some(({ event }) => event.kind === 'events');

function asJson(fate: Fate, record: number, offset: number, sinks: string[]): JsonObject {
  const { profile, error, steps, bySink } = fate;
  return {
    record,
    offset,
    profile,
    ...(error !== undefined && { error }),
    kept: isKept(fate),
    rules: steps.map(({ rule, action, changes }) => ({
      rule,
      action,
      changes: changes.map((change) => ({ ...change })),
    })),
    sinks: Object.fromEntries(
      sinks.map((name) => [name, bySink.get(name)?.map(({ document }) => document) ?? []]),
    ),
  };
}

function asText(fate: Fate, record: number, offset: number, sinks: string[]): string {
  const { profile, error, steps, bySink, offered } = fate;
  const heading = `Record ${record}, at byte ${offset}: ${error ?? `profile ${profile}`}`;
  const rules = steps.map(({ rule, action, changes }) => {
    const changed = changes.map(({ path, kind }) => `${kind} ${path}`).join(', ');
    return `  ${rule}: ${action}${changed && ` (${changed})`}`;
  });
  const results =
    sinks.length === 0
      ? [['result', offered] as const]
      : sinks.map((name) => [name, bySink.get(name) ?? []] as const);
  const outputs = results.flatMap(([name, documents]) => {
    if (documents.length === 0) return offered.length > 0 ? `  → ${name}: nothing` : [];
    return documents.map(
      ({ event, document }) => `  → ${name}${event.alert ? ' (alert)' : ''}: ${stringify(document)}`,
    );
  });
  return [
    `${paint('bold', printable(heading))}, ${isKept(fate) ? paint('green', 'kept') : paint('yellow', 'dropped')}`,
    ...[...rules, ...outputs].map(printable),
    '',
  ].join('\n');
}
