import { expect, onTestFinished, test } from 'vitest';
import { Agent } from '../../src/agent/agent.js';
import { loadConfig } from '../../src/config/load.js';
import { Decoder } from '../../src/decode/decoder.js';
import { createLog } from '../../src/support/log.js';
import { bulkServer, httpServer } from '../support/servers.js';
import { lines, QUICK, until, Workspace } from '../support/workspace.js';

const webhook = ({ url }) => ({ type: 'webhook', url, ...QUICK });

/** An agent with a source of the test's own. `feed` hands it lines, and gives the receipt for them. */
async function start(written) {
  const config = loadConfig(new Workspace(written).configFile);
  const settings = config.sources.get('app');
  let context;
  settings.open = (given) => {
    context = given;
    const run = (drain) => new Promise((resolve) => drain.addEventListener('abort', resolve));
    return { run, checkpoint: () => undefined, status: () => ({ unread_bytes: 0 }) };
  };
  const agent = await Agent.start(config, { log: createLog('silent') });
  onTestFinished(() => agent.stop({ timeout: 100 }));
  const decoder = new Decoder(settings, (entry) => context.ingest({ id: 'test' }, entry));
  const feed = (text) => (decoder.push(Buffer.from(text)), context.downstream.receipt());
  return { feed, sinks: () => agent.status().sinks, hurry: () => context.downstream.hurry(Infinity) };
}

test('a receipt waits for every sink, alerts included, and not for what came later', async () => {
  const [siem, pager] = [await httpServer(), await httpServer(() => 503)];
  const { feed, sinks } = await start({
    detect: [{ name: 'five', when: { n: 5 } }],
    sinks: { siem: webhook(siem), pager: { ...webhook(pager), receives: 'alerts' } },
  });
  const [first, second] = [feed(lines(0, 3)), feed(lines(3, 6))];
  expect(first()).toBe(false);
  await until(() => sinks().siem.delivered === 7 && pager.requests.length > 0);
  expect([first(), second()]).toEqual([true, false]);
  pager.answer = () => 200;
  await until(second);
});

test('a parked document is not delivered', async () => {
  let isShut = true;
  const refusal = { status: 403, error: { type: 'cluster_block_exception', reason: 'index read-only' } };
  const cluster = await bulkServer({ judge: ({ n }) => (n === 1 && isShut ? refusal : undefined) });
  const { feed, sinks } = await start({
    sinks: { es: { type: 'elasticsearch', url: cluster.url, ...QUICK } },
  });
  const receipt = feed(lines(0, 3));
  await until(() => sinks().es.parked === 1 && sinks().es.waiting === 1);
  expect(receipt()).toBe(false);
  isShut = false;
  await until(receipt);
});

test("a receipt waits for a rate cap's summary", async () => {
  const siem = await httpServer();
  const { feed, sinks, hurry } = await start({
    sample: [{ limit: { count: 1, per: '1h' }, when: {} }],
    sinks: { siem: webhook(siem) },
  });
  const receipt = feed(lines(0, 3, { time: '2026-05-20T12:00:00Z' }));
  await until(() => sinks().siem.delivered === 1);
  expect(receipt()).toBe(false);
  await hurry();
  expect(receipt()).toBe(true);
  expect(siem.documents()[1].auditship.held_back.count).toBe(2);
});

const refusingOne = () =>
  httpServer(({ body }) => (body.includes('"n":1,') ? { status: 400, body: 'no "ones"' } : 200));

test('without a sink for them, dead letters count as dealt with', async () => {
  const { feed, sinks } = await start({ sinks: { siem: webhook(await refusingOne()) } });
  await until(feed(lines(0, 3)));
  expect(sinks().siem).toMatchObject({ delivered: 2, dead_letters: 1 });
});

test('dead letters move to their sink with their reason, and a receipt waits for that', async () => {
  const rejects = await httpServer(() => 503);
  const { feed, sinks } = await start({
    sinks: { siem: webhook(await refusingOne()), rejects: webhook(rejects) },
    dead_letters: 'rejects',
  });
  const receipt = feed(lines(0, 3));
  await until(() => sinks().siem.dead_lettered === 1);
  expect(receipt()).toBe(false);
  await until(() => rejects.requests.length > 0 && sinks().siem.dead_letters === 0);
  expect(receipt()).toBe(false);
  rejects.answer = () => 200;
  await until(receipt);
  expect(rejects.documents()).toMatchObject([
    {
      n: 1,
      auditship: { id: 'test-8', dead_letter: { sink: 'siem', reason: expect.stringContaining('ones') } },
    },
  ]);
});

test("the sink for dead letters has its placeholders' values, and gets them before the agent stops", async () => {
  const rejects = { type: 'file', path: 'rejects-{tenant}.jsonl' };
  const workspace = new Workspace({
    sinks: { siem: webhook(await refusingOne()), rejects },
    dead_letters: 'rejects',
  });
  workspace.write('audit.log', lines(0, 3, { tenant: 'acme' }));
  const status = await workspace.once();
  expect(workspace.numbers('rejects-acme.jsonl')).toEqual([1]);
  expect([status.sinks.siem.dead_letters, status.count('sink_dead_passed_on')]).toEqual([0, 1]);
});
