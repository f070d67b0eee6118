// Events a second for `verify`, with start-up.
import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { COMMAND } from '../test/support/project.js';
import { RampartWriter } from '../test/support/rampart.js';
import { run } from '../test/support/software.js';
import { inScratch, medianOf, type Workload, workload } from './measure.js';
import { auditshipWith } from './shippers.js';

function rateOn(path: string, events: number, runs: number): number {
  const once = (): { rate: number } => {
    const startedAt = performance.now();
    const { count } = JSON.parse(run(process.execPath, [COMMAND, 'verify', path, '--json'])) as {
      count: number;
    };
    if (count !== events) throw new Error(`verify counted ${count} events`);
    return { rate: (events * 1000) / (performance.now() - startedAt) };
  };
  return medianOf(Array.from({ length: runs }, once)).rate;
}

export function verifyingArchive(name: Workload, events: number, runs: number): Promise<number> {
  return inScratch(async (folder) => {
    const [node, ...args] = auditshipWith(folder, workload(events, name), {
      filter: [],
      sinks: { sealed: { type: 'archive', path: 'archive' } },
    });
    run(node, [...args, '--once', '--timeout', '10m']);
    return rateOn(join(folder, 'archive'), events, runs);
  });
}

export function verifyingRampart(events: number, runs: number): Promise<number> {
  return inScratch(async (folder) => {
    const [file, writer] = [join(folder, '2026-08-20.jsonl'), new RampartWriter()];
    const request = { command: 'x'.repeat(200) };
    for (let written = 0; written < events; written += 1000)
      appendFileSync(file, Array.from({ length: 1000 }, () => writer.line(request)).join(''));
    return rateOn(file, events, runs);
  });
}
