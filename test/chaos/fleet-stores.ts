// Where the fleet run's relays deliver: the events to the index `fleet`, and the alerts to `alerts`.
import { parseLines } from '../support/project.js';
import { startSearchNode } from '../support/search-node.js';
import { faultyServer } from './faults.js';

const attackerOf = ({ auditship }) => auditship.alert.event.ip_address;

async function openSearch() {
  const node = await startSearchNode('opensearch');
  const hitsOf = async (index, body) =>
    (await node.search(index, { size: 10_000, ...body })).hits?.hits ?? [];
  return {
    title: 'OpenSearch',
    url: node.url,
    /** Counting needs a refresh, which slows the node down. */
    pollMs: 1000,
    count: async (index) => (await node.count(index)) ?? 0,
    async numbers() {
      const numbers = [];
      for (let after, hits; hits?.length !== 0; after = hits.at(-1)?.sort) {
        hits = await hitsOf('fleet', { _source: false, sort: ['n', 'auditship.id'], search_after: after });
        numbers.push(...hits.map(({ sort }) => sort[0]));
      }
      return numbers;
    },
    attackers: async () => (await hitsOf('alerts', {})).map(({ _source }) => attackerOf(_source)),
    remove: node.remove,
  };
}

/** Keeps one document for each id, as OpenSearch does, and starts at once. */
async function standIn() {
  const indices = { fleet: new Map(), alerts: new Map() };
  const { url } = await faultyServer((request, body) => {
    const rows = request.url.includes('_bulk') ? parseLines(String(body)) : [];
    const items = rows.flatMap(({ create }, at) => {
      if (at % 2 === 1) return [];
      const index = indices[create._index];
      const status = index.has(create._id) ? 409 : 201;
      if (status === 201) index.set(create._id, rows[at + 1]);
      return { create: { status } };
    });
    return {
      status: 200,
      body: JSON.stringify({ errors: items.some(({ create }) => create.status > 201), items }),
    };
  });
  return {
    title: 'A stand-in',
    url,
    pollMs: 50,
    count: (index) => indices[index].size,
    numbers: () => [...indices.fleet.values()].map(({ n }) => n),
    attackers: () => [...indices.alerts.values()].map(attackerOf),
    remove: () => undefined,
  };
}

export const STORES = { opensearch: openSearch, 'stand-in': standIn };
