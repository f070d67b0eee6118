import { readFileSync, statSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { parse, stringify } from 'yaml';
import { AWKWARD_COUNT, AWKWARD_LINES } from '../support/awkward-lines.js';
import { mutualTls } from '../support/destinations.js';
import { goProgram } from '../support/go.js';
import { recordsOf } from '../support/otlp.js';
import { freePort, isListening, launch, waitFor } from '../support/software.js';
import { lines, QUICK, range, ROOT, unique, Workspace } from '../support/workspace.js';

/** A receiver on one port that can be killed and started again. Each life writes a file of its own. */
async function receiver(workspace, name, argumentsOf) {
  const [program, port] = [goProgram(name), await freePort()];
  const outputs = [];
  const server = {
    port,
    process: undefined,
    async start() {
      outputs.push(`${name}-${port}-${outputs.length}.jsonl`);
      const args = argumentsOf(`127.0.0.1:${port}`, workspace.write(outputs.at(-1), ''));
      server.process = launch(program, args, workspace.path(`${name}.log`));
      await waitFor(name, () => {
        if (server.process.child.exitCode !== null) throw new Error(workspace.read(`${name}.log`));
        return isListening(port);
      });
    },
    size: () => outputs.reduce((sum, output) => sum + statSync(workspace.path(output)).size, 0),
    // A kill may cut the last line, which was not acknowledged then.
    lines: () => outputs.flatMap((output) => workspace.read(output).split('\n').slice(0, -1)),
  };
  onTestFinished(() => server.process.stop());
  await server.start();
  return server;
}

async function serverFiles(workspace) {
  const { tls, tlsOptions } = await mutualTls(workspace);
  return {
    tls,
    cert: workspace.write('server.pem', tlsOptions.cert),
    key: workspace.write('server.key', tlsOptions.key),
  };
}

/** With the configuration that the docs show. */
async function startCollector(workspace, settings, http = {}) {
  const page = readFileSync(join(ROOT, 'docs/forwarding.md'), 'utf8');
  const config = parse(/^```\n(# The Collector.*?)^```/ms.exec(page)[1]);
  const { tls, cert, key } = await serverFiles(workspace);
  const collector = await receiver(workspace, 'collector', (endpoint, path) => {
    const own = config.receivers.otlp.protocols.http;
    Object.assign(own, { endpoint, ...http });
    Object.assign(own.tls, { cert_file: cert, key_file: key, client_ca_file: tls.ca });
    config.exporters.file.path = path;
    config.service.telemetry = { metrics: { level: 'none' } };
    return ['--config', workspace.write('collector.yaml', stringify(config))];
  });
  const records = () => collector.lines().flatMap((line) => recordsOf(JSON.parse(line)));
  const sink = { type: 'otlp', url: `https://127.0.0.1:${collector.port}`, tls, ...QUICK, ...settings };
  return Object.assign(collector, { sink, records });
}

async function startLumber(workspace, { cert = '', key = '', tls = undefined } = {}, delay = '0s') {
  const flags = ['-cert', cert, '-key', key, '-ca', tls?.ca ?? '', '-delay', delay];
  const lumber = await receiver(workspace, 'lumber', (address, path) => [
    '-listen',
    address,
    '-output',
    path,
    ...flags,
  ]);
  return Object.assign(lumber, { url: `${tls ? 'tls' : 'tcp'}://127.0.0.1:${lumber.port}` });
}

const nanosecondsOf = (n) => String(n).padStart(9, '0');
const membersOf = (n) =>
  `"n":${n},"time":"2026-03-05T14:22:31.${nanosecondsOf(n)}Z","level":"${n % 2 ? 'warn' : 'info'}",` +
  `"big":${2n ** 63n + BigInt(n)},"price":0.10,"text":"日本 😀 \\ud800\\n"`;

/**
 * In mid-stream it kills the receivers, first one that is at work and then one that holds unanswered requests,
 * and then the agent. Gives a check of what the receivers hold.
 */
async function shipThroughKills(workspace, sink, receivers) {
  const copy = { type: 'file', path: 'out.jsonl', ...QUICK };
  workspace.configure({ sinks: { out: { ...sink, batch: { size: 50, interval: '5ms' } }, copy } });
  let count = 0;
  const agent = await workspace.spawnAgent();
  const write = () =>
    workspace.append(
      range(count, (count += 1500))
        .map((n) => `{${membersOf(n)}}\n`)
        .join(''),
    );
  const held = () => receivers.reduce((sum, one) => sum + one.size(), 0);
  const startStream = async () => {
    const before = held();
    write();
    await expect.poll(held, { interval: 1 }).toBeGreaterThan(before);
  };
  const [first, last] = [receivers[0], receivers.at(-1)];

  await startStream();
  await first.process.stop();
  // With a spare, the stream must go on without the first.
  if (first === last) await first.start();
  await startStream();
  last.process.child.kill('SIGSTOP');
  write();
  await waitFor('the agent to read on', () => workspace.read('out.jsonl').includes(`"n":${count - 1},`));
  await last.process.stop();
  await first.start();
  await startStream();
  agent.child.kill('SIGKILL');
  await agent.exited;
  expect(agent.stderr).toContain('delivery is failing');
  workspace.append(AWKWARD_LINES);
  expect(await workspace.cli(['run', '--once'])).toMatchObject({ code: 0 });

  return (texts) => {
    const documents = texts.map((text) => ({ ...JSON.parse(text), text }));
    const numbered = documents.filter(({ n }) => n !== undefined);
    expect(unique(numbered.map(({ n }) => n))).toEqual(range(0, count));
    expect(numbered.filter(({ n, text }) => !text.includes(membersOf(n)))).toEqual([]);
    expect(new Set(documents.map(({ auditship }) => auditship.id)).size).toBe(count + AWKWARD_COUNT);
    const awkward = workspace.read('out.jsonl').trimEnd().split('\n').slice(-AWKWARD_COUNT);
    expect(new Set(documents.flatMap(({ n, text }) => (n === undefined ? text : [])))).toEqual(
      new Set(awkward),
    );
  };
}

test.each([
  ['protobuf', 'gzip'],
  ['json', 'none'],
])(
  'a Collector that is killed holds every event, sent as %s with compression: %s',
  async (encoding, compression) => {
    const workspace = new Workspace();
    const collector = await startCollector(workspace, {
      encoding,
      compression,
      attributes: { said: '{text}' },
    });
    const expectAllIn = await shipThroughKills(workspace, collector.sink, [collector]);
    const records = collector.records();
    expectAllIn(records.map(({ text }) => text));
    const misfits = records.filter(({ text, timeUnixNano, severityNumber, attributes, resource }) => {
      const { n, auditship } = JSON.parse(text);
      const got = [attributes['log.record.uid'], resource['service.name'], resource['host.name']];
      const wanted = [auditship.id, 'app', hostname()];
      if (n !== undefined) {
        got.push(timeUnixNano, severityNumber, attributes.said);
        wanted.push(`1772720551${nanosecondsOf(n)}`, n % 2 ? 13 : 9, '日本 😀 \ufffd\n');
      }
      return got.join() !== wanted.join();
    });
    expect(misfits).toEqual([]);
  },
);

test.each(['protobuf', 'json'])(
  "the Collector's 400 for a large body in %s costs only what cannot fit",
  async (encoding) => {
    const workspace = new Workspace();
    const collector = await startCollector(
      workspace,
      { encoding, compression: 'gzip' },
      { max_request_body_size: 20_000 },
    );
    const elsewhere = { ...collector.sink, url: `${collector.sink.url}/wrong` };
    workspace.configure({ sinks: { out: collector.sink, elsewhere } });
    workspace.append(lines(0, 1, { pad: 'x'.repeat(20_000) }) + lines(1, 300));
    const { stdout } = await workspace.cli(['check', '--connect']);
    expect(stdout).toMatch(/out.*an OTLP receiver takes.*elsewhere.*HTTP 404/s);
    workspace.configure({ sinks: { out: collector.sink } });
    await workspace.cli(['run', '--once']);
    expect(
      collector
        .records()
        .map(({ text }) => JSON.parse(text).n)
        .sort((a, b) => a - b),
    ).toEqual(range(1, 300));
    expect((await workspace.cli(['dead-letters', 'list'])).stdout).toMatch(
      /HTTP 400: the request is too large.*\n1 dead letter/s,
    );
  },
);

test.each([
  ['one receiver over mutual TLS', 1, 'zlib'],
  ['two receivers, the second a spare', 2, 'none'],
])('go-lumber holds every event after kills: %s', async (_, count, compression) => {
  const workspace = new Workspace();
  const files = count === 1 ? await serverFiles(workspace) : {};
  const receivers = await Promise.all(range(0, count).map(() => startLumber(workspace, files)));
  const url = receivers.map((one) => one.url);
  const sink = { type: 'logstash', url, load_balance: false, compression, tls: files.tls, ...QUICK };
  const expectAllIn = await shipThroughKills(workspace, sink, receivers);
  const texts = receivers.flatMap((one) => one.lines());
  expectAllIn(texts.map((text) => text.replace(/"@metadata":\{.*?\},/, '')));
  const documents = texts.map((text) => JSON.parse(text));
  expect(documents.filter((one) => one['@metadata']._id !== one.auditship.id)).toEqual([]);
});

test("go-lumber's signs of life carry a window past the timeout, and the probe claims no more than it saw", async () => {
  const workspace = new Workspace();
  const lumber = await startLumber(workspace, {}, '1500ms');
  workspace.configure({ sinks: { out: { type: 'logstash', url: lumber.url, timeout: '1s', ...QUICK } } });
  workspace.append(lines(0, 10));
  expect((await workspace.cli(['check', '--connect'])).stdout).toMatch(
    /connected.*whether the receiver speaks/s,
  );
  expect(lumber.lines()).toEqual([]);
  expect(await workspace.cli(['run', '--once'])).toMatchObject({ code: 0 });
  expect(unique(lumber.lines().map((text) => JSON.parse(text).n))).toEqual(range(0, 10));
});
