// Prometheus scrapes real agents as the chart's PodMonitor tells it to, and evaluates the chart's alert rules.
import { readFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { stringify } from 'yaml';
import { startKafka } from '../support/kafka.js';
import { example, helm } from '../support/kubernetes.js';
import { BRUTE_FORCE, documentOf, failedLogin } from '../support/relay.js';
import { httpServer } from '../support/servers.js';
import { freePort, installPackages, isListening, launch, waitFor } from '../support/software.js';
import { lines, QUICK, range, ROOT, until, Workspace } from '../support/workspace.js';

const DASHBOARD = JSON.parse(readFileSync(`${ROOT}/conf/grafana/auditship.json`, 'utf8'));
const QUERIES = DASHBOARD.panels.flatMap(({ title, targets = [], transformations }) =>
  targets.map(({ expr, legendFormat }) => ({
    name: `${title} (${legendFormat})`,
    expr,
    labels: [...legendFormat.matchAll(/{{(\w+)}}/g)]
      .map(([, label]) => label)
      .concat(transformations?.[0].options.include.names ?? []),
  })),
);

/** Nothing in the scene makes these rise. They must still give a number. */
const MAY_BE_ZERO = [
  'Lost before it was read (bytes)',
  'Lost before it was read (Kafka messages)',
  'Lost from a spool (damaged)',
  'Not intact (withheld)',
  'Not intact (stored as text)',
  'Waiting in spools (parked: {{sink}})',
  'Not yet read (in deleted files: {{source}})',
  'Not yet committed (to read back: {{source}})',
];

const [EDGE, RELAY, GONE] = ['worker-1/auditship', 'relay-0', 'worker-2/auditship'];

/** The job that the operator makes of a PodMonitor, with a fixed target in place of the discovery of pods. */
function jobFor({ metadata, spec }, port, pod, node) {
  const [{ path, relabelings }] = spec.podMetricsEndpoints;
  const labels = {
    job: `${metadata.namespace}/${metadata.name}`,
    namespace: metadata.namespace,
    pod,
    container: 'auditship',
    __meta_kubernetes_pod_name: pod,
    __meta_kubernetes_pod_node_name: node,
  };
  return {
    job_name: pod,
    metrics_path: path,
    static_configs: [{ targets: [`127.0.0.1:${port}`], labels }],
    relabel_configs: relabelings.map(({ sourceLabels, targetLabel, ...rest }) => ({
      source_labels: sourceLabels,
      target_label: targetLabel,
      ...rest,
    })),
  };
}

async function startPrometheus(ports) {
  installPackages('prometheus');
  const watched = { podMonitor: { enabled: true }, prometheusRule: { enabled: true } };
  const [{ made: nodes }, { made: relays }] = helm([
    { values: [example('pod-logs'), watched] },
    { name: 'relay', values: [example('relay'), watched] },
  ]);
  const workspace = new Workspace();
  const config = {
    global: { scrape_interval: '500ms', evaluation_interval: '500ms' },
    rule_files: [workspace.write('rules.yml', stringify(nodes.PrometheusRule.spec))],
    scrape_configs: [
      jobFor(nodes.PodMonitor, ports.edge, 'auditship-a', 'worker-1'),
      jobFor(nodes.PodMonitor, ports.gone, 'auditship-b', 'worker-2'),
      jobFor(relays.PodMonitor, ports.relay, RELAY, 'worker-1'),
    ],
  };
  const flags = [
    `--config.file=${workspace.write('prometheus.yml', stringify(config))}`,
    `--storage.tsdb.path=${workspace.path('data')}`,
    `--web.listen-address=127.0.0.1:${ports.prometheus}`,
  ];
  const server = launch('prometheus', flags, workspace.path('log'));
  onTestFinished(() => server.stop());
  const base = `http://127.0.0.1:${ports.prometheus}`;
  await waitFor(
    'Prometheus',
    async () => (await isListening(ports.prometheus)) && (await fetch(`${base}/-/ready`)).ok,
  );
  return async (path, parameters = {}) => {
    const answer = await (await fetch(`${base}/api/v1/${path}?${new URLSearchParams(parameters)}`)).json();
    expect(answer, parameters.query).toMatchObject({ status: 'success' });
    return answer.data;
  };
}

/** An agent that delivers, and has a bit of every trouble. Gives a function that brings it more work. */
async function startEdge(ports) {
  const [down, picky] = [
    await httpServer(() => 503),
    await httpServer(({ body }) => (body.includes('"n":13,') ? 400 : 200)),
  ];
  const file = (name, more) => ({ type: 'file', paths: [name], poll_interval: '20ms', ...more });
  const workspace = new Workspace({
    monitor: { listen: `127.0.0.1:${ports.edge}` },
    sources: {
      app: file('audit.log', { invalid: 'skip' }),
      cut: file('cut.log', { silent_after: '1s' }),
      firewall: file('firewall.log', { chain: 'rampart' }),
      absent: file('absent.log'),
      hook: { type: 'http', listen: `127.0.0.1:${ports.hook}`, token: 'a-token-for-the-test' },
    },
    detect: [
      BRUTE_FORCE,
      {
        name: 'each',
        when: { n: { gte: 0 } },
        by: ['user'],
        count: { gt: 9999 },
        within: '1m',
        max_keys: 100,
      },
    ],
    filter: [{ name: 'noise', drop: { n: { lt: 5 } } }],
    sample: [{ name: 'half', when: { n: { gte: 30 } }, keep: '50%' }],
    redact: [{ name: 'secrets', builtin: ['secrets'] }],
    sinks: {
      picky: { type: 'webhook', url: picky.url, ...QUICK },
      siem: {
        type: 'webhook',
        url: down.url,
        ...QUICK,
        spool: { max_size: '1MiB', when_full: 'drop_oldest' },
      },
    },
  });
  const chained = readFileSync(`${ROOT}/test/samples/rampart-firewall/2026-08-21.p1.jsonl`, 'utf8').split(
    '\n',
  );
  workspace.write('firewall.log', chained.toSpliced(2, 1).join('\n'));
  workspace.write('cut.log', lines(10, 20, { filler: 'x' }));
  workspace.write('audit.log', lines(14, 30, { filler: 'x'.repeat(100_000) }));
  const agent = await workspace.start();
  await until(() => agent.status().sources.cut.read === 10);
  workspace.write('cut.log', '');
  let users = 0;
  return async () => {
    const logins = range(0, 6).map((second) => `${JSON.stringify(failedLogin(second))}\n`);
    const others = range(0, 60).map(
      (n) => `${JSON.stringify({ n: n === 13 ? 14 : n, user: users++, password: 'x' })}\n`,
    );
    workspace.append([...logins, ...others, lines(20, 21), 'not an event\n'].join(''));
    await fetch(`http://127.0.0.1:${ports.hook}/`, { method: 'POST', body: '{}' });
  };
}

/** A relay whose sink is down, so that its spool fills, it pauses, and both its topic and its file wait. */
async function startRelay(ports) {
  const kafka = await startKafka();
  onTestFinished(() => kafka.remove());
  const topic = await kafka.createTopic('audit', { partitions: 1 });
  const filler = 'x'.repeat(50_000);
  await kafka.write(
    topic,
    range(0, 300).map((n) => documentOf(`id-${n}`, { n, filler })),
    { compression: 'lz4' },
  );
  const workspace = new Workspace({
    monitor: { listen: `127.0.0.1:${ports.relay}` },
    sources: {
      bus: { type: 'kafka', brokers: kafka.addresses, topics: [topic], group: 'relays', relay: true },
      local: { type: 'file', paths: ['audit.log'], poll_interval: '20ms' },
    },
    dead_letters: 'state_dir',
    sinks: { siem: { type: 'webhook', url: (await httpServer(() => 503)).url, spool: { max_size: '1MiB' } } },
  });
  const agent = await workspace.start();
  await until(() => agent.status().state === 'paused');
  workspace.append(lines(0, 100));
}

test('every query of the dashboard gives data, and the alerts have the labels of their pod', async () => {
  const [ports, names] = [{}, ['prometheus', 'edge', 'hook', 'relay', 'gone']];
  const taken = new Set();
  while (taken.size < names.length) taken.add(await freePort());
  for (const [at, name] of names.entries()) ports[name] = [...taken][at];
  const api = await startPrometheus(ports);
  const [work] = await Promise.all([startEdge(ports), startRelay(ports)]);

  const variables = { __rate_interval: '1m', __range: '1h', job: 'auditship', instance: '.+' };
  const filled = (text, chosen) => text.replace(/\$(\w+)/g, (_, name) => ({ ...variables, ...chosen })[name]);
  const run = async (expr, chosen = {}) => (await api('query', { query: filled(expr, chosen) })).result;
  const isShown = async ({ name, expr, labels }) => {
    const series = await run(expr);
    const isEnough = ({ value: [, number] }) => (MAY_BE_ZERO.includes(name) ? number >= 0 : number > 0);
    // The value of a row in a table is not shown.
    const hasData = name.endsWith('()') ? series.length > 0 : series.some(isEnough);
    return hasData && labels.every((label) => series.some(({ metric }) => metric[label]));
  };
  let lacking = QUERIES;
  await expect
    .poll(
      async () => {
        await work();
        const shown = await Promise.all(lacking.map(isShown));
        lacking = lacking.filter((_, at) => !shown[at]);
        return lacking.map(({ name }) => name);
      },
      { interval: 500 },
    )
    .toEqual([]);

  for (const { name, expr } of QUERIES) {
    expect(await run(expr, { instance: 'another' }), name).toEqual([]);
    expect(await run(expr, { job: 'another' }), name).toEqual([]);
  }
  const [source, job, instance] = DASHBOARD.templating.list;
  const choicesOf = ({ query }) => {
    const [, match, label] = /^label_values\((.*), (\w+)\)$/.exec(filled(query));
    return api(`label/${label}/values`, { 'match[]': match });
  };
  expect([await choicesOf(job), await choicesOf(instance)]).toEqual([['auditship'], [RELAY, EDGE, GONE]]);
  for (const { datasource, targets } of DASHBOARD.panels)
    if (targets) expect(datasource.uid).toBe(`\${${source.name}}`);

  const exprOf = (title) => QUERIES.find(({ name }) => name.startsWith(title)).expr;
  const counts = ['Agents down', 'Agents paused', 'Sources in trouble', 'Sinks failing'];
  await expect
    .poll(() => Promise.all(counts.map(async (title) => (await run(exprOf(title)))[0].value[1])))
    .toEqual(['1', '1', '2', '2']);

  const alert = (alertname, instance) =>
    expect.objectContaining({ alertname, instance, namespace: 'audit', job: 'auditship' });
  await expect
    .poll(async () => (await run(exprOf('Prometheus alerts'))).map(({ metric }) => metric))
    .toEqual(
      expect.arrayContaining([
        alert('AuditshipDown', GONE),
        alert('AuditshipPaused', RELAY),
        alert('AuditshipLoss', EDGE),
        alert('AuditshipChainBroken', EDGE),
      ]),
    );
  const { groups } = await api('rules');
  expect(groups.flatMap(({ rules }) => rules.filter(({ health }) => health !== 'ok'))).toEqual([]);
});
