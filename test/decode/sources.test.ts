import { readFileSync } from 'node:fs';
import { request } from 'node:https';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { mutualTls } from '../support/destinations.js';
import { rules } from '../support/rules.js';
import { own, ROOT, ship, Workspace } from '../support/workspace.js';

test("the API server's audit webhook, as the docs set it up", async () => {
  const blocks = readFileSync(join(ROOT, 'docs/api-server.md'), 'utf8').matchAll(/^```yaml\n(.*?)^```/gms);
  const examples = [...blocks].map(([, block]) => parse(block));
  const { cluster } = examples.find(({ sources }) => sources?.cluster).sources;
  const { pathname } = new URL(examples.find(({ kind }) => kind === 'Config').clusters[0].cluster.server);
  const workspace = new Workspace();
  const { authority } = await mutualTls(workspace);
  workspace.write('audit-token', 'a token of more than sixteen bytes');
  workspace.configure({ sources: { cluster: { ...cluster, listen: '127.0.0.1:0', max_line_size: '1KiB' } } });
  const agent = await workspace.start();

  const items = ['get', 'list', 'delete', 'create'].map((verb, at) => ({
    level: 'Metadata',
    auditID: `id-${at}`,
    stage: 'ResponseComplete',
    requestURI: '/api/v1/namespaces/shop/secrets/db',
    verb,
    user: { username: 'ann' },
    sourceIPs: ['10.0.0.7'],
    responseStatus: { metadata: {}, code: 200 },
    requestReceivedTimestamp: `2026-03-01T10:00:0${at}.000001Z`,
    stageTimestamp: `2026-03-01T10:00:0${at}.000001Z`,
  }));
  const status = await new Promise((resolve, reject) => {
    const url = `https://${workspace.logged(/listening/)[0].address}${pathname}?timeout=30s`;
    const headers = {
      authorization: `Bearer ${workspace.read('audit-token')}`,
      'content-type': 'application/json',
    };
    request(url, { method: 'POST', agent: false, ca: authority.ca, headers }, (reply) =>
      resolve(reply.resume().statusCode),
    )
      .on('error', reject)
      .end(`${JSON.stringify({ kind: 'EventList', apiVersion: 'audit.k8s.io/v1', metadata: {}, items })}\n`);
  });
  await agent.halt();
  const documents = workspace.documents();
  expect(status).toBe(200);
  expect(documents.map(own)).toEqual(items);
  expect(documents.map((one) => one['@timestamp'])).toEqual(items.map((one) => one.stageTimestamp));
  expect(new Set(documents.map(({ auditship }) => auditship.id)).size).toBe(items.length);
  expect(rules({}).fates(items[0])[0].profile).toMatch(/^kubernetes/);
});

test('a file goes on in mid-envelope after a restart', async () => {
  const text = JSON.stringify({ Records: Array.from({ length: 400 }, (_, n) => ({ n })) }, null, 2);
  const workspace = new Workspace({ source: { max_line_size: '1KiB' } });
  workspace.write('audit.log', text.slice(0, 5000));
  const agent = await workspace.start();
  await expect.poll(() => workspace.numbers().length).toBeGreaterThan(100);
  await agent.halt();
  workspace.append(text.slice(5000));
  await workspace.once();
  expect(workspace.numbers()).toEqual([...Array(400).keys()]);
  expect(workspace.documents().at(-1).auditship.split).toBe('Records');
});

test("a user's profile brings its envelope", () => {
  const profiles = {
    billing: { recognise: { system: 'billing' }, time: 'at', fields: {}, envelope: 'batch.lines' },
  };
  const envelope = { batch: { lines: [{ n: 1 }, { n: 2 }] } };
  expect(rules({ profiles }).all([envelope]).map(own)).toEqual(envelope.batch.lines);
  expect(
    rules({ profiles, source: { split: 'none' } })
      .all([envelope])
      .map(own),
  ).toEqual([envelope]);
});

test.each([
  ['a record over many lines', 'users.ssn', '{"users": [\n{"ssn": "canary"}\n]}'],
  ['a torn one', 'users.ssn', '{"users": [\n{"ssn": "canary"},\n{"ssn": "canary"}\n{"n":1}'],
  [
    'one that is too long',
    'users.ssn',
    `{"users": [\n${'{"ssn": "canary"},\n'.repeat(200)}{"ssn": "canary"}\n]}`,
  ],
  ['an envelope', 'Records.ssn', '{"Records": [{"ssn": "canary"}]}'],
  [
    "Docker's attrs",
    'log_attrs.ssn',
    '{"log":"{}\\n","stream":"stdout","attrs":{"ssn":"canary"},"time":"x"}',
  ],
])('a rule that names a path reaches into %s', (_, path, text) => {
  const shipped = rules({ source: { max_line_size: '1KiB' }, redact: [{ fields: [path] }] })
    .texts([text])
    .join();
  expect(shipped).toContain('[REDACTED]');
  expect(shipped).not.toContain('canary');
});

test("Docker's attrs reach events and other text, and a container cannot forge them", () => {
  const attrs = { tag: 'web-1', DB_PASSWORD: 'canary-value' };
  const line = (log) => ({ log: `${log}\n`, stream: 'stdout', attrs, time: '2026-03-01T10:00:09Z' });
  const shipped = rules({ redact: [{ builtin: ['secrets'] }] }).all(
    ['{"n":1}', 'oops', '{"log_attrs":{"tag":"db"}}'].map(line),
  );
  const masked = { tag: 'web-1', DB_PASSWORD: '[REDACTED]' };
  expect(shipped.map(own)).toEqual([
    { n: 1, log_attrs: masked },
    { message: 'oops', log_attrs: masked },
    { log_attrs: masked, log_attrs_: { tag: 'db' } },
  ]);
});

test.each([
  [{}, { n: 1 }, 0, undefined],
  [{}, { time: '3/4/2026 2:42:35 PM' }, 2, /day from the month; set time\.format/],
  [{}, { time: '2026-03-04 14:42:35 CST' }, 2, /set time\.zone/],
  [{ field: 'at' }, { n: 1 }, 2, /has no at/],
  [{ field: 'at', format: '%d/%m/%Y %T' }, { at: '3/4/2026 2:42:35 PM' }, 0, undefined],
])('with the time settings %j, two of %j count as %i untimed', async (time, event, count, warning) => {
  const { status, workspace } = await ship({ source: { time } }, [event, event, 'no event']);
  expect(status.count('events_untimed')).toBe(count);
  expect(workspace.logged(/time of reading/).map(({ msg }) => msg)).toEqual(
    warning ? [expect.stringMatching(warning)] : [],
  );
});

test('a legacy code page earns one warning, and naming it mends the rest of the file', async () => {
  const line = Buffer.from('{"user":"Zo\xeb"}\n', 'latin1');
  const { workspace } = await ship({}, Buffer.concat([line, line]));
  expect(workspace.logged(/set encoding/)).toHaveLength(1);
  workspace.configure({ source: { encoding: 'windows-1252' } });
  workspace.append(line);
  await workspace.once();
  expect(workspace.documents().map(({ user }) => user)).toEqual(['Zo\ufffd', 'Zo\ufffd', 'Zoë']);
});
