import { createHmac } from 'node:crypto';
import { createServer } from 'node:http';
import { connect, Socket } from 'node:net';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { serverTls } from '../../src/net/tls.js';
import { proxyFor } from '../../src/sinks/http/proxy.js';
import { createAuthority } from '../support/certificates.js';
import { mutualTls, probe, S3_LOGIN } from '../support/destinations.js';
import { closedPort, httpServer, serve } from '../support/servers.js';
import { lines, QUICK, range, until, Workspace } from '../support/workspace.js';

async function withServer(settingsOf, answer?) {
  const server = await httpServer(answer);
  return { server, workspace: new Workspace({ sinks: { out: { ...QUICK, ...settingsOf(server.url) } } }) };
}

describe('webhook', () => {
  test('signs as Standard Webhooks does, under one id for all attempts', async () => {
    const key = Buffer.from('0123456789abcdef01234567');
    const settings = (url) => ({
      type: 'webhook',
      url,
      secret: `whsec_${key.toString('base64')}`,
      headers: { 'X-Team': 'soc' },
    });
    const { server, workspace } = await withServer(settings, () =>
      server.requests.length === 1 ? 500 : 200,
    );
    workspace.append(lines(0, 2));
    await workspace.once();
    const [first, { headers, body }] = server.requests;
    const signed = `${headers['webhook-id']}.${headers['webhook-timestamp']}.${body}`;
    expect(headers).toMatchObject({
      'x-team': 'soc',
      'webhook-id': first.headers['webhook-id'],
      'webhook-signature': `v1,${createHmac('sha256', key).update(signed).digest('base64')}`,
    });
  });

  test('follows no redirect', async () => {
    const elsewhere = await httpServer();
    const { workspace } = await withServer(
      (url) => ({ type: 'webhook', url }),
      () => ({ status: 307, headers: { location: elsewhere.url } }),
    );
    workspace.append(lines(0, 1));
    expect((await workspace.untilFailing()).sinks.out.last_error.message).toContain(
      'redirects are not followed',
    );
    expect(elsewhere.requests).toEqual([]);
  });

  test('a reply that echoes the credentials reaches neither log nor dead letter', async () => {
    const settings = (url) => ({ type: 'webhook', url, headers: { Authorization: 'Bearer canary-token' } });
    const { workspace } = await withServer(settings, ({ headers }) => ({
      status: 413,
      body: `you sent ${headers.authorization}`,
    }));
    workspace.append(lines(0, 1));
    await workspace.once();
    expect(workspace.allText()).toContain('you sent Bearer [secret]');
    expect(workspace.allText() + JSON.stringify(workspace.log)).not.toContain('canary');
  });

  test('a reply that echoes a query as it was sent, a password or the login of a proxy keeps them out too', async () => {
    const settings = (url) => ({
      type: 'webhook',
      url: `${url.replace('//', '//agent:canary-password@')}/in?sig=canary%2Bsignature%3D`,
      proxy: url.replace('//', '//agent:canary-proxy@'),
    });
    const { workspace } = await withServer(settings, ({ url, headers }) => {
      const logins = [headers.authorization, headers['proxy-authorization']];
      const echoes = [url.split('?')[1], ...logins, ...logins.map((login) => atob(login.slice(6)))];
      return { status: 413, body: echoes.join(', ') };
    });
    workspace.append(lines(0, 1));
    await workspace.once();
    expect(/sig=.*/.exec(workspace.allText())[0]).toContain(
      'sig=[secret], Basic [secret], Basic [secret], agent:[secret], agent:[secret]',
    );
  });

  test('tunnels through HTTPS_PROXY, verifies the origin, and lets a sink opt out', async () => {
    const workspace = new Workspace();
    const { tls, tlsOptions } = await mutualTls(workspace);
    const [far, near] = [await httpServer(undefined, tlsOptions), await httpServer(undefined, tlsOptions)];
    const tunnels = [];
    const proxy = await serve(
      createServer().on('connect', ({ url, headers }, client) => {
        tunnels.push([url, headers['proxy-authorization']]);
        const origin = connect(far.port, '127.0.0.1', () => client.write('HTTP/1.1 200 OK\r\n\r\n')).on(
          'error',
          () => undefined,
        );
        client.pipe(origin).pipe(client);
      }),
    );
    const wrongName = {
      type: 'webhook',
      url: far.url,
      tls: { ...tls, server_name: 'other.example.com' },
      retry: { max_attempts: 1 },
    };
    workspace.configure({
      sinks: {
        far: { type: 'webhook', url: far.url, tls },
        near: { type: 'webhook', url: near.url, tls, proxy: 'none' },
        wrongName,
      },
    });
    workspace.append(lines(0, 1));
    const { stderr } = await workspace.cli(['run', '--once'], {
      env: { HTTPS_PROXY: `http://u:p%40@127.0.0.1:${proxy.port}`, NO_PROXY: '' },
    });
    expect([far.numbers(), near.numbers()]).toEqual([[0], [0]]);
    expect(tunnels).toEqual(range(0, 2).map(() => [`127.0.0.1:${far.port}`, `Basic ${btoa('u:p@')}`]));
    expect(stderr).toContain('another host name');
  });

  test.each([
    ['example.com', 'https://siem.example.com', false],
    ['.example.com', 'https://siem.example.com', false],
    ['example.com', 'https://notexample.com', true],
    ['a.test, siem.example.com:8443', 'https://siem.example.com', true],
    ['192.0.2.0/24', 'https://192.0.2.7', false],
    ['::1', 'https://[::1]:8443', false],
    ['*', 'https://siem.example.com', false],
  ])('NO_PROXY=%s and %s', (NO_PROXY, url, isProxied) => {
    expect(
      proxyFor(new URL(url), undefined, { HTTPS_PROXY: 'proxy.test:3128', NO_PROXY }) !== undefined,
    ).toBe(isProxied);
  });
});

test('check --connect names each cause and its fix', async () => {
  const workspace = new Workspace();
  const { issue, ca } = await createAuthority();
  const tls = { ca: workspace.write('ca.pem', ca) };
  const hook = async (certificate, answer?) => ({
    type: 'webhook',
    url: (await httpServer(answer, await issue(certificate))).url,
    tls,
  });
  const sinks = {
    good: await hook(),
    refused: { type: 'syslog', url: `tls://127.0.0.1:${await closedPort()}` },
    untrusted: { ...(await hook()), tls: {} },
    misnamed: await hook({ host: 'other.example.com' }),
    expired: await hook({ days: -1 }),
    denied: { ...(await hook({}, () => 401)), type: 'elasticsearch' },
    plain: { type: 'webhook', url: (await httpServer()).url.replace('http', 'https') },
    folder: { type: 'file', path: 'out/a.jsonl' },
  };
  workspace.configure({ sinks });
  const { code, stdout } = await workspace.cli(['check', '--connect', '--json']);
  expect(code).toBe(1);
  const said = (text) => expect.stringContaining(text);
  expect(
    Object.fromEntries(JSON.parse(stdout).sinks.map(({ sink, ok, message }) => [sink, ok || message])),
  ).toEqual({
    good: true,
    refused: said('connection refused'),
    untrusted: said('unknown CA; set tls.ca'),
    misnamed: said('another host name'),
    expired: said('has expired'),
    denied: said('HTTP 401'),
    plain: said('does not speak TLS'),
    folder: true,
  });
});

test.each([
  ['webhook', 200, '', /^reachable/],
  ['webhook', 400, '', { untested: expect.stringContaining('the URL and the credentials') }],
  ['webhook', 200, '<html>', { untested: expect.stringContaining('login') }],
  ['slack', 400, 'no_text', { untested: expect.stringContaining('channel') }],
])('a probe of %s passes %i %j, and says what that leaves open', async (type, status, body, finding) => {
  const found = await probe({ type, url: (await httpServer(() => ({ status, body }))).url });
  expect(found).toEqual(
    finding instanceof RegExp ? expect.stringMatching(finding) : expect.objectContaining(finding),
  );
});

test.each([
  ['webhook', 403, '', /access is denied/],
  ['webhook', 405, '', /this method/],
  ['webhook', 415, '', /content type/],
  ['slack', 404, 'no_service', /nothing is at that URL/],
  ['slack', 200, '<html>', /login page/],
])('a probe of %s fails on %i %j', async (type, status, body, message) => {
  await expect(probe({ type, url: (await httpServer(() => ({ status, body }))).url })).rejects.toThrow(
    message,
  );
});

test.each([400, 403])(
  "a proxy's %i to a tunnel is not taken for the destination's answer",
  async (status) => {
    const proxy = await serve(
      createServer().on('connect', (_, client) => client.end(`HTTP/1.1 ${status} No\r\n\r\n`)),
    );
    const settings = {
      type: 'webhook',
      url: `https://127.0.0.1:${await closedPort()}`,
      proxy: `http://127.0.0.1:${proxy.port}`,
    };
    await expect(probe(settings)).rejects.toThrow(`HTTP ${status}: the proxy refuses`);
  },
);

test('an intermediate CA is trusted for what it issued, and not for what its root did', async () => {
  const workspace = new Workspace();
  const root = await createAuthority('root');
  const intermediate = await createAuthority('intermediate', root);
  const tls = { ca: workspace.write('ca.pem', intermediate.ca) };
  const tryIssuer = async ({ issue }) =>
    probe({ type: 'webhook', url: (await httpServer(undefined, await issue())).url, tls }, workspace);
  expect(await tryIssuer(intermediate)).toMatch(/^reachable/);
  await expect(tryIssuer(root)).rejects.toThrow('unknown CA');
  const { cert, key } = await intermediate.issue();
  const ours = { ...tls, cert: workspace.write('cert.pem', cert), key: workspace.write('key.pem', key) };
  expect(serverTls.safeParse(ours).error.message).toContain("add the root's certificate");
});

test.each([
  (port) => ({ type: 'webhook', url: `http://127.0.0.1:${port}` }),
  (port) => ({ type: 'syslog', url: `tls://127.0.0.1:${port}` }),
  (port) => ({ type: 's3', endpoint: `http://127.0.0.1:${port}`, bucket: 'audit', ...S3_LOGIN }),
])("sink %# gives each of a host's addresses time to answer from afar", async (settingsOf) => {
  const dial = vi.spyOn(Socket.prototype, 'connect');
  onTestFinished(() => dial.mockRestore());
  await expect(probe(settingsOf(await closedPort()))).rejects.toThrow('connection refused');
  expect(dial.mock.calls.flat(2)[0].autoSelectFamilyAttemptTimeout).toBe(2500);
});

test('a credential loses its final line break, and one inside it is refused by name', async () => {
  const server = await httpServer(() => ({ body: { code: 0 } }));
  await probe({ type: 'splunk', url: server.url, token: 'token\r\n', headers: { 'X-Key': 'key\n' } });
  expect(server.requests[0].headers).toMatchObject({ authorization: 'Splunk token', 'x-key': 'key' });
  await expect(probe({ type: 'datadog', url: server.url, api_key: 'a\nb' })).rejects.toThrow(
    /api_key.*line break/,
  );
});

describe('splunk', () => {
  const splunk =
    (more = {}) =>
    (url) => ({ type: 'splunk', url, token: 'hec-token', index: 'xzepr', ...more });
  const envelopes = ({ body }) =>
    body
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));

  test("sends the event's time, index and fields at the top of the event", async () => {
    const { server, workspace } = await withServer(splunk({ sourcetype: 'audit' }), () => ({
      body: { code: 0 },
    }));
    workspace.append(
      lines(0, 1, {
        event_type: 'audit',
        action: 'login',
        outcome: 'failure',
        timestamp: '2026-08-10T10:00:00.123456Z',
      }),
    );
    await workspace.once();
    expect(server.requests[0]).toMatchObject({
      url: '/services/collector/event',
      headers: { authorization: 'Splunk hec-token' },
      body: expect.stringContaining('{"time":1786356000.123456,'),
    });
    expect(envelopes(server.requests[0])).toMatchObject([
      {
        index: 'xzepr',
        sourcetype: 'audit',
        event: { event_type: 'audit', action: 'login', outcome: 'failure' },
      },
    ]);
  });

  test.each([
    [400, { code: 7 }],
    [400, { code: 22 }],
    [503, { code: 9 }],
    [200, '<html>'],
    [200, { code: 9 }],
    [200, { code: 401, message: 'sign in' }],
  ])('%i with %j is a fault of the destination', async (status, body) => {
    const { server, workspace } = await withServer(splunk(), () =>
      server.requests.length < 5 ? { status, body } : { body: { code: 0 } },
    );
    workspace.append(lines(0, 3));
    expect((await workspace.once()).sinks.out).toMatchObject({ delivered: 3, dead_letters: 0 });
    expect(server.requests.map((request) => envelopes(request).length)).toEqual([3, 3, 3, 3, 3]);
  });

  test.each([24, 25])('the code %i, a warning under a 200, is a delivery', async (code) => {
    const { workspace } = await withServer(splunk({ retry: { max_attempts: 1 } }), () => ({
      body: { code },
    }));
    workspace.append(lines(0, 1));
    expect((await workspace.once()).sinks.out.delivered).toBe(1);
  });

  test('the event that it names as invalid is the only dead letter', async () => {
    const { workspace } = await withServer(splunk(), (request) => {
      const at = envelopes(request).findIndex(({ event }) => event.n === 1);
      return at < 0 ? { body: { code: 0 } } : { status: 400, body: { code: 6, 'invalid-event-number': at } };
    });
    workspace.append(lines(0, 3));
    expect((await workspace.once()).sinks.out).toMatchObject({ delivered: 2, dead_letters: 1 });
  });

  test.each([true, false])(
    'a refused index holds its own events alone (event number given: %s)',
    async (isNumbered) => {
      const indexed = [];
      const { workspace } = await withServer(splunk({ index: 'audit_{tenant}' }), (request) => {
        const all = envelopes(request);
        const at = all.findIndex(({ index }) => index !== 'audit_acme');
        indexed.push(...all.slice(0, at < 0 ? undefined : at).map(({ event }) => event.n));
        if (at < 0) return { body: { code: 0 } };
        return { status: 400, body: { code: 7, ...(isNumbered && { 'invalid-event-number': at + 1 }) } };
      });
      const tenants = (from, ...names) =>
        names.map((tenant, at) => lines(from + at, from + at + 1, { tenant })).join('');
      workspace.append(tenants(0, 'acme', 'new', 'acme', 'newer'));
      const agent = await workspace.start();
      await expect.poll(() => agent.status().sinks.out).toMatchObject({ delivered: 2, parked: 2 });
      workspace.append(tenants(4, 'acme', 'new'));
      await expect.poll(() => agent.status().sinks.out).toMatchObject({ delivered: 3, parked: 3 });
      expect(indexed.sort()).toEqual(isNumbered ? [0, 0, 2, 2, 4] : [0, 0, 2, 4]);
    },
  );

  test.each([true, false])(
    'no indexer acknowledges what another has lost (sticky balancer: %s)',
    async (isSticky) => {
      const indexers = [new Map(), new Map()];
      const indexed = new Set();
      let [turn, toLose] = [0, 2];
      const settings = splunk({ ack: true, ack_timeout: '400ms', batch: { size: 1 } });
      const { server, workspace } = await withServer(settings, (request) => {
        const { cookie, 'x-splunk-request-channel': channel } = request.headers;
        const at = Number((isSticky && /^a=1; node=(\d)$/.exec(cookie)?.[1]) || (turn++ >> 1) % 2);
        const acks = indexers[at].get(channel) ?? [];
        indexers[at].set(channel, acks);
        const headers = { 'set-cookie': ['a=1', `node=${at}; Path=/`, 'old=1; Max-Age=0'] };
        if (request.url.endsWith('/ack')) {
          const [id] = JSON.parse(request.body).acks;
          const body = { acks: { [id]: acks[id] === true } };
          if (id < acks.length) acks[id] = false;
          return { headers, body };
        }
        const isKept = at === 1 || toLose-- <= 0;
        if (isKept) indexed.add(envelopes(request)[0].event.n);
        return { headers, body: { code: 0, ackId: acks.push(isKept) - 1 } };
      });
      workspace.append(lines(0, 6));
      await workspace.once();
      expect([...indexed].sort()).toEqual(range(0, 6));
      for (const { url, headers } of server.requests)
        if (url.endsWith('/ack')) expect(headers.cookie).toMatch(/^a=1; node=\d$/);
    },
  );

  test('a probe finds that acknowledgement is off', async () => {
    const { url } = await httpServer((request) => ({
      status: 400,
      body: { code: request.url.endsWith('/ack') ? 14 : 5 },
    }));
    expect(await probe(splunk()(url))).toMatchObject({ untested: expect.stringContaining('index') });
    await expect(probe(splunk({ ack: true })(url))).rejects.toThrow('acknowledgement is off');
  });

  test('with ack, delivery waits for the indexers', async () => {
    let isIndexed = false;
    const { server, workspace } = await withServer(splunk({ ack: true }), ({ url }) => ({
      body: url.endsWith('/ack') ? { acks: { 7: isIndexed } } : { code: 0, ackId: 7 },
    }));
    workspace.append(lines(0, 1));
    const agent = await workspace.start();
    await until(() => server.requests.length >= 3);
    expect(agent.count('sink_delivered')).toBe(0);
    isIndexed = true;
    await until(() => agent.count('sink_delivered') === 1);
    expect(new Set(server.requests.map(({ headers }) => headers['x-splunk-request-channel'])).size).toBe(1);
  });
});

describe('datadog', () => {
  const datadog =
    (more = {}) =>
    (url) => ({ type: 'datadog', url, api_key: 'dd-key', service: 'xzepr', tags: ['env:prod'], ...more });
  const old = lines(0, 1, { timestamp: '2020-01-01T00:00:00Z' });

  test('tags the documented queries, lets no line choose its tags, and keeps to 1000 entries', async () => {
    const { server, workspace } = await withServer(datadog({ batch: { size: 5000 } }));
    workspace.append(
      lines(0, 1500, { event_type: 'audit', action: 'login,env:dev', outcome: 'failure', ddtags: 'env:dev' }),
    );
    await workspace.once();
    expect(server.requests[0]).toMatchObject({ url: '/api/v2/logs', headers: { 'dd-api-key': 'dd-key' } });
    expect(Math.max(...server.requests.map(({ body }) => JSON.parse(body).length))).toBe(1000);
    expect(server.documents()[0]).toMatchObject({
      service: 'xzepr',
      ddsource: 'auditship',
      ddtags: 'env:prod,event_type:audit,action:login_env:dev,outcome:failure',
      outcome: 'failure',
      auditship: { displaced: { ddtags: 'env:dev' } },
    });
  });

  test("the status is the severity, and a line's own is kept aside", async () => {
    const { server, workspace } = await withServer(datadog());
    workspace.append(lines(0, 1, { status: 'fine' }) + lines(1, 2, { outcome: 'denied' }));
    await workspace.once();
    expect(server.documents()).toMatchObject([
      { status: 'info', auditship: { displaced: { status: 'fine' } } },
      { status: 'warning' },
    ]);
  });

  test('an old event goes under the present time with its own kept, or becomes a dead letter', async () => {
    const { server, workspace } = await withServer(datadog());
    workspace.append(old);
    const startedAt = Date.now();
    await workspace.once();
    const [entry] = server.documents();
    expect(Date.parse(entry['@timestamp'])).toBeGreaterThanOrEqual(startedAt);
    expect([entry.timestamp, entry.auditship.displaced.timestamp]).toEqual([
      undefined,
      '2020-01-01T00:00:00Z',
    ]);

    const strict = await withServer(datadog({ too_old: 'dead_letter' }));
    strict.workspace.append(old);
    expect((await strict.workspace.once()).sinks.out).toMatchObject({ delivered: 0, dead_letters: 1 });
  });

  test('an entry over 1 MB is shortened, and kept whole as a dead letter', async () => {
    const { server, workspace } = await withServer(datadog());
    workspace.append(lines(0, 1, { pad: 'x'.repeat(1_200_000) }));
    expect((await workspace.once()).sinks.out.dead_letters).toBe(1);
    expect(server.documents()).toMatchObject([{ n: 0, auditship: { truncated: {} } }]);
  });
});

describe('s3', () => {
  const s3 = (endpoint) => ({ type: 's3', endpoint, bucket: 'audit', ...S3_LOGIN });
  const refusal = (status, code, more = '') => ({
    status,
    body: `<Error><Code>${code}</Code>${more}</Error>`,
  });
  const OPTIONAL = ['x-amz-checksum-sha256', 'x-amz-checksum-crc32', 'content-md5', 'if-none-match'];

  test('retries under the same key, and takes "already there" for delivery', async () => {
    const { server, workspace } = await withServer(s3, () => (server.requests.length === 1 ? 'reset' : 412));
    workspace.append(lines(0, 2, { time: '2026-03-05T00:00:00Z' }));
    expect((await workspace.once()).sinks.out.delivered).toBe(2);
    const [first, second] = server.requests;
    expect(first.url).toMatch(/^\/audit\/auditship\/2026\/03\/05\/20260305T000000Z-[\da-f]{32}\.ndjson\.gz/);
    expect(second).toMatchObject({ url: first.url, headers: { 'if-none-match': '*' } });
  });

  test.each([503, 429])(
    '"already there" is not believed while a look at the object gets %i',
    async (status) => {
      const looks = [status, 404];
      const { server, workspace } = await withServer(s3, ({ method, headers }) =>
        method === 'HEAD' ? (looks.shift() ?? 404) : headers['if-none-match'] ? 412 : 200,
      );
      workspace.append(lines(0, 1));
      await workspace.once();
      expect(server.accepted()).toMatchObject([{ method: 'PUT' }]);
    },
  );

  test.each([
    [[], undefined, ['x-amz-checksum-sha256', 'if-none-match']],
    [['x-amz-checksum-sha256'], refusal(400, 'InvalidArgument'), ['content-md5', 'if-none-match']],
    [['if-none-match'], refusal(501, 'NotImplemented'), ['x-amz-checksum-sha256']],
    [['if-none-match'], refusal(412, 'PreconditionFailed'), ['x-amz-checksum-sha256']],
    [['if-none-match', 'x-amz-checksum-sha256'], refusal(501, 'NotImplemented'), ['content-md5']],
  ])('finds and keeps the headers for a store that refuses %j', async (refused, answer, expected) => {
    const { server, workspace } = await withServer(
      (url) => ({ ...s3(url), batch: { size: 1 } }),
      ({ method, headers }) =>
        method === 'HEAD' ? 404 : refused.some((name) => headers[name]) ? answer : 200,
    );
    workspace.append(lines(0, 2));
    expect((await workspace.once()).sinks.out).toMatchObject({ delivered: 2, retried: 0 });
    expect(server.requests.slice(-2).map(({ headers }) => OPTIONAL.filter((name) => headers[name]))).toEqual([
      expected,
      expected,
    ]);
  });

  test.each([
    [
      { ...refusal(301, 'PermanentRedirect'), headers: { 'x-amz-bucket-region': 'eu-west-1' } },
      'set region: eu-west-1',
    ],
    [refusal(400, 'AuthorizationHeaderMalformed', '<Region>eu-west-2</Region>'), 'set region: eu-west-2'],
    [refusal(400, 'IllegalLocationConstraintException'), 'another region'],
    [refusal(403, 'RequestTimeTooSkewed'), 'clock'],
    [{ headers: { 'content-type': 'text/html' }, body: '<html></html>' }, 'login page'],
  ])('names the cause of %j', async (answer, cause) => {
    const { workspace } = await withServer(s3, () => answer);
    workspace.append(lines(0, 1));
    const agent = await workspace.start();
    await expect.poll(() => agent.status().sinks.out.last_error?.message).toContain(cause);
  });

  test('a probe finds a wrong region, and a bucket without Object Lock', async () => {
    const server = await httpServer(({ method }) =>
      method === 'HEAD' ? 200 : refusal(404, 'ObjectLockConfigurationNotFoundError'),
    );
    await expect(probe({ ...s3(server.url), object_lock: { legal_hold: true } })).rejects.toThrow(
      'no Object Lock',
    );
    server.answer = () => ({ status: 301, headers: { 'x-amz-bucket-region': 'eu-west-1' } });
    await expect(probe(s3(server.url))).rejects.toThrow('set region: eu-west-1');
  });
});
