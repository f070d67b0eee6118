import { expect, test } from 'vitest';
import { docPage, objectsIn } from '../support/corpus.js';
import { essentials } from '../support/essentials.js';
import { rules } from '../support/rules.js';
import { bulkServer, httpServer } from '../support/servers.js';
import { lines, Workspace } from '../support/workspace.js';

const ECS_SINK = { sinks: { out: { type: 'stdout', schema: 'ecs' } } };
const _ = undefined;

// Time, action, outcome, user and address of each example record.
test.each(
  Object.entries({
    xzepr: [
      ['2025-01-15T10:30:45.123Z', 'login', 'success', 'user_abc123', '192.168.1.100'],
      ['2025-01-15T10:32:18.456Z', 'login', 'failure', _, '192.168.1.100'],
      ['2025-01-15T10:35:22.789Z', 'permission_check', 'failure', 'user_abc123', '192.168.1.100'],
      ['2025-01-15T10:40:15.234Z', 'oidc_auth', 'success', 'user_xyz456', '10.0.0.5'],
      ['2025-01-15T10:45:30.567Z', 'token_validation', 'success', 'user_abc123', '192.168.1.100'],
    ],
    'rampart-iam': [
      ['2026-03-05T14:22:31.847Z', 'auth.login', 'success', 'jane@acme.com', '203.0.113.42'],
      ['2026-03-05T14:22:31.847Z', 'auth.login_failed', 'failure', 'jane@acme.com', '203.0.113.42'],
    ],
    'rack-gateway': [
      ['2024-01-15T10:30:00Z', 'deploy.create', 'success', 'developer@example.com', '192.168.1.100'],
    ],
    'rampart-firewall': [
      ['2026-03-03T14:23:05Z', 'exec', 'failure', 'claude-code', _],
      ['2026-03-03T14:23:01Z', 'exec', 'success', 'claude-code', _],
      ['2026-03-03T14:23:05Z', 'exec', 'failure', 'claude-code', _],
      ['2026-03-03T14:23:10Z', 'exec', 'success', 'claude-code', _],
      ['2026-03-03T14:23:20Z', 'read', 'failure', 'claude-code', _],
    ],
  }),
)('the example records of %s', (name, expected) => {
  const records = objectsIn(docPage(name)).flatMap(({ value, text }) =>
    value.query ? [] : (value.events ?? text),
  );
  const documents = rules({ ...ECS_SINK, redact: [{ builtin: ['secrets'] }] }).all(records);
  expect(documents.map(essentials)).toEqual(expected);
  expect(documents.map(({ event }) => event.module)).toEqual(expected.map(() => name));
  expect(JSON.stringify(documents)).not.toContain('REDACTED');
});

test("every documented type of Rampart IAM has a category, and the page's severity", () => {
  const rows = [...docPage('rampart-iam').matchAll(/^([a-z]+\.[a-z_]+)[A-Z].*(info|warning|critical)$/gm)];
  const documents = rules(ECS_SINK).all(
    rows.map(([, type]) => ({ event_id: 'e', event_type: type, actor: {} })),
  );
  expect(rows.length).toBeGreaterThan(50);
  expect(
    documents.map(({ event, auditship }) => [event.action, event.category && auditship.severity]),
  ).toEqual(rows.map(([, type, severity]) => [type, severity]));
});

test.each([
  [
    'xzepr',
    /^\| `([a-z_]+)` \| [^|]+ \| `\//gm,
    19,
    (action) => ({ event_type: 'audit', action, outcome: 'success' }),
  ],
  [
    'axess',
    /\b((?:Login|Factor|Lockout|Device|Authz|Workload|Tenant|Delegated|User|Session|Password)(?:[A-Z][a-z]+)+|Logout)\b/g,
    33,
    (type) => ({ event_type: type }),
  ],
])('every documented type of %s has a category', (name, pattern, count, eventOf) => {
  const types = [...new Set([...docPage(name).matchAll(pattern)].map(([, type]) => type))];
  expect(types).toHaveLength(count);
  expect(
    rules(ECS_SINK)
      .all(types.map(eventOf))
      .filter(({ event }) => !event.category || event.module !== name),
  ).toEqual([]);
});

async function importAndShip(example, replacements) {
  const workspace = new Workspace();
  const { stdout } = await workspace.cli(['import', workspace.write('theirs', example)]);
  workspace.configure(replacements.reduce((text, [from, to]) => text.replace(from, to), stdout));
  workspace.append(
    lines(0, 1, { timestamp: '2025-01-15T10:30:45.123Z', severity: 'warning' }) +
      lines(1, 2, { timestamp: '2025-01-15T10:30:46.123Z' }),
  );
  for (const command of [['check'], ['run', '--once']])
    expect(
      await workspace.cli(command, { env: { SIEM_TOKEN: 'token', XZEPR_ENVIRONMENT: 'staging' } }),
    ).toMatchObject({ code: 0 });
}

test.each([
  ['Fluentd', { service: 'xzepr', environment: 'staging' }],
  ['Filebeat', { fields: { service: 'xzepr', environment: 'production' } }],
])("XZepr's %s example imports and ships to the index that it names", async (name, added) => {
  const cluster = await bulkServer();
  const [, example] = new RegExp(`#### ${name}\\s+\`\`\`yaml\\n(.*?)\`\`\``, 's').exec(docPage('xzepr'));
  await importAndShip(example, [
    ['elasticsearch.internal:9200', `127.0.0.1:${cluster.port}`],
    ['/var/log/xzepr/audit.log', 'audit.log'],
  ]);
  expect(cluster.documents()).toMatchObject(
    [0, 1].map((n) => ({ n, _index: 'xzepr-audit-2025.01.15', ...added })),
  );
});

test("Rampart's webhook example imports, without its indentation, and ships to the URL that it names", async () => {
  const hook = await httpServer();
  const [example] = /^audit:\nwebhooks:.*?\n\n/ms.exec(docPage('rampart-iam'));
  await importAndShip(example, [
    ['https://siem.example.com', hook.url],
    ['/CHANGE-ME/audit.jsonl', 'audit.log'],
  ]);
  expect(hook.requests).toMatchObject([{ url: '/api/events', headers: { authorization: 'Bearer token' } }]);
  expect(hook.numbers()).toEqual([0]);
});
