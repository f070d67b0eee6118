import * as fs from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { rules } from '../support/rules.js';
import { lines, QUICK, range, ROOT, until, Workspace } from '../support/workspace.js';

const START = Date.UTC(2026, 0, 1);
const at = (seconds, fields = {}) => ({ time: START + seconds * 1000, ...fields });
const firing = (fates) =>
  fates.flatMap(({ offered }, index) => (offered.some(({ event }) => event.alert) ? index : []));
const fired = (rule, events) => firing(rules({ detect: [{ name: 'r', ...rule }] }).fates(...events));

describe('the windows agree with a naive recount', () => {
  const streams = fc
    .array(fc.record({ gap: fc.nat(6), k: fc.constantFrom('a', 'b'), v: fc.nat(5) }), {
      maxLength: 120,
      size: 'max',
    })
    .map((steps) => {
      let second = 0;
      return steps.map(({ gap, ...fields }) => at((second += gap), { ...fields, second }));
    });

  /** `holds` gets the events of the key within the window, the present one last. */
  function check(ruleOf, holds, resets = false) {
    const workspace = new Workspace();
    fc.assert(
      fc.property(
        streams,
        fc.integer({ min: 1, max: 4 }),
        fc.integer({ min: 1, max: 90 }),
        fc.nat(30),
        (events, threshold, within, cooldown) => {
          const lastAlerts = new Map();
          const expected = [...events.keys()].filter((index) => {
            const { k, second } = events[index];
            const last = lastAlerts.get(k);
            const window = events
              .slice(resets && last !== undefined ? last + 1 : 0, index + 1)
              .filter((other) => other.k === k && second - other.second < within);
            return (
              holds(window, threshold) &&
              !(last !== undefined && second - events[last].second < cooldown) &&
              lastAlerts.set(k, index)
            );
          });
          const rule = {
            name: 'r',
            by: ['k'],
            within: `${within}s`,
            cooldown: `${cooldown}s`,
            ...ruleOf(threshold),
          };
          expect(firing(rules({ detect: [rule] }, workspace).fates(...events))).toEqual(expected);
        },
      ),
      { seed: 21, numRuns: 80 },
    );
  }

  test('count', () =>
    check(
      (gt) => ({ count: { gt } }),
      (window, gt) => window.length > gt,
    ));

  test('distinct', () =>
    check(
      (gt) => ({ distinct: 'v', count: { gt } }),
      (window, gt) => new Set(window.map(({ v }) => v)).size > gt,
    ));

  test('first_seen', () =>
    check(
      () => ({ first_seen: 'v' }),
      (window) => window.filter(({ v }) => v === window.at(-1).v).length === 1,
    ));

  test('sequence', () =>
    check(
      () => ({ sequence: [{ v: [0, 1] }, { v: [1, 2] }, { v: 3 }] }),
      (window) => /[01].*[12].*3$/.test(window.map(({ v }) => v).join('')),
      true,
    ));
});

const THREE_A_MINUTE = { by: ['k'], count: { gte: 3 }, within: '1m' };

test('an event dated far ahead blinds nothing, and a newest-first export counts too', () => {
  expect(
    fired(
      THREE_A_MINUTE,
      [0, 1, 1e9, 2].map((second) => at(second, { k: 1 })),
    ),
  ).toEqual([3]);
  expect(
    fired(
      THREE_A_MINUTE,
      [50, 20, 0].map((second) => at(second, { k: 1 })),
    ),
  ).toEqual([2]);
  expect(
    fired(
      { when: {}, cooldown: '1h' },
      [1e9, 0, 1].map((second) => at(second)),
    ),
  ).toEqual([0, 1]);
});

test('a late event does not make a value look older than it is, nor does one far ahead keep it known', () => {
  const newAt = (...seconds) =>
    fired(
      { first_seen: 'v', within: '1m' },
      seconds.map((second) => at(second, { v: 1 })),
    );
  expect(newAt(100, 50, 120)).toEqual([0]);
  // Three hosts, an hour apart. The middle one alerts once more, since 7200 has taken the place of its 3600.
  expect(newAt(0, 3600, 7200, 1, 7201, 3601, 2, 7202, 3602)).toEqual([0, 1, 2, 5]);
  expect(newAt(1e9, 0, 120)).toEqual([0, 2]);
});

test('an alert is a document of its own, with the redacted event nested, though that event is dropped', () => {
  const { all } = rules({
    detect: [{ name: 'r', ...THREE_A_MINUTE, severity: 'critical' }],
    filter: [{ drop: {} }],
    redact: [{ fields: ['k'] }],
  });
  const documents = all([0, 1, 2, 3].map((second) => at(second, { k: 'canary' })));
  expect(documents).toEqual([
    {
      '@timestamp': '2026-01-01T00:00:02.000Z',
      message: 'r: 3 events within 1m for one k',
      auditship: {
        id: expect.stringMatching(/^s0-72-[\da-f]{12}$/),
        source: 'app',
        host: expect.any(String),
        severity: 'critical',
        alert: {
          rule: 'r',
          count: 3,
          within: '1m',
          by: ['k'],
          event_id: 's0-72',
          event: expect.objectContaining({ k: '[REDACTED]' }),
        },
      },
    },
  ]);
});

test("a sink's when sees the event's fields and the alert's own, and its redaction reaches the nested event", () => {
  const sinks = {
    out: {
      type: 'stdout',
      when: { org: 'a', 'auditship.alert.rule': 'r' },
      redact: [{ fields: ['ecs.user.name'] }],
    },
  };
  const documents = rules({ detect: [{ name: 'r', when: {} }], sinks }).all([
    { org: 'a', user: 'dana' },
    { org: 'b' },
  ]);
  expect(documents).toMatchObject([{ auditship: { alert: { event: { user: '[REDACTED]' } } } }]);
});

test('memory survives restarts, is bounded, and holds no raw key; events without the key are counted', async () => {
  const workspace = new Workspace({
    detect: [{ name: 'r', ...THREE_A_MINUTE, max_keys: 100 }],
    filter: [{ drop: {} }],
  });
  const run = (events) => (
    workspace.append(events.map((event) => `${JSON.stringify(event)}\n`).join('')),
    workspace.once()
  );
  const first = await run([
    ...range(0, 1000).map((n) => at(0, { k: `canary-${n}` })),
    at(0),
    at(0),
    at(0, { k: '' }),
  ]);
  expect(first.count('detect_skipped')).toBe(3);
  expect(first.count('detect_evictions')).toBeGreaterThanOrEqual(900);
  const alerts = [];
  for (const second of [1, 2, 3]) alerts.push((await run([at(second, { k: 'canary-999' })])).count('alerts'));
  expect(alerts).toEqual([0, 1, 0]);
  workspace.configure({ detect: [{ name: 'r', ...THREE_A_MINUTE }], filter: [{ drop: {} }] });
  await workspace.once();
  expect(workspace.allText()).not.toContain('canary');
});

test('the journal is compacted, and what it remembers stays', async () => {
  const workspace = new Workspace({
    detect: [{ name: 'r', by: ['n'], count: { gte: 4 }, within: '1y' }],
    filter: [{ drop: {} }],
    sinks: { out: { type: 'stdout', receives: ['events'] } },
  });
  const alerts = [];
  for (let run = 0; run < 4; run++) {
    workspace.append(lines(0, 15_000));
    alerts.push((await workspace.once()).count('alerts'));
  }
  expect(alerts).toEqual([0, 0, 0, 15_000]);
  expect(
    fs.readdirSync(workspace.path('state')).filter((name) => name.startsWith('detect')).length,
  ).toBeLessThanOrEqual(2);
});

test('a brute-force burst in each producer raises one alert, through kill -9 and a rule that drops the events', async () => {
  const time = (n) => new Date(START + n * 1000).toISOString();
  const producers = [
    (n) => ({
      event_type: 'user.login_failed',
      created_at: time(n),
      actor_name: 'canary@example.com',
      ip_address: '203.0.113.1:5',
    }),
    (n) => ({
      event_type: 'FactorVerified',
      event_status: 'Failure',
      event_time: (START + n * 1000) * 1000,
      user_id: 'canary',
      ip_address: '203.0.113.2',
    }),
    (n) => ({
      ts: time(n),
      action_type: 'auth',
      action: 'login.oauth_failed',
      status: 'failed',
      user_email: 'canary',
      ip_address: '203.0.113.3',
    }),
    (n) => ({
      fields: {
        event_type: 'audit',
        timestamp: time(n),
        action: 'login',
        outcome: 'failure',
        user_id: 'Some("canary")',
        ip_address: 'Some("203.0.113.4")',
      },
    }),
  ];
  const workspace = new Workspace({
    include: [`${ROOT}/conf/detections/brute-force.yaml`],
    filter: [{ drop: { 'ecs.event.category': 'authentication' } }],
    redact: [{ fields: ['ecs.user'] }],
    sinks: { out: { type: 'file', path: 'out.jsonl', ...QUICK } },
  });
  for (const [from, to] of [
    [0, 3],
    [3, 5],
    [5, 8],
    [8, 20],
  ]) {
    const run = await workspace.spawnAgent();
    workspace.append(
      range(from, to)
        .flatMap((n) => producers.map((make) => `${JSON.stringify(make(n))}\n`))
        .join('') + lines(to, to + 1),
    );
    // Once after the checkpoint has taken the events in, and otherwise most likely before.
    await until(() =>
      to === 3
        ? workspace.read('state/checkpoint.json').includes('"detect"')
        : workspace.numbers().includes(to),
    );
    run.child.kill('SIGKILL');
    await run.exited;
  }
  await workspace.once();
  const alerts = new Map(
    workspace
      .documents()
      .flatMap((document) => (document.auditship.alert ? [[document.auditship.id, document]] : [])),
  );
  expect(
    [...alerts.values()].map((alert) => [alert.auditship.alert.count, Date.parse(alert['@timestamp'])]),
  ).toEqual(producers.map(() => [6, START + 5000]));
  expect(workspace.read('out.jsonl')).not.toContain('canary');
});
