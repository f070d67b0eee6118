// Three edge agents, three brokers and two relays carry numbered events to OpenSearch, while a seeded schedule pauses
// and kills brokers, and kills relays and removes their state. Each step also spreads an attack over the three hosts.
// Usage: npm run chaos:fleet -- [--events 1000000] [--pauses 4] [--broker-kills 4] [--relay-kills 8] [--seed 1]
//   [--store opensearch|stand-in]
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { stringify } from 'yaml';
import { table } from '../../src/support/terminal.js';
import { startKafka } from '../support/kafka.js';
import { COMMAND, range, ROOT } from '../support/project.js';
import { launch, waitFor } from '../support/software.js';
import { STORES } from './fleet-stores.js';

const defaults = { events: '1000000', pauses: '4', 'broker-kills': '4', 'relay-kills': '8', seed: '1' };
const { values } = parseArgs({
  options: Object.fromEntries(
    Object.entries({ ...defaults, store: 'opensearch' }).map(([name, usual]) => [
      name,
      { type: 'string', default: usual },
    ]),
  ),
});
const [events, pauses, brokerKills, relayKills, seed] = Object.keys(defaults).map((name) =>
  Number(values[name]),
);
/** How long nothing may arrive before the run gives up. */
const STALL_MS = 300_000;
const SLICES = 20;
const SLICE_MS = 50;

let state = seed;
const random = () => (state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32;
const pick = (list) => list[Math.floor(random() * list.length)];

const folder = fs.mkdtempSync(join(tmpdir(), 'auditship-fleet-'));
const [store, cluster] = await Promise.all([STORES[values.store](), startKafka({ brokers: 3 })]);
await Promise.all([
  cluster.createTopic('audit', { partitions: 6 }),
  cluster.createTopic('dead', { partitions: 1 }),
]);

const retry = { initial: '100ms', max: '1s' };
const kafka = { type: 'kafka', brokers: cluster.addresses, timeout: '3s' };

function createAgent(name, config) {
  const path = (file) => join(folder, name, file);
  fs.mkdirSync(path(''));
  fs.writeFileSync(path('auditship.yaml'), stringify({ state_dir: 'state', ...config }));
  const start = () =>
    launch(process.execPath, [COMMAND, 'run', '-c', path('auditship.yaml')], path('agent.log'));
  const starts = () => fs.readFileSync(path('agent.log'), 'utf8').split('"started"').length;
  const agent = {
    name,
    path,
    process: start(),
    async replace() {
      await agent.process.stop('SIGKILL');
      fs.rmSync(path('state'), { recursive: true, force: true });
      const before = starts();
      agent.process = start();
      await waitFor(name, () => starts() > before, STALL_MS);
    },
  };
  return agent;
}

const edges = range(1, 4).map((at) =>
  createAgent(`edge-${at}`, {
    sources: { app: { type: 'file', paths: ['audit.log'], poll_interval: '50ms' } },
    sinks: { bus: { ...kafka, topic: 'audit', key: '{ecs.source.ip}', receives: ['events'], retry } },
  }),
);
const intoIndex = (index, receives) => ({ type: 'elasticsearch', url: store.url, index, receives, retry });
const relays = range(1, 3).map((at) =>
  createAgent(`relay-${at}`, {
    include: join(ROOT, 'conf/detections/brute-force.yaml'),
    sources: { bus: { ...kafka, topics: 'audit', group: 'relay', relay: true, session_timeout: '4s' } },
    dead_letters: 'dead',
    sinks: {
      events: intoIndex('fleet', 'events'),
      alerts: intoIndex('alerts', 'alerts'),
      dead: { ...kafka, topic: 'dead', retry },
    },
  }),
);

let written = 0;
/** Every seventh event has no address, and so no key. */
function write(
  edge,
  count,
  fields = (n) => ({ action: 'read', ip_address: n % 7 ? `198.51.100.${n % 250}` : undefined }),
) {
  const timestamp = new Date().toISOString();
  const lines = range(written, (written += count)).map(
    (n) => `${JSON.stringify({ n, timestamp, event_type: 'audit', user_id: `u-${n % 99}`, ...fields(n) })}\n`,
  );
  fs.appendFileSync(edge.path('audit.log'), lines.join(''));
}

const attackers = [];
/** Writes up to that number. One failed login on each host comes first, and one more last. */
async function writeUpTo(last) {
  const address = `203.0.${attackers.length >> 8}.${attackers.length & 255}`;
  attackers.push(address);
  const failLogins = () =>
    edges.forEach((edge) =>
      write(edge, 1, () => ({ action: 'login', outcome: 'failure', ip_address: address })),
    );
  failLogins();
  for (let left = SLICES * edges.length; left > 0; left--) {
    write(edges[left % edges.length], Math.max(0, Math.ceil((last - edges.length - written) / left)));
    await sleep(SLICE_MS / edges.length);
  }
  failLogins();
}

/** Whether so many events arrived before the flow stalled. */
async function arrives(count, index = 'fleet') {
  for (let [most, since] = [0, Date.now()]; ; await sleep(store.pollMs)) {
    const dead = [...edges, ...relays].find((agent) => agent.process.child.exitCode !== null);
    if (dead) return void console.error(`${dead.name} exited by itself.`);
    const now = await store.count(index);
    if (now >= count) return true;
    if (now > most) [most, since] = [now, Date.now()];
    if (Date.now() - since > STALL_MS) return void console.error(`Nothing has arrived since the ${most}th.`);
  }
}

/** One broker at a time is out, which is what three replicas are meant to bear. */
const untilReplicated = () =>
  waitFor(
    'the replicas',
    async () => (await cluster.partitions('audit')).every(({ isr }) => isr.length === 3),
    STALL_MS,
  );

const FAULTS = {
  /** Some pauses end before the broker loses its partitions, and some after. */
  async pause() {
    const broker = pick(cluster.brokers);
    broker.pause();
    await sleep(2000 + random() * 5000);
    broker.resume();
  },
  async 'kill a broker'() {
    await pick(cluster.brokers).restart();
  },
  async 'kill a relay'() {
    await Promise.all((random() < 0.2 ? relays : [pick(relays)]).map((relay) => relay.replace()));
  },
};
const schedule = [pauses, brokerKills, relayKills]
  .flatMap((count, kind) =>
    range(0, count).map(() => ({ fault: Object.keys(FAULTS)[kind], order: random() })),
  )
  .sort((a, b) => a.order - b.order);

const share = (steps) => Math.round((events * steps) / (schedule.length + 1));
await writeUpTo(share(1));
let isFlowing = await arrives(1);
for (const [index, { fault }] of schedule.entries()) {
  if (!isFlowing) break;
  if (fault !== 'kill a relay') await untilReplicated();
  console.error(`${written} written, ${await store.count('fleet')} stored: ${fault}`);
  await Promise.all([writeUpTo(share(index + 2)), sleep(random() * SLICES * SLICE_MS).then(FAULTS[fault])]);
  // The next fault is to hit relays that are at work again, with half of this step's events still to go.
  isFlowing = await arrives(share(index + 1.5));
}
isFlowing &&= (await arrives(written)) && (await arrives(attackers.length, 'alerts'));
const exitCodes = await Promise.all(
  [...edges, ...relays].map(async ({ process }) => (await process.stop('SIGTERM'))[0]),
);

const copies = new Uint16Array(written);
for (const n of await store.numbers()) copies[n]++;
const alerted = await store.attackers();
const messagesIn = async (topic) => (await cluster.ends(topic)).reduce((sum, end) => sum + end);
const [inTopic, deadLetters] = [await messagesIn('audit'), await messagesIn('dead')];
await Promise.all([store.remove(), cluster.remove()]);

const rows = [
  ['Events', [...copies]],
  ['Alerts', attackers.map((attacker) => alerted.filter((address) => address === attacker).length)],
].map(([what, counts]) => {
  const [all, lost] = [
    counts.reduce((sum, count) => sum + count, 0),
    counts.filter((count) => count === 0).length,
  ];
  return [what, counts.length, all, lost, all - (counts.length - lost)];
});
console.log(
  `Seed ${seed}: ${pauses} pauses and ${brokerKills} kills of a broker, and ${relayKills} kills of one relay or both.
${table([[store.title, 'Expected', 'Stored', 'Lost', 'Stored twice'], ...rows])}
The topic holds ${inTopic} messages, and there are ${deadLetters} dead letters.`,
);
const hasPassed =
  isFlowing &&
  exitCodes.every((code) => code === 0) &&
  deadLetters === 0 &&
  alerted.length === attackers.length &&
  rows.every(([, , , lost, twice]) => lost === 0 && twice === 0);
if (hasPassed) fs.rmSync(folder, { recursive: true });
else
  console.error(
    `FAILED. The agents exited with ${exitCodes.join(', ')}; their files and logs are in ${folder}.`,
  );
process.exit(hasPassed ? 0 : 1);
