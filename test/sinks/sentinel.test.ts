import { hostname } from 'node:os';
import { expect, test } from 'vitest';
import { scopeFor } from '../../src/sinks/sentinel/sink.js';
import { DAY, SENTINEL_TEMPLATE, sentinelServer } from '../support/cloud.js';
import { probe } from '../support/destinations.js';
import { lines, QUICK, range, sorted, Workspace } from '../support/workspace.js';

async function ship(input, { intercept, sink, config } = {}) {
  const server = await sentinelServer(intercept);
  const workspace = new Workspace({ ...config, sinks: { out: { ...QUICK, ...server.settings, ...sink } } });
  workspace.append(input);
  const { out } = (await workspace.once()).sinks;
  return { server, workspace, out, documents: server.texts().map((text) => JSON.parse(text)) };
}
const azureError = (status, code) => ({ status, body: { error: { code, message: 'canary' } } });

test('the table and the rule declare exactly the columns that are sent, whatever keys a line has', async () => {
  const line = {
    id: 1,
    Type: 't',
    TenantId: 'x',
    Document: 'forged',
    'a b': 2,
    action: 'login',
    username: 'ann\ud800',
  };
  const { server, documents } = await ship(lines(0, 1, line));
  const { variables, resources } = SENTINEL_TEMPLATE;
  const [row] = JSON.parse(server.requests[0].body);
  const typeOf = (value) =>
    Number.isInteger(value) ? 'int' : /^\d{4}-\d\d-\d\dT/.test(value) ? 'datetime' : typeof value;
  expect(Object.entries(row).map(([name, value]) => ({ name, type: typeOf(value) }))).toEqual(
    variables.columns,
  );
  const [table, { properties: rule }] = resources;
  expect([table.properties.schema.columns, rule.streamDeclarations, rule.dataFlows]).toMatchObject([
    "[variables('columns')]",
    { 'Custom-Audit_CL': { columns: "[variables('columns')]" } },
    [{ streams: ['Custom-Audit_CL'], transformKql: 'source' }],
  ]);
  for (const name of Object.keys(row))
    expect(name).toMatch(/^(?!(?:id|TenantId|Type|UniqueId|Title|SourceSystem)$)[a-z]\w{0,44}$/i);
  expect(documents).toMatchObject([line]);
  expect(row).toMatchObject({
    EventUid: documents[0].auditship.id,
    EventKind: 'event',
    Computer: hostname(),
    SourceName: 'app',
    Action: 'login',
    UserName: 'ann\ufffd',
    DocumentBytes: Buffer.byteLength(row.Document),
  });
  expect(server.issuer.requests[0].form.scope).toBe('https://monitor.azure.com/.default');
});

test('an event that Azure would date anew keeps its time in EventTime', async () => {
  const startedAt = Date.now();
  const times = [-1, -3, 2].map((days) => new Date(startedAt + days * DAY).toISOString());
  const { server } = await ship(
    times.map((time) => lines(0, 1, { time: time.replace('Z', '456789Z') })).join(''),
  );
  expect(server.rows.map(({ EventTime }) => EventTime)).toEqual(
    times.map((time) => time.replace('Z', '4567Z')),
  );
  const isNow = ({ TimeGenerated }) => Math.abs(Date.parse(TimeGenerated) - startedAt) < DAY / 2;
  expect(server.rows.map(isNow)).toEqual([false, true, true]);
});

test('a document over 64 KB in bytes is shortened, marked and kept whole as a dead letter', async () => {
  const { out, documents, workspace } = await ship(
    lines(0, 1, { pad: 'x'.repeat(63_000) }) + lines(1, 2, { username: `${'語'.repeat(22_000)}the end` }),
  );
  expect(out).toMatchObject({ delivered: 1, dead_letters: 1 });
  expect(documents.map(({ auditship }) => 'truncated' in auditship)).toEqual([false, true]);
  expect(workspace.allText()).toContain('a shortened copy was sent');
});

test('a batch that grows past 1 MB goes in several calls, and a failed one repeats no other', async () => {
  let calls = 0;
  const { server, out, documents } = await ship(lines(0, 14, { pad: '"'.repeat(30_000) }), {
    intercept: () => ++calls === 2 && { status: 429, headers: { 'retry-after': '0' } },
    sink: { compression: 'gzip', batch: { bytes: '4MiB', interval: '1h' } },
  });
  expect(server.requests.map(({ status }) => status)).toEqual([204, 429, 204]);
  expect([out.delivered, sorted(documents.map(({ n }) => n))]).toEqual([14, range(0, 14)]);
});

test('a row that Azure refuses is the only dead letter', async () => {
  const { out } = await ship(lines(0, 1) + lines(1, 2, { bad: 'poison' }) + lines(2, 3), {
    intercept: ({ body }) => body.includes('poison') && azureError(400, 'InvalidPayload'),
  });
  expect(out).toMatchObject({ delivered: 2, dead_letters: 1 });
});

test.each([
  [azureError(400, 'InvalidStream'), 'does not declare this stream'],
  [azureError(403, 'OperationFailed'), 'Monitoring Metrics Publisher'],
  [azureError(404, 'NotFound'), 'check rule and url'],
  [{ status: 200, body: '<html>' }, 'login page'],
])('%j is a fault of the set-up', async (answer, cause) => {
  await expect(probe((await sentinelServer(() => answer)).settings)).rejects.toThrow(cause);
});

test('a probe sends no row, and says what it cannot know', async () => {
  const server = await sentinelServer();
  expect(await probe(server.settings)).toMatchObject({
    untested: expect.stringMatching(/^whether.*every column/),
  });
  expect(server.requests.map(({ body }) => body)).toEqual(['[]']);
  await expect(probe({ ...server.settings, rule: 'auditship' })).rejects.toThrow('immutable id');
});

test("the scope follows Azure's cloud", () => {
  expect(scopeFor(new URL('https://a.usgovvirginia-1.ingest.monitor.azure.us'))).toBe(
    'https://monitor.azure.us/.default',
  );
});
