import { hash, randomBytes } from 'node:crypto';
import { createServer } from 'node:http';
import { describe, expect, test } from 'vitest';
import { loadConfig } from '../../src/config/load.js';
import { AwsAuthorizer, AwsClock } from '../../src/sinks/aws/authorizer.js';
import { sign } from '../../src/sinks/aws/signature.js';
import { createLog } from '../../src/support/log.js';
import { AWS_KEYS, awsEnvironment, awsError, HOUR, logsServer } from '../support/cloud.js';
import { probe } from '../support/destinations.js';
import { bulkServer, httpServer, serve } from '../support/servers.js';
import { lines, QUICK, range, Workspace } from '../support/workspace.js';

const keyIdOf = ({ headers }) => /Credential=([^/]+)/.exec(headers.authorization)[1];
const s3At = ({ url }, more?) => ({ type: 's3', endpoint: url, bucket: 'audit', ...more });
const s3Error = (status, code) => ({ status, body: `<Error><Code>${code}</Code></Error>` });

// From AWS's Signature Version 4 test suite, and from the examples in the S3 API reference.
const SUITE = ['service', 'AKIDEXAMPLE', 'wJalrXUtnFEMI/K7MDENG+bPxRfiCYEXAMPLEKEY', '2015-08-30T12:36:00Z'];
const S3 = ['s3', 'AKIAIOSFODNN7EXAMPLE', 'wJalrXUtnFEMI/K7MDENG/bPxRfiCYEXAMPLEKEY', '2013-05-24T00:00:00Z'];
test.each([
  [
    'GET',
    'example.amazonaws.com/',
    SUITE,
    '5fa00fa31553b73ebf1942676e86291e8372ff2a2260956d9b8aae1d763fbf31',
  ],
  [
    'POST',
    'example.amazonaws.com/',
    SUITE,
    '5da7c1a2acd57cee7505fc6676e4e544621c30862966e37dddb68e92efbe5d6b',
  ],
  [
    'GET',
    'example.amazonaws.com/?Param2=value2&Param1=value1',
    SUITE,
    'b97d918cfa904a5beff61c982a1b6f458b799221646efd99d3219ec94cdf2500',
  ],
  [
    'GET',
    'examplebucket.s3.amazonaws.com/?lifecycle',
    S3,
    'fea454ca298b7da1c68078a5d1bdbfbbe0d65c699e0f91ac7a200a0136783543',
  ],
  [
    'GET',
    'examplebucket.s3.amazonaws.com/?max-keys=2&prefix=J',
    S3,
    '34b48302e7b5fa45bde8084f4b7868a86f0a534bc59db6670ed5711ef69dc6f7',
  ],
])('%s %s has the signature that AWS publishes', async (method, place, given, signature) => {
  const [service, accessKeyId, secretAccessKey, time] = given;
  const request = { method, url: new URL(`https://${place}`) };
  const { proof } = await sign(
    request,
    { service, region: 'us-east-1' },
    { accessKeyId, secretAccessKey },
    Date.parse(time),
  );
  expect(proof.authorization.split('Signature=')[1]).toBe(signature);
});

describe('credentials', () => {
  const role = (AccessKeyId) => ({
    AccessKeyId,
    SecretAccessKey: 'canary-secret',
    Token: 'canary-session',
    Expiration: new Date(Date.now() + HOUR).toISOString(),
  });
  const profile = (name, keyId) =>
    `[${name}]\naws_access_key_id = ${keyId}\naws_secret_access_key = canary\n`;
  const ROLE_ARN = 'arn:aws:iam::111122223333:role/agent';

  /** Stands for STS, a container's endpoint and the instance metadata service. */
  const roleServer = () =>
    httpServer(({ url, body, headers }) => {
      if (url === '/container')
        return headers.authorization === 'pod-token' ? { body: role('container') } : 401;
      if (url === '/latest/api/token') return { body: 'imds-token' };
      if (url.startsWith('/latest/') && headers['x-aws-ec2-metadata-token'] !== 'imds-token') return 401;
      if (url.startsWith('/latest/')) return { body: url.endsWith('/') ? 'agent' : role('instance') };
      const { Action, WebIdentityToken } = Object.fromEntries(new URLSearchParams(body));
      if (WebIdentityToken === 'canary-stale')
        return {
          status: 400,
          body: '<ErrorResponse><Error><Code>ExpiredTokenException</Code><Message>canary-stale</Message></Error></ErrorResponse>',
        };
      const { Token, ...rest } = role(WebIdentityToken ?? `assumed-by-${keyIdOf({ headers })}`);
      const members = Object.entries({ ...rest, SessionToken: Token }).map(
        ([key, value]) => `<${key}>${value}</${key}>`,
      );
      return {
        body: `<${Action}Response><${Action}Result><Credentials>${members.join('')}</Credentials></${Action}Result></${Action}Response>`,
      };
    });

  async function setUp(envOf, answer?) {
    const [workspace, roles, store] = [new Workspace(), await roleServer(), await httpServer(answer)];
    awsEnvironment(workspace, { AWS_ENDPOINT_URL_STS: roles.url, ...envOf(workspace, roles.url) });
    return { workspace, roles, store };
  }
  const withFiles =
    (config, credentials, env = {}) =>
    (workspace) => {
      workspace.write('aws/config', config);
      workspace.write('aws/credentials', credentials);
      return env;
    };
  const webIdentity = (token) => (workspace) => ({
    AWS_ROLE_ARN: ROLE_ARN,
    AWS_WEB_IDENTITY_TOKEN_FILE: token ? workspace.write('jwt', token) : workspace.path('jwt'),
  });
  const container = (workspace, url) => ({
    AWS_CONTAINER_CREDENTIALS_FULL_URI: `${url}/container`,
    AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE: workspace.write('token', 'pod-token'),
  });
  const helper = `echo '{"Version":1,"AccessKeyId":"process","SecretAccessKey":"s"}'`;

  test.each([
    ['environment', () => ({ AWS_ACCESS_KEY_ID: 'environment', AWS_SECRET_ACCESS_KEY: 's' })],
    ['shared', withFiles('', profile('default', 'shared'))],
    [
      'named',
      withFiles('', profile('default', 'shared') + profile('audit', 'named'), { AWS_PROFILE: 'audit' }),
    ],
    [
      'assumed-by-base',
      withFiles(`[default]\nrole_arn = ${ROLE_ARN}\nsource_profile = base`, profile('base', 'base')),
    ],
    ['process', withFiles(`[default]\ncredential_process = ${helper}`, '')],
    ['web-identity', webIdentity('web-identity')],
    ['container', container],
    ['instance', (_, url) => ({ AWS_EC2_METADATA_SERVICE_ENDPOINT: url })],
  ])('are found: %s', async (keyId, envOf) => {
    const { store } = await setUp(envOf);
    await probe(s3At(store));
    expect(store.requests.map(keyIdOf)).toEqual([keyId]);
  });

  test.each([
    [() => ({}), 'attach a role, or set access_key_id'],
    [() => ({ AWS_PROFILE: 'absent' }), 'the profile absent gave none'],
    [webIdentity(undefined), 'jwt: it does not exist'],
    [webIdentity('canary-stale'), 'HTTP 400 (ExpiredTokenException)'],
    [withFiles('[default]\ncredential_process = echo canary >&2; false', ''), 'no AWS credentials'],
  ])('that cannot be had are explained without a secret: %#', async (envOf, cause) => {
    const { store } = await setUp(envOf);
    const { message } = await probe(s3At(store)).catch((error) => error);
    expect(message).toContain(cause);
    expect(message).not.toContain('canary');
  });

  test('of a role are fetched once for many requests, with their token, which reaches no dead letter', async () => {
    const { workspace, roles } = await setUp(container);
    const { settings, requests } = await logsServer({
      intercept: ({ body, headers }) =>
        body.includes('poison') &&
        awsError('InvalidParameterException', `sent ${headers['x-amz-security-token']}`),
    });
    const keys = { access_key_id: undefined, secret_access_key: undefined };
    workspace.configure({ sinks: { out: { ...QUICK, ...settings, ...keys } } });
    workspace.append(lines(0, 1, { bad: 'poison' }) + lines(1, 3));
    expect((await workspace.once()).sinks.out).toMatchObject({ delivered: 2, dead_letters: 1 });
    expect([roles.requests.length, requests[0].headers['x-amz-security-token']]).toEqual([
      1,
      'canary-session',
    ]);
    expect(workspace.allText()).toContain('sent [secret]');
  });

  test('that have expired hold the events, and newer ones are found without a restart', async () => {
    const answer = (request) => (keyIdOf(request) === 'old' ? s3Error(400, 'ExpiredToken') : 200);
    const { workspace, store } = await setUp(withFiles('', profile('default', 'old')), answer);
    workspace.configure({ sinks: { out: s3At(store, QUICK) } });
    workspace.append(lines(0, 2));
    const agent = await workspace.start();
    await expect
      .poll(() => agent.status().sinks.out.last_error?.message)
      .toContain('credentials have expired');
    workspace.write('aws/credentials', profile('default', 'new'));
    await expect.poll(() => agent.status().sinks.out).toMatchObject({ delivered: 2, dead_letters: 0 });
  });

  test("come from the token service through the sink's proxy, and closing the sink ends the wait", async () => {
    const { roles } = await setUp(webIdentity('jwt'));
    const [proxy, { settings }] = [await httpServer(() => 'hang'), await logsServer()];
    const keys = { access_key_id: undefined, secret_access_key: undefined };
    const workspace = new Workspace({ sinks: { out: { ...settings, ...keys, proxy: proxy.url } } });
    const sink = await loadConfig(workspace.configFile)
      .sinks.get('out')
      .open({ log: createLog('silent') });
    const failure = sink.probe().catch(({ message }) => message);
    await expect.poll(() => proxy.requests[0]?.url).toBe(`${roles.url}/`);
    sink.close();
    expect(await failure).toContain('no AWS credentials');
  });
});

test("a wrong clock is named, and delivery and Object Lock then go by the store's time", async () => {
  const theirs = () => new Date(Date.now() + 400 * 24 * HOUR);
  const store = await httpServer(({ headers }) =>
    headers['x-amz-date'].startsWith(String(new Date().getUTCFullYear()))
      ? { ...s3Error(403, 'RequestTimeTooSkewed'), headers: { date: theirs().toUTCString() } }
      : 200,
  );
  const settings = s3At(store, {
    ...QUICK,
    ...AWS_KEYS,
    object_lock: { mode: 'governance', retention: '1d' },
  });
  await expect(probe(settings)).rejects.toThrow("this host's clock is 400d behind");
  const workspace = new Workspace({ sinks: { out: settings } });
  workspace.append(lines(0, 1));
  expect((await workspace.once()).sinks.out.delivered).toBe(1);
  expect(workspace.logged(/clock is 400d behind/)).toHaveLength(1);
  expect(new Date(store.requests.at(-1).headers['x-amz-object-lock-retain-until-date']) > theirs()).toBe(
    true,
  );
});

test.each([
  [true, 's3', 'PUT', s3Error(403, 'RequestTimeTooSkewed')],
  [true, 's3', 'HEAD', { status: 403 }],
  [true, 'logs', 'POST', { status: 400, body: '{"message":"Signature expired: 20260101T000000Z is now"}' }],
  [true, 'es', 'POST', { status: 403, body: '{"message":"Signature not yet current: 20260101T000000Z"}' }],
  [true, 'aoss', 'POST', { status: 403, body: '{"error":{"type":"Forbidden"}}' }],
  [false, 's3', 'PUT', s3Error(403, 'AccessDenied')],
  [false, 'logs', 'POST', { status: 403, body: '<html>Blocked by the proxy</html>' }],
  [false, 'aoss', 'POST', { status: 400, body: '{"error":{"type":"parse_exception"}}' }],
])(
  "going by a refusal's date is %s for %s %s %j",
  async (isTrusted, service, method, { status, body = '' }) => {
    const clock = new AwsClock();
    const identity = { accessKeyId: 'testing', secretAccessKey: 'testing' };
    const source = { current: async () => identity, discard: () => undefined };
    const reply = { status, text: body, headers: { date: new Date(Date.now() + 3 * HOUR).toUTCString() } };
    const outcome = await new AwsAuthorizer({ service, region: 'eu-central-1' }, source, clock)
      .send({ method, url: new URL('http://127.0.0.1/') }, async () => reply)
      .catch(({ message }) => message);
    expect(outcome).toEqual(isTrusted ? expect.stringContaining('clock is 3h behind') : reply);
    expect((clock.now() - Date.now()) / HOUR).toBeCloseTo(isTrusted ? 3 : 0, 1);
  },
);

describe('s3', () => {
  test('keeps a key as it is written, and uses no proxy', async () => {
    const store = await httpServer();
    const workspace = new Workspace({
      sinks: { out: s3At(store, { ...AWS_KEYS, prefix: './a b/../é+(1)/' }) },
    });
    awsEnvironment(workspace, { HTTP_PROXY: (await httpServer(() => 502)).url, NO_PROXY: '', no_proxy: '' });
    workspace.append(lines(0, 1));
    await workspace.once();
    expect(store.requests[0].url).toMatch(/^\/audit\/\.\/a%20b\/\.\.\/%C3%A9%2B%281%29\/\d{8}T/);
  });

  test('asks before a large upload, and sends no body that is refused', async () => {
    const seen = [];
    const { port } = await serve(
      createServer().on('checkContinue', async (request, response) => {
        if (request.headers['x-amz-checksum-sha256']) return void response.writeHead(501).end();
        response.writeContinue();
        const body = Buffer.concat(await request.toArray());
        seen.push(hash('md5', body, 'base64') === request.headers['content-md5']);
        response.end();
      }),
    );
    const workspace = new Workspace({ sinks: { out: s3At({ url: `http://127.0.0.1:${port}` }, AWS_KEYS) } });
    workspace.append(
      range(0, 4)
        .map((n) => lines(n, n + 1, { pad: randomBytes(540_000).toString('base64') }))
        .join(''),
    );
    expect([(await workspace.once()).sinks.out.retried, seen]).toEqual([0, [true]]);
  });

  test('opens a session with a directory bucket', async () => {
    const session =
      '<R><SessionToken>t</SessionToken><SecretAccessKey>s</SecretAccessKey><AccessKeyId>session</AccessKeyId></R>';
    const store = await httpServer(({ url }) => ({ body: url.endsWith('?session=') ? session : '' }));
    await probe(s3At(store, { ...AWS_KEYS, bucket: 'audit--use1-az4--x-s3' }));
    expect(
      store.requests.map((request) => [keyIdOf(request), request.headers['x-amz-s3session-token']]),
    ).toEqual([
      ['testing', undefined],
      ['session', 't'],
    ]);
  });

  test('takes no error under a 200 for delivery', async () => {
    const store = await httpServer(() => s3Error(store.requests.length === 1 ? 200 : 412, 'InternalError'));
    const workspace = new Workspace({ sinks: { out: s3At(store, { ...QUICK, ...AWS_KEYS }) } });
    workspace.append(lines(0, 1));
    expect((await workspace.once()).sinks.out).toMatchObject({ retried: 1, delivered: 1 });
  });
});

describe('Amazon OpenSearch', () => {
  const settingsOf = ({ url }, aws?) => ({
    ...QUICK,
    type: 'opensearch',
    url,
    compression: 'gzip',
    aws: { region: 'eu-west-1', ...AWS_KEYS, ...aws },
  });

  test('delivery, check --connect, reconcile and replay sign every request', async () => {
    const cluster = await bulkServer();
    cluster.other = ({ url, body }) => ({
      body: url.endsWith('/_mget')
        ? { docs: JSON.parse(body).docs.map(({ _id }) => ({ _id, found: false })) }
        : {},
    });
    const sinks = { out: settingsOf(cluster), sealed: { type: 'archive', path: 'chain' } };
    const workspace = new Workspace({ sinks });
    workspace.append(lines(0, 2));
    await workspace.once();
    const probed = await httpServer(() => ({ body: { items: [] } }));
    await probe(settingsOf(probed));
    const [reconciled, replayed] = await Promise.all([
      workspace.cli(['reconcile', 'chain', '--with', 'out']),
      workspace.cli(['replay', 'chain', '--to', 'out']),
    ]);
    expect([reconciled.stdout, replayed.code]).toEqual([expect.stringMatching(/missing/i), 0]);
    expect(cluster.requests.some(({ url }) => url.endsWith('/_mget'))).toBe(true);
    for (const { headers } of [...cluster.requests, ...probed.requests])
      expect(headers.authorization).toContain('/eu-west-1/es/aws4_request');
  });

  test('a collection that refuses ids holds the events and says what to do, which then works', async () => {
    const error = {
      type: 'illegal_argument_exception',
      reason: 'Document ID is not supported in create/index operation request',
    };
    const collection = await bulkServer({
      intercept: ({ body, documents }) => ({
        body: {
          items: documents.map(() => ({
            create: body.includes('"_id"') ? { status: 400, error } : { status: 201 },
          })),
        },
      }),
    });
    const workspace = new Workspace({ sinks: { out: settingsOf(collection, { service: 'aoss' }) } });
    workspace.append(lines(0, 2));
    expect((await workspace.untilFailing()).sinks.out).toMatchObject({
      dead_letters: 0,
      last_error: { message: expect.stringContaining('aws.document_ids: false') },
    });
    workspace.configure({ sinks: { out: settingsOf(collection, { service: 'aoss', document_ids: false }) } });
    expect((await workspace.once()).sinks.out).toMatchObject({ waiting: 0, dead_letters: 0 });
    const { headers, raw, body } = collection.bulks().at(-1);
    expect(JSON.parse(body.split('\n')[0])).toEqual({
      create: { _index: expect.stringMatching(/^auditship-/) },
    });
    expect(headers['x-amz-content-sha256']).toBe(hash('sha256', raw));
    expect(headers.authorization).toMatch(
      /\/aoss\/aws4_request, SignedHeaders=content-type;host;x-amz-content-sha256;x-amz-date,/,
    );
  });

  test.each([
    [{ message: 'The security token included in the request is expired' }, 'credentials have expired'],
    [
      { Message: 'User: arn:aws:iam::1:user/a is not authorized to perform: es:ESHttpPost' },
      'check the IAM policy',
    ],
  ])('a probe explains the 403 %j', async (body, cause) => {
    await expect(probe(settingsOf(await httpServer(() => ({ status: 403, body }))))).rejects.toThrow(cause);
  });
});
