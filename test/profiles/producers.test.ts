import { readFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { EcsFlat } from '@elastic/ecs';
import { describe, expect, test } from 'vitest';
import { readAddress } from '../../src/event/address.js';
import { EventRecord } from '../../src/event/record.js';
import { CATEGORIES, OUTCOMES, TYPES } from '../../src/profiles/ecs.js';
import { LazyProfile } from '../../src/profiles/profile.js';
import { BUILTIN_PROFILES, profileChooser } from '../../src/profiles/registry.js';
import { ECS_TYPES } from '../../src/sinks/elasticsearch/mappings.js';
import { VERSION } from '../../src/support/version.js';
import { essentials } from '../support/essentials.js';
import { PROFILE_FILES } from '../support/profile-samples.js';
import { rules } from '../support/rules.js';
import { own, sample, ship } from '../support/workspace.js';

const ECS_SINK = { sinks: { out: { type: 'stdout', schema: 'ecs' } } };
const read = (name) => readFileSync(sample(name), 'utf8');
const id = (end) => `7c1e4b52-93ad-4f06-8b7e-00000000000${end}`;
const _ = undefined;

// Time, action, outcome, user and address.
const SAMPLES = {
  'rampart-iam-export.json': [
    'rampart-iam',
    ['2026-04-02T10:16:00.25Z', 'role.assigned', 'success', 'root-admin', '198.51.100.9'],
    ['2026-04-02T10:15:07.481923Z', 'user.login_failed', 'failure', 'eve@example.com', '203.0.113.50'],
  ],
  'rampart-iam-webhook.jsonl': [
    'rampart-iam',
    ['2026-04-02T10:17:00Z', 'user.login', 'success', 'dana', _],
    ['2026-04-02T10:17:09Z', 'mfa.failed', 'failure', 'dana', _],
    ['2026-04-02T10:18:00Z', 'social_login_failed', 'failure', _, _],
  ],
  'rampart-firewall/2026-08-20.jsonl': [
    'rampart-firewall',
    ['2026-08-20T23:58:01.123456789Z', 'exec', 'success', 'claude-code', _],
    ['2026-08-20T23:59:30.5Z', 'read', 'failure', 'claude-code', _],
  ],
  'rampart-firewall/2026-08-21.jsonl': [
    'rampart-firewall',
    ['2026-08-21T00:00:04Z', 'exec', 'success', 'claude-code', _],
  ],
  'rampart-firewall/2026-08-21.p1.jsonl': [
    'rampart-firewall',
    ['2026-08-21T07:00:00.25Z', 'fetch', 'success', 'claude-code', _],
    ['2026-08-21T07:00:01Z', 'mcp', 'unknown', 'claude-code', _],
    ['2026-08-21T07:00:02Z', 'unknown', 'unknown', 'claude-code', _],
    ['2026-08-21T07:00:03Z', 'write', 'success', 'claude-code', _],
    ['2026-08-21T07:00:04Z', 'exec', 'failure', 'claude-code', _],
    ['2026-08-21T07:00:05Z', 'mcp', 'success', 'claude-code', _],
    ['2026-08-21T07:00:06Z', 'exec', 'success', 'claude-code', _],
  ],
  'rampart-firewall/audit-hook-2026-03-03.jsonl': [
    'rampart-firewall',
    ['2026-03-03T14:23:05.000731Z', 'exec', 'success', 'claude-code', _],
  ],
  'axess-archive.jsonl': [
    'axess',
    ['2026-08-10T10:00:00.123456Z', 'FactorVerified', 'failure', id(2), _],
    ['2026-08-10T10:01:00.000000Z', 'Authenticated', 'success', id(2), '203.0.113.8'],
    ['2026-08-10T10:01:10.000001Z', 'LoginAttempt', 'failure', _, _],
    ['2026-10-14T17:46:40.500000Z', 'Authenticated', 'success', id(2), '198.51.100.23'],
  ],
  'axess-authz-tracing.jsonl': [
    'axess',
    ['2026-08-10T10:02:00.004211Z', 'Shop::Action::"refund"', 'failure', 'Shop::User::"dana"', _],
  ],
  'rack-gateway.jsonl': [
    'rack-gateway',
    ['2026-04-20T08:00:01Z', 'release.promote', 'success', 'dana@example.com', '192.0.2.44'],
    ['2026-04-20T08:01:00Z', 'login.oauth_failed', 'failure', _, '203.0.113.77'],
    ['2026-04-20T08:02:00Z', 'secret.set', 'failure', 'dana@example.com', '192.0.2.44'],
    ['2026-04-20T08:03:00Z', 'GET', 'success', 'dana@example.com', '192.0.2.44'],
    ['2026-04-20T08:04:00Z', 'DELETE', 'failure', 'lee@example.com', '198.51.100.5'],
  ],
  'xzepr-json.jsonl': [
    'xzepr',
    ['2026-05-20T12:00:00.123456789Z', 'token_validation', 'success', 'u-41', '203.0.113.9'],
    ['2026-05-20T12:00:05.000270114Z', 'token_validation', 'failure', _, '198.51.100.30'],
    ['2026-05-20T12:00:09.500Z', 'permission_check', 'failure', 'u-41', _],
  ],
};
const eventsIn = (name) => read(name).replace(/^\{"chain_continue.*\n/, '');

describe.each(Object.entries(SAMPLES))('%s', (name, [profile, ...expected]) => {
  test.each(['auto', profile])('with profile %s', (chosen) => {
    const documents = rules({ ...ECS_SINK, source: { profile: chosen } }).all([eventsIn(name)]);
    expect(documents.map(essentials)).toEqual(expected);
    expect(new Set(documents.map(({ event }) => event.module))).toEqual(new Set([profile]));
  });
});

describe('against ECS', () => {
  test('the allowed values are those of ECS', () => {
    const allowed = (name) => EcsFlat[name].allowed_values.map((value) => value.name).sort();
    expect([CATEGORIES, TYPES, OUTCOMES].map((values) => values.toSorted())).toEqual(
      ['event.category', 'event.type', 'event.outcome'].map(allowed),
    );
  });

  test('every field of every view is in ECS, and the index template gives it its type', () => {
    for (const name of new Set(BUILTIN_PROFILES.flatMap(({ fields }) => [...fields.keys()]))) {
      const type = EcsFlat[name]?.type.replace('wildcard', 'keyword').replace('match_only_text', 'text');
      expect(type, name).toBe(name === 'message' ? 'text' : (ECS_TYPES[name] ?? 'keyword'));
    }
  });

  test('the documents of a mixed stream have only ECS names, types and values', () => {
    const pinoLine = {
      level: 50,
      time: 1786356000123,
      pid: 1,
      hostname: 'h',
      msg: 'm',
      req: { method: 'GET', url: '/' },
      res: { statusCode: 500 },
    };
    const config = {
      ...ECS_SINK,
      enrich: [{ user_agent: true }, { host: true }],
      detect: [{ name: 'any', when: { 'ecs.event.outcome': 'failure' } }],
    };
    const documents = rules(config).all([
      ...Object.keys(SAMPLES).map(read),
      ...PROFILE_FILES.flatMap(({ samples }) => samples),
      { insertId: 'i', logName: 'l' },
      pinoLine,
      'no event',
    ]);
    const check = (name, value) => {
      const field = EcsFlat[name];
      if (field === undefined && value.constructor === Object)
        return Object.entries(value).forEach(([key, child]) => check(`${name}.${key}`, child));
      expect(field, name).toBeDefined();
      if (field.normalize.includes('array')) expect(value, name).toBeInstanceOf(Array);
      for (const one of [value].flat()) {
        expect(typeof one, name).toBe(field.type === 'long' ? 'number' : 'string');
        if (field.type === 'ip') expect(readAddress(one)).toBe(one);
        if (field.allowed_values) expect(field.allowed_values.map((allowed) => allowed.name)).toContain(one);
      }
    };
    expect(new Set(documents.map(({ event }) => event.module)).size).toBe(BUILTIN_PROFILES.length + 1);
    for (const document of documents)
      for (const [name, value] of Object.entries(own(document))) check(name, value);
  });
});

test("XZepr's envelope is unwrapped to the documented shape", () => {
  const [first, , third] = rules({}).all([read('xzepr-json.jsonl')]);
  expect(first).toMatchObject({
    level: 'INFO',
    event_type: 'audit',
    timestamp: '2026-05-20T12:00:00.123456789Z',
    user_id: 'u-41',
    duration_ms: 2,
    metadata: {},
  });
  expect([first.fields, first.session_id, third.metadata]).toEqual([_, _, { permission: 'EventCreate' }]);
  const fields = {
    event_type: 'audit',
    user_id: 'None',
    user_agent: 'Some("a\\"\\u{1b}\\0\\\\")',
    metadata: '{"k": "\\u{e9}", "l": ", "}',
    resource: 'None',
    session_id: 'Some("torn',
  };
  expect(own(rules({}).one({ fields }))).toEqual({
    event_type: 'audit',
    user_id: null,
    user_agent: 'a"\x1b\0\\',
    metadata: { k: 'é', l: ', ' },
    resource: 'None',
    session_id: 'Some("torn',
  });
});

test("unwrapping XZepr's envelope overwrites no member", () => {
  const fields = { event_type: 'audit', target: 'a', log_target: 'b', level: 'c' };
  expect(own(rules({}).one({ target: 'd', level: 'e', log_level: 'f', fields }))).toEqual({
    ...fields,
    log_target_: 'd',
    log_level_: 'e',
    log_level: 'f',
  });
});

test('an unknown type passes, and axess is read in snake case and in its wrapper', () => {
  const { all } = rules(ECS_SINK);
  const [unknown, snake, wrapped] = all([
    { event_id: 'e', event_type: 'new.thing', actor: {} },
    { event_type: 'login_attempt', event_status: 'Locked', event_time: 1786356000000000 },
    {
      event: {
        event_type: 'Authenticated',
        event_status: 'Success',
        event_time: 1786356000000000,
        user_id: 'u',
      },
      tags: [],
    },
  ]);
  expect(unknown.event).toMatchObject({ action: 'new.thing', outcome: 'unknown' });
  expect(snake.event).toMatchObject({ category: ['authentication'], outcome: 'failure' });
  expect(essentials(wrapped)).toEqual(['2026-08-10T10:00:00.000000Z', 'Authenticated', 'success', 'u', _]);
});

test.each([
  ['203.0.113.5:443', '203.0.113.5'],
  ['[::1]:80', '::1'],
  [' 2001:db8::1 , 10.0.0.1', '2001:db8::1'],
  ['::ffff:10.0.0.1', '10.0.0.1'],
  ['fe80::1%eth0', 'fe80::1'],
  ['[2001', _],
  ['unknown, 10.0.0.1', _],
  ['999.1.1.1', _],
  [7, _],
])('the address %j', (written, expected) => {
  expect(readAddress(written)).toBe(expected);
});

test('a source can name the time and its zone, and an unreadable time falls back and is kept', async () => {
  const startedAt = Date.now();
  const [named, unreadable] = await ship({ source: { time: { field: 'at', zone: 'Europe/Berlin' } } }, [
    { at: '2026-07-15 12:00:00,5', time: 1786356000 },
    { at: 'teatime' },
  ]);
  expect(named).toMatchObject({ '@timestamp': '2026-07-15T10:00:00.5Z', at: '2026-07-15 12:00:00,5' });
  expect(unreadable.at).toBe('teatime');
  expect(Date.parse(unreadable['@timestamp'])).toBeGreaterThanOrEqual(startedAt);
});

describe('an ECS document', () => {
  const record = {
    user: 'dana',
    email: 'd@example.com',
    user_id: 'dana',
    target_user_name: 'lee',
    ip: '203.0.113.9',
  };

  // Enrichment of the view takes the document off the fast way of writing.
  test.each([{}, { enrich: [{ set: { 'ecs.service.name': 'shop' } }] }])(
    'says where it is from and whom it is about, with %j',
    async (config) => {
      const [document] = await ship(
        { ...config, sinks: { out: { type: 'file', path: 'out.jsonl', schema: 'ecs' } } },
        [record],
      );
      expect(document).toMatchObject({
        event: { dataset: 'generic' },
        host: { name: hostname() },
        agent: { name: hostname(), type: 'auditship', version: VERSION },
        related: { user: ['dana', 'd@example.com', 'lee'], ip: ['203.0.113.9'] },
      });
    },
  );

  test("keeps the record's own host", () => {
    expect(rules(ECS_SINK).one({ level: 30, time: 1786356000123, hostname: 'web-1' }).host).toEqual({
      name: 'web-1',
    });
  });

  test('relates only what redaction left', () => {
    const redact = [
      { fields: ['ecs.user.email', 'ecs.user.target'] },
      { fields: ['ecs.source.ip'], with: 'truncate_ip' },
    ];
    expect(rules({ ...ECS_SINK, redact }).one(record).related).toEqual({
      user: ['dana'],
      ip: ['203.0.113.0'],
    });
  });
});

describe("a user's own profile", () => {
  const declare = (more) => ({ time: 'at', fields: { 'event.action': 'op' }, ...more });

  test('takes the place of the built-in one of its name', () => {
    const { all } = rules({ ...ECS_SINK, profiles: { 'gcp-audit': declare({ recognise: { op: 'mine' } }) } });
    const events = all([{ op: 'mine' }, { protoPayload: { methodName: 'theirs' } }]).map(({ event }) => [
      event.module,
      event.action,
    ]);
    expect(events).toEqual([
      ['gcp-audit', 'mine'],
      ['generic', 'theirs'],
    ]);
  });

  test.each([
    [{ not: { other: 1 } }, {}],
    [{ other: null }, {}],
    [{ any: [{ long_name: 1 }, { not: { other: 1 } }] }, {}],
    [{ '*.kind': 'x' }, { a: { kind: 'x' } }],
    [{ 'log.kind': 'x' }, { 'log.kind': 'x' }],
    [{ '["log.kind"]': 'x' }, { 'log.kind': 'x' }],
    [{ all: [{ a: 1 }, { any: [{ bb: 1 }, { cc: 1 }] }] }, { a: 1, cc: 1 }],
  ])('that recognises %j is asked about %j', (recognise, record) => {
    const { one } = rules({ ...ECS_SINK, profiles: { mine: declare({ recognise }) } });
    expect(one({ op: 'x', ...record }).event.module).toBe('mine');
  });

  test.each([
    [{ time: { from: 'a', value: 1 } }, 'takes either from or value'],
    [{ time: { from: 'a', pick: { b: 1 } } }, 'pick and read go together'],
    [{ time: 'ecs.event.id' }, "must be a path in the producer's record"],
    [
      { outcome: { when: { 'ecs.event.outcome': 'failure' }, value: 'denied' } },
      'cannot ask about ecs.event.outcome',
    ],
    [
      { fields: { 'event.action': { when: { 'ecs.event.action': 'a' }, value: 'b' } } },
      'cannot ask about ecs.event.action',
    ],
    [{ classify: [{ is: 'autentication' }] }, 'did you mean "authentication"'],
  ])('with %j is refused', (more, message) => {
    expect(() => rules({ profiles: { mine: declare(more) } })).toThrow(message);
  });
});

test('a record is shown only to the profiles that its keys point to, and none is compiled for that', () => {
  const asked = [];
  const profiles = ['a', 'b', 'c'].map((name) => {
    const recognises = () => asked.push(name) < 0;
    return new LazyProfile(
      { name, telltales: [name], recognises, envelopes: [], fieldNames: [] },
      expect.unreachable,
    );
  });
  profileChooser('auto', profiles)(EventRecord.of({ c: 1, z: 1, a: 1 }));
  expect(asked).toEqual(['a', 'c']);
});
