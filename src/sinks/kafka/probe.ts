import { answersIn, causeOfAnswer, kafkaCause } from '../../net/kafka-causes.js';
import { countOf } from '../../support/text.js';
import { DestinationFault, type Finding } from '../sink.js';
import { type Cluster, type Partition, PRODUCE } from './cluster.js';

const TOPIC_RESOURCE = 2;
const WRITE_RIGHT = 1 << 4;
/** In place of the rights, from a broker that does not report them. */
const RIGHTS_UNKNOWN = -(2 ** 31);

/** Whether the user may write to the topic, if the broker can say. */
async function mayWrite(cluster: Cluster, topic: string): Promise<boolean | undefined> {
  const { api } = cluster.kafka.metadataV8;
  if (!(await supports(cluster, api))) return undefined;
  const { topics } = await cluster.askAny((connection) => api.async(connection, [topic], false, true));
  const rights = topics[0]?.topicAuthorizedOperations ?? RIGHTS_UNKNOWN;
  return rights === RIGHTS_UNKNOWN ? undefined : (rights & WRITE_RIGHT) !== 0;
}

async function supports(cluster: Cluster, { key, version }: typeof PRODUCE): Promise<boolean> {
  const { apiKeys } = await cluster.askAny((connection) =>
    cluster.kafka.apiVersionsV1.api.async(connection, '', ''),
  );
  return apiKeys.some((api) => api.apiKey === key && api.minVersion <= version && version <= api.maxVersion);
}

/** Nothing if the user may not see them, which writing does not need. */
async function settingsOf(cluster: Cluster, topic: string): Promise<Map<string, string> | undefined> {
  const configurationKeys = ['cleanup.policy', 'min.insync.replicas'];
  const resource = { resourceType: TOPIC_RESOURCE, resourceName: topic, configurationKeys } as const;
  return cluster
    .askAny((connection) => cluster.kafka.describeConfigsV1.api.async(connection, [resource], false, false))
    .then(
      ({ results }) => new Map(results[0]?.configs.map(({ name, value }) => [name, value ?? ''])),
      () => undefined,
    );
}

/** The brokers name each other by their advertised addresses, which this host may not reach. */
async function reachLeaders(cluster: Cluster, partitions: readonly Partition[]): Promise<void> {
  await Promise.all(
    [...new Set(partitions.map(({ leader }) => leader))].map(async (leader) => {
      if (leader === undefined) throw new DestinationFault(causeOfAnswer('LEADER_NOT_AVAILABLE'));
      try {
        await cluster.kafka.apiVersionsV1.api.async(await cluster.connect(leader), '', '');
      } catch (error) {
        throw new DestinationFault(
          `a partition's leader cannot be reached at the address that it advertises: ${kafkaCause(error, leader)}`,
        );
      }
    }),
  );
}

export async function probeTopic(cluster: Cluster, topic: string): Promise<Finding> {
  if (!(await supports(cluster, PRODUCE))) throw new DestinationFault('the sink needs Kafka 2.1 or later');
  const partitions = await cluster.partitions();
  await reachLeaders(cluster, partitions);
  const isAllowed = await mayWrite(cluster, topic);
  if (isAllowed === false)
    throw new DestinationFault(`this user lacks the Write right on the topic ${topic}`);
  await cluster.newProducer().catch((error: unknown) => {
    // A broker that has just started says this once, and only after it has checked the rights.
    if (!answersIn(error).includes('COORDINATOR_LOAD_IN_PROGRESS')) throw error;
  });

  const settings = await settingsOf(cluster, topic);
  if (settings?.get('cleanup.policy')?.includes('compact'))
    throw new DestinationFault(
      'the topic is compacted, which deletes all but the last event of each key; set its cleanup.policy to delete',
    );
  const replicas = Math.min(...partitions.map((partition) => partition.replicas));
  const needed = Math.min(replicas, Number(settings?.get('min.insync.replicas') ?? 1));
  if (partitions.some(({ inSync }) => inSync < needed))
    throw new DestinationFault(causeOfAnswer('NOT_ENOUGH_REPLICAS'));

  const layout = `the topic ${topic} has ${countOf(partitions.length, 'partition')} with ${countOf(replicas, 'replica')}`;
  const isFragile = replicas === 1 || (settings !== undefined && needed === 1);
  const found = isFragile
    ? `${layout}; one broker alone may acknowledge an event, and lose it with its disk`
    : layout;
  const untested = [
    ...(isAllowed ? [] : ['the Write right on the topic']),
    ...(settings
      ? []
      : ["the topic's cleanup.policy and min.insync.replicas, which need the DescribeConfigs right"]),
  ];
  return untested.length === 0 ? found : { found, untested: untested.join(', and ') };
}
