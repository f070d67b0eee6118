import { createServer } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { loadConfig } from '../../src/config/load.js';
import { AWKWARD_COUNT, AWKWARD_LINES } from '../support/awkward-lines.js';
import { ackOf, beatsServer } from '../support/beats.js';
import { mutualTls, probe } from '../support/destinations.js';
import { closedPort, serve } from '../support/servers.js';
import { lines, own, QUICK, range, sorted, until, Workspace } from '../support/workspace.js';

const sendingTo = (url, settings = {}, sinks = {}) =>
  new Workspace({ sinks: { out: { type: 'logstash', url, ...QUICK, ...settings }, ...sinks } });

async function withReceiver(settings = {}, answer?, sinks?) {
  const server = await beatsServer({ answer });
  return { server, workspace: sendingTo(server.url, settings, sinks) };
}

function keepAlive({ socket }) {
  const timer = setInterval(() => socket.write(ackOf(0)), 5);
  onTestFinished(() => clearInterval(timer));
}

const ONE_BATCH = { batch: { interval: '1h' } };

test.each([
  ['zlib', 'original'],
  ['none', 'ecs'],
])('with compression: %s, an event is the %s document behind its @metadata', async (compression, schema) => {
  const settings = { compression, schema, metadata: { beat: 'filebeat', pipeline: 'audit' }, concurrency: 1 };
  const copy = { type: 'file', path: 'out.jsonl', schema };
  const { server, workspace } = await withReceiver(settings, undefined, { copy });
  workspace.append(AWKWARD_LINES);
  await workspace.once();
  expect(server.texts()).toHaveLength(AWKWARD_COUNT);
  expect(
    server
      .texts()
      .map((text) => `${text.replace(/"@metadata":\{.*?\},/, '')}\n`)
      .join(''),
  ).toBe(workspace.read('out.jsonl'));
  for (const { '@metadata': metadata, auditship } of server.documents())
    expect(metadata).toMatchObject({ beat: 'filebeat', pipeline: 'audit', _id: auditship.id });
  expect(server.windows[0].isCompressed).toBe(compression === 'zlib');
});

test('fields that Logstash would misread are moved aside, and no others', async () => {
  const cases = [
    [{ a: { '@metadata': 1, 'b[0]': 2 } }, { '@metadata': { _id: 'chosen' } }],
    [{ message: 'm' }, { '[@metadata][_id]': 'chosen', 'a]': 1, '': 2, beat: 'b' }],
    [{ event: 'login' }, { message: { text: 'm' }, line: 7 }],
    [{ message: 'm', line: 7, tags: ['a'] }, { event: 'login' }],
    [{ message: null, tags: 'a' }, { line: 'l' }],
    [{ '@version': '2' }, { tags: { env: 'x' } }],
    [{}, { tags: ['a', ['b']] }],
    [{ message: 'm', event: { action: 'login' }, tags: null }, undefined],
  ];
  const { server, workspace } = await withReceiver(ONE_BATCH);
  workspace.append(cases.map(([kept, moved]) => `${JSON.stringify({ ...kept, ...moved })}\n`).join(''));
  workspace.append(
    '{"@meta\\u0064ata":0.10,"big":9007199254740993,"@timestamp":"2026-03-05T14:22:31.123456789012Z"}\n',
  );
  await workspace.once();
  const got = server.documents().map(({ '@metadata': metadata, ...document }) => {
    expect(metadata).toMatchObject({ beat: 'auditship', _id: document.auditship.id });
    return [own(document), document.auditship.displaced];
  });
  expect(got.slice(0, -1)).toEqual(cases);
  expect(server.texts().at(-1)).toContain(
    '"@timestamp":"2026-03-05T14:22:31.123456789Z","big":9007199254740993,',
  );
  expect(server.texts().at(-1)).toContain(
    '{"@metadata":0.10,"@timestamp":"2026-03-05T14:22:31.123456789012Z"}',
  );
});

test('after a partial acknowledgement only the rest is sent again', async () => {
  const { server, workspace } = await withReceiver(ONE_BATCH, ({ count, take, socket }) => {
    if (count < 10) return take();
    take(2);
    take(4);
    socket.end(ackOf(0));
  });
  workspace.append(lines(0, 10));
  expect((await workspace.once()).sinks.out.delivered).toBe(10);
  expect(server.windows.map(({ count }) => count)).toEqual([10, 6]);
  expect(server.numbers()).toEqual(range(0, 10));
});

test('a window waits past the timeout while signs of life come, in whatever pieces', async () => {
  const { workspace } = await withReceiver({ timeout: '250ms', ...ONE_BATCH }, ({ socket, count }) => {
    const bytes = Buffer.concat([...range(0, 15).map(() => ackOf(0)), ackOf(1), ackOf(count)]);
    const drip = (at) =>
      at < bytes.length && socket.write(bytes.subarray(at, at + 5), () => setTimeout(drip, 15, at + 5));
    drip(0);
  });
  workspace.append(lines(0, 3));
  expect((await workspace.once()).sinks.out.delivered).toBe(3);
});

test.each([
  ['is silent', { timeout: '100ms' }, () => undefined, 'no acknowledgement came'],
  ['is alive but takes nothing', { ack_timeout: '100ms' }, keepAlive, 'its pipeline is blocked'],
  ['acknowledges too many', {}, ({ socket }) => socket.write(ackOf(3)), 'events that were not sent'],
  ['speaks HTTP', {}, ({ socket }) => socket.write('HTTP/1.1 200 OK\r\n\r\n'), 'does not speak the Beats'],
  ['closes', {}, ({ socket }) => socket.end(), 'closed the connection'],
])('nothing is delivered to a receiver that %s', async (_, settings, answer, cause) => {
  const { server, workspace } = await withReceiver(settings, answer);
  workspace.append(lines(0, 2));
  const agent = await workspace.start();
  const out = () => agent.status().sinks.out;
  await expect
    .poll(() => out().last_error?.message)
    .toMatch(new RegExp(`^127.0.0.1:${server.port}: .*${cause}`));
  expect(out()).toMatchObject({ delivered: 0, dead_letters: 0, waiting: 2 });
});

test('connections are kept, and one that the receiver has closed meanwhile costs no retry', async () => {
  const { server, workspace } = await withReceiver({ concurrency: 1, batch: { size: 2, interval: '5ms' } });
  workspace.append(lines(0, 6));
  const agent = await workspace.start();
  await until(() => agent.count('sink_delivered') === 6);
  expect(new Set(server.windows.map(({ socket }) => socket)).size).toBe(1);
  server.windows[0].socket.end();
  await until(() => server.sockets.size === 0);
  workspace.append(lines(6, 8));
  await until(() => agent.count('sink_delivered') === 8);
  expect([server.numbers(), agent.count('sink_retried')]).toEqual([range(0, 8), 0]);
});

test('an event on which the receiver always hangs up is parked, and the rest of its window arrives', async () => {
  const { server, workspace } = await withReceiver(
    { batch: { size: 4, interval: '5ms' } },
    ({ texts, socket, take }) => (texts.some((text) => text.includes('"n":1,')) ? socket.destroy() : take()),
  );
  workspace.append(lines(0, 4));
  const agent = await workspace.start();
  await until(() => {
    workspace.append(lines(9, 10));
    return [0, 2, 3].every((n) => server.numbers().includes(n)) && agent.status().sinks.out.parked === 1;
  });
  expect(agent.status().sinks.out.dead_letters).toBe(0);
});

test('hosts share the windows, and one that is down or hangs holds up no other', async () => {
  const [first, second, stuck] = [
    await beatsServer(),
    await beatsServer(),
    await beatsServer({ answer: keepAlive }),
  ];
  const urls = [`tcp://127.0.0.1:${await closedPort()}`, first.url, stuck.url, second.url];
  const workspace = sendingTo(urls, { batch: { size: 1 } });
  workspace.append(lines(0, 60));
  const agent = await workspace.start();
  await until(() => agent.count('sink_delivered') === 59);
  expect([stuck.windows.length, agent.count('sink_retried')]).toEqual([1, 1]);
  expect(Math.min(first.windows.length, second.windows.length)).toBeGreaterThan(5);
  await stuck.down();
  await until(() => agent.count('sink_delivered') === 60);
  expect(sorted([...first.numbers(), ...second.numbers()])).toEqual(range(0, 60));
});

test('without load_balance it keeps to one host until that fails', async () => {
  const [first, second] = [await beatsServer(), await beatsServer()];
  const workspace = sendingTo([first.url, second.url], { load_balance: false, batch: { size: 1 } });
  const agent = await workspace.start();
  const deliver = (from) => {
    workspace.append(lines(from, from + 5));
    return until(() => agent.count('sink_delivered') === from + 5);
  };
  await deliver(0);
  await first.down();
  await deliver(5);
  await first.up();
  await deliver(10);
  await second.down();
  await deliver(15);
  expect(sorted(second.numbers())).toEqual(range(5, 15));
  expect(sorted(first.numbers())).toEqual([...range(0, 5), ...range(15, 20)]);
});

test('the probe tries every host, and sends no event', async () => {
  const { tls, tlsOptions } = await mutualTls(new Workspace());
  const [plain, secure] = [await beatsServer(), await beatsServer({ tlsOptions })];
  const echo = await serve(createServer((socket) => socket.pipe(socket)));
  const closed = await closedPort();
  const tryWith = (url, more = {}) => probe({ type: 'logstash', url, ...more });
  expect(await tryWith([plain.url, secure.url], { tls })).toMatch(/2 hosts.*acknowledged/);
  expect([...plain.windows, ...secure.windows].map(({ count }) => count)).toEqual([0, 0]);
  await expect(tryWith([plain.url, `tcp://127.0.0.1:${closed}`])).rejects.toThrow(
    `${closed}: connection refused`,
  );
  await expect(tryWith(`tcp://127.0.0.1:${secure.port}`)).rejects.toThrow('use tls://');
  await expect(tryWith(secure.url)).rejects.toThrow('unknown CA');
  await expect(tryWith(secure.url, { tls: { ca: tls.ca } })).rejects.toThrow('client certificate');
  await expect(tryWith(`tcp://127.0.0.1:${echo.port}`)).rejects.toThrow('does not speak the Beats');
});

test.each([
  [{ url: 'tls://user:word@localhost' }, 'has no login'],
  [{ url: 'localhost:5044' }, 'starts with tls:// or tcp://'],
  [{ url: 'tcp://localhost', metadata: { _id: 'x' } }, "is always the event's id"],
])('check refuses %j', (settings, words) => {
  expect(() => loadConfig(sendingTo(settings.url, settings).configFile)).toThrow(words);
});
