import { expect, test, vi } from 'vitest';
import { parseJson } from '../../src/event/parse.js';
import { EventRecord } from '../../src/event/record.js';
import { compileCondition } from '../../src/rules/condition.js';
import { rules } from '../support/rules.js';
import { range } from '../support/workspace.js';

const record = EventRecord.of(
  parseJson(
    '{"a":"Login","n":403,"p":0.10,"big":9007199254740993,"t":true,"z":null,"ip":"10.1.2.3:80","l":[1,9],"at":"2026-07-04T21:30:00Z","b":"login"}',
  ),
);

test.each([
  [{ a: 'Login', n: 403 }, true],
  [{ a: 'login' }, false],
  [{ a: { equals: 'login', ignore_case: true } }, true],
  [{ a: ['x', 'Login'] }, true],
  [{ n: '403', p: 0.1, t: true }, true],
  [{ big: parseJson('9007199254740993') }, true],
  [{ big: parseJson('9007199254740992') }, false],
  [{ big: { gt: '9007199254740992' } }, true],
  [{ z: null, missing: null }, true],
  [{ z: { equals: null }, missing: { equals: ['x', null] } }, true],
  [{ missing: { equals: null, prefix: '' } }, false],
  [{ z: { exists: true } }, false],
  [{ missing: { exists: false }, a: { exists: true } }, true],
  [{ a: { prefix: 'Lo', suffix: ['x', 'in'], contains: 'gi' } }, true],
  [{ a: { glob: 'L?g*' } }, true],
  [{ a: { glob: 'L.*' } }, false],
  [{ a: { regex: '(?i)^LOG' } }, true],
  [{ ip: { cidr: ['::1', '10.0.0.0/8'] } }, true],
  [{ a: { cidr: '0.0.0.0/0' } }, false],
  [{ n: { gte: 403, lt: 404 } }, true],
  [{ a: { lt: 1 } }, false],
  [{ l: 9 }, true],
  [{ l: { gt: 2, lt: 8 } }, false],
  [{ at: { hours: '22:00-06:00' } }, false],
  [{ at: { hours: '22:00-06:00', zone: 'Europe/Berlin', weekdays: 'sat' } }, true],
  [{ at: { weekdays: 'mon-sat', zone: 'Asia/Tokyo' } }, false],
  [{ a: { same_as: 'b', ignore_case: true } }, true],
  [{ any: [{ a: 'x' }, { all: [{ n: 403 }, { not: { t: false } }] }] }, true],
  [{ '**': { contains: '10.1' } }, true],
])('%j is %s', (written, expected) => {
  expect(compileCondition(written).test(record)).toBe(expected);
});

test('the first filter rule that matches decides', () => {
  const { all } = rules({
    filter: [{ keep: { 'ecs.event.outcome': 'failure' } }, { drop: { resource: { prefix: '/health' } } }],
  });
  const input = [{ n: 0, resource: '/healthz' }, { n: 1, resource: '/healthz', outcome: 'denied' }, { n: 2 }];
  expect(all(input).map(({ n }) => n)).toEqual([1, 2]);
});

const sessions = range(0, 2000).map((n) => ({ n, session: `s-${n % 1000}` }));

test('sampling by a key keeps the same keys everywhere, about the share asked for', () => {
  const kept = rules({ sample: [{ keep: '10%', by: 'session' }] }).all(sessions);
  expect(kept.length).toBeGreaterThan(150);
  expect(kept.length).toBeLessThan(250);
  expect(kept.slice(kept.length / 2).map(({ n }) => n - 1000)).toEqual(
    kept.slice(0, kept.length / 2).map(({ n }) => n),
  );
  expect(kept[0].auditship.sample_rate).toBe(0.1);
  // Pinned, because a change would alter every user's sample.
  expect(kept.slice(0, 3).map(({ n }) => n)).toMatchInlineSnapshot(`
    [
      7,
      13,
      25,
    ]
  `);
});

test("a sink's sample multiplies the rate and leaves other sinks alone", () => {
  const sinks = { out: { type: 'stdout' }, thin: { type: 'stdout', sample: [{ keep: 0.5, by: 'session' }] } };
  const { all } = rules({ sample: [{ keep: 0.5, by: 'session' }], sinks });
  const [out, thin] = [all(sessions), all(sessions, 'thin')];
  expect([out[0].auditship.sample_rate, thin[0].auditship.sample_rate]).toEqual([0.5, 0.25]);
  expect(thin.length / out.length).toBeCloseTo(0.5, 1);
});

test('failures, warnings and invalid lines are sampled only if the rule says so', () => {
  const input = [{ outcome: 'denied' }, { level: 'warn' }, 'not json', { outcome: 'success' }];
  expect(rules({ sample: [{ keep: 0 }] }).all(input)).toHaveLength(3);
  expect(rules({ sample: [{ keep: 0, include_failures: true }] }).all(input)).toEqual([]);
});

test('type asks about the whole value, and tells a number from text that spells it', () => {
  const holds = (operators, a) => compileCondition({ a: operators }).test({ get: () => a });
  expect([200, '200', [200]].map((a) => holds({ type: 'number', equals: 200 }, a))).toEqual([
    true,
    false,
    false,
  ]);
  expect([null, [], {}, undefined].map((a) => holds({ type: [null, 'array'] }, a))).toEqual([
    true,
    true,
    false,
    false,
  ]);
  expect(() => holds({ type: 'text' }, '')).toThrow('must be among');
});

test.each([
  ['{"a":0.10,"b":0.1}', true],
  ['{"a":0.1,"b":0.10}', true],
  ['{"a":["x",7],"b":[{},["7"]]}', true],
  ['{"a":null,"b":null}', false],
  ['{"a":"x"}', false],
])('same_as in %s is %s', (line, expected) => {
  expect(compileCondition({ a: { same_as: 'b' } }).test(EventRecord.of(parseJson(line)))).toBe(expected);
});

test('same_as reads the other field once, however long the lists are', () => {
  const get = vi.fn(({ text }) => (text === 'a' ? range(0, 100) : range(100, 200)));
  expect(compileCondition({ a: { same_as: 'b' } }).test({ get })).toBe(false);
  expect(get).toHaveBeenCalledTimes(2);
});

test('a range of days has two ends', () => {
  expect(() => compileCondition({ at: { weekdays: 'mon-wed-fri' } })).toThrow('must be days such as');
});
