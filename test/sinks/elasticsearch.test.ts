import { expect, test } from 'vitest';
import { probe } from '../support/destinations.js';
import { bulkServer, closedPort, httpServer } from '../support/servers.js';
import { lines, own, QUICK, range, sorted, until, Workspace } from '../support/workspace.js';
import { loadConfig } from '../../src/config/load.js';
import { claimFor } from '../../src/sinks/elasticsearch/claim.js';
import { expectedForm } from '../../src/sinks/elasticsearch/forms.js';
import { elasticsearchSettings } from '../../src/sinks/elasticsearch/settings.js';

async function withCluster(script = {}, settings = {}) {
  const cluster = await bulkServer(script);
  return {
    cluster,
    workspace: new Workspace({
      sinks: { es: { type: 'elasticsearch', url: cluster.url, ...QUICK, ...settings } },
    }),
  };
}
const failure = (status, type, reason = '') => ({ status, error: { type, reason } });
const sent = (cluster) => cluster.bulks().map(({ documents }) => documents.map(({ n }) => n));

test("creates under the event's id, in the index of the event's day, with the API key", async () => {
  const { cluster, workspace } = await withCluster(
    {},
    { index: 'audit-%Y.%m.%d', api_key: 'id:key', pipeline: 'p 1' },
  );
  workspace.append(lines(0, 1, { time: '2026-03-05T23:30:00-02:00' }));
  await workspace.once();
  const [{ body, headers, url, documents }] = cluster.bulks();
  expect(JSON.parse(body.split('\n')[0])).toEqual({
    create: { _index: 'audit-2026.03.06', _id: documents[0].auditship.id },
  });
  expect(headers).toMatchObject({ authorization: 'ApiKey aWQ6a2V5', 'content-type': 'application/x-ndjson' });
  expect(url).toContain('pipeline=p%201');
});

test('a Cloud ID becomes its address', () => {
  const cloudId = `prod:${Buffer.from('eu-west-1.aws.example.com:9243$abc$kib').toString('base64')}`;
  const workspace = new Workspace({ sinks: { es: { type: 'elasticsearch', cloud_id: cloudId } } });
  expect(loadConfig(workspace.configFile).sinks.get('es').cloud_id.href).toBe(
    'https://abc.eu-west-1.aws.example.com:9243/',
  );
});

test('only the failed item is sent again', async () => {
  const { cluster, workspace } = await withCluster({
    judge: ({ n }) =>
      n === 1 && cluster.bulks().length === 1 ? failure(429, 'es_rejected_execution_exception') : undefined,
  });
  workspace.append(lines(0, 3));
  await workspace.once();
  expect(sent(cluster)).toEqual([[0, 1, 2], [1]]);
});

test('a lost reply leads to 409, which is delivery, and identical lines both survive', async () => {
  const { cluster, workspace } = await withCluster({
    intercept: () => (cluster.bulks().length === 1 ? 'store and reset' : undefined),
  });
  workspace.append(lines(0, 1).repeat(2));
  expect((await workspace.once()).sinks.es).toMatchObject({ delivered: 2, dead_letters: 0 });
  expect(cluster.numbers()).toEqual([0, 0]);
});

test.each([
  ['<html>Sign in</html>'],
  [{ errors: false }],
  [{ errors: false, items: [{ create: { status: 201 } }] }],
  [{ items: [null, {}] }],
])('the reply %j is no acknowledgement', async (body) => {
  const { cluster, workspace } = await withCluster({
    intercept: () => (cluster.bulks().length === 1 ? { body } : undefined),
  });
  workspace.append(lines(0, 2));
  await workspace.once();
  expect(cluster.numbers()).toEqual([0, 1]);
});

test('a read-only cluster is waited out', async () => {
  const { cluster, workspace } = await withCluster({
    judge: () => (cluster.bulks().length < 6 ? failure(403, 'cluster_block_exception') : undefined),
  });
  workspace.append(lines(0, 5));
  expect((await workspace.once()).sinks.es).toMatchObject({ delivered: 5, dead_letters: 0 });
});

test("one tenant's closed index is parked, across a restart, and holds up no other", async () => {
  const judge = (_, index) => (index === 'audit-shut' ? failure(400, 'index_closed_exception') : undefined);
  const { cluster, workspace } = await withCluster({ judge }, { index: 'audit-{org}', batch: { size: 10 } });
  workspace.append(lines(0, 80, { org: 'shut' }) + lines(80, 100, { org: 'open' }));
  const agent = await workspace.start();
  await expect
    .poll(() => agent.status().sinks.es)
    .toMatchObject({ delivered: 20, waiting: 80, parked: 80, dead_letters: 0 });
  await agent.halt(100);
  cluster.judge = () => undefined;
  await workspace.once();
  expect(sorted(cluster.numbers())).toEqual(range(0, 100));
});

test('a mapping conflict is indexed as one string, and is a dead letter only if that fails too', async () => {
  const judge = ({ email, auditship }) =>
    typeof email === 'object' || auditship.record_json?.includes('hopeless')
      ? failure(400, 'mapper_parsing_exception', 'preview: x')
      : undefined;
  const { cluster, workspace } = await withCluster({ judge });
  workspace.append('{"email":"a"}\n{"email":{"big":9007199254740993}}\n{"email":{"hopeless":1}}\n');
  expect((await workspace.once()).sinks.es).toMatchObject({ delivered: 2, fallbacks: 1, dead_letters: 1 });
  expect((await workspace.cli(['status'])).stdout).toContain('es: 1 document fell back to text');
  expect(cluster.documents()[1].auditship).toMatchObject({
    fallback: { reason: 'mapper_parsing_exception' },
    record_json: '{"email":{"big":9007199254740993}}',
  });
  expect(JSON.stringify(workspace.log)).not.toContain('preview');
});

test('keys that are always refused are renamed', async () => {
  const { cluster, workspace } = await withCluster();
  workspace.append(
    '{"_id":1,"x_id":2,"":3,"a":4,"a.b":5,"o":{"_ok":6," ":7,"c..d":8},"fine.too":9,"d":1,"d":10}\n',
  );
  await workspace.once();
  expect(own(cluster.bulks()[0].documents[0])).toEqual({
    x_id_2: 1,
    x_id: 2,
    empty_key: 3,
    a: 4,
    a_b: 5,
    o: { _ok: 6, empty_key: 7, c__d: 8 },
    'fine.too': 9,
    d: 10,
  });
});

test('a dead node is passed over', async () => {
  const cluster = await bulkServer();
  const url = [`http://127.0.0.1:${await closedPort()}`, cluster.url];
  const workspace = new Workspace({
    sinks: { es: { type: 'elasticsearch', url, ...QUICK, batch: { size: 1 } } },
  });
  workspace.append(lines(0, 20));
  expect((await workspace.once()).sinks.es.retried).toBeLessThanOrEqual(3);
  expect(sorted(cluster.numbers())).toEqual(range(0, 20));
});

test('a credential is read again when its file changes', async () => {
  const cluster = await bulkServer({
    intercept: ({ headers }) => (headers.authorization === `Basic ${btoa('u:new')}` ? undefined : 401),
  });
  const workspace = new Workspace({
    sinks: {
      es: { type: 'elasticsearch', url: cluster.url, username: 'u', password: '${file:password}', ...QUICK },
    },
  });
  workspace.write('password', 'old\n');
  workspace.append(lines(0, 1));
  await workspace.start();
  await until(() => cluster.bulks().length > 1);
  workspace.write('password', 'new\r\n');
  await expect.poll(() => cluster.numbers()).toEqual([0]);
});

test.each([
  ['is installed first', {}, () => ({ body: {} }), 1, 0],
  ['is left out when switched off', { template: false }, () => ({ body: {} }), 0, 0],
  [
    "leaves the user's own in force",
    {},
    () => ({ body: { index_templates: [{ name: 'ours', index_template: { index_patterns: ['audit*'] } }] } }),
    0,
    0,
  ],
  ['may be forbidden, which is a warning', {}, () => 403, 1, 1],
])('the template %s', async (_, settings, answer, puts, warnings) => {
  const { cluster, workspace } = await withCluster({}, settings);
  cluster.other = answer;
  workspace.append(lines(0, 1));
  await workspace.once();
  expect(cluster.requests.slice(0, -1).filter(({ method }) => method === 'PUT')).toHaveLength(puts);
  expect(workspace.logged(/index template/)).toHaveLength(warnings);
  expect(cluster.numbers()).toEqual([0]);
});

const puts = (cluster) =>
  cluster.requests.filter(({ method }) => method === 'PUT').map(({ body }) => JSON.parse(body));

test('a refused template is tried again, and its cause is logged once', async () => {
  const { cluster, workspace } = await withCluster();
  const error = {
    type: 'illegal_argument_exception',
    reason: 'outer',
    caused_by: { reason: 'the real cause' },
  };
  cluster.other = ({ method }) =>
    method === 'PUT' && puts(cluster).length < 3 ? { status: 400, body: { error } } : { body: {} };
  await workspace.start();
  await expect
    .poll(() => (workspace.append(lines(0, 1)), workspace.logged(/index template/).map(({ msg }) => msg)))
    .toEqual([
      expect.stringContaining('(HTTP 400: the real cause)'),
      expect.stringContaining('in place now'),
    ]);
});

test('a mapping that cannot be fetched holds up nothing', async () => {
  const { cluster, workspace } = await withCluster();
  cluster.other = ({ url }) => (url.endsWith('/_mapping') ? 'reset' : { body: {} });
  workspace.append(lines(0, 1));
  expect((await workspace.once()).sinks.es).toMatchObject({ delivered: 1, retried: 0 });
});

test('a template that nobody has renewed is removed', async () => {
  const { cluster, workspace } = await withCluster();
  const index_templates = [1, 9e12].map((expires) => ({
    name: `auditship-${expires}`,
    index_template: { index_patterns: ['a'], _meta: { auditship: { index: 'a', digest: '', expires } } },
  }));
  cluster.other = () => ({ body: { index_templates } });
  workspace.append(lines(0, 1));
  await workspace.once();
  expect(cluster.requests.filter(({ method }) => method === 'DELETE')).toMatchObject([
    { url: '/_index_template/auditship-1' },
  ]);
});

const POLICY = { 'lifecycle.name': 'p' };
const PARSED = { 'index.lifecycle.parse_origination_date': true };
const from = (time) => ({ 'index.lifecycle.origination_date': Date.parse(time) });

test.each([
  ['a', POLICY, 'a', 1, 'a', {}],
  ['a-%Y.%m.%d', {}, 'a-2028.02.dd', 29, 'a-2028.02.29', {}],
  ['a-%Y.%m.%d', POLICY, 'a-2028.02.dd', 29, 'a-2028.02.29', PARSED],
  ['a.{org}.%y%m', {}, 'a.z.28mm', 12, 'a.z.2812', {}],
  ['a.{org}.%y%m', POLICY, 'a.z.2802', 1, 'a.z.2802', from('2028-02-01')],
  ['a_%Y%m%d', PARSED, 'a_20280205', 1, 'a_20280205', from('2028-02-05')],
  ['a-%Y.%m.%d.%H', POLICY, 'a-2028.02.05.hh', 24, 'a-2028.02.05.23', from('2028-02-05T23:00Z')],
])('the template for %s with %j', (index, index_settings, name, count, last, dating) => {
  const settings = elasticsearchSettings.parse({ type: 'opensearch', index, index_settings });
  const claim = claimFor(settings, Date.parse('2028-02-05T10:00Z'), () => 'z');
  expect([claim.name, claim.indices.length, claim.indices.at(-1)]).toEqual([
    `auditship-${name}`,
    count,
    last,
  ]);
  expect(Object.entries(claim.settings).filter(([key]) => key.includes('origination'))).toEqual(
    Object.entries(dating),
  );
});

test("when the index is full and its mapping secret, a fallback keeps the facts that the source's profile names", async () => {
  const judge = (document) =>
    'extra' in document
      ? failure(400, 'illegal_argument_exception', 'Limit of total fields [9] has been exceeded')
      : undefined;
  const { cluster, workspace } = await withCluster({ judge });
  workspace.configure({
    profiles: { own: { time: 'wann', fields: { 'event.action': 'was', 'user.name': 'wer.name' } } },
    sources: { app: { type: 'file', paths: ['audit.log'], profile: 'own' } },
    sinks: { es: { type: 'elasticsearch', url: cluster.url, ...QUICK } },
  });
  const event = { was: 'grant', wer: { name: 'eve', age: 3 }, extra: 1 };
  workspace.append(`${JSON.stringify(event)}\n`);
  await workspace.once();
  const [document] = cluster.bulks().at(-1).documents;
  expect(own(document)).toEqual({ was: 'grant', wer: { name: 'eve' } });
  expect(document.auditship).toMatchObject({
    record: event,
    fallback: { reason: 'field_limit', action: 'grant', user: 'eve' },
  });
});

test('keys past the room of an index move below auditship.record, and each form is the expected one', async () => {
  const judge = ({ bad }) =>
    bad && failure(400, 'mapper_parsing_exception', 'failed to parse field [bad] of type [long]');
  const { cluster, workspace } = await withCluster(
    { judge },
    { index_settings: { 'mapping.total_fields.limit': 16 } },
  );
  const events = [{ a: 1, bad: 'x' }, { a: 1 }, { c: 1, d: [{ e: 1 }], action: 'grant' }];
  workspace.append(events.map((event) => `${JSON.stringify(event)}\n`).join(''));
  await workspace.once();
  const stored = cluster
    .documents()
    .map((document) => ({ ...document, _index: undefined }))
    .sort((a, b) => a.auditship.offset - b.auditship.offset);
  expect(stored.map(own)).toEqual([{ a: 1 }, { a: 1 }, { c: 1, action: 'grant' }]);
  expect(stored.map(({ auditship }) => auditship.record)).toEqual([events[0], undefined, events[2]]);

  const expected = (at, document) => {
    const { '@timestamp': time, auditship } = stored[at];
    const { id, source, host, file, offset, severity } = auditship;
    const text = JSON.stringify({
      '@timestamp': time,
      ...events[at],
      auditship: { id, source, host, file, offset, severity },
    });
    const record = {
      document: Buffer.from(text),
      hasOrdinaryKeys: true,
      timeMs: Date.parse(time),
      timeText: time,
    };
    return JSON.parse(expectedForm(record, document));
  };
  stored.forEach((document, at) => {
    expect(expected(at, document)).toEqual(document);
    const altered = { ...document, a: 2 };
    expect(expected(at, altered)).not.toEqual(altered);
  });
});

test('a document that only the failure store takes is a dead letter', async () => {
  const { workspace } = await withCluster({ judge: () => ({ status: 201, failure_store: 'used' }) });
  workspace.append(lines(0, 1));
  expect((await workspace.once()).sinks.es).toMatchObject({ delivered: 0, fallbacks: 0, dead_letters: 1 });
});

test.each([403, 400, 200])("a probe takes nobody else's %i for the cluster's", async (status) => {
  const { url } = await httpServer(() => ({ status, body: '<html>Proxy</html>' }));
  await expect(probe({ type: 'opensearch', url })).rejects.toThrow(
    `HTTP ${status}, but not from Elasticsearch`,
  );
});
