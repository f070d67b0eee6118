import { mkdirSync } from 'node:fs';
import { chromium } from 'playwright-core';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { stringify } from 'yaml';
import { METRICS } from '../../src/monitor/metrics.js';
import { httpServer } from '../support/servers.js';
import { CACHE, installPackages, run } from '../support/software.js';
import { lines, QUICK, ROOT, until, Workspace } from '../support/workspace.js';

const RULES = `${ROOT}/conf/prometheus/alerts.yml`;

beforeAll(() => installPackages('prometheus', 'chromium', 'fonts-dejavu-core'));

async function busyAgent() {
  const down = await httpServer(() => 401);
  const workspace = new Workspace({
    monitor: { listen: '127.0.0.1:0' },
    filter: [{ drop: { n: { lt: 50 } } }],
    redact: [{ fields: ['password'] }],
    sinks: {
      copy: { type: 'file', path: 'out.jsonl', ...QUICK },
      siem: { type: 'webhook', url: down.url, spool: { max_size: '8MiB' } },
    },
  });
  const append = () => workspace.append(lines(0, 200, { password: 'x', note: 'canary' }));
  append();
  const agent = await workspace.start();
  await until(() => agent.status().sinks.siem.state === 'failing');
  return { agent, append, url: `http://${agent.monitorAddress}/` };
}

test('promtool accepts the metrics', async () => {
  const metrics = await (await fetch(`${(await busyAgent()).url}metrics`)).text();
  expect(metrics).toMatch(/^auditship_oldest_undelivered_seconds\{sink="siem"\} [\d.]+$/m);
  run('promtool', ['check', 'metrics'], { input: metrics });
});

test('the alert rules are valid, name real metrics, and fire', () => {
  run('promtool', ['check', 'rules', RULES]);
  const names = METRICS.map(([name]) => name);
  for (const [name] of run('cat', [RULES]).matchAll(/auditship_\w+\b(?!\()/g)) expect(names).toContain(name);
  const series = (name, values) => ({ series: `auditship_${name}{instance="a",sink="s"}`, values });
  const alert = {
    exp_labels: { severity: 'critical', instance: 'a' },
    exp_annotations: { summary: 'Events may have been lost on a; see its log.' },
  };
  const cases = [
    ['0m', []],
    ['2m', [alert]],
  ].map(([eval_time, exp_alerts]) => ({ eval_time, alertname: 'AuditshipLoss', exp_alerts }));
  const tests = [
    {
      interval: '1m',
      input_series: [series('sink_dropped_total', '0 0 3'), series('sink_damaged_total', '0 0 1')],
      alert_rule_test: cases,
    },
  ];
  run('promtool', [
    'test',
    'rules',
    new Workspace().write('test.yml', stringify({ rule_files: [RULES], tests })),
  ]);
});

test('the status page shows the flow in light and dark, from nothing but itself', async () => {
  const { url, append } = await busyAgent();
  const args = [
    '--disable-background-networking',
    '--disable-component-update',
    '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
  ];
  const browser = await chromium.launch({ executablePath: run('which', ['chromium']).trim(), args });
  onTestFinished(() => browser.close());
  await until(async () => (append(), /class="read" points="(\S+ ){3}/.test(await (await fetch(url)).text())));
  const backgrounds = [];
  for (const [colorScheme, width] of [
    ['light', 1100],
    ['dark', 420],
  ]) {
    const page = await browser.newPage({ colorScheme, viewport: { width, height: 760 } });
    const [requests, complaints] = [[], []];
    page
      .on('request', (request) => requests.push(request.url()))
      .on('console', (message) => complaints.push(message.text()));
    await page.goto(url);
    expect(await page.textContent('h1')).toBe('Delivery to siem is failing; events wait in the spool');
    expect(await page.locator('article', { hasText: 'siem' }).innerText()).toMatch(
      /Waiting[^]*of 8 MiB[^]*the credentials were refused/,
    );
    expect(await page.content()).not.toContain('canary');
    expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(width);
    backgrounds.push(await page.evaluate('getComputedStyle(document.body).backgroundColor'));
    mkdirSync(`${CACHE}/screenshots`, { recursive: true });
    await page.screenshot({ path: `${CACHE}/screenshots/status-${colorScheme}.png`, fullPage: true });
    expect([new Set(requests), complaints]).toEqual([new Set([url]), []]);
  }
  expect(backgrounds).toEqual(['rgb(245, 246, 248)', 'rgb(17, 21, 28)']);
});
