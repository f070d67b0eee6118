// A receiver for each sink. `texts` gives what has arrived: one text for each document, or each message for people.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import * as fs from 'node:fs';
import * as net from 'node:net';
import { text as readAll } from 'node:stream/consumers';
import { gunzipSync } from 'node:zlib';
import { SMTPServer } from 'smtp-server';
import { onTestFinished } from 'vitest';
import { loadConfig } from '../../src/config/load.js';
import { stringify } from '../../src/event/json.js';
import { parseJson } from '../../src/event/parse.js';
import { createLog } from '../../src/support/log.js';
import { beatsDestination } from './beats.js';
import { createAuthority } from './certificates.js';
import { CLOUD_DESTINATIONS } from './cloud.js';
import { otlpDestination } from './otlp.js';
import { kafkaDestination } from './scripted-kafka.js';
import { bulkServer, httpServer, parseSyslog, serve, syslogServer } from './servers.js';
import { Workspace } from './workspace.js';

const linesOf = (text) => text.split('\n').filter(Boolean);
const elementsOf = (text) => parseJson(text).map(stringify);

/** Probes a sink as `check --connect` does. */
export async function probe(settings, workspace = new Workspace()) {
  workspace.configure({ sinks: { out: settings } });
  const sink = await loadConfig(workspace.configFile)
    .sinks.get('out')
    .open({ name: 'out', log: createLog('silent'), isProbe: true });
  return sink.probe().finally(() => sink.close());
}

/** Writes a CA and a client certificate, and gives the options for both ends. */
export async function mutualTls(workspace) {
  const authority = await createAuthority();
  const client = await authority.issue();
  const tls = {
    ca: workspace.write('ca.pem', authority.ca),
    cert: workspace.write('agent.pem', client.cert),
    key: workspace.write('agent.key', client.key),
  };
  return {
    authority,
    tls,
    tlsOptions: {
      ...(await authority.issue()),
      ca: authority.ca,
      requestCert: true,
      rejectUnauthorized: true,
    },
  };
}

function decodeBody(mail) {
  const [head, body] = [mail.slice(0, mail.indexOf('\r\n\r\n')), mail.slice(mail.indexOf('\r\n\r\n') + 4)];
  if (/Encoding: base64/.test(head)) return { head, body: Buffer.from(body, 'base64').toString() };
  const bytes = body
    .replace(/=\r\n/g, '')
    .replace(/=([\dA-F]{2})/g, (_, hex) => String.fromCharCode(parseInt(hex, 16)));
  return { head, body: Buffer.from(bytes, 'latin1').toString() };
}

/** A real SMTP server that requires STARTTLS and a password. */
export async function smtpServer(workspace, options = {}) {
  const { tls, tlsOptions } = await mutualTls(workspace);
  const mails = [];
  const smtp = new SMTPServer({
    cert: tlsOptions.cert,
    key: tlsOptions.key,
    disableReverseLookup: true,
    onAuth: ({ password }, _, done) =>
      password === 'smtp-password' ? done(null, { user: 'agent' }) : done(new Error('no')),
    onData: (stream, { envelope, secure }, done) =>
      readAll(stream).then((mail) =>
        done(
          void mails.push({ ...decodeBody(mail), secure, to: envelope.rcptTo.map(({ address }) => address) }),
        ),
      ),
    ...options,
  }).on('error', () => undefined);
  const served = await serve(net.createServer((socket) => smtp.server.emit('connection', socket)));
  const login = { username: 'agent', password: 'smtp-password' };
  const settings = {
    type: 'email',
    url: `smtp://127.0.0.1:${served.port}`,
    ...login,
    from: 'agent@example.com',
    to: 'soc@example.com',
    tls: { ca: tls.ca },
  };
  return { ...served, mails, settings };
}

const overHttp =
  (settingsOf, split, answer?, more = {}) =>
  async () => {
    const server = await httpServer(answer);
    return {
      ...server,
      ...more,
      settings: settingsOf(server.url),
      texts: () => server.accepted().flatMap(split),
    };
  };

const overSyslog = (scheme, framing) => async (workspace) => {
  const { tls, tlsOptions } = scheme.endsWith('tls') ? await mutualTls(workspace) : {};
  const server = await syslogServer({ framing, tlsOptions });
  const settings = {
    type: 'syslog',
    url: `${scheme}://127.0.0.1:${server.port}`,
    tls,
    ...(framing === 'newline' && { framing }),
  };
  return { ...server, settings, texts: () => server.messages.map(({ text }) => text) };
};

/** A file where the folder should be makes it fail, even for root. */
const inFolder = (settings) => (workspace) => ({
  settings,
  texts: () =>
    fs.statSync(workspace.path('out'), { throwIfNoEntry: false })?.isDirectory()
      ? linesOf(Buffer.from(workspace.allText('out'), 'latin1').toString())
      : [],
  down: () => workspace.write('out', ''),
  up: () => fs.rmSync(workspace.path('out')),
});

const cannotFail = (create) => Object.assign(create, { canFail: false });

export const S3_LOGIN = { access_key_id: 'testing', secret_access_key: 'testing', region: 'us-east-1' };

export const DESTINATIONS = {
  async elasticsearch() {
    const server = await bulkServer();
    const texts = () => server.bulks().flatMap(({ body }) => linesOf(body).filter((_, at) => at % 2 === 1));
    return { ...server, settings: { type: 'elasticsearch', url: server.url, compression: 'gzip' }, texts };
  },
  'webhook array': overHttp(
    (url) => ({ type: 'webhook', url }),
    ({ body }) => elementsOf(body),
  ),
  'webhook ndjson': overHttp(
    (url) => ({ type: 'webhook', url, format: 'ndjson', compression: 'gzip' }),
    ({ body }) => linesOf(body),
  ),
  'webhook single': overHttp(
    (url) => ({ type: 'webhook', url, format: 'single' }),
    ({ body }) => [body],
    undefined,
    { isSlow: true },
  ),
  splunk: overHttp(
    (url) => ({ type: 'splunk', url, token: 'token' }),
    ({ body }) => linesOf(body),
    () => ({ body: { code: 0 } }),
  ),
  datadog: overHttp(
    (url) => ({ type: 'datadog', url, api_key: 'key' }),
    ({ body }) => elementsOf(body),
    () => 202,
  ),
  'otlp protobuf': () => otlpDestination({ compression: 'gzip' }),
  'otlp json': () => otlpDestination({ encoding: 'json' }),
  logstash: async (workspace) => beatsDestination(await mutualTls(workspace)),
  kafka: kafkaDestination,
  s3: overHttp(
    (endpoint) => ({ type: 's3', endpoint, bucket: 'audit', ...S3_LOGIN }),
    ({ raw }) => linesOf(String(gunzipSync(raw))),
  ),
  ...CLOUD_DESTINATIONS,
  slack: overHttp(
    (url) => ({ type: 'slack', url }),
    ({ body }) => [
      JSON.parse(body)
        .blocks.map(({ text, fields }) => (fields ?? [text]).map((part) => part.text))
        .join(),
    ],
    undefined,
    { forPeople: true },
  ),
  async email(workspace) {
    const server = await smtpServer(workspace);
    return { ...server, forPeople: true, texts: () => server.mails.map(({ body }) => body) };
  },
  'syslog tls': overSyslog('tls', 'counted'),
  'syslog tcp': overSyslog('tcp', 'newline'),
  'syslog relp': overSyslog('relp', 'relp'),
  'syslog relp+tls': overSyslog('relp+tls', 'relp'),
  'syslog udp': cannotFail(async () => {
    const texts = [];
    const socket = createSocket('udp4', (message) => texts.push(parseSyslog(String(message)).text));
    await once(socket.bind(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void socket.close());
    return {
      isSlow: true,
      settings: { type: 'syslog', url: `udp://127.0.0.1:${socket.address().port}` },
      texts: () => texts,
    };
  }),
  file: inFolder({ type: 'file', path: 'out/audit.jsonl' }),
  archive: inFolder({ type: 'archive', path: 'out' }),
  stdout: cannotFail((workspace) => ({
    settings: { type: 'stdout' },
    texts: () => linesOf(workspace.stdout),
  })),
};
