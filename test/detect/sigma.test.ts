import { expect, test } from 'vitest';
import { stringify } from 'yaml';
import { rules } from '../support/rules.js';
import { Workspace } from '../support/workspace.js';

function alerts(documents, events, settings = {}) {
  const workspace = new Workspace();
  workspace.write('rules/r.yml', documents.map((document) => stringify(document)).join('---\n'));
  return rules({ detect: [{ sigma: 'rules/*.yml', ...settings }] }, workspace)
    .all(events)
    .flatMap(({ auditship }) => auditship.alert ?? []);
}
const rule = (title, selection, more = {}) => ({
  title,
  name: title,
  detection: { selection, condition: 'selection' },
  ...more,
});

test.each([
  [{ a: 'LOGIN' }, { a: 'login' }, { a: 'logins' }],
  [{ 'a|cased': 'Login' }, { a: 'Login' }, { a: 'login' }],
  [{ a: 'l?g*n' }, { a: 'LOG-IN' }, { a: 'lg-in' }],
  [{ a: 'x\\*' }, { a: 'x*' }, { a: 'xy' }],
  [{ 'a|contains': 'C:\\dir\\' }, { a: 'in c:\\dir\\x' }, { a: 'c:\\dirx' }],
  [{ 'a|contains|all': ['x', 'y'] }, { a: 'y x' }, { a: 'x' }],
  [
    { 'a|startswith': 'x', 'b|endswith': 'y' },
    { a: 'x1', b: '1y' },
    { a: 'x1', b: 'y1' },
  ],
  [[{ a: 1 }, { b: 'true' }], { b: true }, { a: 2 }],
  [{ a: null, 'b|exists': true }, { b: 0 }, { a: 1, b: 0 }],
  [{ a: '*' }, { a: '' }, {}],
  [{ 'a|re': '^A.b' }, { a: 'A-b!' }, { a: 'a-b' }],
  [{ 'a|re|i': '^A' }, { a: 'a' }, { a: 'b' }],
  [
    { 'a|cidr': '10.0.0.0/8', 'b|gte': 5 },
    { a: '10.1.1.1', b: 5 },
    { a: '10.1.1.1', b: 4 },
  ],
  [{ 'a|neq': 'x' }, { a: 'y' }, { a: 'X' }],
  [{ 'a|fieldref': 'b' }, { a: 1, b: 1 }, { a: 1, b: 2 }],
  [{ 'a|windash|contains': ' -enc' }, { a: 'sh /enc' }, { a: 'sh enc' }],
  [{ 'a|base64offset|contains': '/bin/sh' }, { a: btoa('xy/bin/sh -c') }, { a: btoa('xy/bin/ls -c') }],
  [{ 'a|wide|base64': 'hi' }, { a: 'aABpAA==' }, { a: 'aGk=' }],
  [['evil', 'wicked'], { a: { b: ['so WICKED'] } }, { evil: 1 }],
  [{ 'a.b': 1 }, { a: [{ b: 2 }, { b: 1 }] }, { a: { b: 2 } }],
])('the selection %j', (selection, hit, miss) => {
  expect(alerts([rule('t', selection)], [hit, miss]).map(({ event }) => event.auditship.id)).toEqual([
    's0-0',
  ]);
});

test.each([
  ['s1 or s2 and not other', ['a', 'b', 'ab', 'ac']],
  ['(s1 or s2) and not other', ['a', 'b', 'ab']],
  ['all of s*', ['ab']],
  ['not 1 of them', ['']],
])('the condition %s', (condition, expected) => {
  const detection = {
    s1: { 'v|contains': 'a' },
    s2: { 'v|contains': 'b' },
    other: { 'v|contains': 'c' },
    condition,
  };
  expect(
    alerts(
      [{ title: 't', detection }],
      ['', 'a', 'b', 'ab', 'ac', 'bc'].map((v) => ({ v })),
    ).map(({ event }) => event.v),
  ).toEqual(expected);
});

test('the alert carries the title, id and author, and fields can be mapped', () => {
  const found = alerts(
    [rule('A title', { SourceIp: '10.0.0.1' }, { id: 'r-1', author: 'The authors', level: 'high' })],
    [{ ip: '10.0.0.1:5' }],
    { mapping: { SourceIp: 'ecs.source.ip' } },
  );
  expect(found).toMatchObject([{ rule: 'A title', id: 'r-1', author: 'The authors', level: 'high' }]);
});

const EVENTS = [
  ['b', 1],
  ['a', 1],
  ['a', 1],
  ['a', 2],
  ['b', 2],
].map(([type, v], n) => ({ n, type, v, u: 'x', who: 'x', time: 1786356000 + n }));

test.each([
  [{ type: 'event_count', rules: ['a'], condition: { gte: 2 } }, 2],
  [{ type: 'event_count', rules: ['a', 'b'], condition: { gt: 3, lte: 9 } }, 3],
  [{ type: 'value_count', rules: ['a'], condition: { field: 'v', gte: 2 } }, 3],
  [{ type: 'temporal', rules: ['a', 'b'] }, 1],
  [
    {
      type: 'temporal_ordered',
      rules: ['a', 'b'],
      'group-by': ['user'],
      aliases: { user: { a: 'u', b: 'who' } },
    },
    4,
  ],
])('the correlation %j', (correlation, trigger) => {
  const parts = correlation.rules.map((type) => rule(type, { type }));
  const found = alerts(
    [{ title: 'c', correlation: { 'group-by': ['u'], timespan: '1m', ...correlation } }, ...parts],
    EVENTS,
  );
  expect(found.map(({ rule: title, event }) => [title, event.n])).toEqual([['c', trigger]]);
});

test('correlations chain, and generate lets the parts alert too', () => {
  const burst = {
    title: 'burst',
    name: 'burst',
    correlation: { type: 'event_count', rules: ['a'], timespan: '1m', condition: { gte: 3 } },
  };
  const then = {
    title: 'then',
    correlation: { type: 'temporal_ordered', rules: ['burst', 'b'], timespan: '1m', generate: true },
  };
  expect(
    alerts([rule('a', { type: 'a' }), rule('b', { type: 'b' }), burst, then], EVENTS).map(
      ({ rule: title }) => title,
    ),
  ).toEqual(['b', 'burst', 'b', 'then']);
});

test('each rule that uses something unsupported is named', () => {
  const documents = [
    rule('one', { 'a|expand': '%x%' }),
    { title: 'two', detection: { s: { a: 1 }, condition: 's | count() > 5' } },
    { title: 'three', correlation: { type: 'value_sum', rules: ['one'], timespan: '1m' } },
    rule('four', { 'a|re': '(?<=x)y' }),
    { title: 'five', correlation: { type: 'temporal', rules: ['nowhere'], timespan: '1m' } },
  ];
  expect(() => alerts(documents, [])).toThrow(
    /"three".*type[^]*"one".*expand[^]*"two".*aggregation[^]*"four".*RE2[^]*"five".*nowhere/,
  );
});
