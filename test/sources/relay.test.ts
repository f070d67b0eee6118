import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { lintConfig } from '../../src/config/lint.js';
import { loadConfig } from '../../src/config/load.js';
import { recordEntry } from '../../src/decode/entry.js';
import { readRecord } from '../../src/decode/salvage.js';
import { stringify } from '../../src/event/json.js';
import { EventRecord } from '../../src/event/record.js';
import { documentOf as render } from '../../src/pipeline/document.js';
import { BUILTIN_PROFILES, profileChooser } from '../../src/profiles/registry.js';
import { Documents } from '../../src/sources/relay/documents.js';
import { PROFILE_FILES } from '../support/profile-samples.js';
import { alertsIn, BRUTE_FORCE, documentOf, failedLogin, idsOf } from '../support/relay.js';
import { rules } from '../support/rules.js';
import { QUICK, range, sample, until, Workspace } from '../support/workspace.js';

const RELAY = { edges: { type: 'http', listen: '127.0.0.1:0', relay: true } };
const SCHEMAS = ['original', 'ecs'];
const FILES = Object.fromEntries(
  SCHEMAS.map((schema) => [schema, { type: 'file', path: `${schema}.jsonl`, schema, ...QUICK }]),
);
const asLines = (items) =>
  items.map((item) => `${typeof item === 'string' ? item : JSON.stringify(item)}\n`).join('');

/** Runs the relay for these requests. */
async function post(workspace, ...bodies) {
  const agent = await workspace.start();
  const { address } = workspace.logged(/^listening$/).at(-1);
  for (const body of bodies)
    expect((await fetch(`http://${address}/`, { method: 'POST', body })).status).toBe(200);
  await agent.halt();
  return agent;
}

async function edge(input, config = {}) {
  const workspace = new Workspace({ sinks: FILES, ...config });
  workspace.write('audit.log', asLines(input));
  await workspace.once();
  return workspace;
}

describe('documents', () => {
  const INPUT = [
    ...PROFILE_FILES.flatMap(({ samples }) => samples),
    ...['xzepr-json', 'axess-archive', 'rampart-iam-webhook'].map((name) =>
      readFileSync(sample(`${name}.jsonl`), 'utf8').trim(),
    ),
    '{"big":9007199254740993,"exact":0.10,"text":"Zürich \\u00e9"}',
    '{"@timestamp":"2026-05-20T14:00:00+02:00","a":1}',
    '{"auditship":{"id":"forged"},"auditship.host":"x","a":1}',
    '{"a":1,"a":2}',
    '{}',
    'no JSON',
    `${'{"a":'.repeat(128)}1${'}'.repeat(128)}`,
    ...range(0, 6).map((second) => failedLogin(second, '198.51.100.1')),
  ];

  test.each(SCHEMAS)(
    'of the schema %s come out of a relay as the edge would have written them',
    async (schema) => {
      const first = await edge(INPUT, { detect: [BRUTE_FORCE] });
      const relay = new Workspace({ sources: RELAY, sinks: FILES });
      const agent = await post(relay, first.read(`${schema}.jsonl`));
      expect(agent.count('lines_foreign')).toBe(0);
      expect(alertsIn(relay.documents('ecs.jsonl')).length).toBeGreaterThan(0);
      for (const name of SCHEMAS)
        expect(relay.documents(`${name}.jsonl`)).toEqual(first.documents(`${name}.jsonl`));
      expect(relay.read('original.jsonl')).toContain(
        '"big":9007199254740993,"exact":0.10,"text":"Zürich \\u00e9"',
      );
    },
  );

  test("alerts and notices keep their kind, pass the filter, are not counted, and meet the relay's redaction", async () => {
    const logins = range(0, 6).map((second) => ({ ...failedLogin(second), password: 'canary' }));
    const sample = [{ limit: { count: 1, per: '1h' }, include_failures: true }];
    const first = await edge(logins, { detect: [BRUTE_FORCE], sample });
    const notice = (id, more) =>
      JSON.stringify({
        '@timestamp': '2026-05-20T12:00:00Z',
        message: id,
        auditship: { id, source: 'app', host: 'edge-1', severity: 'info', ...more },
      });
    const notices = [
      notice('anchor-1', { anchor: { count: 3, head: 'ab' } }),
      notice('silence-1', { resumed: { after_seconds: 9 } }),
    ];
    const byKind = ['events', 'alerts', 'anchors'].map((kind) => [
      kind,
      { type: 'file', path: kind, receives: kind, ...QUICK },
    ]);
    const relay = new Workspace({
      sources: RELAY,
      detect: [{ name: 'anything', when: {} }],
      filter: [{ drop: {} }],
      redact: [{ fields: ['password'] }],
      sinks: Object.fromEntries(byKind),
    });
    await post(relay, first.read('original.jsonl'), asLines(notices));
    expect(relay.documents('events')).toMatchObject([{ auditship: { held_back: { count: 5 } } }]);
    expect(relay.documents('alerts').map(({ auditship }) => auditship.alert?.rule ?? auditship.id)).toEqual([
      'anything',
      'brute-force',
      'silence-1',
    ]);
    expect(idsOf(relay.documents('anchors'))).toEqual(['anchor-1']);
    expect(relay.read('alerts')).not.toContain('canary');
  });

  test("fields that the edge's enrichment added to the view stay in it, and a line cannot add its own", async () => {
    const enrich = [{ when: { peer: { exists: true } }, copy: { peer: 'ecs.destination.ip' } }];
    const input = [{ peer: '192.0.2.1' }, { ...failedLogin(0), ecs: { source: { ip: '192.0.2.9' } } }];
    const first = await edge(input, { enrich });
    const relay = new Workspace({ sources: RELAY, sinks: FILES });
    await post(relay, first.read('ecs.jsonl'));
    expect(relay.documents('ecs.jsonl')).toMatchObject([
      { destination: { ip: '192.0.2.1' } },
      { source: { ip: '203.0.113.9' } },
    ]);
  });

  test('what is not quite a document is delivered whole as a plain line', () => {
    const own = { id: 'chosen', source: 'app', host: 'edge-1', severity: 'critical' };
    const document = (changes, top = {}) => ({
      '@timestamp': '2026-05-20T12:00:00Z',
      kept: 'yes',
      ...top,
      auditship: { ...own, ...changes },
    });
    const strangers = [
      document({ id: 'a"}\n{"delete":{}}' }),
      document({ id: '../../etc' }),
      document({ id: 'x'.repeat(231) }),
      document({ source: '../other' }),
      document({ host: { name: 'x' } }),
      document({ severity: 'fatal' }),
      document({ offset: -1 }),
      document({ error: 'text' }),
      document({ kubernetes: { 'a.b': 'c' } }),
      document({ upstream: { kept: 'no' } }),
      document({ record: { other: 1 } }),
      document({ record: 'text' }),
      document({ alert: { rule: 'r', event: document({}) } }, { message: 'm' }),
      document({}, { '@timestamp': 'noon' }),
      `a user wrote ${JSON.stringify(document({}))}`,
      { Records: [document({})] },
      JSON.stringify(document({})).replace('"kept"', '"kept":"no","kept"'),
    ];
    const relay = rules({ sources: RELAY });
    expect(relay.one(document({})).auditship).toEqual(own);
    for (const stranger of strangers) {
      const { auditship, kept } = relay.one(stranger);
      expect([auditship.source, auditship.id.slice(0, 1), kept], JSON.stringify(stranger)).toEqual([
        'edges',
        's',
        'yes',
      ]);
      expect(auditship.upstream.auditship).toBeDefined();
    }
    const plain = rules({ sources: { edges: { ...RELAY.edges, relay: false } } }).one(document({}));
    expect(plain.auditship).toMatchObject({
      source: 'edges',
      severity: 'info',
      upstream: { auditship: own },
    });
  });

  test('a field of a newer agent is kept where redaction reaches it', () => {
    const document = JSON.parse(documentOf('e-1', { n: 1 }));
    document.auditship.newer = { password: 'canary', fine: 1 };
    const { auditship } = rules({ sources: RELAY, redact: [{ builtin: 'secrets' }] }).one(document);
    expect(auditship).toMatchObject({ id: 'e-1', upstream: { 'auditship.newer': { fine: 1 } } });
    expect(JSON.stringify(auditship)).not.toContain('canary');
  });

  describe('the index', () => {
    const documents = new Documents(
      BUILTIN_PROFILES,
      profileChooser('auto', BUILTIN_PROFILES),
      () => undefined,
    );
    const entryOf = (text) => {
      const bytes = Buffer.from(text);
      return recordEntry(0, readRecord(bytes, 0, bytes.length), bytes, 0, bytes.length);
    };

    test('gives what the tree gives', () => {
      const mostly = (usual, ...others) =>
        fc.oneof({ arbitrary: fc.constant(usual), weight: 12 }, fc.constantFrom(...others));
      const members = fc.dictionary(
        fc.constantFrom('a', 'b.c', 'auditship.id', 'ecs', 'é'),
        fc.constantFrom(1, 'x', { version: '1' }, []),
        { maxKeys: 2 },
      );
      const own = fc.record({
        id: mostly('e-1', 5, '', undefined),
        source: mostly('app', undefined, 'a b'),
        host: mostly('h', 'é"', null),
        file: fc.constantFrom(undefined, '/var/log/a'),
        offset: mostly(7, undefined, 1.5, '7'),
        severity: mostly('warning', 'x', undefined),
        sample_rate: mostly(undefined, 0.5, 'half'),
        other: mostly(undefined, { id: 'e-2', severity: 'info' }),
        upstream: mostly(
          undefined,
          { '@timestamp': 5 },
          { '@timestamp': { a: 1 } },
          { auditship: 1 },
          { a: 2 },
          {},
        ),
        record: fc.option(fc.oneof(members, fc.constant({ '@timestamp': 1 })), { nil: undefined, freq: 2 }),
      });
      const top = mostly(
        { event: { module: 'pino' }, ecs: { version: '9' } },
        {},
        { event: [{ module: 'pino' }], ecs: { version: '9' } },
      );
      const spelling = mostly(
        (text) => text,
        (text) => text.replaceAll(',', ', '),
        (text) => text.replaceAll(',', ' ,'),
        (text) => JSON.stringify(JSON.parse(text), null, 1),
      );
      const outcome = (event) => event && [event.profile.name, stringify(render(event, 'original'))];
      fc.assert(
        fc.property(
          members,
          top,
          own,
          mostly(false, true),
          spelling,
          (rest, ecs, fields, isReversed, spell) => {
            const auditship = isReversed ? Object.fromEntries(Object.entries(fields).reverse()) : fields;
            const text = spell(
              JSON.stringify({
                '@timestamp': '2026-05-20T12:00:00Z',
                ...rest,
                ...(fields.record && ecs),
                auditship,
              }),
            );
            expect(outcome(documents.restore(entryOf(text)))).toEqual(
              outcome(documents.fromTree(JSON.parse(text))),
            );
          },
        ),
        { seed: 1, numRuns: 500 },
      );
    });

    test.each(SCHEMAS)('is all that the usual document of the schema %s needs', (schema) => {
      const input = [failedLogin(0), { '@timestamp': 1779278400000, action: 'repo.create', org: 'acme' }];
      const texts = rules({ sample: [{ keep: 0.999 }], sinks: { out: { type: 'stdout', schema } } }).texts(
        input,
      );
      const read = vi.spyOn(EventRecord.prototype, 'read');
      const profiles = texts.map((text) => documents.restore(entryOf(text)).profile.name);
      const trees = read.mock.calls.length;
      read.mockRestore();
      expect([profiles, trees]).toEqual([['xzepr', 'github'], 0]);
    });
  });
});

test('a repeated event counts once, also after a restart, and is delivered under its id', async () => {
  const relay = new Workspace({ sources: RELAY, detect: [BRUTE_FORCE] });
  const logins = range(0, 6).map((n) => documentOf(`e-${n}`, failedLogin(n), `edge-${n >> 1}`));
  await post(relay, asLines(logins.slice(0, 4)));
  const agent = await post(relay, asLines(logins.slice(0, 5)));
  expect(agent.count('detect_repeats')).toBe(4);
  expect(alertsIn(relay.documents())).toEqual([]);
  await post(relay, asLines(logins));
  expect(alertsIn(relay.documents())).toMatchObject([
    { auditship: { host: 'edge-2', alert: { event_id: 'e-5', count: 6 } } },
  ]);
  expect(new Set(idsOf(relay.documents())).size).toBe(7);
});

test("an edge's webhook sink and a relay's http source fit together", async () => {
  const relay = new Workspace({ sources: RELAY });
  await relay.start();
  const url = `http://${relay.logged(/^listening$/)[0].address}/`;
  const first = await edge([failedLogin(0)], {
    sinks: { ...FILES, relay: { type: 'webhook', url, ...QUICK } },
  });
  await until(() => relay.read('out.jsonl') === first.read('original.jsonl'));
});

describe('check', () => {
  const bus = { type: 'kafka', brokers: ['127.0.0.1:9'], topics: ['audit'], group: 'relays', relay: true };
  const topic = (name) => ({ type: 'kafka', brokers: ['127.0.0.1:9'], topic: name });
  const SAFE = {
    sources: { bus },
    sinks: { out: { type: 'stdout' }, rejects: topic('rejects') },
    dead_letters: 'rejects',
  };
  const load = (changes) => loadConfig(new Workspace({ ...SAFE, ...changes }).configFile);
  const withSinks = (more) => ({ sinks: { ...SAFE.sinks, ...more } });

  test.each([
    [{}, undefined],
    [{ dead_letters: 'state_dir' }, undefined],
    [{ filter: [{ drop: { 'auditship.source': 'on-the-edge' } }] }, undefined],
    [{ dead_letters: undefined }, 'name a sink for them in dead_letters'],
    [withSinks({ rejects: { type: 'file', path: 'rejects' } }), 'must outlast this host'],
    [
      withSinks({ out: { type: 'stdout', spool: { when_full: 'drop_oldest' } } }),
      'committed past what is dropped',
    ],
    [{ detect: [{ ...BRUTE_FORCE, within: '3h' }] }, 'looks back further than read_back (2h)'],
    [{ detect: [{ name: 'new', first_seen: 'country' }] }, 'looks back further than read_back'],
    [{ sources: { bus: { ...bus, brokers: ['kafka.example:9092'] } } }, 'unencrypted'],
  ])('%j warns: %s', (changes, warning) => {
    expect(lintConfig(load(changes)).map(({ message }) => message)).toEqual(
      warning ? [expect.stringContaining(warning)] : [],
    );
  });

  test.each([
    [{ dead_letters: 'reject' }, 'did you mean "rejects"'],
    [{ sinks: { rejects: topic('rejects') } }, 'another must take the events'],
    [
      withSinks({ rejects: { ...topic('rejects'), redact: [{ fields: ['a'] }] } }),
      'does not go with dead_letters',
    ],
    [withSinks({ rejects: topic('audit') }), 'would read this back'],
    [{ sources: { bus: { ...bus, chain: 'rampart' } } }, 'cannot be checked across partitions'],
    [{ sources: { edges: { ...RELAY.edges, chain: 'rampart' } } }, 'does not go with relay'],
  ])('%j is refused: %s', (changes, error) => {
    expect(() => load(changes)).toThrow(error);
  });
});
