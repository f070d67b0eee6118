import { loadKafka } from '../../net/kafka.js';
import { countOf } from '../../support/text.js';
import type { SourceFinding } from '../source.js';
import { Cluster, explain, nameOf, Refusal } from './cluster.js';
import { fetchFrom } from './fetch.js';
import { Group } from './group.js';
import type { KafkaSourceSettings } from './settings.js';

/** It only asks. It does not join the group, and commits nothing. */
export async function probeKafka(settings: KafkaSourceSettings): Promise<SourceFinding> {
  const cluster = new Cluster(await loadKafka(), settings);
  try {
    return await probe(cluster);
  } catch (error) {
    throw new Error(explain(error), { cause: error });
  } finally {
    cluster.close();
  }
}

async function probe(cluster: Cluster): Promise<SourceFinding> {
  const { group, start_at: startAt } = cluster.settings;
  await cluster.refresh();
  const problems = [...cluster.refused].map(([topic, cause]) => `${topic}: ${cause}`);
  const places = [...cluster.topics].flatMap(([topic, { leaders }]) =>
    leaders.map((_, index) => ({ topic, index })),
  );
  const [committed, firsts, ends] = await Promise.all([
    places.length > 0 ? new Group(cluster).committed(places) : undefined,
    cluster.offsets(places, 'beginning'),
    cluster.offsets(places, 'end'),
  ]);
  let lag = 0;
  const reachable = places.flatMap((place) => {
    const name = nameOf(place);
    const [first = 0, end = 0] = [firsts.get(name), ends.get(name)];
    if (first instanceof Refusal || end instanceof Refusal) {
      problems.push(`${name}: ${explain(first instanceof Refusal ? first : end)}`);
      return [];
    }
    const offset = committed?.get(name)?.offset ?? (startAt === 'end' ? end : first);
    if (offset < first)
      problems.push(
        `${name}: the topic has deleted ${countOf(first - offset, 'message')} that the group had not read`,
      );
    lag += Math.max(0, end - Math.max(first, offset));
    return { ...place, offset: end };
  });
  // The right to describe a topic is not the right to read it. At its end there is nothing to take.
  const tryReading = async (node: number): Promise<void> => {
    const own = reachable.filter((place) => cluster.leaderOf(place) === node);
    for (const fetched of await fetchFrom(cluster, node, own, 1)) {
      const refusal = cluster.refusalOf(fetched.errorCode);
      if (refusal) problems.push(`${nameOf(fetched)}: ${refusal.message}`);
    }
  };
  await Promise.all([...new Set(reachable.map((place) => cluster.leaderOf(place)))].map(tryReading));
  return {
    found: `${countOf(places.length, 'partition')}, with ${countOf(lag, 'message')} for the group ${group} to read`,
    problems,
    untested: 'whether it may join the group and commit, since trying would disturb the members',
  };
}
