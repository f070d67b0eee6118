// The plain job into a topic and out of one. The broker is real, and shares the machine.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { startKafka } from '../test/support/kafka.js';
import { ROOT } from '../test/support/project.js';
import { run, waitFor } from '../test/support/software.js';
import { checkDocuments, inScratch, timeDelivery, workload } from './measure.js';
import { httpReceiver, type Receiver } from './receivers.js';
import { auditshipWith, bulkSink } from './shippers.js';
import type { Case } from './throughput.js';

type Cluster = Awaited<ReturnType<typeof startKafka>>;

const TOPIC = 'audit';
const PARTITIONS = 12;

async function withCluster<T>(action: (cluster: Cluster, folder: string) => Promise<T>): Promise<T> {
  const cluster = await startKafka({ heap: '512m' });
  try {
    await cluster.createTopic(TOPIC, { partitions: PARTITIONS });
    // A new broker puts off its first producer and its first group, and a cluster in use is past that.
    await cluster.write(await cluster.createTopic('first'), ['first'], { idempotent: true });
    await cluster.admin((admin) => admin.findCoordinator({ keyType: 0, keys: ['first'] }));
    return await inScratch((folder) => action(cluster, folder));
  } finally {
    await cluster.remove();
  }
}

const BY_ADDRESS = '{ecs.source.ip}';

const topicSink = ({ addresses }: Cluster, key: string | undefined): object => ({
  type: 'kafka',
  brokers: addresses,
  topic: TOPIC,
  key,
});

function bytesStored({ brokers }: Cluster): number {
  const folder = brokers[0]?.dataFolder ?? '';
  return fs
    .readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .filter((name) => name.startsWith(`${TOPIC}-`) && name.endsWith('.log'))
    .reduce((sum, name) => sum + fs.statSync(join(folder, name)).size, 0);
}

const sinkWith =
  (key?: string): Case =>
  (events) =>
    withCluster(async (cluster, folder) => {
      const documents = events * 0.9;
      let values: string[] = [];
      const receiver: Receiver = {
        port: 0,
        count: 0,
        isDown: false,
        onDocuments: () => undefined,
        documents: () => values,
        close: () => undefined,
      };
      const counting = cluster.watchEnds(TOPIC, (ends) =>
        waitFor(
          'the topic to fill',
          async () => {
            receiver.count = (await ends()).reduce((sum, end) => sum + end);
            if (receiver.count > 0) receiver.onDocuments([]);
            return receiver.count >= documents;
          },
          900_000,
        ),
      );
      const command = auditshipWith(folder, workload(events), { sinks: { bus: topicSink(cluster, key) } });
      const [result] = await Promise.all([timeDelivery(command, folder, [receiver], documents), counting]);
      values = (await cluster.read(TOPIC)).map(({ value }) => value ?? '');
      checkDocuments(receiver, events);
      console.error(
        `the topic takes ${Math.round(bytesStored(cluster) / documents)} bytes for each document`,
      );
      return result;
    });

export const intoTopic = sinkWith();

/** This key needs each event's profile, which the plain job does without. */
export const intoKeyedTopic = sinkWith(BY_ADDRESS);

/** An edge agent without rules fills the topic first. Then the clock runs for a relay that does the plain job. */
const relayWith =
  (more: object, moreSinks: object): Case =>
  (events) =>
    withCluster(async (cluster, folder) => {
      const [node, ...edge] = auditshipWith(folder, workload(events), {
        enrich: [],
        filter: [],
        redact: [],
        sinks: { bus: topicSink(cluster, BY_ADDRESS) },
      });
      run(node, [...edge, '--once', '--timeout', '10m']);
      fs.rmSync(join(folder, '.auditship'), { recursive: true });
      const receiver = await httpReceiver();
      const command = auditshipWith(folder, '', {
        sources: {
          bus: { type: 'kafka', brokers: cluster.addresses, topics: TOPIC, group: 'relay', relay: true },
        },
        sinks: { search: { ...bulkSink(receiver.port), receives: ['events'] }, ...moreSinks },
        ...more,
      });
      const result = await timeDelivery(command, folder, [receiver], events * 0.9);
      checkDocuments(receiver, events);
      receiver.close();
      return result;
    });

export const relaying = relayWith({}, {});

export const relayingWithDetections = relayWith(
  { include: join(ROOT, 'conf/detections/*.yaml') },
  { alerts: { type: 'file', path: 'alerts.jsonl', receives: ['alerts'] } },
);
