import { expect, test } from 'vitest';
import { httpServer } from '../support/servers.js';
import { lines, QUICK, until, Workspace } from '../support/workspace.js';

async function monitored(config) {
  const workspace = new Workspace({ monitor: { listen: '127.0.0.1:0' }, ...config });
  const agent = await workspace.start();
  const get = (path, options?) => fetch(`http://${agent.monitorAddress}${path}`, options);
  return { workspace, agent, get };
}

test('after drops, samples, invalid lines and dead letters, the metrics add up to the lines written', async () => {
  const [picky, down] = [
    await httpServer(({ body }) => (body.includes('huge') ? 413 : 200)),
    await httpServer(() => 503),
  ];
  const { workspace, agent, get } = await monitored({
    source: { invalid: 'skip' },
    filter: [{ name: 'noise', drop: { kind: 'noise' } }],
    sample: [{ when: { kind: 'common' }, keep: 0.5 }],
    detect: [{ name: 'huge', when: { kind: 'huge' } }],
    sinks: {
      picky: { type: 'webhook', url: picky.url, ...QUICK },
      down: { type: 'webhook', url: down.url, when: { n: { lt: 700 } }, sample: [{ keep: 0.5 }] },
    },
  });
  workspace.append(
    `${lines(0, 300, { kind: 'noise' })}${lines(300, 990, { kind: 'common' })}${lines(990, 993, { kind: 'huge' })}${'junk\n'.repeat(7)}`,
  );
  await until(() => agent.count('lines_read') === 1000 && agent.status().sinks.picky.waiting === 0);
  const text = await (await get('/metrics')).text();
  const sum = (name, label = '') =>
    [...text.matchAll(new RegExp(`^auditship_${name}\\b.*${label}.* (\\d+)$`, 'gm'))].reduce(
      (all, [, value]) => all + Number(value),
      0,
    );

  expect([
    sum('lines_invalid_total'),
    sum('events_filtered_total', 'rule="noise"'),
    sum('sink_dead_lettered_total'),
  ]).toEqual([7, 300, 6]);
  expect(
    sum('lines_skipped_total') +
      sum('events_filtered_total') +
      sum('events_sampled_out_total', 'sink=""') +
      sum('events_passed_total'),
  ).toBe(1000);
  for (const sink of ['sink="picky"', 'sink="down"']) {
    const fates = [
      'sink_unrouted_total',
      'events_sampled_out_total',
      'sink_delivered_total',
      'sink_dead_lettered_total',
      'spool_waiting',
    ];
    expect(fates.reduce((all, name) => all + sum(name, sink), 0)).toBe(
      sum('events_passed_total') + sum('events_generated_total'),
    );
  }
  expect(sum('sink_delivered_total')).toBe(picky.numbers().length);
});

test('a dead sink leaves it alive and ready, and a full spool only alive', async () => {
  const hook = await httpServer(() => 503);
  const { workspace, agent, get } = await monitored({
    sinks: { hook: { type: 'webhook', url: hook.url, spool: { max_size: '2KiB' }, ...QUICK } },
  });
  const probes = async () => [(await get('/healthz')).status, (await get('/readyz')).status];
  workspace.append(lines(0, 1));
  await until(() => agent.status().sinks.hook.state === 'failing');
  expect(await probes()).toEqual([200, 200]);
  workspace.append(lines(1, 50));
  await expect.poll(probes).toEqual([200, 503]);
  expect([(await get('/', { method: 'POST' })).status, (await get('/nothing')).status]).toEqual([405, 404]);
});

test("a file's name stays text on the status page", async () => {
  const { workspace, get } = await monitored({ source: { paths: ['*.gz'] } });
  workspace.write('<script>x.gz', Buffer.from('1f8b0000ffff', 'hex'));
  await expect.poll(async () => (await get('/')).text()).toContain('&#60;script&#62;x.gz');
});
