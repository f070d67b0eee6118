import { hostname } from 'node:os';
import { expect, onTestFinished, test, vi } from 'vitest';
import { csvTable } from '../../src/rules/enrich/csv-table.js';
import { jsonTable } from '../../src/rules/enrich/json-table.js';
import { readTableBytes } from '../../src/rules/enrich/table.js';
import { TableIndex } from '../../src/rules/enrich/table-index.js';
import { tinyGeoDatabase } from '../support/mmdb.js';
import { rules } from '../support/rules.js';
import { lines, own, ship, Workspace } from '../support/workspace.js';

test.each([
  [{ set: { a: 1, 'b.c': [true], old: 'new' } }, { old: 0 }, { old: 'new', a: 1, b: { c: [true] } }],
  [
    { set: { who: '{user.name}@{{x}} {none}', same: '{user}' } },
    { user: { name: 'dana' } },
    { user: { name: 'dana' }, who: 'dana@{x} ', same: { name: 'dana' } },
  ],
  [{ set: { a: 1 }, when: { b: 2 } }, { b: 3 }, { b: 3 }],
  [{ set: { '__proto__.polluted': 1 } }, {}, JSON.parse('{"__proto__":{"polluted":1}}')],
  [{ rename: { user: 'user.name', none: 'x' } }, { user: 'dana' }, { user: { name: 'dana' } }],
  [{ rename: { a: 'b.c' } }, { a: 1, b: 'in the way' }, { a: 1, b: 'in the way' }],
  [{ copy: { 'ecs.source.ip': 'client' } }, { ip: '[::1]:80' }, { ip: '[::1]:80', client: '::1' }],
  [{ remove: ['a.b', '**.x'] }, { a: { b: 1, c: [{ x: 1 }] } }, { a: { c: [{}] } }],
  [{ remove: 'ecs.source.ip' }, { request: { ClientIP: '10.0.0.1' } }, { request: {} }],
  [{ remove: 'ecs.user' }, { user: { id: 1, name: 'dana', team: 't' } }, { user: { team: 't' } }],
  [{ rename: { 'ecs.user': 'who' } }, { username: 'dana' }, { who: { name: 'dana' } }],
  [{ append: { tags: ['a', 'b'] } }, { tags: 'b' }, { tags: ['b', 'a'] }],
  [{ append: { 'a.t': 'x' } }, { a: [{ t: 1 }, { t: 2 }] }, { a: [{ t: 1 }, { t: 2 }] }],
  [{ parse_json: 'body' }, { body: '{"a":1}' }, { body: { a: 1 } }],
  [{ parse_json: { field: 'body', to: 'parsed' } }, { body: '{"a":' }, { body: '{"a":' }],
  [
    { user_agent: true },
    { user_agent: 'curl/8.5.0' },
    { user_agent: 'curl/8.5.0', ecs: { user_agent: { name: 'curl', version: '8.5.0' } } },
  ],
])('%j', (rule, input, expected) => {
  expect(own(rules({ enrich: [rule] }).one(input))).toEqual(expected);
  expect({}.polluted).toBeUndefined();
});

test('what is written under ecs. joins the view and the ECS document', () => {
  const enrich = [{ host: true }, { user_agent: true }, { set: { 'ecs.service.name': 'shop' } }];
  const { one } = rules({
    enrich,
    sinks: { out: { type: 'stdout', schema: 'ecs', when: { 'ecs.user_agent.os.name': 'Linux' } } },
  });
  const agent = 'Mozilla/5.0 (X11; Linux x86_64; rv:128.0) Gecko/20100101 Firefox/128.0';
  const expected = {
    host: { name: hostname() },
    service: { name: 'shop' },
    user_agent: { original: agent, name: 'Firefox', version: '128.0' },
  };
  expect(one({ userAgent: agent })).toMatchObject(expected);
  expect(one({ user_agent: agent })).toMatchObject(expected);
});

test('removing a field that a profile picks from a list leaves the other elements whole', () => {
  const fields = { 'user.name': { from: 'extra', pick: { name: 'who' }, read: 'value' } };
  const profiles = { shop: { recognise: { shop: { exists: true } }, time: 'at', fields } };
  const other = { name: 'what', value: 'x' };
  const { one } = rules({ profiles, enrich: [{ remove: 'ecs.user.name' }] });
  expect(one({ shop: 1, extra: [other, { name: 'who', value: 'dana' }] }).extra).toEqual([
    other,
    { name: 'who' },
  ]);
});

const NORWAY = { country: { iso_code: 'NO' } };

test.each([
  [
    { ...NORWAY, continent: { code: 'EU' }, city: { names: { de: 'Oslo' } } },
    '8.8.8.8',
    { geo: { country_iso_code: 'NO' } },
  ],
  [{ location: { latitude: 59, longitude: 10 } }, '8.8.8.8', { geo: { location: { lat: 59, lon: 10 } } }],
  [{ country: 'NO', location: 'Oslo' }, '8.8.8.8', undefined],
  [
    { ...NORWAY, autonomous_system_number: 224 },
    '8.8.8.8',
    { geo: { country_iso_code: 'NO' }, as: { number: 224 } },
  ],
  [NORWAY, '::ffff:808:808', { geo: { country_iso_code: 'NO' } }],
  [NORWAY, '2001:db8::1', undefined],
  [NORWAY, '203.0.113.7', undefined],
])('an IPv4 database with the entry %j is asked about %s', (entry, ip, expected) => {
  const workspace = new Workspace();
  workspace.write('geo.mmdb', tinyGeoDatabase(entry));
  const { fates, one } = rules({ enrich: [{ geoip: { database: 'geo.mmdb' } }] }, workspace);
  expect(one({ ip }).ecs?.source).toEqual(expected);
  expect(JSON.stringify(fates({ ip })[0].steps)).not.toContain('failed');
});

test('the downward API gives the pod and its labels', () => {
  vi.stubEnv('POD_NAME', 'api-0');
  onTestFinished(() => void vi.unstubAllEnvs());
  const workspace = new Workspace();
  workspace.write('podinfo/labels', 'app.kubernetes.io/name="api"\ntier="a \\"b\\""');
  const { kubernetes } = rules({ enrich: [{ kubernetes: { volume: 'podinfo' } }] }, workspace).one({});
  expect(kubernetes).toMatchObject({
    pod: 'api-0',
    labels: { 'app_kubernetes_io/name': 'api', tier: 'a "b"' },
  });
});

const TABLE = 'user,team,site\nu-1,"Ops, EU",Zürich\nu-2,Dev,\n';

test.each(
  Object.entries({
    plain: ['t.csv', TABLE],
    'with a mark, CRLF and empty rows': ['t.csv', `\ufeff${TABLE.replaceAll('\n', '\r\n,,\r\n')}`],
    'with semicolons and a title': ['t.csv', 'Teams;;\n\n User ;team;site\nu-1 ;Ops, EU;Zürich\n'],
    'with a sep line': ['t.csv', 'sep=|\nuser|team|site\nu-1|Ops, EU|Zürich'],
    'as UTF-16 with tabs': [
      't.txt',
      Buffer.from('\ufeffuser\tteam\tsite\r\nu-1\tOps, EU\tZürich\r\n', 'utf16le'),
    ],
    'as JSON rows': ['t.json', '[{"team":"Ops, EU","user":"u-1","site":"Zürich"}]'],
    'as JSON by key': ['t.json', '{"u-1":{"team":"Ops, EU","site":"Zürich"}}'],
  }),
)('a table saved %s', (_, [file, content]) => {
  const workspace = new Workspace();
  workspace.write(file, content);
  const { one } = rules(
    { enrich: [{ lookup: { file, column: 'user', field: 'who', to: 'about' } }] },
    workspace,
  );
  expect(one({ who: 'u-1' }).about).toEqual({ team: 'Ops, EU', site: 'Zürich' });
  expect(one({ who: 'constructor' }).about).toBeUndefined();
});

test.each([
  ['t.csv', 'utf8'],
  ['t.csv', 'utf16le'],
  ['t.json', 'utf8'],
] as const)('every row of a long %s in %s is found, and the last of equal keys wins', (file, encoding) => {
  const rows = Array.from({ length: 2500 }, (_, n) => [`u-${n % 2000}`, `${'😀'.repeat(n % 9)}"\n${n}`]);
  const workspace = new Workspace();
  const text = file.endsWith('.csv')
    ? `user,note\r\n${rows.map(([user, note]) => `${user},"${note.replace('"', '""')}"`).join('\r\n')}`
    : JSON.stringify(
        rows.map(([user, note]) => ({ user, note })),
        undefined,
        1,
      );
  const read = file.endsWith('.csv') ? csvTable : jsonTable;
  const path = workspace.write(file, Buffer.from(`\ufeff${text}`, encoding));
  const index = new TableIndex(read(readTableBytes(path, undefined), path, undefined), (key) => key);
  expect(rows.slice(500).map(([user]) => index.find(user)?.value)).toEqual(
    rows.slice(500).map(([, note]) => ({ note })),
  );
  expect(index.find('u-2000')).toBeUndefined();
});

test('a table in a legacy code page is refused by line, unless the page is named', () => {
  const workspace = new Workspace();
  workspace.write('t.csv', Buffer.from(TABLE, 'latin1'));
  const lookup = { file: 't.csv', field: 'who', to: 'about' };
  expect(() => rules({ enrich: [{ lookup }] }, workspace)).toThrow(/line 2 of .*t\.csv is not valid UTF-8/);
  expect(
    rules({ enrich: [{ lookup: { ...lookup, encoding: 'windows-1252' } }] }, workspace).one({ who: 'u-1' })
      .about.site,
  ).toBe('Zürich');
});

test('a table whose header is in doubt is refused until its key column is named', () => {
  const workspace = new Workspace();
  const load = (table, column?) => {
    workspace.write('t.csv', table);
    return rules({ enrich: [{ lookup: { file: 't.csv', field: 'who', to: 'about', column } }] }, workspace);
  };
  expect(() => load('user,site,site\nu-1,a,b')).toThrow(/line 1 of .* two columns the same name/);
  expect(() => load(`Person,,Place\n${TABLE}`)).toThrow(/line 1 of .* may not be the header/);
  const long = `user,a\n${`u,"x\n${'y'.repeat(200)}"\n`.repeat(200)}\n${'u,x\n'.repeat(9000)}`;
  expect(() => load(`${long}u,x,y\n`)).toThrow(/line 9403 of .* more cells/);
  expect(() => load(`${long}u,"x`)).toThrow(/line 9403 of .* not valid CSV/);
  expect(load(`Person,,Place\n${TABLE}`, 'user').one({ who: 'u-1' }).about.site).toBe('Zürich');
});

test('the narrowest network wins, and a changed table is read again unless it is broken', async () => {
  const workspace = new Workspace();
  workspace.write('nets.csv', 'net,zone\n10.0.0.0/8,inside\n10.1.0.0/16,lab\n2001:db8::/32,six\n');
  const { all } = rules(
    { enrich: [{ lookup: { file: 'nets.csv', match: 'cidr', field: 'ecs.source.ip', to: 'net' } }] },
    workspace,
  );
  const zones = () =>
    all(['10.1.2.3', '10.2.0.1', '2001:db8::1', '192.0.2.1'].map((ip) => ({ ip }))).map(
      ({ net }) => net?.zone,
    );
  expect(zones()).toEqual(['lab', 'inside', 'six', undefined]);
  vi.useFakeTimers({ toFake: ['performance'] });
  vi.advanceTimersByTime(process.uptime() * 1000);
  onTestFinished(() => void vi.useRealTimers());
  for (const table of ['net,zone\n0.0.0.0/0,all\n', 'net,zone\nnonsense,x\n']) {
    workspace.write('nets.csv', table);
    vi.advanceTimersByTime(2000);
    expect(zones()).toEqual(['all', 'all', undefined, 'all']);
  }
});

test('a rate cap keeps the first of each key and accounts for the rest, naming no value', async () => {
  const input =
    lines(0, 10, { user: 'canary', time: '2026-01-01T00:00:01Z' }) +
    lines(10, 11, { user: 'b', time: '2026-01-01T00:00:02Z' }) +
    lines(11, 12, { user: 'canary', time: '2026-01-01T00:01:00Z' });
  const documents = await ship({ sample: [{ by: 'user', limit: { count: 2, per: '1m' } }] }, input);
  const summary = documents.pop();
  expect(documents.map(({ n }) => n)).toEqual([0, 1, 10, 11]);
  expect(summary.auditship.held_back).toMatchObject({
    count: 8,
    by: ['user'],
    like_event_id: documents[1].auditship.id,
  });
  expect(JSON.stringify(summary)).not.toContain('canary');
});

test("a line cannot forge the agent's fields, and keeps its digits through an edit", async () => {
  const line =
    '{"auditship":{"severity":"x"},"auditship.id":"forged","@timestamp":"2026-01-01T01:00:00+01:00","id":9007199254740993,"p":0.10,"s":"x"}';
  const documents = await ship({ redact: [{ fields: ['s'] }] }, [
    line,
    { '@timestamp': 'soon', ts: 1786356000 },
  ]);
  expect(documents).toMatchObject([
    {
      '@timestamp': '2026-01-01T00:00:00Z',
      auditship: {
        severity: 'info',
        upstream: {
          auditship: { severity: 'x' },
          'auditship.id': 'forged',
          '@timestamp': '2026-01-01T01:00:00+01:00',
        },
      },
    },
    { '@timestamp': '2026-08-10T10:00:00Z', auditship: { upstream: { '@timestamp': 'soon' } } },
  ]);
  expect(documents.workspace.read('out.jsonl')).toContain('"id":9007199254740993,"p":0.10,"s":"[REDACTED]"');
});
