// The cases in which the agent has little to do.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { waitFor } from '../test/support/software.js';
import { inScratch, usageOf, whileRunning } from './measure.js';
import { httpReceiver, type Receiver } from './receivers.js';
import { auditshipWith, bulkSink } from './shippers.js';

/** Long enough to hold a poll of 20,000 files. */
const IDLE_SECONDS = 120;
const LATENCY_SECONDS = 10;

function withAgent<T>(
  files: number,
  batch: object,
  action: (append: (count: number) => void, receiver: Receiver, pid: number) => Promise<T>,
): Promise<T> {
  return inScratch(async (folder) => {
    const [receiver, input] = [await httpReceiver(false), join(folder, 'logs/0.log')];
    const append = (count: number): void =>
      fs.appendFileSync(input, `{"sent":${performance.now()},"pad":"${'x'.repeat(500)}"}\n`.repeat(count));
    fs.mkdirSync(join(folder, 'logs'));
    for (let file = 0; file < files; file++)
      fs.writeFileSync(join(folder, `logs/${file}.log`), `{"file":${file}}\n`);
    return whileRunning(
      auditshipWith(folder, join(folder, 'logs/*.log'), {
        sinks: { search: { ...bulkSink(receiver.port), batch } },
      }),
      folder,
      async (pid) => {
        await waitFor('the first line of each file', () => receiver.count === files, 900_000);
        return action(append, receiver, pid);
      },
    );
  });
}

/** With default settings; then one line is appended to one of the idle files. */
export function idle(files: number): Promise<{ residentMB: number; coreShare: number; appendMs: number }> {
  return withAgent(files, {}, async (append, receiver, pid) => {
    await sleep(10_000);
    const before = usageOf(pid);
    await sleep(IDLE_SECONDS * 1000);
    const { residentMB, cpuSeconds } = usageOf(pid);
    const arrival = new Promise<number>(
      (resolve) => (receiver.onDocuments = () => resolve(performance.now())),
    );
    const appendedAt = performance.now();
    append(1);
    return {
      residentMB,
      coreShare: (cpuSeconds - before.cpuSeconds) / IDLE_SECONDS,
      appendMs: (await arrival) - appendedAt,
    };
  });
}

/** Milliseconds from append to delivery, at 1,000 events a second with `batch.interval: 10ms`. */
export function latency(): Promise<{ p50: number; p99: number }> {
  return withAgent(1, { interval: '10ms' }, async (append, receiver) => {
    const delays: number[] = [];
    receiver.onDocuments = (chunks) => {
      for (const [, sent] of Buffer.concat(chunks)
        .toString()
        .matchAll(/"sent":([\d.]+)/g))
        delays.push(performance.now() - Number(sent));
    };
    const total = LATENCY_SECONDS * 1000;
    for (let [written, startedAt] = [0, performance.now()]; written < total; await sleep(1)) {
      const due = Math.min(total, Math.floor(performance.now() - startedAt));
      append(due - written);
      written = due;
    }
    await waitFor('the last delivery', () => delays.length === total);
    delays.sort((a, b) => a - b);
    return { p50: delays[total * 0.5] ?? NaN, p99: delays[total * 0.99] ?? NaN };
  });
}
