// The cases that ship the workload once, as fast as they can.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { eachLine } from '../src/chain/lines.js';
import { unlessMissing } from '../src/support/errors.js';
import { createAuthority } from '../test/support/certificates.js';
import { waitFor } from '../test/support/software.js';
import {
  checkDocuments,
  inScratch,
  type Run,
  timeDelivery,
  type Usage,
  usageOf,
  whileRunning,
  type Workload,
  workload,
} from './measure.js';
import { httpReceiver, type Receiver, syslogReceiver } from './receivers.js';
import { auditship, auditshipWith, bulkSink, type CommandLine, type Shipper } from './shippers.js';

export type Case = (events: number) => Promise<Run>;

async function measure(
  command: CommandLine,
  folder: string,
  receivers: Receiver[],
  events: number,
): Promise<Run> {
  const result = await timeDelivery(command, folder, receivers, events * 0.9);
  for (const receiver of receivers) {
    checkDocuments(receiver, events);
    receiver.close();
  }
  return result;
}

export const shipping =
  (shipper: Shipper, name?: Workload): Case =>
  (events) =>
    inScratch(async (folder) => {
      const receiver = await httpReceiver();
      return measure(shipper(folder, workload(events, name), receiver.port), folder, [receiver], events);
    });

/** Runs on a multiple of the events, and gives the times for the number asked for. */
export const times =
  (factor: number, measureAll: Case): Case =>
  async (events) => {
    const run = await measureAll(events * factor);
    return { ...run, seconds: run.seconds / factor, cpuSeconds: run.cpuSeconds / factor };
  };

async function syslogSink(folder: string): Promise<{ receiver: Receiver; sink: object }> {
  const { ca, issue } = await createAuthority();
  const receiver = await syslogReceiver(await issue());
  fs.writeFileSync(join(folder, 'ca.pem'), ca);
  return {
    receiver,
    sink: {
      type: 'syslog',
      url: `tls://127.0.0.1:${receiver.port}`,
      framing: 'newline',
      tls: { ca: 'ca.pem' },
    },
  };
}

export const syslogOverTls: Case = (events) =>
  inScratch(async (folder) => {
    const { receiver, sink } = await syslogSink(folder);
    return measure(auditshipWith(folder, workload(events), { sinks: { sink } }), folder, [receiver], events);
  });

export const threeSinks: Case = (events) =>
  inScratch(async (folder) => {
    const [search, hook, { receiver, sink }] = [
      await httpReceiver(),
      await httpReceiver(),
      await syslogSink(folder),
    ];
    const sinks = {
      search: bulkSink(search.port),
      hook: { type: 'webhook', url: `http://127.0.0.1:${hook.port}`, format: 'ndjson' },
      sink,
    };
    return measure(
      auditshipWith(folder, workload(events), { sinks }),
      folder,
      [search, hook, receiver],
      events,
    );
  });

export const thousandFiles: Case = (events) =>
  inScratch(async (folder) => {
    let [text, count] = ['', 0];
    await eachLine(workload(events), (bytes, start, end) => {
      text += bytes.toString('latin1', start, end + 1);
      if (++count % (events / 1000) !== 0) return;
      fs.writeFileSync(join(folder, `part${count}.jsonl`), text, 'latin1');
      text = '';
    });
    const receiver = await httpReceiver();
    return measure(auditship(folder, join(folder, 'part*.jsonl'), receiver.port), folder, [receiver], events);
  });

function readsAll(folder: string, input: string): Promise<void> {
  const checkpoint = (): string | undefined =>
    unlessMissing(() => fs.readFileSync(join(folder, '.auditship/checkpoint.json'), 'utf8'));
  return waitFor(
    'the input to be read',
    () => checkpoint()?.includes(`"offset":${fs.statSync(input).size}`),
    900_000,
  );
}

export const drainingSpool: Case = (events) =>
  inScratch(async (folder) => {
    const receiver = Object.assign(await httpReceiver(), { isDown: true });
    const command = auditship(folder, workload(events), receiver.port);
    await whileRunning(command, folder, () => readsAll(folder, workload(events)));
    receiver.isDown = false;
    return measure(command, folder, [receiver], events);
  });

/** Too large to keep, so these documents are counted and not checked. */
export const tenfold = (shipper: Shipper): Case =>
  times(10, (events) =>
    inScratch(async (folder) => {
      const receiver = await httpReceiver(false);
      const command = shipper(folder, workload(events), receiver.port);
      return timeDelivery(command, folder, [receiver], events * 0.9).finally(() => receiver.close());
    }),
  );

/** Twice the events pass while one of two sinks is down; then it returns. Gives the usage at the end of the outage and after it. */
export function outage(events: number): Promise<{ during: Usage; after: Usage }> {
  return inScratch(async (folder) => {
    const [well, down] = [await httpReceiver(false), Object.assign(await httpReceiver(), { isDown: true })];
    const sinks = {
      well: bulkSink(well.port),
      down: { ...bulkSink(down.port), spool: { max_size: '4GiB' } },
    };
    return whileRunning(auditshipWith(folder, workload(events * 2), { sinks }), folder, async (pid) => {
      await waitFor('the sink that is up', () => well.count === events * 1.8, 900_000);
      const during = usageOf(pid);
      down.isDown = false;
      await waitFor('the sink that was down', () => down.count >= events * 1.8, 900_000);
      const after = usageOf(pid);
      checkDocuments(down, events * 2);
      return { during, after };
    });
  });
}
