import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { matcher, scanFiles } from '../../src/investigate/scan-files.js';
import { lines, parseLines, sample, until, Workspace } from '../support/workspace.js';

const run = async (args, workspace = new Workspace(), config = false) =>
  (await workspace.cli(args, { config })).stdout;
const GATEWAY = sample('rack-gateway.jsonl');

test.each([
  [['--where', 'ecs.event.outcome=failure', '--where', 'user_email=dana@example.com'], ['secret.set']],
  [['--where', 'latency_ms>=31', '--where', 'method!=GET'], ['release.promote']],
  [['--where', 'action~^(login|secret)', '--limit', '1'], ['login.oauth_failed']],
  [['--text', 'LIMIT=5&page'], ['GET']],
  [
    ['--since', '2026-04-20T08:03:00Z', '--until', '2026-04-20'],
    ['GET', 'DELETE'],
  ],
  [['--since', '1h'], []],
])('search %j', async (args, expected) => {
  const found = JSON.parse(
    await run(['search', GATEWAY, ...args, '--format', 'json', '--fields', 'ecs.event.action']),
  );
  expect(found.map((row) => row['ecs.event.action'])).toEqual(expected);
});

test('log text cannot become a formula or steer a terminal, and numbers keep their digits', async () => {
  const workspace = new Workspace();
  const file = workspace.write(
    'a.log',
    '{"action":"=cmd()","user":" @SUM(1)","a":"x;+1","n":-5,"big":9007199254740993,"reason":"\\u001b[2J\\nnext"}\n',
  );
  const [csv, table] = await Promise.all([
    run(['search', file, '--format', 'csv', '--fields', 'action,user,a,n,big']),
    run(['search', file]),
  ]);
  expect(csv).toBe(`action,user,a,n,big\n'=cmd(),' @SUM(1),"x;+1",-5,9007199254740993\n`);
  expect(table).toMatch(
    /^time +action +outcome +user +address +detail\n\S+ +=cmd\(\) +unknown .*\\u001b\[2J\\u000anext\n$/,
  );
});

test("folders, gzip and archives are read in order, and a configuration's redaction comes before matching", async () => {
  const workspace = new Workspace({
    sinks: { sealed: { type: 'archive', path: 'logs/z', schema: 'ecs', max_file_size: '1KiB' } },
  });
  workspace.append(lines(2, 6, { email: 'dana@example.com' }));
  await workspace.once();
  workspace.write('logs/a.log.2.gz', gzipSync(lines(0, 1)));
  workspace.write('logs/a.log', lines(1, 2, { email: 'dana@example.com' }));
  workspace.configure({ redact: [{ fields: ['email'] }] });
  const search = (more, config?) => run(['search', 'logs', '--format', 'ndjson', ...more], workspace, config);
  const [all, plain, guessed, shown] = await Promise.all([
    search(['--fields', 'n']),
    search(['--where', 'ecs.user.email=dana@example.com']),
    search(['--text', 'dana'], true),
    search([], true),
  ]);
  expect(parseLines(all).map(({ n }) => n)).toEqual([0, 1, 2, 3, 4, 5]);
  expect([parseLines(plain).length, guessed, parseLines(shown).length]).toEqual([5, '', 6]);
  expect(shown).not.toContain('dana');
});

async function searched(workspace, file, options = {}) {
  const found = [];
  const search = matcher({ config: workspace.configFile, ...options }, (one) =>
    found.push(JSON.parse(one.json())),
  );
  await scanFiles([workspace.path(file)], search);
  return found;
}

test('a log is read after an older gzip file of its name, and once if that is its copy', async () => {
  const workspace = new Workspace({});
  workspace.write('logs/a.log.gz', gzipSync(lines(0, 2)));
  workspace.write('logs/a.log', lines(2, 4));
  workspace.write('logs/b.log.gz', gzipSync(lines(4, 6)));
  workspace.write('logs/b.log', lines(4, 6));
  expect((await searched(workspace, 'logs')).map(({ n }) => n)).toEqual([0, 1, 2, 3, 4, 5]);
});

const MASK = '[REDACTED]';
const twoSources = (second, more) => ({
  sources: {
    first: { type: 'file', paths: ['first.log'] },
    second: { type: 'file', paths: ['audit.log'], ...second },
  },
  ...more,
});
const BY_SOURCE = twoSources({}, { redact: [{ when: { 'auditship.source': 'second' }, fields: ['a'] }] });
const OWN_PROFILE = { own: { time: 'time', fields: { 'user.name': 'a' } } };
const redacting = (...fields) => ({ type: 'stdout', redact: [{ fields }] });

test.each(
  Object.entries({
    'a field that enrichment renamed': [
      { enrich: [{ rename: { a: 'b' } }], redact: [{ fields: ['b'] }] },
      '{"a":"x"}',
      [{ b: MASK }],
    ],
    'a field that enrichment removes': [{ enrich: [{ remove: 'a' }] }, '{"a":"x","n":1}', [{ n: 1 }]],
    "a condition on the file's source": [BY_SOURCE, '{"a":"x"}', [{ a: MASK }]],
    "the source's profile": [
      twoSources({ profile: 'own' }, { profiles: OWN_PROFILE, redact: [{ fields: ['ecs.user.name'] }] }),
      '{"a":"x"}',
      [{ a: MASK }],
    ],
    "the source's envelope, encoding and invalid: skip": [
      twoSources(
        { split: 'list', encoding: 'windows-1252', invalid: 'skip' },
        { redact: [{ fields: ['é'] }] },
      ),
      Buffer.from('{"list":[{"é":"x"}]}\ntorn\n', 'latin1'),
      [{ é: MASK }],
    ],
    "a line that poses as the agent's": [
      { redact: [{ builtin: ['secrets'] }] },
      '{"auditship":{"id":"1","host":"password=x"}}',
      [{ auditship: { id: '1', host: `password=${MASK}` } }],
    ],
    'the rules of all sinks, if each has some': [
      { sinks: { one: redacting('a'), two: redacting('b') } },
      '{"a":"x","b":"y","n":1}',
      [{ a: MASK, b: MASK, n: 1 }],
    ],
  }),
)('with a configuration, search heeds %s', async (_, [config, content, expected]) => {
  const workspace = new Workspace(config);
  workspace.write('audit.log', content);
  expect(await searched(workspace, 'audit.log')).toEqual(expected);
});

test('a file of no known source is redacted as each source would, unless one is named', async () => {
  const workspace = new Workspace({ ...BY_SOURCE, sinks: { all: { type: 'stdout' }, some: redacting('n') } });
  workspace.write('copy.log', '{"a":"x","n":1}\n');
  const options = [{}, { source: 'first' }, { sink: 'some' }];
  expect(await Promise.all(options.map((ends) => searched(workspace, 'copy.log', ends)))).toEqual([
    [{ a: MASK, n: 1 }],
    [{ a: 'x', n: 1 }],
    [{ a: MASK, n: MASK }],
  ]);
});

test('a stored document is redacted as from its own source, and keeps what was set where it was read', async () => {
  const workspace = new Workspace({ ...BY_SOURCE, enrich: [{ set: { site: 'here' } }, { host: true }] });
  const stored = (source, a, more?) => ({
    '@timestamp': '2026-01-01T00:00:00.000Z',
    a,
    site: 'there',
    auditship: { id: '1', source, ...more },
  });
  const documents = [stored('first', 'x'), stored('second', 'x', { displaced: { a: 'x' } })];
  workspace.write('stored.log', documents.map((one) => JSON.stringify(one)).join('\n'));
  expect(await searched(workspace, 'stored.log')).toEqual([stored('first', 'x'), stored('second', MASK)]);
});

test('--follow goes on through a rotation, and splits envelopes', async () => {
  const workspace = new Workspace();
  workspace.append(lines(0, 1));
  const search = workspace.spawn(['search', 'audit.log', '--follow', '--limit', '2', '--format', 'ndjson'], {
    config: false,
  });
  await until(() => search.stdout !== '');
  workspace.rename('audit.log', 'audit.log.1');
  workspace.append(`{"Records":[${lines(1, 2).trim()}]}\n`);
  expect([await search.exited, search.stdout]).toEqual([0, lines(0, 2)]);
});

test('stats gives counts, shares and a timeline', async () => {
  const [json, text] = await Promise.all([
    run(['stats', GATEWAY, '--by', 'ecs.event.outcome', '--json']),
    run(['stats', GATEWAY, '--by', 'ecs.user.email', '--top', '1']),
  ]);
  const { total, by, timeline } = JSON.parse(json);
  expect([total, by[0].values]).toEqual([
    5,
    [
      { value: 'failure', count: 3, share: 0.6 },
      { value: 'success', count: 2, share: 0.4 },
    ],
  ]);
  expect(timeline.buckets.filter(({ count }) => count > 0).map(({ start }) => start.slice(11, 19))).toEqual([
    '08:00:00',
    '08:01:00',
    '08:02:00',
    '08:03:00',
    '08:04:00',
  ]);
  expect(text).toMatch(/dana@example\.com +3 +60\.0%\n\(others\) +2 +40\.0%[^]*█/);
});

test('an ecs. field that no profile has and no rule sets gets a warning', () => {
  const { configFile } = new Workspace({ enrich: [{ set: { 'ecs.labels.team': 'red' } }] });
  const where = ['ecs.user.nmae=dana', 'ecs.user.id=1', 'ecs.labels.team=red', 'nmae=x'];
  expect(matcher({ where, config: configFile }, () => undefined).warnings).toEqual([
    expect.stringMatching(/^no profile has ecs.user.nmae.*user.name/),
  ]);
});
