import * as fs from 'node:fs';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { formatProbes, probeAll } from '../../src/cli/probes.js';
import { loadConfig } from '../../src/config/load.js';
import { Notifier } from '../../src/monitor/systemd.js';
import { verdictOn } from '../../src/monitor/verdict.js';
import { createLog } from '../../src/support/log.js';
import { table } from '../../src/support/terminal.js';
import { closedPort, httpServer } from '../support/servers.js';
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

test('a source without files shows beside a failing sink, which comes first and without its credentials', async () => {
  const hook = await httpServer(() => 503);
  const { workspace, agent, get } = await monitored({
    sources: { app: { type: 'file', paths: ['audit.log'] }, typo: { type: 'file', paths: ['audti.log'] } },
    sinks: {
      fine: { type: 'file', path: 'out.jsonl' },
      hook: { type: 'webhook', url: `${hook.url.replace('//', '//u:canary@')}/canary?key=canary`, ...QUICK },
      chat: { type: 'slack', url: `${hook.url}/services/canary` },
    },
  });
  workspace.append(lines(0, 1));
  await until(() => agent.status().sinks.hook.state === 'failing');
  const [page, metrics] = [await (await get('/')).text(), await (await get('/metrics')).text()];
  expect([...page.matchAll(/<h3>(\w+)/g)].map(([, name]) => name)).toEqual([
    'typo',
    'app',
    'hook',
    'fine',
    'chat',
  ]);
  for (const place of [hook.url, workspace.path('audti.log'), workspace.path('out.jsonl')])
    expect(page).toContain(`>${place}<`);
  expect(page + JSON.stringify(agent.status())).not.toContain('canary');
  expect(metrics).toMatch(
    /^auditship_files\{source="typo"\} 0$[^]*^auditship_source_up\{source="typo"\} 0$/m,
  );
  const { code, stdout } = await workspace.cli(['status', '--check']);
  expect(code).toBe(1);
  expect(stdout).toMatch(/^Delivery to hook is failing.*\nNo file matches the source typo yet: .*audti\.log/);
});

test.each([
  [true, {}, {}, 'running'],
  [true, { lost_bytes: 9 }, { dead_letters: 1 }, 'running'],
  [false, { files: 0 }, {}, 'running'],
  [false, { silent: true }, {}, 'running'],
  [false, { problem: 'cannot read' }, {}, 'running'],
  [false, {}, { state: 'failing' }, 'running'],
  [false, {}, {}, 'paused'],
  [false, {}, {}, 'stopped'],
])('flowing is %s with a source %j and a sink %j while %s', (isFlowing, source, sink, state) => {
  expect(verdictOn({ state, sources: { source }, sinks: { sink }, counters: [] }).isFlowing).toBe(isFlowing);
});

test.each([
  ['lost_files', { source: 'app' }, {}, /app may have lost lines of 2 files/],
  ['lost_files', { source: 'app' }, { lost_bytes: 9 }, /app has lost 9 B/],
  ['sink_damaged', { sink: 'out' }, {}, /spool of out had 2 damaged documents/],
])('%s is something to look at, once: %j %j', (name, labels, app, text) => {
  const counters = [{ name, labels, value: 2 }];
  expect(
    verdictOn({ state: 'running', sources: { app, other: {} }, sinks: { out: {}, other: {} }, counters }),
  ).toMatchObject({ isFlowing: true, level: 'warn', more: [{ text: expect.stringMatching(text) }] });
});

test("a file's name can neither add to a message for systemd nor make it too long", async () => {
  const workspace = new Workspace();
  // Like the real one, it makes one line of each argument.
  const script = `#!/bin/sh\nprintf '%s\\n' "$@" > "$NOTIFY_SOCKET"\n`;
  fs.chmodSync(workspace.write('systemd-notify', script), 0o755);
  vi.stubEnv('PATH', workspace.dir).stubEnv('NOTIFY_SOCKET', workspace.path('message'));
  onTestFinished(() => void vi.unstubAllEnvs());
  new Notifier(createLog('silent')).notify('WATCHDOG=1', `STATUS=a\nWATCHDOG=trigger\n${'日'.repeat(2000)}`);
  await until(() => workspace.read('message').includes('STATUS'));
  expect(workspace.read('message')).toMatch(/^WATCHDOG=1\nSTATUS=a.*\n$/);
  expect(Buffer.byteLength(workspace.read('message'))).toBeLessThan(4096);
});

describe('silent_after', () => {
  const said = (workspace) =>
    workspace
      .documents()
      .map(({ n, auditship }) => n ?? auditship.alert?.rule ?? (auditship.resumed && 'resumed'));
  const quietFor = (agent, ms) => until(() => agent.status().sources.app.quiet_ms >= ms);

  test('raises one alert across a restart, and tells the same sinks when the log resumes', async () => {
    const chat = await httpServer();
    const sinks = {
      out: { type: 'file', path: 'out.jsonl', ...QUICK },
      chat: { type: 'slack', url: chat.url, ...QUICK },
    };
    const { workspace, agent, get } = await monitored({
      source: { silent_after: '200ms' },
      filter: [{ drop: { n: 1 } }],
      sinks,
    });
    await until(() => chat.requests.length === 1);
    expect(await (await get('/metrics')).text()).toContain('auditship_source_silent{source="app"} 1');
    const { sources } = await agent.halt();
    workspace.configure({ source: { silent_after: '1h' }, filter: [{ drop: { n: 1 } }], sinks });
    const second = await workspace.start();
    await quietFor(second, sources.app.quiet_ms + 1);
    expect(second.status().sources.app.silent).toBe(true);
    workspace.append(lines(1, 3));
    await expect.poll(() => said(workspace)).toEqual(['source-silent', 'resumed', 2]);
    await until(() => chat.requests.length === 2);
    expect(chat.requests.map(({ body }) => body).join()).toMatch(
      /CRITICAL: source-silent.*source app has resumed/,
    );
    expect(second.status().sources.app.silent).toBe(false);
  });

  test('a reload keeps the time that has passed', async () => {
    const workspace = new Workspace({ source: { silent_after: '1h' } });
    const agent = await workspace.start();
    await quietFor(agent, 200);
    await workspace.reload(agent, { source: { silent_after: '2h' } });
    expect(agent.status().sources.app.quiet_ms).toBeGreaterThanOrEqual(200);
  });

  test('the time in which a full spool pauses reading does not count', async () => {
    const hook = await httpServer(() => 503);
    const sinks = { hook: { type: 'webhook', url: hook.url, spool: { max_size: '1KiB' }, ...QUICK } };
    const workspace = new Workspace({ source: { silent_after: '1h' }, sinks });
    workspace.append(lines(0, 50));
    const agent = await workspace.start();
    await until(() => agent.status().state === 'paused');
    const [attempts, before] = [hook.requests.length, agent.status().sources.app.quiet_ms];
    await until(() => hook.requests.length > attempts + 20);
    expect(agent.status().sources.app.quiet_ms).toBe(before);
    hook.answer = () => 200;
    await quietFor(agent, before + 1);
  });
});

test('check --connect reports each source, also beside a running agent', async () => {
  const workspace = new Workspace({
    sources: {
      good: { type: 'file', paths: ['logs/*.log', 'other.log'] },
      none: { type: 'file', paths: ['none/*.log'] },
      odd: { type: 'file', paths: ['logs', 'old.xz'] },
      web: { type: 'http', listen: `127.0.0.1:${await closedPort()}` },
    },
  });
  for (const name of ['a.log', 'a.log.1', 'b.log']) workspace.write(`logs/${name}`, lines(0, 1, { name }));
  workspace.write('old.xz', Buffer.from('fd377a585a0000040000', 'hex'));
  const report = async () =>
    formatProbes(await probeAll(loadConfig(workspace.configFile)))
      .join('\n')
      .replaceAll(workspace.dir, '');
  const alone = await report();
  expect(alone).toContain('ok     source good: 2 files match, with 1 rotated file; none matches /other.log');
  expect(alone).toContain('empty  source none: no file matches /none/*.log');
  expect(alone).toMatch(
    /FAILED source odd: 1 file matches\n +cannot read \/logs: it is a folder.*\n +cannot read \/old.xz: .* xz/,
  );
  expect(alone).toMatch(/ok +source web: .* is free/);
  expect(fs.existsSync(workspace.path('state'))).toBe(false);
  await workspace.start();
  const { code, stdout } = await workspace.cli(['check', workspace.configFile, '--connect', '--json'], {
    config: false,
  });
  expect(code).toBe(1);
  expect(JSON.parse(stdout).sources).toMatchObject([
    { source: 'good', ok: true, files: 3 },
    { ok: true, files: 0 },
    { ok: false },
    { ok: true },
  ]);
});

test('a table fits the terminal: long cells are cut, and the last columns continue below', () => {
  const rows = [
    ['Name', 'Path', 'Count'],
    ['日本', 'p'.repeat(40), 1200],
  ];
  expect(table(rows, Infinity)).toContain('p'.repeat(40));
  expect(table(rows, 40)).toBe(`Name  Path${' '.repeat(25)}Count\n日本  ${'p'.repeat(26)}…  1,200`);
  expect(table(rows, 20)).toBe(`Name  Path\n日本  ${'p'.repeat(13)}…\n\nName  Count\n日本  1,200`);
});

test('a table may have more rows than a call has arguments', () => {
  expect(table(Array(130_000).fill(['a']), Infinity).split('\n')).toHaveLength(130_000);
});
