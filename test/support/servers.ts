// Scriptable receivers on loopback.
import { once } from 'node:events';
import * as http from 'node:http';
import * as https from 'node:https';
import * as net from 'node:net';
import { buffer } from 'node:stream/consumers';
import * as tls from 'node:tls';
import { gunzipSync } from 'node:zlib';
import { onTestFinished } from 'vitest';
import { parseLines } from './project.js';

/** Lets a server go down and come back on its port. */
export async function serve(server) {
  const sockets = new Set();
  server.on('connection', (socket) =>
    sockets.add(socket.on('error', () => undefined).on('close', () => sockets.delete(socket))),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  const down = async () => {
    const closed = new Promise((resolve) => server.close(resolve));
    for (const socket of sockets) socket.destroy();
    await closed;
  };
  onTestFinished(down);
  return { server, sockets, port, down, up: () => once(server.listen(port, '127.0.0.1'), 'listening') };
}

/** A port on which nothing listens. */
export async function closedPort() {
  const { port, down } = await serve(net.createServer());
  await down();
  return port;
}

/** `answer(request)` gives a status, `{ status, headers, body }`, `'hang'` or `'reset'`; nothing means 200. */
export async function httpServer(answer = () => undefined, tlsOptions?) {
  const requests = [];
  const handle = async (incoming, response) => {
    const raw = await buffer(incoming).catch(() => undefined);
    if (raw === undefined) return;
    const { method, url, headers, socket } = incoming;
    const request = {
      method,
      url,
      headers,
      raw,
      socket,
      at: Date.now(),
      body: String(headers['content-encoding'] === 'gzip' ? gunzipSync(raw) : raw),
    };
    requests.push(request);
    const reply = (await result.answer(request)) ?? 200;
    if (reply === 'reset') socket.resetAndDestroy();
    if (typeof reply === 'string') return;
    const {
      status = 200,
      headers: replyHeaders,
      body = '',
    } = typeof reply === 'number' ? { status: reply } : reply;
    request.status = status;
    response.writeHead(status, replyHeaders).end(typeof body === 'string' ? body : JSON.stringify(body));
  };
  const served = await serve(tlsOptions ? https.createServer(tlsOptions, handle) : http.createServer(handle));
  const result = {
    ...served,
    answer,
    requests,
    url: `${tlsOptions ? 'https' : 'http'}://127.0.0.1:${served.port}`,
    accepted: () => requests.filter(({ status }) => status < 300),
    documents: () => result.accepted().flatMap(({ body }) => JSON.parse(body)),
    numbers: () => result.documents().map(({ n }) => n),
  };
  return result;
}

/** `judge(document, action)` may give an item's `{ status, error }`; `intercept(request)` may answer for the whole. */
export async function bulkServer({ judge = () => undefined, intercept = () => undefined } = {}) {
  const stored = new Map();
  const server = await httpServer(async (request) => {
    if (!request.url.includes('/_bulk')) return result.other(request);
    const rows = parseLines(request.body);
    request.documents = rows.filter((_, at) => at % 2 === 1);
    const whole = await result.intercept(request);
    if (whole !== undefined && whole !== 'store and reset') return whole;
    const items = request.documents.map((document, at) => {
      const { _id, _index } = rows[at * 2].create;
      const verdict = result.judge(document, _index) ?? { status: stored.has(_id) ? 409 : 201 };
      if (verdict.status === 201) stored.set(_id, { ...document, _index });
      return { create: verdict };
    });
    return whole ? 'reset' : { body: { errors: items.some(({ create }) => create.status > 299), items } };
  });
  const result = {
    ...server,
    judge,
    intercept,
    other: () => ({ body: {} }),
    bulks: () => server.requests.filter(({ documents }) => documents),
    documents: () => [...stored.values()],
    numbers: () => result.documents().map(({ n }) => n),
  };
  return result;
}

const RFC_5424 =
  /^<(\d{1,3})>1 (\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d{1,6})?Z) ([!-~]{1,255}) ([!-~]{1,48}) - ([!-~]{1,32}) - (.*)$/s;

/** Throws unless the message is strict RFC 5424. */
export function parseSyslog(message) {
  const [, priority, time, host, app, msgid, text] = RFC_5424.exec(message);
  return { priority: Number(priority), time, host, app, msgid, text, size: Buffer.byteLength(message) };
}

const FRAMINGS = {
  counted: /^(\d+) /,
  relp: /^(\d+) (\w+) (\d+)[ \n]/,
};

export async function syslogServer({
  framing = 'counted',
  tlsOptions,
  allowHalfOpen = false,
  onConnection,
  relpStatus = () => 200,
} = {}) {
  const messages = [];
  const accept = (socket) => {
    let pending = Buffer.alloc(0);
    socket.on('error', () => undefined);
    if (result.onConnection?.(socket) === 'handled') return;
    socket.on('data', (chunk) => {
      pending = Buffer.concat([pending, chunk]);
      for (;;) {
        const head = framing === 'newline' ? [''] : FRAMINGS[framing].exec(pending.toString('latin1', 0, 40));
        const length = framing === 'newline' ? pending.indexOf('\n') : Number(head?.at(-1));
        const end =
          head &&
          head[0].length + length + Number(framing === 'newline' || (framing === 'relp' && length > 0));
        if (!head || length < 0 || end > pending.length) return;
        const data = pending.toString('utf8', head[0].length, head[0].length + length);
        pending = pending.subarray(end);
        const status = framing === 'relp' && head[2] === 'syslog' ? relpStatus(data) : 200;
        if ((framing !== 'relp' || head[2] === 'syslog') && status === 200) messages.push(parseSyslog(data));
        if (framing === 'relp' && status) socket.write(`${head[1]} rsp 6 ${status} OK\n`);
      }
    });
  };
  const served = await serve(
    tlsOptions
      ? tls.createServer({ ...tlsOptions, allowHalfOpen }, accept)
      : net.createServer({ allowHalfOpen }, accept),
  );
  const result = {
    ...served,
    messages,
    onConnection,
    documents: () => messages.map(({ text }) => JSON.parse(text)),
    numbers: () => result.documents().map(({ n }) => n),
  };
  return result;
}
