import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { startRsyslog } from '../support/rsyslog.js';
import { startSearchNode } from '../support/search-node.js';
import { httpServer } from '../support/servers.js';
import { run } from '../support/software.js';
import {
  lines,
  parseLines,
  QUICK,
  range,
  sample,
  unique,
  until,
  WORKLOAD,
  Workspace,
} from '../support/workspace.js';

describe.each(['opensearch', 'elasticsearch'])('a real %s', (product) => {
  let node;
  beforeAll(async () => void (node = await startSearchNode(product)));
  afterAll(() => node?.remove());

  const sinkFor = (index, more = {}) => ({
    type: 'elasticsearch',
    url: node.url,
    ...node.login,
    index,
    ...QUICK,
    ...more,
  });
  const sources = async (index, body?) =>
    (await node.search(index, { size: 100, sort: ['auditship.offset'], ...body })).hits.hits.map(
      ({ _source }) => _source,
    );

  async function ship(index, input, more = {}, config = {}) {
    const workspace = new Workspace({ sinks: { es: sinkFor(index, more) }, ...config });
    workspace.append(input);
    const { sinks } = await workspace.once(30_000);
    expect(sinks.es, sinks.es.last_error?.message).toMatchObject({ waiting: 0, dead_letters: 0 });
    return workspace;
  }

  test('100,000 events with a rotation and a restart reach it, rsyslog over TLS and a webhook, without a canary', async () => {
    const workspace = new Workspace();
    const [rsyslog, hook] = [await startRsyslog(workspace.dir), await httpServer()];
    onTestFinished(() => rsyslog.process.stop());
    workspace.configure({
      filter: [{ drop: { event_type: 'token.introspected' } }],
      redact: [{ fields: ['details.password'] }],
      sinks: {
        es: { ...sinkFor('main-%Y.%m.%d'), batch: {}, compression: 'gzip' },
        soc: rsyslog.sink('tls'),
        hook: { type: 'webhook', url: hook.url },
      },
    });
    const events = run(process.execPath, [WORKLOAD, '100000']).match(/.*\n/g);
    let agent = await workspace.spawnAgent();
    for (const part of range(0, 10)) {
      const requests = hook.requests.length;
      workspace.append(events.slice(part * 10_000, (part + 1) * 10_000).join(''));
      if (part === 3) workspace.rename('audit.log', 'audit.log.1');
      await until(() => hook.requests.length > requests);
      if (part !== 6) continue;
      agent.child.kill('SIGKILL');
      await agent.exited;
      expect(workspace.allText()).not.toContain('canary-');
      agent = await workspace.spawnAgent();
    }
    await expect.poll(() => node.count('main-*'), { interval: 1000 }).toBe(90_000);
    agent.child.kill('SIGTERM');
    expect(await agent.exited).toBe(0);

    const expected = range(0, 100_000).filter((seq) => seq % 10 !== 9);
    const syslogText = readFileSync(rsyslog.output, 'utf8');
    for (const documents of [parseLines(syslogText), hook.documents()])
      expect(unique(documents.map(({ seq }) => seq))).toEqual(expected);
    const { hits, aggregations } = await node.search('main-*', {
      size: 0,
      aggs: { sum: { sum: { field: 'seq' } }, passwords: { terms: { field: 'details.password' } } },
    });
    expect([hits.total.value, aggregations.sum.value]).toEqual([90_000, expected.reduce((a, b) => a + b)]);
    expect(aggregations.passwords.buckets).toEqual([{ key: '[REDACTED]', doc_count: 5000 }]);
    for (const text of [syslogText, workspace.allText(), ...hook.requests.map(({ body }) => body)])
      expect(text.includes('canary-')).toBe(false);
  });

  test("XZepr's three documented queries find the right events, in both of its shapes", async () => {
    const [now, old] = [new Date().toISOString(), '2025-01-15T10:30:45.123Z'];
    const rows = [
      ['login', 'failure', now, null, '192.168.1.100'],
      ['login', 'failure', old, null, '192.168.1.100'],
      ['login', 'success', now, 'user_abc123', '192.168.1.100'],
      ['permission_check', 'denied', now, 'user_abc123', '192.168.1.100'],
      ['permission_check', 'denied', now, 'user_other', '192.168.1.10'],
    ];
    const flat = rows.map(([action, outcome, timestamp, user_id, ip_address]) => ({
      event_type: 'audit',
      action,
      outcome,
      timestamp,
      user_id,
      ip_address,
    }));
    const some = (value) => (value === null ? 'None' : `Some("${value}")`);
    const wrapped = flat.map((event) => ({
      fields: {
        ...event,
        timestamp: event.timestamp.replace('T', ' ').replace('Z', ' UTC'),
        user_id: some(event.user_id),
        ip_address: some(event.ip_address),
      },
    }));
    await ship(
      'xzepr-audit-%Y.%m.%d',
      [...flat, ...wrapped].map((event, n) => lines(n, n + 1, event)).join(''),
    );

    const must = (fields, ...more) => ({
      bool: {
        must: [
          ...Object.entries({ event_type: 'audit', ...fields }).map(([key, value]) => ({
            match: { [key]: value },
          })),
          ...more,
        ],
      },
    });
    const numbers = async (query) => (await sources('xzepr-audit-*', { query })).map(({ n }) => n);
    expect(
      await numbers(
        must({ action: 'login', outcome: 'failure' }, { range: { timestamp: { gte: 'now-24h' } } }),
      ),
    ).toEqual([0, 5]);
    expect(
      await numbers(must({ action: 'permission_check', outcome: 'denied', user_id: 'user_abc123' })),
    ).toEqual([3, 8]);
    const query = must(
      { ip_address: '192.168.1.100' },
      { terms: { outcome: ['failure', 'denied', 'rate_limited'] } },
    );
    const { aggregations } = await node.search('xzepr-audit-*', {
      query,
      aggs: { by_action: { terms: { field: 'action' } } },
    });
    expect(aggregations.by_action.buckets).toEqual([
      { key: 'login', doc_count: 4 },
      { key: 'permission_check', doc_count: 2 },
    ]);
  });

  test('awkward documents are all indexed, conflicts as one string', async () => {
    const input = [
      '{"email":"a"}',
      '{"_id":1,"_source":2,"":3,"a":4,"a.b":5,"d":1,"d":2,"o":{".x":1}}',
      `{"long":"${'x'.repeat(40_000)}","timestamp":"never"}`,
      '{"email":{"work":"b"}}',
      '{"timestamp":"9999-01-01T00:00:00Z"}',
      `${'{"deep":'.repeat(40)}1${'}'.repeat(40)}`,
      JSON.stringify(Object.fromEntries(range(0, 2500).map((n) => [`k${n}`, n]))),
    ];
    await ship('awkward', `${input.join('\n')}\n`);
    expect((await sources('awkward')).map(({ auditship }) => auditship.record_json)).toEqual([
      undefined,
      undefined,
      undefined,
      ...input.slice(3),
    ]);
  });

  test('ECS documents and alerts keep their types, and free-form keys do not grow the mapping', async () => {
    const samples = [
      'rack-gateway.jsonl',
      'axess-archive.jsonl',
      'xzepr-json.jsonl',
      'rampart-firewall/2026-08-21.p1.jsonl',
    ].map((name) => readFileSync(sample(name), 'utf8'));
    const free = range(0, 2500).map((n) => lines(n, n + 1, { [`key${n}`]: n % 2 ? { a: null } : 'text' }));
    await ship(
      'ecs',
      [...samples, ...free].join(''),
      { schema: 'ecs' },
      { detect: [{ name: 'failed', when: { 'ecs.event.outcome': 'failure' } }] },
    );
    expect(await node.count('ecs', { exists: { field: 'auditship.fallback.reason' } })).toBe(0);
    expect(await node.count('ecs', { term: { 'source.ip': '192.0.2.0/24' } })).toBe(3);
    expect(await node.count('ecs', { term: { 'auditship.record.rbac_decision': 'deny' } })).toBe(2);
    expect(await node.count('ecs', { term: { 'event.outcome': 'failure' } })).toBe(
      await node.count('ecs', { term: { 'event.kind': 'alert' } }),
    );
    expect(JSON.stringify(await node.call('GET', 'ecs/_mapping'))).not.toContain('key7');
  });

  test('a data stream is created and written', async () => {
    await ship('audit-stream', lines(0, 3), { data_stream: true });
    expect((await node.search('audit-stream')).hits.hits.map(({ _index }) => _index)).toEqual(
      range(0, 3).map(() => expect.stringMatching(/^\.ds-audit-stream/)),
    );
  });

  test('a closed index and a blocked one are parked while another passes', async () => {
    const workspace = await ship(
      'tenant.{org}',
      ['closed', 'blocked'].map((org) => lines(0, 1, { org })).join(''),
    );
    await node.call('POST', 'tenant.closed/_close');
    await node.call('PUT', 'tenant.blocked/_settings', { 'index.blocks.write': true });
    workspace.append(['closed', 'blocked', 'open'].map((org) => lines(1, 4, { org })).join(''));
    const agent = await workspace.start();
    await expect
      .poll(() => agent.status().sinks.es)
      .toMatchObject({ delivered: 3, parked: 6, dead_letters: 0 });
    await node.call('POST', 'tenant.closed/_open');
    await node.call('PUT', 'tenant.blocked/_settings', { 'index.blocks.write': false });
    await expect.poll(() => node.count('tenant.*')).toBe(11);
  });

  if (product !== 'elasticsearch') return;

  test('a user who may only create documents gets a warning about the template, and a wrong password is named', async () => {
    const writer = { username: 'writer' };
    const workspace = await ship('limited', lines(0, 2), writer);
    expect([await node.count('limited'), workspace.logged(/index template/).length]).toEqual([2, 1]);
    workspace.configure({
      sinks: { good: sinkFor('limited', writer), bad: sinkFor('limited', { password: 'wrong' }) },
    });
    expect((await workspace.cli(['check', '--connect'])).stdout).toMatch(/ok +good.*\nFAILED bad: HTTP 401/);
  });
});
