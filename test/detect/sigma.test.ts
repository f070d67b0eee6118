import fc from 'fast-check';
import { expect, test } from 'vitest';
import { stringify } from 'yaml';
import { lintConfig } from '../../src/config/lint.js';
import { loadConfig } from '../../src/config/load.js';
import { Reading } from '../../src/detect/field.js';
import { Shortlist } from '../../src/detect/shortlist.js';
import { FieldNames } from '../../src/detect/sigma/fields.js';
import { compileSelection } from '../../src/detect/sigma/selection.js';
import { EventRecord } from '../../src/event/record.js';
import { scanValue } from '../../src/event/scan.js';
import { runRuleTest } from '../../src/pipeline/rule-tests.js';
import { rules } from '../support/rules.js';
import { Workspace } from '../support/workspace.js';

function alerts(documents, events, settings = {}, logsource?, workspace = new Workspace()) {
  workspace.write('rules/r.yml', documents.map((document) => stringify(document)).join('---\n'));
  const own = logsource && {
    profiles: { own: { logsource, time: 'time', fields: {} } },
    sources: { app: { type: 'stdin', profile: 'own' } },
  };
  return rules({ ...own, detect: [{ sigma: 'rules/*.yml', ...settings }] }, workspace)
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
  [['evil', 'wicked'], { a: { b: ['so WICKED'] } }, { good: 1 }],
  [['impersonatedUser'], { impersonatedUser: {} }, { user: {} }],
  [['"verb":"get"'], { verb: 'get' }, { verb: 'put', a: 'get' }],
  [['/bin/é'], '{"a":"\\/bin\\/\\u00c9"}', '{"a":"/bin/e"}'],
  [['wget * sh'], { a: 'wget x | sh' }, { a: 'wget x', b: '| sh' }],
  [{ '|all': ['one', 'two'] }, { a: 'one', b: 'two' }, { a: 'one' }],
  [{ 'a|exists': true }, { a: null }, {}],
  [{ 'a|exists': false }, {}, { a: null }],
  [{ a: '' }, { a: '' }, { a: null }],
  [{ a: 1 }, '{"a":1.0}', '{"a":10}'],
  [{ 'a|windash|contains': ' -a –b' }, { a: 't /a -b' }, { a: 't -a +b' }],
  [{ 'a|windash': 'x-y' }, { a: 'x-y' }, { a: 'x/y' }],
  [{ 'a|windash|base64': '-a' }, { a: btoa('/a') }, { a: '-a' }],
  [{ 'a|base64': 'x\\\\y' }, { a: btoa('x\\y') }, { a: btoa('x\\\\y') }],
  [{ 'a|wide|contains': 'hi' }, { a: 'x\0h\0i\0' }, { a: 'hi' }],
  [{ 'a|contains': '"on":true' }, { a: { on: true } }, { a: { on: false } }],
  [{ 'a|contains': '"Allow"' }, { a: { policy: '{"Effect":"Allow"}' } }, { a: { policy: 'Allow x' } }],
  [{ 'a|fieldref|startswith': 'b' }, { a: 'Root-x', b: 'root' }, { a: 'x-root', b: 'root' }],
  [{ 'a|fieldref|neq': 'b' }, { a: 1, b: 2 }, { a: 1, b: 1 }],
  [{ 'a|hour|gte': 22 }, { a: '2026-03-01T23:10:00+02:00' }, { a: '2026-03-01T21:10:00-02:00' }],
  [{ 'a|week': 53, 'a|year': 2027 }, { a: '2027-01-03T12:00:00Z' }, { a: '2027-01-04T12:00:00Z' }],
  [{ 'a|minute': 5, 'a|day': 2, 'a|month': 3 }, { a: '2026-03-02T10:05:00Z' }, { a: 'soon' }],
  [{ 'a..b': 1 }, { 'a..b': 1 }, { a: 1 }],
  [{ 'a|expand': '%Admins%@x' }, { a: 'adm-7@x' }, { a: 'dana@x' }],
  [{ 'a|expand|contains': '\\%%admins%' }, { a: '5%root!' }, { a: 'root' }],
  [{ a: '%Admins%' }, { a: '%admins%' }, { a: 'root' }],
  [{ 'a.b': 1 }, { a: [{ b: 2 }, { b: 1 }] }, { a: { b: 2 } }],
])('the selection %j', (selection, hit, miss) => {
  const found = alerts([rule('t', selection)], [hit, miss], { placeholders: { Admins: ['root', 'adm-*'] } });
  expect(found.map(({ event }) => event.auditship.id)).toEqual(['s0-0']);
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
  [{ type: 'value_count', rules: ['a', 'b'], condition: { field: ['type', 'v'], gte: 4 } }, 4],
  [{ type: 'value_count', rules: ['a'], aliases: { w: { a: 'v' } }, condition: { field: 'w', gte: 2 } }, 3],
  [{ type: 'temporal', rules: ['a', 'b'] }, 1],
  [{ type: 'temporal', rules: ['a', 'b', 'z'], condition: { gte: 2 } }, 1],
  [
    {
      type: 'temporal',
      rules: ['id-a', 'id-b'],
      'group-by': ['user'],
      aliases: { user: { a: 'u', b: 'who' } },
    },
    1,
  ],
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
  const parts = correlation.rules.map((name) =>
    rule(name.at(-1), { type: name.at(-1) }, { id: `id-${name.at(-1)}` }),
  );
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

test("a cooldown quiets a rule's own alerts, and its correlation still counts each event", () => {
  const burst = {
    title: 'burst',
    correlation: { type: 'event_count', rules: ['a'], timespan: '1m', condition: { gte: 3 }, generate: true },
  };
  const found = alerts([rule('a', { type: 'a' }), burst], EVENTS, { cooldown: '1h' });
  expect(found.map(({ rule: title, event }) => `${title} ${event.n}`)).toEqual(['a 1', 'burst 3']);
});

test('rules with one title count apart, and their alerts for one event have different ids', () => {
  const workspace = new Workspace();
  const burst = (name) => ({
    title: 'burst',
    id: `of-${name}`,
    correlation: { type: 'event_count', rules: [name], timespan: '1m', condition: { gte: 3 } },
  });
  const documents = [rule('a', { type: 'a' }), rule('b', { 'n|gt': 0 }), burst('a'), burst('b')];
  workspace.write('r.yml', documents.map((document) => stringify(document)).join('---\n'));
  const found = rules({ detect: [{ sigma: 'r.yml' }], filter: [{ drop: {} }] }, workspace).all(EVENTS);
  expect(
    found.map(({ message, auditship: { alert } }) => [message, alert.rule, alert.id, alert.event.n]),
  ).toEqual([
    ['burst: 3 events within 1m', 'burst', 'of-a', 3],
    ['burst: 3 events within 1m', 'burst', 'of-b', 3],
  ]);
  expect(found[0].auditship.id).not.toBe(found[1].auditship.id);
});

test('a test that counts the alerts of a rule that the files do not have gets a warning, and fails', () => {
  const workspace = new Workspace({
    detect: [{ sigma: 'r.yml' }],
    tests: [{ name: 't', input: {}, expect: { alerts: { 'Trail stopped': 0, 'Trail stoped': 0 } } }],
  });
  workspace.write('r.yml', stringify(rule('Trail stopped', { a: 1 })));
  const config = loadConfig(workspace.configFile);
  expect(lintConfig(config)).toMatchObject([
    { key: expect.stringContaining('Trail stoped'), message: expect.stringContaining('"Trail stopped"?') },
  ]);
  expect(runRuleTest(config, config.tests[0])).toEqual([
    {
      what: 'alerts of Trail stoped',
      expected: '0',
      found: 'no such detection; did you mean "Trail stopped"?',
    },
  ]);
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

test('with unsupported: warn the other rules run, and check names those left out', () => {
  const workspace = new Workspace();
  const documents = [rule('odd', { 'a|rot13': 'x' }), { detection: {} }, rule('fine', { a: 1 })];
  const found = alerts(documents, [{ a: 1 }], { unsupported: 'warn' }, undefined, workspace);
  expect(found.map(({ rule: title }) => title)).toEqual(['fine']);
  expect(lintConfig(loadConfig(workspace.configFile)).map(({ message }) => message)).toEqual([
    expect.stringMatching(/^left out: .*r\.yml:\d+ .*title is required/),
    expect.stringMatching(/^left out: .*"odd".*rot13/),
  ]);
});

const filter = (condition, more = {}) => ({
  title: 'f',
  filter: { rules: ['one'], selection: { 'user|startswith': 'adm' }, other: { b: 1 }, condition, ...more },
});

test.each([
  [filter('not selection'), ['two adm', 'one dana', 'two dana']],
  [filter('selection'), ['two adm', 'one dana', 'two dana']],
  [filter('not selection', { rules: 'any' }), ['one dana', 'two dana']],
  [
    { ...filter('not selection', { rules: 'any' }), logsource: { product: 'p' } },
    ['one adm', 'one dana', 'two dana'],
  ],
])('the filter %j', (written, expected) => {
  const found = alerts(
    [written, rule('one', { a: 1 }), rule('two', { a: 1 }, { logsource: { product: 'p' } })],
    ['adm', 'dana'].map((user) => ({ a: 1, user })),
  );
  expect(found.map(({ rule: title, event }) => `${title} ${event.user}`)).toEqual(expected);
});

test.each([
  [filter('selection and not other'), /keep or those to suppress/],
  [filter('not selection', { rules: ['elsewhere'] }), /filters no rule/],
])('the filter %j is refused', (written, message) => {
  expect(() => alerts([written, rule('one', { a: 1 })], [])).toThrow(message);
});

test('events meet the rules that fit their log source, and all rules without one or under when', () => {
  const documents = Object.entries({
    none: {},
    product: { product: 'Linux' },
    both: { product: 'linux', service: 'auditd', category: 'application' },
    service: { product: 'linux', service: 'sshd' },
    other: { product: 'zeek' },
    category: { category: 'dns' },
  }).map(([title, logsource]) => rule(title, { a: 1 }, { logsource }));
  const fired = (settings, logsource?) =>
    alerts(documents, [{ a: 1 }], settings, logsource).map(({ rule: title }) => title);
  const auditd = { product: 'linux', service: 'auditd' };
  expect(fired({}, auditd)).toEqual(['none', 'product', 'both']);
  expect([fired({}).length, fired({ when: { a: 1 } }, auditd).length]).toEqual([6, 6]);
});

const EXECUTION = {
  ID: '1.000:1',
  SYSCALL: { SYSCALL: 'execve', exe: '/usr/bin/chmod', ARGV: ['0x40000'], PPID: { exe: '/bin/sh' } },
  EXECVE: { argc: 3, ARGV: ['chmod', 'u%2bs', '/tmp/x'] },
  PATH: [{ name: '/usr/bin/chmod' }],
};

test.each([
  ['kubernetes', { apiGroup: 'apps' }, { objectRef: { apiGroup: 'apps' } }],
  ['kubernetes', { hostPath: '*' }, { requestObject: { spec: { volumes: [{ hostPath: { path: '/' } }] } } }],
  [
    'kubernetes',
    { capabilities: '*' },
    {
      requestObject: {
        spec: { containers: [{ securityContext: { capabilities: { add: ['SYS_ADMIN'] } } }] },
      },
    },
  ],
  ['aws', { status: 'success' }, { eventName: 'x' }],
  ['aws', { eventName: 'x', status: 'failure' }, { CloudTrailEvent: '{"eventName":"x","errorCode":"e"}' }],
  ['aws', { 'userIdentity.type': 'Root' }, { detail: { userIdentity: { type: 'Root' } } }],
  [
    'gcp',
    { 'gcp.audit.method_name': 'm', 'data.protoPayload.methodName': 'm' },
    { protoPayload: { methodName: 'm' } },
  ],
  [
    'gcp',
    { eventService: 'admin.googleapis.com', eventName: 'e', new_value: 'false' },
    {
      id: { applicationName: 'admin' },
      events: [{ name: 'e', parameters: [{ name: 'NEW_VALUE', value: 'false' }] }],
    },
  ],
  ['azure activitylogs', { operationName: 'A/WRITE' }, { operationName: { value: 'a/write' } }],
  [
    'azure auditlogs',
    { 'properties.message': 'Add user', Category: 'UserManagement', Status: 'Success' },
    {
      category: 'AuditLogs',
      operationName: 'Add user',
      properties: { category: 'UserManagement', result: 'success' },
    },
  ],
  [
    'azure signinlogs',
    {
      ResultType: 0,
      Status: 'Success',
      'properties.message': 'Device Code',
      'DeviceDetail.isCompliant': 'false',
    },
    { status: { errorCode: 0 }, authenticationProtocol: 'deviceCode', deviceDetail: { isCompliant: false } },
  ],
  [
    'm365',
    { eventSource: 'Exchange', eventName: 'Add-FederatedDomain', status: 'success' },
    { Workload: 'Exchange', Operation: 'Add-FederatedDomain', ResultStatus: 'True' },
  ],
  ['m365', { eventName: 'x' }, { AuditData: '{"Operation":"x"}' }],
  ['kubernetes', { verb: 'get' }, { properties: { log: '{"verb":"get"}' } }],
  ['okta', { eventType: 'e' }, { detail: { eventType: 'e' } }],
  ['okta', { eventtype: 'e' }, { eventType: 'e' }],
  ['linux auditd', { type: 'EXECVE', a0: 'chmod', a1: 'u+s', name: '/usr/bin/chmod' }, EXECUTION],
  ['linux auditd', { type: 'SYSCALL', SYSCALL: 'execve', a0: 40000 }, EXECUTION],
  ['linux auditd', { type: 'SERVICE_STOP', unit: 'ufw' }, { SERVICE_STOP: [{ msg: { unit: 'ufw' } }] }],
  [
    'linux  process_creation',
    { 'Image|endswith': '/chmod', CommandLine: 'chmod u+s /tmp/x', ParentImage: '/bin/sh' },
    EXECUTION,
  ],
])('a rule for %s finds %j in that product’s own record only', (source, selection, event) => {
  const [product, service, category] = source.split(' ');
  const documents = [rule('t', selection, { logsource: { product, service, category } })];
  expect([
    alerts(documents, [event], {}, { product }).length,
    alerts(documents, [event], { when: {} }, { product: 'other' }).length,
  ]).toEqual([1, 0]);
});

test('the shortlist leaves out no selection that holds, and keywords match as in the parsed record', () => {
  const text = (...more) =>
    fc.string({ unit: fc.constantFrom('a', 'B', '/', '"', 'É', 'i', '\n', ...more), maxLength: 4 });
  const long = text().map((end) => `${'ab'.repeat(8)}${end}`);
  const value = fc.oneof(text('\\'), long, fc.nat(2), fc.constant(null), fc.array(text(), { maxLength: 2 }));
  const wanted = fc.array(fc.oneof(text('*', '?'), long, fc.nat(2)), { minLength: 1, maxLength: 2 });
  const keys = ['x', 'y.a'].flatMap((field) =>
    ['', '|contains', '|endswith', '|contains|all', '|contains|cased', '|neq'].map((end) => field + end),
  );
  const selection = fc.oneof(
    wanted,
    fc.dictionary(fc.constantFrom(...keys), wanted, { minKeys: 1, maxKeys: 2 }),
  );
  const names = new FieldNames(new Map());
  const scope = { fieldOf: (name) => names.fieldOf(name, {}), placeholders: new Map() };
  const plainText = (one) => {
    if (Array.isArray(one)) return `[${one.map(plainText).join()}]`;
    if (one === null || typeof one !== 'object') return typeof one === 'string' ? `"${one}"` : String(one);
    return `{${Object.entries(one)
      .map(([key, child]) => `"${key}":${plainText(child)}`)
      .join()}}`;
  };
  let matches = 0;
  fc.assert(
    fc.property(
      fc.array(selection, { maxLength: 5 }),
      text().filter(Boolean),
      fc.record(
        { x: value, y: fc.dictionary(text(), value, { maxKeys: 2 }), 'y.a': value },
        { requiredKeys: [] },
      ),
      (selections, keyword, tree) => {
        const line = Buffer.from(JSON.stringify(tree).replaceAll('/', '\\/').replaceAll('É', '\\u00c9'));
        const record = EventRecord.scanned(line, 0, scanValue(line, 0, line.length));
        const reading = new Reading({ record, get: (path) => record.get(path) } as never);
        const matchers = [[keyword], ...selections].map((one) => compileSelection(one as never, scope));
        const holding = matchers.flatMap(({ test: holds }, at) => (holds(reading) ? at : []));
        matches += holding.length;
        expect(holding[0] === 0).toBe(plainText(tree).toLowerCase().includes(keyword.toLowerCase()));
        expect(new Shortlist(matchers).draw(reading).filter((at) => holding.includes(at))).toEqual(holding);
      },
    ),
    { seed: 46, numRuns: 600 },
  );
  expect(matches).toBeGreaterThan(200);
});
