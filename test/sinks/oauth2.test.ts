import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { loadConfig } from '../../src/config/load.js';
import { Lease } from '../../src/sinks/http/lease.js';
import { DestinationFault } from '../../src/sinks/sink.js';
import { mutualTls, probe } from '../support/destinations.js';
import { tokenIssuer } from '../support/issuer.js';
import { closedPort, httpServer } from '../support/servers.js';
import { lines, QUICK, range, sorted, until, Workspace } from '../support/workspace.js';

async function setUp({ answer, issuing, oauth2, sink } = {}) {
  const [server, issuer] = [await httpServer(answer), await tokenIssuer(issuing)];
  const settings = {
    ...QUICK,
    type: 'webhook',
    url: server.url,
    oauth2: { ...issuer.oauth2, ...oauth2 },
    ...sink,
  };
  return { server, issuer, settings, workspace: new Workspace({ sinks: { out: settings } }) };
}
const tokensSeen = ({ requests }) => requests.map(({ headers }) => headers.authorization.at(-1)).join('');

test('requests in flight share one token, and the issuer gets nothing that is meant for the destination', async () => {
  const { server, issuer, workspace } = await setUp({
    oauth2: { scope: 'logs.write audit', audience: 'siem' },
    sink: { batch: { size: 1 }, compression: 'gzip', headers: { 'X-Key': 'for-the-siem' } },
  });
  workspace.append(lines(0, 6));
  await workspace.once();
  expect(tokensSeen(server)).toBe('111111');
  expect(issuer.requests.map(({ form }) => form)).toEqual([
    {
      grant_type: 'client_credentials',
      client_id: 'agent',
      client_secret: 'canary-secret',
      scope: 'logs.write audit',
      audience: 'siem',
    },
  ]);
  expect(Object.keys(issuer.requests[0].headers).join()).not.toMatch(/x-key|content-encoding/);
});

test('requests that are refused together renew the token once, and need no retry', async () => {
  const { server, issuer, workspace } = await setUp({
    answer: async ({ headers }) => {
      await until(() => server.requests.length >= 3);
      return headers.authorization.endsWith('1') ? 401 : 200;
    },
    sink: { batch: { size: 1 } },
  });
  workspace.append(lines(0, 3));
  expect((await workspace.once()).sinks.out).toMatchObject({ delivered: 3, retried: 0 });
  expect([tokensSeen(server), issuer.requests.length]).toEqual(['111222', 2]);
  expect(sorted(server.numbers())).toEqual(range(0, 3));
});

test('a second 401 ends the attempt', async () => {
  const { server, settings } = await setUp({ answer: () => 401 });
  await expect(probe(settings)).rejects.toThrow('even a new token was refused');
  expect(tokensSeen(server)).toBe('12');
});

test('an issuer that wants the secret in a header gets it there from then on, form-encoded', async () => {
  const { issuer, settings } = await setUp({
    answer: ({ headers }) => (headers.authorization.endsWith('1') ? 401 : 200),
    issuing: { intercept: (form) => (form.client_secret ? 401 : undefined) },
    oauth2: { client_id: 'a:b', client_secret: 'p+ %é' },
  });
  await probe(settings);
  const basic = `Basic ${btoa('a%3Ab:p%2B+%25%C3%A9')}`;
  expect(issuer.requests.map(({ headers }) => headers.authorization)).toEqual([undefined, basic, basic]);
});

test("a workload's assertion is read anew for each token, and a missing one only delays", async () => {
  const { server, issuer, workspace } = await setUp({
    answer: () => (server.requests.length > 1 ? 200 : (workspace.write('jwt', '\ufeffsecond\r\n'), 401)),
    oauth2: { client_secret: undefined, client_assertion_file: 'jwt' },
  });
  workspace.append(lines(0, 1));
  expect((await workspace.untilFailing()).sinks.out.last_error.message).toMatch(/jwt: it does not exist/);
  workspace.write('jwt', 'first');
  expect((await workspace.once()).sinks.out.delivered).toBe(1);
  expect(issuer.requests.map(({ form }) => form)).toEqual(
    ['first', 'second'].map((client_assertion) => ({
      grant_type: 'client_credentials',
      client_id: 'agent',
      client_assertion_type: 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer',
      client_assertion,
    })),
  );
});

test("an issuer's refusal keeps the events, and shows nothing of what it repeats", async () => {
  const body = { error: 'invalid_client', error_description: 'canary-secret', error_codes: [7000215] };
  const { server, workspace } = await setUp({ issuing: { intercept: () => ({ status: 400, body }) } });
  workspace.append(lines(0, 2));
  const status = await workspace.untilFailing();
  expect(status.sinks.out).toMatchObject({ waiting: 2, dead_letters: 0 });
  expect(status.sinks.out.last_error.message).toContain(
    'secret or assertion (invalid_client, AADSTS7000215)',
  );
  expect(JSON.stringify([status, workspace.log]) + workspace.allText()).not.toContain('canary');
  expect(server.requests).toEqual([]);
});

test.each([
  [{ status: 400, body: { error: 'canary-secret' } }, 'HTTP 400'],
  [{ status: 302, headers: { location: '/login' } }, 'redirects are not followed'],
  [{ body: '<html>canary-secret' }, 'no bearer token'],
  [{ body: { access_token: 'canary\r\nX: y' } }, 'no bearer token'],
  [{ body: { access_token: 'canary', token_type: 'DPoP' } }, 'no bearer token'],
])("the issuer's %j is a fault of the destination", async (answer, cause) => {
  const { settings } = await setUp({ issuing: { intercept: () => answer } });
  const fault = await probe(settings).catch((error) => error);
  expect(fault).toBeInstanceOf(DestinationFault);
  expect(fault.message).toContain(cause);
  expect(fault.message).not.toContain('canary');
});

test('a long token that the destination repeats reaches no dead letter', async () => {
  const { workspace } = await setUp({
    answer: ({ headers }) => ({ status: 413, body: `you sent ${headers.authorization}` }),
    issuing: { intercept: () => ({ body: { access_token: 'canary'.repeat(1000), expires_in: '60' } }) },
  });
  workspace.append(lines(0, 1));
  await workspace.once();
  expect(workspace.allText()).toContain('you sent Bearer [secret]');
  expect(workspace.allText()).not.toContain('canary');
});

test('the issuer has TLS settings of its own, and is named when it is the one that fails', async () => {
  const workspace = new Workspace();
  const { tls, tlsOptions } = await mutualTls(workspace);
  const { settings } = await setUp({ issuing: { tlsOptions }, sink: { tls } });
  const withIssuer = (more) => probe({ ...settings, oauth2: { ...settings.oauth2, ...more } }, workspace);
  expect(await withIssuer({ tls })).toMatch(/^reachable/);
  await expect(withIssuer({})).rejects.toThrow(/oauth2.token_url: .*unknown CA/);
  await expect(withIssuer({ token_url: `http://127.0.0.1:${await closedPort()}` })).rejects.toThrow(
    'oauth2.token_url: connection refused',
  );
});

test('check wants one way to prove the client, and warns of what is unsafe or has no effect', () => {
  const load = (oauth2, more?) => {
    const client = { token_url: 'http://login.example.com', client_id: 'a', ...oauth2 };
    const out = { type: 'webhook', url: 'https://example.com', oauth2: client, ...more };
    return loadConfig(new Workspace({ sinks: { out } }).configFile).sinks.get('out');
  };
  expect(() => load({})).toThrow('needs one of client_secret, client_assertion_file');
  expect(() => load({ client_secret: 's', client_assertion_file: 'f' })).toThrow('not both');
  expect(load({ client_secret: 's' }, { headers: { Authorization: 'x' } }).warnings).toEqual([
    expect.stringContaining('unencrypted'),
    expect.stringContaining('Authorization header is not sent'),
  ]);
});

describe('a lease of an hour', () => {
  function leased(obtain) {
    vi.useFakeTimers({ toFake: ['performance'] });
    onTestFinished(() => void vi.useRealTimers());
    let asked = 0;
    const lease = new Lease(async () => ({ value: { n: await obtain(++asked) }, lifeMs: 3_600_000 }));
    const after = async (minutes) => {
      await new Promise(setImmediate);
      vi.advanceTimersByTime(minutes * 60_000);
      return [(await lease.current()).n, asked];
    };
    return after;
  }

  test('is renewed five minutes early, without a wait', async () => {
    const after = leased((n) => n);
    expect([await after(0), await after(54), await after(2), await after(0)]).toEqual([
      [1, 1],
      [1, 1],
      [1, 2],
      [2, 2],
    ]);
  });

  test('serves to its end while the issuer fails, which is not asked for every request', async () => {
    const after = leased((n) => (n === 1 ? n : Promise.reject(new Error('down'))));
    expect([await after(0), await after(56), await after(0), await after(2)]).toEqual([
      [1, 1],
      [1, 2],
      [1, 2],
      [1, 3],
    ]);
    await expect(after(2)).rejects.toThrow('down');
  });
});
