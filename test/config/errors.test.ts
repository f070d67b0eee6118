import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { covers, EarlierRules } from '../../src/config/covering.js';
import { lintConfig } from '../../src/config/lint.js';
import { loadConfig } from '../../src/config/load.js';
import { parseYaml } from '../../src/settings/yaml-file.js';
import { parseDuration, parseSize } from '../../src/support/units.js';
import { Workspace } from '../support/workspace.js';

const load = (config, env = {}) => loadConfig(new Workspace(config).configFile, { env });

function problemsOf(config, env?) {
  try {
    load(config, env);
  } catch (error) {
    return error.problems.map(({ line, column, key, message }) => `${line}:${column} ${key}: ${message}`);
  }
  return [];
}

const MISTAKES = `shutdown_timeout: 20
sources:
  api:
    type: file
    pahts: [a.log]
    profile: xzper
filter:
  - drop: { a: { prefx: x } }
redact:
  - patterns: '('
sinks:
  a:
    type: elasticserch
  b:
    type: webhook
    url: \${TOKEN}
    headers: { Authorization: "\${UNSET}" }
    batch: { size: 0 }
`;

test.each(['check', 'run'])(
  '%s reports every mistake at once, with its place, and no secret or stack',
  async (command) => {
    const workspace = new Workspace(MISTAKES);
    const { code, stderr } = await workspace.cli([command], { env: { TOKEN: 'canary-token' } });
    expect(code).toBe(2);
    expect(stderr.replaceAll(`${workspace.configFile}:`, '').split('\n')).toEqual([
      '1:1: shutdown_timeout: must be a duration with a unit, such as 500ms, 20s, 5m, 12h or 90d',
      '5:5: sources.api.pahts: unknown key; did you mean "paths"?',
      '6:5: sources.api.profile: there is no such profile; did you mean "xzepr"?',
      '8:18: filter[0].drop.a.prefx: unknown operator; did you mean "prefix"?',
      expect.stringMatching(/^10:5: redact\[0\]\.patterns: is not a regular expression/),
      expect.stringMatching(/^13:5: sinks\.a\.type: must be one of .*did you mean "elasticsearch"\?$/),
      '16:5: sinks.b.url: must be a URL that starts with https:// or http://',
      '17:16: sinks.b.headers.Authorization: the environment variable UNSET is not set',
      '18:14: sinks.b.batch.size: must be at least 1',
      '9 problems in the configuration.',
      '',
    ]);
  },
);

test.each([
  ['a: b\n\tc: d\n', /^2:1 .*tabs|^1:\d+ .*YAML/],
  ['redact:\n  - fields: [**.canary]\n', /^2:14 .*put it in quotes/],
  ['sinks: {}\nsinks: {}\n', /^2:1 .*twice/],
  ['password: "canary\n', /YAML/],
  ['- a\n', /must be a mapping/],
  [{ sinks: {} }, /sinks: needs at least one entry/],
  [{ source: { paths: undefined } }, /sources\.app\.paths: is required/],
  [{ sinks: { '../x': { type: 'stdout' } } }, /must be up to 64 letters/],
  [{ sinks: { a: { type: 'file', path: 'audit.log' } } }, /would read this back/],
  [
    { sinks: { a: { type: 'elasticsearch', url: 'http://localhost', index: '{org}-audit' } } },
    /must start with a fixed/,
  ],
  [
    { sinks: { a: { type: 'syslog', url: 'tls://localhost', tls: { ca: 'none.pem' } } } },
    /none\.pem: it does not exist/,
  ],
  [{ sources: { a: { type: 'http', listen: '0.0.0.0:1' } } }, /could forge audit events/],
  [{ redact: [{ fields: ['a'], with: 'hash' }] }, /hash needs a key/],
  [{ enrich: [{ set: { 'auditship.id': 1 } }] }, /own fields cannot be set/],
  [{ detect: [{ name: 'a', count: { gt: 1 } }] }, /needs within/],
  [{ include: 'nowhere/*.yaml' }, /no file matches/],
  [{ tests: [{ name: 't', input: {}, expect: { alerts: { typo: 0 } } }] }, /no such detection/],
])('%j', (config, message) => {
  const problems = problemsOf(config);
  expect(problems[0]).toMatch(message);
  expect(problems.join()).not.toContain('canary');
});

test('a message shows no part of an interpolated value that holds another', () => {
  const sink = { type: 'syslog', url: 'tls://${SHORT}', tls: { ca: '${LONG}' } };
  expect(problemsOf({ sinks: { a: sink } }, { SHORT: 'localhost', LONG: 'localhost-canary' })).toEqual([
    expect.stringContaining('/${…}: it does not exist'),
  ]);
});

test('interpolation happens after parsing, inside values only', () => {
  const workspace = new Workspace({
    sinks: {
      a: {
        type: 'elasticsearch',
        url: 'http://${HOST:-localhost}',
        username: '$${literal}',
        password: '${HARD}${file:part}${credential:other}',
        batch: { size: '${SIZE}' },
      },
    },
  });
  workspace.write('part', '-file\n');
  workspace.write('credentials/other', '-credential');
  const env = {
    HARD: '"a\' >\nkey: ${X}',
    SIZE: '7',
    HOST: '',
    CREDENTIALS_DIRECTORY: workspace.path('credentials'),
  };
  const sink = loadConfig(workspace.configFile, { env }).sinks.get('a');
  expect([sink.url[0].host, sink.username, sink.password.reveal(), sink.batch.size]).toEqual([
    'localhost',
    '${literal}',
    `${env.HARD}-file-credential`,
    7,
  ]);
  expect(JSON.stringify(sink)).not.toContain('-credential');
});

test('the state directory is beside the file by default, and commands about state need no secrets', async () => {
  const workspace = new Workspace({
    state_dir: undefined,
    sinks: { a: { type: 'webhook', url: '${UNSET}' } },
  });
  expect(loadConfig(workspace.configFile, { purpose: 'state' }).state_dir).toBe(workspace.path('.auditship'));
  expect(
    (await workspace.cli(['status'], { config: false, env: { AUDITSHIP_CONFIG: workspace.configFile } }))
      .code,
  ).toBe(0);
});

describe('saved another way, a configuration is the same', () => {
  const text =
    'sources:\n  a: { type: stdin }\n\nsinks:\n  b:\n    type: file\n    path: >-\n      zürich.jsonl\n';
  test.each(
    Object.entries({
      'with a mark and CRLF': `\ufeff${text.replaceAll('\n', '\r\n')}`,
      'as UTF-16LE': Buffer.from(`\ufeff${text}`, 'utf16le'),
      'as UTF-16BE': Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
    }),
  )('%s', (_, bytes) => {
    const workspace = new Workspace();
    expect(loadConfig(workspace.write('a.yaml', bytes)).sinks.get('b').writesTo).toBe(
      workspace.path('zürich.jsonl'),
    );
  });
});

test('durations and sizes', () => {
  expect(['500ms', '1h30m', '1.5s', '2d'].map(parseDuration)).toEqual([500, 5_400_000, 1500, 172_800_000]);
  expect(['4MiB', '1 GB', 512, '1.5kib'].map(parseSize)).toEqual([4 * 2 ** 20, 1e9, 512, 1536]);
});

test.each([
  [{ filter: [{ drop: { a: [1, 2] } }, { keep: { a: 1, b: 2 } }] }, /rule 0 above it decides/],
  [{ sample: [{ keep: 0.5 }, { when: { a: 1 }, keep: 1 }] }, /rule 0 above it decides/],
  [{ filter: [{ drop: { a: { gt: 5, lt: 3 } } }] }, /no number lies within/],
  [{ filter: [{ drop: { a: 1, not: { a: 1 } } }] }, /not excludes everything/],
  [{ filter: [{ drop: { 'ecs.event.outcome': 'failed' } }] }, /always one of success, failure, unknown/],
  [{ redact: [{ fields: ['ecs.user.emial'] }] }, /did you mean "user.email"/],
  [{ filter: [{ drop: { not: { 'ecs.event.outcom': 'failure' } } }] }, /never there.*"event.outcome"/],
  [{ filter: [{ keep: { any: [{ a: 1 }, { 'auditship.sorce': 'app' }] } }] }, /never there.*"source"/],
  [{ detect: [{ name: 'a', when: { 'auditship.source': 'ap' } }] }, /always one of app/],
  [
    { redact: [{ fields: ['org'] }], sinks: { a: { type: 'stdout', when: { org: 'x' } } } },
    /redacted before/,
  ],
])('check warns of %j', (config, message) => {
  expect(lintConfig(load(config)).map((warning) => warning.message)).toEqual([
    expect.stringMatching(message),
  ]);
});

test('an anchor may be used thousands of times, and one that multiplies past the limit is named', () => {
  const uses = '  - { <<: *base, list: *list }\n'.repeat(1000);
  const [{ data }] = parseYaml(
    `base: &base { n: &n 9007199254740993, m: *n }\nlist: &list [a]\nuses:\n${uses}`,
    'f',
  );
  const big = { text: '9007199254740993' };
  expect(data).toMatchObject({ uses: Array(1000).fill({ n: big, m: big, list: ['a'] }) });
  const levels = Array.from(
    { length: 30 },
    (_, at) => `l${at + 1}: &l${at + 1} [${Array(10).fill(`*l${at}`).join()}]`,
  );
  expect(() => parseYaml(`l0: &l0 x\n${levels.join('\n')}`, 'f')).toThrow(
    /^f:7:\d+: .*anchor &l5,.* 1,000,000 values$/,
  );
});

test('the index of earlier rules finds the first that covers a rule, as comparing with each would', () => {
  const scalar = fc.constantFrom('a', 'b', 1, '1', null);
  const value = fc.oneof(
    scalar,
    fc.array(scalar, { maxLength: 3 }),
    fc.dictionary(fc.constantFrom('gt', 'lt'), scalar),
  );
  const condition = fc.dictionary(fc.constantFrom('x', 'y', 'z'), value, {
    minKeys: 1,
    maxKeys: 2,
    noNullPrototype: true,
  });
  fc.assert(
    fc.property(fc.array(condition, { maxLength: 12 }), (conditions) => {
      const above = new EarlierRules(conditions);
      conditions.forEach((one, index) => {
        // A rule with an empty list can never match, and is warned of for that.
        if (Object.values(one).some((wanted) => Array.isArray(wanted) && wanted.length === 0)) return;
        const first = conditions.slice(0, index).findIndex((other) => covers(other, one));
        expect(above.firstToCover(index) ?? -1).toBe(first);
      });
    }),
    { seed: 47, numRuns: 400 },
  );
});
