import { hostname } from 'node:os';
import { describe, expect, test } from 'vitest';
import { loadConfig } from '../../src/config/load.js';
import { recordsIn } from '../../src/spool/segments.js';
import { queueDirectory } from '../../src/spool/spool.js';
import { AWKWARD_COUNT, AWKWARD_LINES } from '../support/awkward-lines.js';
import { probe } from '../support/destinations.js';
import { tokenIssuer } from '../support/issuer.js';
import { inProtobuf, otlpServer, sizedField } from '../support/otlp.js';
import { closedPort } from '../support/servers.js';
import { lines, QUICK, range, sorted, unique, Workspace } from '../support/workspace.js';

async function withReceiver(settings = {}, behaviour = {}, sinks = {}) {
  const server = await otlpServer(behaviour);
  // The long interval makes one batch of what `once` reads.
  const out = { type: 'otlp', url: server.url, ...QUICK, batch: { interval: '1h' }, ...settings };
  return { server, workspace: new Workspace({ sinks: { out, ...sinks } }) };
}

const deadLetters = (workspace) =>
  Array.from(recordsIn(queueDirectory(workspace.path('state'), 'out', 'dead')), (record) => ({
    n: JSON.parse(record.document).n,
    reason: record.extra.reason,
  }));
const mostCopies = (numbers) =>
  Math.max(...unique(numbers).map((n) => numbers.filter((m) => m === n).length));
const numberOf = ({ text }) => JSON.parse(text).n;

describe.each(['protobuf', 'json'])('in %s', (encoding) => {
  test.each(['original', 'ecs'])('the body is the %s document, byte for byte', async (schema) => {
    const copy = { type: 'file', path: 'out.jsonl', schema };
    const { server, workspace } = await withReceiver({ encoding, schema }, {}, { copy });
    // Sizes on both sides of those at which a length takes one more byte.
    const sizes = [...range(0, 3), ...range(0, 90).map((step) => 15_500 + step * 10)];
    workspace.append(AWKWARD_LINES);
    workspace.append(sizes.map((size) => lines(0, 1, { pad: 'x'.repeat(size) })).join(''));
    await workspace.once();
    expect(server.stored).toHaveLength(AWKWARD_COUNT + sizes.length);
    expect(server.texts().sort()).toEqual(workspace.read('out.jsonl').trimEnd().split('\n').sort());
    expect(new Set(server.stored.map(({ resource }) => resource['host.name']))).toEqual(
      new Set([hostname()]),
    );
  });

  test('a record has the time, the severity, the resource and the id', async () => {
    const { server, workspace } = await withReceiver({ encoding });
    const startedAt = Date.now();
    workspace.append(
      [
        { time: '2026-03-05T15:22:31.123456789999+01:00', level: 'warn' },
        { time: '1970-01-01T00:00:00.05Z', level: 'fatal' },
        { time: '2262-04-11T23:47:15Z', auditship: { source: 'x' }, 'auditship.host': 'forged' },
        { time: '2262-04-12T00:00:00Z' },
      ]
        .map((fields) => lines(0, 1, fields))
        .join(''),
    );
    await workspace.once();
    expect(server.stored.map((one) => [one.timeUnixNano, one.severityNumber, one.severityText])).toEqual([
      ['1772720551123456789', 13, 'warning'],
      ['50000000', 21, 'critical'],
      ['9223372035000000000', 9, 'info'],
      ['0', 9, 'info'],
    ]);
    for (const { resource, attributes, scope, text, observedTimeUnixNano } of server.stored) {
      expect(resource).toEqual({ 'service.name': 'app', 'host.name': hostname() });
      expect(attributes).toEqual({ 'log.record.uid': JSON.parse(text).auditship.id });
      expect(scope.name).toBe('auditship');
      expect(observedTimeUnixNano / 1e6).toBeGreaterThan(startedAt - 1001);
      expect(observedTimeUnixNano / 1e6).toBeLessThanOrEqual(Date.now());
    }
  });

  test('attributes are filled after redaction, and are always Unicode', async () => {
    const { server, workspace } = await withReceiver({
      encoding,
      redact: [{ fields: ['pin'] }],
      resource: { 'service.name': 'audit-{org}', shard: 7 },
      attributes: { who: '{user}', pin: '{pin}', share: '50% of {auditship.source}' },
    });
    workspace.append(lines(0, 1, { org: 'a', user: 'x\ud800"\n😀', pin: 'canary' }));
    workspace.append(lines(1, 2, { org: 'b', user: `${'é'.repeat(1023)}😀` }) + lines(2, 3));
    await workspace.once();
    expect(server.stored.map(({ resource }) => resource['service.name'])).toEqual([
      'audit-a',
      'audit-b',
      undefined,
    ]);
    expect(server.stored.map(({ attributes }) => attributes.who)).toEqual([
      'x\ufffd"\n😀',
      `${'é'.repeat(1023)}\ufffd`,
      undefined,
    ]);
    expect(server.stored[0]).toMatchObject({
      resource: { shard: '7', 'host.name': hostname() },
      attributes: { pin: '[REDACTED]', share: '50% of app' },
    });
  });

  test.each([
    ['one', [37], 21],
    ['two neighbours and the last', [0, 1, 99], 31],
    ['every other', range(0, 50).map((n) => n * 2), 101],
  ])('a partial success makes dead letters of %s, and of no others', async (_, bad, mostRequests) => {
    const rejects = (record) => bad.includes(numberOf(record));
    const { server, workspace } = await withReceiver({ encoding }, { rejects });
    workspace.append(lines(0, 100));
    const { sinks } = await workspace.once();
    expect(sinks.out).toMatchObject({ delivered: 100 - bad.length, dead_letters: bad.length, waiting: 0 });
    expect(deadLetters(workspace)).toEqual(
      bad.map((n) => ({ n, reason: 'rejected in a partial success: too old' })),
    );
    expect(unique(server.numbers())).toEqual(range(0, 100).filter((n) => !bad.includes(n)));
    expect(mostCopies(server.numbers())).toBeLessThanOrEqual(3);
    expect(server.requests.length).toBeLessThanOrEqual(mostRequests);
  });
});

test.each([
  ['all of a request for one record', (_, all) => all.some((one) => numberOf(one) === 7), [7]],
  ['what is past its quota', (record, all) => all.indexOf(record) >= 4, []],
])('a receiver that rejects %s gets the others', async (_, rejects, bad) => {
  const { server, workspace } = await withReceiver({}, { rejects });
  workspace.append(lines(0, 30));
  await workspace.once();
  expect(deadLetters(workspace).map(({ n }) => n)).toEqual(bad);
  expect(unique(server.numbers())).toEqual(range(0, 30).filter((n) => !bad.includes(n)));
});

test('faults during the search for a rejected record do not start it anew', async () => {
  let count = 0;
  const { server, workspace } = await withReceiver(
    { retry: { initial: '1ms', max: '2ms' } },
    {
      rejects: (record) => numberOf(record) === 20,
      intercept: () => (++count % 2 ? undefined : { status: 429 }),
    },
  );
  workspace.append(lines(0, 25));
  expect((await workspace.once()).sinks.out).toMatchObject({ delivered: 24, dead_letters: 1 });
  expect(mostCopies(server.numbers())).toBe(3);
});

// A protobuf reply starts with a line break and its length, and these lengths spell "<" and "{".
test.each([56, 119, 300])('a reason of %i bytes is read', async (length) => {
  const { workspace } = await withReceiver({}, { rejects: () => true, why: 'x'.repeat(length) });
  workspace.append(lines(0, 1));
  await workspace.once();
  expect(deadLetters(workspace)[0].reason).toMatch(new RegExp(`: x{${length}}$`));
});

const inJson = (body) => ({ headers: { 'content-type': 'application/json' }, body: JSON.stringify(body) });

test.each([
  ['no content', { status: 204 }, 1, 0],
  ['an empty message', inProtobuf(''), 1, 0],
  ['an unknown field', inProtobuf(sizedField(9, Buffer.from('new'))), 1, 0],
  ['an empty object', { status: 202, body: '{}' }, 1, 0],
  ['a null', inJson({ partialSuccess: null }), 1, 0],
  ['a number', inJson({ partialSuccess: { rejectedLogRecords: 1 } }), 0, 1],
  ['the other spelling', inJson({ partial_success: { rejected_log_records: '1' } }), 0, 1],
])('a reply with %s is understood', async (_, reply, delivered, dead_letters) => {
  const { workspace } = await withReceiver({}, { intercept: () => reply });
  workspace.append(lines(0, 1));
  expect((await workspace.once()).sinks.out).toMatchObject({ delivered, dead_letters });
});

test('a warning is a delivery, and is logged once without its text', async () => {
  const reply = inJson({ partialSuccess: { rejectedLogRecords: '0', errorMessage: 'canary was cut' } });
  const { workspace } = await withReceiver({ batch: { size: 1 } }, { intercept: () => reply });
  workspace.append(lines(0, 3));
  expect((await workspace.once()).sinks.out.delivered).toBe(3);
  expect(workspace.logged(/with a warning/)).toHaveLength(1);
  expect(JSON.stringify(workspace.log)).not.toContain('canary');
});

test.each([
  ['a web page', { headers: { 'content-type': 'text/html' }, body: '<html>Sign in</html>' }],
  ['an empty web page', { headers: { 'content-type': 'text/html' } }],
  ['a web page called protobuf', inProtobuf('\n<!DOCTYPE html><title>Sign in</title>')],
  ['a word', { body: 'OK' }],
  ["another service's JSON", inJson({ status: 'ok' })],
  ['a count that is none', inJson({ partialSuccess: { rejectedLogRecords: 'some' } })],
  ['a message that is cut off', inProtobuf(Buffer.from([0x0a, 0x09, 0x08]))],
])('a 200 with %s is no delivery, and fails the probe', async (_, reply) => {
  const { server, workspace } = await withReceiver(QUICK, { intercept: () => reply });
  workspace.append(lines(0, 1));
  const agent = await workspace.start();
  await expect.poll(() => agent.count('sink_retried')).toBeGreaterThan(0);
  expect(agent.status().sinks.out).toMatchObject({ delivered: 0, dead_letters: 0, waiting: 1 });
  await expect(probe({ type: 'otlp', url: server.url })).rejects.toThrow('HTTP 200, but');
});

test.each([
  [400, 'http: request body too large'],
  [429, 'grpc: received message larger than max (5000000 vs. 4194304)'],
])('a %i that means too large makes batches smaller', async (status, message) => {
  const refusal = inProtobuf(sizedField(2, Buffer.from(message)), status);
  const { server, workspace } = await withReceiver(
    {},
    { intercept: (_, { size }) => (size > 9000 ? refusal : undefined) },
  );
  workspace.append(lines(0, 1, { pad: 'x'.repeat(9000) }) + lines(1, 100));
  await workspace.once();
  expect(sorted(server.numbers())).toEqual(range(1, 100));
  expect(deadLetters(workspace)).toEqual([
    { n: 0, reason: `HTTP ${status}: the request is too large for the destination: ${message}` },
  ]);
});

test('on a relay, the resource is that of the edge', async () => {
  const server = await otlpServer();
  const port = await closedPort();
  const workspace = new Workspace({
    sources: { edges: { type: 'http', listen: port, relay: true } },
    sinks: { out: { type: 'otlp', url: server.url, ...QUICK } },
  });
  await workspace.start();
  const hosts = ['a', 'a', 'bé', 'a'];
  const documents = hosts.map((host, n) => ({
    '@timestamp': '2026-03-05T14:22:31Z',
    n,
    auditship: { id: `id-${n}`, source: 'iam', host, severity: 'info' },
  }));
  await fetch(`http://127.0.0.1:${port}`, { method: 'POST', body: JSON.stringify(documents) });
  await expect
    .poll(() => server.stored.map(({ resource, attributes }) => [resource, attributes['log.record.uid']]))
    .toEqual(hosts.map((host, n) => [{ 'service.name': 'iam', 'host.name': host }, `id-${n}`]));
});

test('a token of oauth2 goes with the events', async () => {
  const { server, workspace } = await withReceiver({ oauth2: (await tokenIssuer()).oauth2 });
  workspace.append(lines(0, 1));
  await workspace.once();
  expect(server.requests.map(({ headers }) => headers.authorization)).toEqual(['Bearer canary-token-1']);
});

test.each([
  ['', '/v1/logs'],
  ['/otlp/?tenant=a', '/otlp/v1/logs?tenant=a'],
  ['/otlp/v1/logs/', '/otlp/v1/logs'],
])('the probe of "%s" goes to %s, without an event', async (path, expected) => {
  const server = await otlpServer();
  expect(await probe({ type: 'otlp', url: server.url + path })).toContain('an OTLP receiver takes');
  expect(server.requests).toMatchObject([{ url: expected, size: 0 }]);
});

test('the probe says what a reply leaves open', async () => {
  const server = await otlpServer();
  const probeWith = (status) => {
    server.intercept = () => ({ status });
    return probe({ type: 'otlp', url: server.url });
  };
  expect((await probeWith(204)).untested).toContain('whether this is an OTLP receiver');
  expect((await probeWith(422)).untested).toContain('credentials');
  await expect(probeWith(401)).rejects.toThrow('credentials were refused');
});

test("check names gRPC's port, and an attribute that would hide the id", () => {
  const load = (more) => loadConfig(new Workspace({ sinks: { out: { type: 'otlp', ...more } } }).configFile);
  expect(load({ url: 'http://localhost:4317' }).sinks.get('out').warnings).toEqual([
    expect.stringContaining('gRPC'),
  ]);
  expect(() => load({ url: 'http://localhost', attributes: { 'log.record.uid': 'x' } })).toThrow(
    "event's id",
  );
});
