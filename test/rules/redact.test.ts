import { createHmac } from 'node:crypto';
import { readdirSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Walker } from '../../src/rules/redact/walker.js';
import { occurrences } from '../../src/support/occurrences.js';
import { objectText } from '../support/json-text.js';
import { rules } from '../support/rules.js';
import { httpServer } from '../support/servers.js';
import { own, QUICK, until, Workspace } from '../support/workspace.js';

const M = '[REDACTED]';
const KEY = 'a key of more than sixteen bytes';
const pseudonym = (text) => createHmac('sha256', KEY).update(text).digest('hex').slice(0, 32);
const redacted = (rule, input, more = {}) => own(rules({ redact: [rule], ...more }).one(input));

describe('secrets', () => {
  test('by name, in any style, at any depth, of any type', () => {
    const names =
      'password PASSWORD newPassword db-passwd PGPASSWORD password_hash client_secret clientSecret X-Api-Key apikey refresh_token Authorization Set-Cookie privateKey STRIPE_KEY jwt req.headers.cookie'.split(
        ' ',
      );
    const { one } = rules({ redact: [{ builtin: ['secrets'] }] });
    for (const [at, name] of names.entries()) {
      const value = ['x', 1, ['x'], { a: 'x' }][at % 4];
      expect(one({ a: [{ b: { [name]: value } }] }).a, name).toEqual([{ b: { [name]: M } }]);
    }
  });

  // Tokens are put together here, so that no scanner takes this file for a leak.
  const tail = 'a1B2'.repeat(9);
  test.each([
    ['PASSWORD=hunter2 make', `PASSWORD=${M} make`],
    ['export CLIENT_SECRET="a b" && go', `export CLIENT_SECRET="${M}" && go`],
    ['SESSION=abc KEY=def AUTH=ghi', `SESSION=${M} KEY=${M} AUTH=${M}`],
    ['run --token x --api-key=y --verbose z', `run --token ${M} --api-key=${M} --verbose z`],
    ['sent Bearer abc.def to it', `sent Bearer ${M} to it`],
    ['Authorization: Basic dTpw\nHost: a', `Authorization: ${M}\nHost: a`],
    ['curl -H "Cookie: a=1; b=2" -u me:pw x', `curl -H "Cookie: ${M}" -u me:${M} x`],
    [`id eyJ${tail}.${tail}.${tail} ok`, `id ${M} ok`],
    ['postgres://app:p@ss@db:5432/x', `postgres://app:${M}@db:5432/x`],
    [
      'https://a.example/?page=2&access_token=x&sig=y#top',
      `https://a.example/?page=2&access_token=${M}&sig=${M}#top`,
    ],
    ['next=%2F%3Ftoken%3Dx', `next=%2F%3Ftoken%3D${M}`],
    [`a -----BEGIN ${'RSA PRIVATE'} KEY-----\nabc\n-----END RSA PRIVATE KEY----- b`, `a ${M} b`],
    [`ghp_${tail} glpat-${tail} xoxb-${tail} AKIA${'A1'.repeat(8)}`, `${M} ${M} ${M} ${M}`],
    ["{'password': 'x y', 'user': 'u'}", `{'password': '${M}', 'user': 'u'}`],
    ['got {\\"token\\":\\"a\\\\\\"b\\",\\"n\\":1}', `got {\\"token\\":\\"${M}\\",\\"n\\":1}`],
    ['pass\\u0077ord\\u003dx', `pass\\u0077ord\\u003d${M}`],
  ])('by shape in %j', (text, expected) => {
    expect(redacted({ builtin: ['secrets'] }, { text })).toEqual({ text: expected });
  });

  test('in argument lists and name-value pairs', () => {
    const input = {
      argv: ['x', '--password', 'p', 'y'],
      env: [
        { name: 'DB_PASSWORD', value: 'p' },
        { name: 'MODE', value: 'm' },
      ],
      session: 'a1b2c3d4e5f6a7b8',
    };
    const expected = {
      argv: ['x', '--password', M, 'y'],
      env: [
        { name: 'DB_PASSWORD', value: M },
        { name: 'MODE', value: 'm' },
      ],
      session: M,
    };
    expect(redacted({ builtin: ['secrets'] }, input)).toEqual(expected);
  });

  test('in a key that is a whole assignment', () => {
    expect(redacted({ builtin: ['secrets'] }, { 'pwd=hunter2': '' })).toEqual({ [`pwd=${M}`]: '' });
  });

  test('spare the audit trail', () => {
    const trail = {
      event_type: 'auth.login',
      action: 'token.issued',
      session_id: 's-1',
      api_token_name: 'ci',
      method: 'password',
      token_type: 'Bearer',
      session: 'shop/main',
      has_password: true,
      max_tokens: 5,
      public_key: 'k',
      scope: 'secrets:read token:write',
      arn: 'arn:aws:secretsmanager:eu:1:secret:db',
      error: 'Missing Bearer token',
      path: '/auth/login',
    };
    expect(redacted({ builtin: ['secrets'] }, trail)).toEqual(trail);
  });
});

test.each([
  [
    { builtin: ['emails'] },
    { t: 'to Dana.K+x@mail.example.com, d%40example.org; not a@b', 'k@example.com': 1 },
    { t: `to ${M}, ${M}; not a@b`, [M]: 1 },
  ],
  [
    { builtin: ['ips'] },
    { t: '10.0.0.1:80 [2001:db8::1]:80 at 12:30:45 Chrome/126.0.0.0 std::io 1.2.3.4.5' },
    { t: `${M}:80 [${M}]:80 at 12:30:45 Chrome/126.0.0.0 std::io 1.2.3.4.5` },
  ],
  [
    { builtin: ['cards'] },
    { t: '4111 1111 1111 1111 12 and 4111111111111112', n: 378282246310005, us: 1786356000123456 },
    { t: `${M} 12 and 4111111111111112`, n: M, us: 1786356000123456 },
  ],
  [{ patterns: ['(?i)acct-\\d{8}'] }, { a: ['é ACCT-12345678 😀 acct-87654321'] }, { a: [`é ${M} 😀 ${M}`] }],
  [
    { keys: ['(?i)_pin$'], except: ['ok'] },
    { card_PIN: 1, ok: { door_pin: 2 }, t: 'my_pin=3' },
    { card_PIN: M, ok: { door_pin: 2 }, t: `my_pin=${M}` },
  ],
  [
    { fields: ['a'], except: ['a.keep'] },
    { a: { keep: 1, go: 2 }, 'a.b': 3 },
    { a: { keep: 1, go: M }, 'a.b': M },
  ],
  [
    { fields: ['a.b', 'l[0]'], with: 'remove' },
    { a: { b: 1, c: 2 }, l: [1, 2] },
    { a: { c: 2 }, l: [2] },
  ],
  [
    { fields: ['a.b'] },
    { a: '{"b":1,"c":0.10}', m: '{"a":{"b":2}}' },
    { a: `{"b":"${M}","c":0.10}`, m: `{"a":{"b":"${M}"}}` },
  ],
  [
    { fields: ['ip'], with: 'truncate_ip' },
    { ip: ['203.0.113.77:1', '2001:db8:1:2::9', '10.0.0.9, 10.1.1.1', 'nonsense'] },
    { ip: ['203.0.113.0', '2001:db8:1::', '10.0.0.0, 10.1.1.0', M] },
  ],
  [
    { fields: ['u'], with: 'hash', key: KEY },
    { u: 'dana@example.com', t: 'by dana@example.com' },
    { u: pseudonym('dana@example.com'), t: `by ${pseudonym('dana@example.com')}` },
  ],
  [
    { fields: ['u'], echoes: false },
    { u: 'dana@example.com', t: 'dana@example.com' },
    { u: M, t: 'dana@example.com' },
  ],
  [
    { fields: ['password'] },
    { password: 'login_failed', action: 'login_failed' },
    { password: M, action: 'login_failed' },
  ],
])('%j', (rule, input, expected) => {
  expect(redacted(rule, input)).toEqual(expected);
});

test.each([
  ['ips', '10.1.2.3.51234 > ip-10-1-2-3.internal 010.001.002.003', `${M}.51234 > ip-${M}.internal ${M}`],
  ['ips', 'v1.2.3.4 version=1.2.3.4 Agent/1.2.3.4 aa:bb:cc:dd:ee:ff:00:11', undefined],
  ['cards', 'card-4111111111111111 pan%3D5555555555554444 4111.1111.1111.1111', `card-${M} pan%3D${M} ${M}`],
  ['cards', '20260101120004 0.4111111111111111 aaaaaaaa-4111-1111-1111-111111111111', undefined],
  [
    'emails',
    'jose\u0301@example.com राहुल@उदाहरण.भारत 𠮷田@example.jp a@example.xn--p1ai',
    `${M} ${M} ${M} ${M}`,
  ],
  ['emails', "o'brien@example.com 'a@example.com' getty@tty1.service", `${M} '${M}' getty@tty1.service`],
])('%s in %j', (set, text, expected = text) => {
  expect(redacted({ builtin: [set] }, { text })).toEqual({ text: expected });
});

test('a masked key never takes the place of another', () => {
  const input = { 'a@example.com': 1, 'b@example.com': 2, [`${M}#2`]: 3 };
  expect(redacted({ builtin: ['emails'] }, input)).toEqual({ [M]: 1, [`${M}#3`]: 2, [`${M}#2`]: 3 });
});

test.each([
  [{ a0: 'curl', a1: '-u', a2: 'dana:x' }, 'a2'],
  [{ name: 'password', value: { dana: 'x' } }, 'value'],
  [{ kind: 'Secret', data: { dana: 'x' } }, 'data'],
])('`keys` takes a whole value of which `secrets` takes a part: %j', (input, key) => {
  expect(redacted({ builtin: ['secrets'], keys: [`^${key}$`] }, input)).toEqual({ ...input, [key]: M });
});

test.each([
  ['"door":"\\d+"', '{"door":"4821","k":1}', `{${M},"k":1}`],
  ['"door":"\\d+"', '{"door":"4821","pwd":"x"}', `{${M},"pwd":"${M}"}`],
  ['"door":"\\d+"', '{"door":"4821","k":1,"k":2}', `{${M},"k":2}`],
  ['\\d+,\\d+', '{"at":[59,10],"pwd":"x"}', `{"at":[${M}],"pwd":"${M}"}`],
  ['"door": "\\d+"', '{"door": "4821", "pwd": "x"}', M],
  ['acct-\\S+', '{"a":"acct-1","k":1}', `{"a":"${M}","k":1}`],
])('the pattern %s in the embedded JSON %s', (pattern, body, expected) => {
  expect(redacted({ builtin: ['secrets'], patterns: [pattern] }, { body }).body).toBe(expected);
});

test('an exception holds inside embedded JSON', () => {
  const input = { body: '{"contact":"help@example.com"}' };
  expect(redacted({ builtin: ['emails'], except: ['body.contact'] }, input)).toEqual(input);
});

test('a version or an id is known by its name, unless a pattern asks for it', () => {
  const input = { app_version: '1.2.3.4', trace_id: '4111111111111111' };
  expect(redacted({ builtin: ['ips', 'cards'] }, input)).toEqual(input);
  expect(redacted({ patterns: ['41{15}'] }, input).trace_id).toBe(M);
});

describe('echoes', () => {
  const event = {
    user: { name: 'administrator' },
    action: 'report.delete',
    outcome: 'not_permitted',
    target: { id: 'reports/annual' },
    client_ip: '203.0.113.77',
    url: '/api/quarterly/figures',
  };
  const chosen = [
    'administrator',
    'dministrato',
    'report.delete',
    'not_permitted',
    'reports/annual',
    '203.0.113.77',
    'quarterly/figures',
    'client_ip',
  ];

  test.each([{ builtin: ['secrets'] }, { fields: ['password', 'credentials'] }])(
    'of %j never blank the evidence',
    (rule) => {
      const { one } = rules({ redact: [rule] });
      for (const password of chosen) {
        expect(own(one({ ...event, password }))).toEqual({ ...event, password: M });
        expect(own(one({ ...event, credentials: { user: password } }))).toEqual({ ...event, credentials: M });
      }
    },
  );

  test.each([
    [
      { card: 4111111111111111, n: 4111111111111111, t: 'no 4111111111111111.' },
      { n: M, t: `no ${M}.` },
    ],
    [
      { card: 17863560, time: 1786356000, t: 'at 1786356000' },
      { time: 1786356000, t: 'at 1786356000' },
    ],
    [{ card: { holder: 'Dana Keller' }, t: 'for Dana Keller' }, { t: `for ${M}` }],
    [{ card: 'Dana Keller', t: '/?q=Dana%20Keller' }, { t: `/?q=${M}` }],
    [
      { card: '123-45-6789', url: '/people/123-45-6789/x', seen: { '123-45-6789': 1 } },
      { url: `/people/${M}/x`, seen: { [M]: 1 } },
    ],
  ])('reach the repeats in %j', (input, expected) => {
    expect(redacted({ fields: ['card'] }, input)).toEqual({ card: M, ...expected });
  });

  test('of a long value that nearly repeats itself are found where a plain search finds them', () => {
    const run = fc.tuple(fc.constantFrom('a', 'ab', 'b'), fc.integer({ min: 1, max: 50 }));
    const part = fc
      .array(run, { minLength: 1 })
      .map((runs) => runs.map(([unit, n]) => unit.repeat(n)).join(''));
    const cuts = fc.array(fc.oneof(fc.constant(0), fc.nat(200)), { maxLength: 6 });
    fc.assert(
      fc.property(part, cuts, (value, lengths) => {
        const text = lengths.map((length) => value.slice(0, length || undefined)).join('');
        const expected = [...text.matchAll(new RegExp(value, 'g'))].map(({ index }) => index);
        expect(occurrences(text, value)).toEqual(expected);
      }),
      { seed: 1, numRuns: 500 },
    );
  });

  test('reach the token inside a header', () => {
    const input = { authorization: 'Bearer swordfish', error: 'bad swordfish' };
    expect(redacted({ fields: ['authorization'] }, input)).toEqual({ authorization: M, error: `bad ${M}` });
  });

  test('of an actor whom the rule names reach the rest of the actor', () => {
    const input = { user: { email: 'dana@example.com', name: 'dana@example.com' } };
    expect(redacted({ fields: ['ecs.user.email'] }, input)).toEqual({ user: { email: M, name: M } });
  });
});

test("a profile's facts stay under a secret's name, and all beside them goes", () => {
  const profiles = {
    shop: {
      recognise: { shop: { exists: true } },
      time: 'at',
      facts: ['credentials.kind'],
      fields: { 'user.name': 'credentials.who' },
    },
  };
  const input = { shop: 1, credentials: { kind: 'card', who: 'dana', code: 'x', more: { kind: 'y' } } };
  expect(redacted({ builtin: ['secrets'] }, input, { profiles }).credentials).toEqual({
    kind: 'card',
    who: 'dana',
    code: M,
    more: M,
  });
  expect(redacted({ fields: ['credentials'] }, input, { profiles }).credentials).toBe(M);
});

test.each([
  [
    [{ parse_json: { field: 'a', to: 'b' } }],
    'b.s',
    { a: '{"s":1,"k":2}' },
    { a: `{"s":"${M}","k":2}`, b: { s: M, k: 2 } },
  ],
  [
    [{ parse_json: { field: 'a', to: 'b' } }, { rename: { 'b.s': 'c' } }],
    'c',
    { a: '{"s":1}' },
    { a: `{"s":"${M}"}`, b: {}, c: M },
  ],
  [[{ copy: { a: 'b' } }, { rename: { a: 'c' } }], 'c', { a: 'pw' }, { b: M, c: M }],
  [[{ set: { t: '<{a}>' } }, { rename: { a: 'c' } }], 'c', { a: 'pw' }, { t: `<${M}>`, c: M }],
  [[{ copy: { a: 'b' } }], 'b.s', { a: { s: 1, k: 2 } }, { a: { s: M, k: 2 }, b: { s: M, k: 2 } }],
  [
    [{ rename: { a: 'a.s' } }, { set: { 'a.k': 1 } }, { set: { t: '<{a.k}>' } }],
    'a.s',
    { a: 'pw' },
    { a: { s: M, k: 1 }, t: '<1>' },
  ],
  [[{ rename: { a: 'b' } }, { rename: { b: 'c' } }], 'c', '{"a":"pw","k', { message: `{"a":"${M}","k` }],
  [[{ rename: { a: 'client_ip' } }], 'ecs.source.ip', '{"a":"pw","k', { message: `{"a":"${M}","k` }],
  [[], 's', 'INFO s=1 k=2 {"a":1}', { a: 1, log_prefix: `INFO s=${M} k=2` }],
])('a value is followed back through %j from %s', (enrich, field, input, expected) => {
  expect(redacted({ fields: [field] }, input, enrich.length > 0 ? { enrich } : {})).toEqual(expected);
});

test('a copy keeps its source under `echoes: false`, and a rename to a secret name does not', () => {
  const enrich = [{ copy: { a: 'b' } }, { rename: { a: 'password' } }];
  expect(redacted({ fields: ['b'], echoes: false }, { a: 'pw' }, { enrich })).toEqual({
    b: M,
    password: 'pw',
  });
  expect(redacted({ builtin: ['secrets'] }, { a: 'pw' }, { enrich })).toEqual({ b: M, password: M });
});

test.each(['Records.a.s', 'Records[*].a.s', 'Records[1].a.s', '*.a.s'])(
  '%s reaches the events that an envelope is split into',
  (field) => {
    const record = { eventSource: 's3.amazonaws.com', eventName: 'GetObject', a: { s: 1, k: 2 } };
    const results = rules({ redact: [{ fields: [field] }] }).all([{ Records: [record, record] }]);
    expect(results.map(({ a }) => a)).toEqual([
      { s: M, k: 2 },
      { s: M, k: 2 },
    ]);
  },
);

test.each(['{"users": [\n{"id":3,"ssn":"zq1"}\n]}', '{"users":[\n{"id":3,"ssn":"zq1"}'])(
  'no piece of %j escapes its path',
  (text) => {
    const shipped = rules({ redact: [{ fields: ['users.ssn'] }] })
      .texts([text])
      .join();
    expect(shipped).toContain(M);
    expect(shipped).not.toContain('zq1');
  },
);

test('what interpolation brings into `set` is a value', () => {
  vi.stubEnv('NOTE', 'a{password}{{b');
  onTestFinished(() => void vi.unstubAllEnvs());
  const enrich = [{ set: { note: '${NOTE}', both: '{k} ${NOTE}', deep: { note: '${NOTE}' } } }];
  const note = 'a{password}{{b';
  expect(rules({ enrich }).one({ password: 'pw', k: 1 })).toMatchObject({
    note,
    both: `1 ${note}`,
    deep: { note },
  });
});

test('a rule finds a picked element whose name an earlier rule has masked', () => {
  const fields = { 'user.name': { from: 'extra', pick: { name: 'who' }, read: 'value' } };
  const profiles = { shop: { recognise: { shop: { exists: true } }, time: 'at', fields } };
  const input = {
    shop: 1,
    extra: [
      { name: 'who', value: 'dana' },
      { name: 'what', value: 'x' },
    ],
  };
  const [first, second] = [{ fields: ['extra.name'] }, { fields: ['ecs.user.name'] }];
  const sinks = { out: { type: 'stdout', redact: [second] } };
  for (const config of [{ redact: [first, second] }, { redact: [first], sinks }])
    expect(
      rules({ profiles, ...config })
        .one(input)
        .extra.map(({ value }) => value),
    ).toEqual([M, 'x']);
});

test('a list of erased users takes their fields, and what a later rule asks about is judged first', () => {
  const workspace = new Workspace();
  workspace.write('erased.csv', 'user\nu-1\n');
  const enrich = [{ lookup: { file: 'erased.csv', field: 'ecs.user.id', to: 'erased' } }];
  const redact = [
    { fields: ['erased'], with: 'remove' },
    { when: { erased: true }, fields: ['ecs.user'] },
  ];
  const input = ['u-1', 'u-2'].map((id) => ({ user: { id, email: 'a@b.c', team: 't' } }));
  expect(rules({ enrich, redact }, workspace).all(input).map(own)).toEqual([
    { user: { id: M, email: M, team: 't' } },
    input[1],
  ]);
});

test("the view's field and the producer's have the same effect in both schemas", () => {
  const event = {
    event_id: 'e',
    event_type: 'auth.login',
    timestamp: '2026-01-01T00:00:00Z',
    actor: { email: 'a@b.c' },
  };
  const sinks = { out: { type: 'stdout' }, ecs: { type: 'stdout', schema: 'ecs' } };
  const results = ['ecs.user.email', 'actor.email'].map((field) =>
    ['out', 'ecs'].map((sink) => rules({ redact: [{ fields: [field] }], sinks }).one(event, sink)),
  );
  expect(results[0]).toEqual(results[1]);
  expect(results[0]).toMatchObject([
    { actor: { email: M } },
    { user: { email: M }, auditship: { record: { actor: { email: M } } } },
  ]);
});

test.each([
  [[{ copy: { 'a.s': 'b' } }], { a: { s: M, k: 1 }, b: M }],
  [[{ rename: { a: 'z' } }], { z: { s: M, k: 1 } }],
  [[{ set: { t: '<{a.s}|{a.k}>' } }, { remove: ['a'] }], { t: `<${M}|1>` }],
  [
    [{ copy: { a: 'b' } }, { rename: { 'b.s': 'c' } }, { set: { d: 'x{c}' } }],
    { a: { s: M, k: 1 }, b: { k: 1 }, c: M, d: `x${M}` },
  ],
])('enrichment does not bring a value back: %j', (enrich, expected) => {
  const [input, rule] = [{ a: { s: 'pw', k: 1 } }, { fields: ['a.s'] }];
  expect(redacted(rule, input, { enrich })).toEqual(expected);
  const { one } = rules({
    enrich,
    sinks: { strict: { type: 'stdout', redact: [rule] }, out: { type: 'stdout' } },
  });
  expect(own(one(input, 'strict'))).toEqual(expected);
  expect(JSON.stringify(one(input))).not.toContain(M);
});

test('appending to a field of the view does not bring its value back', () => {
  const enrich = [{ append: { 'ecs.user.name': 'x' } }];
  expect(redacted({ fields: ['user'] }, { user: 'dana' }, { enrich })).toEqual({
    user: M,
    ecs: { user: { name: [M, 'x'] } },
  });
});

test("a field of the view that enrichment has replaced still leads to the producer's", () => {
  const enrich = [{ set: { 'ecs.user.name': 'x' } }];
  expect(redacted({ fields: ['ecs.user.name'] }, { request: { UserName: 'dana' } }, { enrich })).toEqual({
    request: { UserName: M },
    ecs: { user: { name: M } },
  });
});

test('skipping a record that lacks the fields gives what walking it gives', () => {
  const fields = ['a.b', 'Aa'];
  const [quick, plain] = [{ fields }, { fields, keys: ['^no such key$'] }].map((rule) =>
    rules({ redact: [rule] }),
  );
  const withoutTime = (document) => ({
    ...document,
    '@timestamp': 0,
    auditship: document.auditship.upstream,
  });
  fc.assert(
    fc.property(
      objectText,
      (text) => void expect(withoutTime(quick.one(text))).toEqual(withoutTime(plain.one(text))),
    ),
    { seed: 9, numRuns: 500 },
  );
});

test("a rule that throws withholds the event's content", () => {
  const failing = vi.spyOn(Walker.prototype, 'redact').mockImplementation(() => {
    throw new Error('canary');
  });
  onTestFinished(() => failing.mockRestore());
  const document = rules({ redact: [{ builtin: ['secrets'] }] }).one({ password: 'canary', other: 'canary' });
  expect(document).toMatchObject({
    message: M,
    auditship: { error: { reason: expect.stringContaining('withheld') } },
  });
  expect(JSON.stringify(document)).not.toContain('canary');
});

test('planted secrets reach no output, log or state file of the real agent', async () => {
  const escaped = (text) =>
    [...text].map((character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`).join('');
  const member = fc.constantFrom(
    ...['password', 'Client-Secret', 'apiKey', 'ssn', escaped('password')].flatMap((key) => [
      `"${key}":"CANARY"`,
      `"${key}":["CANARY"]`,
      `"${key}":{"v":"CANARY"}`,
      `"${key}":"CANARY","${key}":null`,
    ]),
    '"x":{"ssn":"CANARY"},"x":{}',
    ...[
      'PASSWORD=CANARY',
      'a --token CANARY b',
      'Bearer CANARY',
      'https://u:CANARY@h/?secret=CANARY',
      'eyJhbGciOiJIUzI1.CANARY.x',
      'acct-CANARY',
      'CANARY@example.com',
    ].flatMap((text) => [`"text":"${text}"`, `"text":"${escaped(text.slice(0, 6))}${text.slice(6)}"`]),
  );
  const wrap = {
    object: (json) => `{"k":${json}}`,
    array: (json) => `{"k":[1,${json}]}`,
    string: (json) => `{"k":${JSON.stringify(json)}}`,
  };
  const finish = {
    whole: (line) => line,
    torn: (line) => line.slice(0, -1),
    tail: (line) => line.slice(1),
    prefixed: (line) => `12:00 ${line}`,
    broken: (line) => `{,${line.slice(1)}`,
  };
  const planted = fc
    .tuple(
      member,
      fc
        .array(fc.constantFrom(...Object.values(wrap)), { maxLength: 8, size: 'max' })
        .filter((layers) => layers.filter((layer) => layer === wrap.string).length < 4),
      fc.constantFrom(...Object.values(finish)),
    )
    .map(([inner, layers, end]) => end(layers.reduce((json, layer) => layer(json), `{${inner}}`)));
  const input = fc
    .sample(planted, { seed: 13, numRuns: 3000 })
    .map((line, at) => `${line.replaceAll('CANARY', `zq${at}qz`)}\n`);

  const [echoing, down] = [
    await httpServer(({ body }) => ({ status: 413, body })),
    await httpServer(() => 503),
  ];
  const workspace = new Workspace({
    monitor: { listen: '127.0.0.1:0' },
    enrich: [{ copy: { ssn: 'copied' } }, { set: { told: 'it is {password}' } }],
    detect: [
      { name: 'seen', first_seen: 'ssn' },
      { name: 'by', when: {}, by: ['password'], count: { gte: 1 }, within: '1m' },
    ],
    redact: [{ builtin: ['secrets', 'emails'], fields: ['**.ssn'], patterns: ['acct-\\w+'] }],
    sinks: {
      out: { type: 'file', path: 'out/{ssn}-{told}.jsonl', schema: 'ecs' },
      echoing: {
        type: 'webhook',
        url: echoing.url,
        batch: { size: 50 },
        ...{ retry: QUICK.retry },
        when: { 'auditship.offset': { lt: 20_000 } },
      },
      down: { type: 'webhook', url: down.url },
    },
  });
  workspace.append(input.join(''));
  const run = await workspace.spawnAgent();
  const page = (path) => fetch(/"url":"(.*?)"/.exec(run.stderr)[1] + path).then((reply) => reply.text());
  await until(
    async () =>
      /waiting\{sink="echoing"\} 0/.test(await page('metrics')) &&
      /dead_letters\{sink="echoing"\} [1-9]/.test(await page('metrics')),
  );
  await until(async () => /waiting\{sink="out"\} 0/.test(await page('metrics')));
  const everything = [
    workspace.allText('state'),
    workspace.allText('out'),
    readdirSync(workspace.path('out')).join(),
    [...echoing.requests, ...down.requests].map(({ body }) => body).join(),
    await page(''),
    await page('metrics'),
    run.stderr,
  ].join();
  expect(workspace.allText('out').split('\n').length).toBeGreaterThan(3000);
  expect(
    [...new Set(everything.match(/zq\d+qz/g))].slice(0, 5).map((canary) => input[canary.slice(2, -2)]),
  ).toEqual([]);
});
