// Holds every file under conf/profiles to its own tests, and uses their inputs as the producer's samples.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { loadConfig } from '../../src/config/load.js';
import { runRuleTest } from '../../src/pipeline/rule-tests.js';
import { BUILTIN_PROFILES } from '../../src/profiles/registry.js';
import { PROFILE_FILES } from '../support/profile-samples.js';
import { ROOT, sample } from '../support/project.js';
import { rules } from '../support/rules.js';

const ECS_SINK = { sinks: { out: { type: 'stdout', schema: 'ecs' } } };
const linesOf = (name) => readFileSync(sample(name), 'utf8').trim().split('\n');
const eventsOf = ({ fates }, lines) => fates(...lines).map(({ offered }) => offered[0].event);

const AT = '2026-05-20T12:00:00Z';
const IP = '203.0.113.9';
const both = (make) => [true, false].map((isGood) => JSON.stringify(make(isGood)));
// prettier-ignore
const PRODUCERS = [
  ...PROFILE_FILES,
  { name: 'rampart-iam', samples: both((isGood) => ({ event_id: 'e', event_type: isGood ? 'auth.login' : 'auth.login_failed', timestamp: AT, actor: { id: 'u', ip_address: IP } })) },
  { name: 'axess', samples: [...linesOf('axess-archive.jsonl'), JSON.stringify({ event_type: 'LoginAttempt', event_status: 'Failure', event_time: AT, ip_address: IP })] },
  { name: 'xzepr', samples: both((isGood) => ({ event_type: 'audit', action: 'login', outcome: isGood ? 'success' : 'failure', timestamp: AT, ip_address: IP })) },
  { name: 'pino', samples: both((isGood) => ({ level: 30, time: AT, event: 'signIn', success: isGood, req: { remoteAddress: IP } })) },
  { name: 'generic', samples: both((isGood) => ({ Time: AT, Action: isGood ? 'Logged in' : 'Failed login', ClientIP: IP })) },
];
const BRUTE_FORCE = loadConfig(join(ROOT, 'conf/detections/brute-force.yaml'));
const WITHOUT_FAILED_LOGINS = ['azure-activity', 'entra-audit', 'rampart-firewall'];

describe.each(PROFILE_FILES)('$name', ({ name, samples }) => {
  test('passes its tests', () => {
    const config = { ...loadConfig(join(ROOT, `conf/profiles/${name}.yaml`)), profiles: BUILTIN_PROFILES };
    for (const one of config.tests) expect(runRuleTest(config, one), one.name).toEqual([]);
  });

  test('alone of the producers recognises its samples', () => {
    for (const { record, profile } of eventsOf(rules({}), samples)) {
      const others = BUILTIN_PROFILES.filter((other) => other !== profile && other.recognises(record));
      expect([profile.name, ...others.map((other) => other.name)]).toEqual([name, 'generic']);
    }
  });
});

test.each(PRODUCERS)(
  'a burst of failed logins at $name is one brute-force alert, and of successes none',
  ({ name, samples }) => {
    const events = eventsOf(rules({}), samples);
    expect(new Set(events.map(({ profile }) => profile.name))).toEqual(new Set([name]));
    const isFailedLogin = (event) =>
      event.view('event.category')?.includes('authentication') &&
      event.view('event.type').includes('start') &&
      event.view('event.outcome') === 'failure';
    const failures = samples.filter((_, at) => isFailedLogin(events[at]) && events[at].view('source.ip'));
    const successes = samples.filter((_, at) => events[at].view('event.outcome') === 'success');
    expect(failures.length === 0).toBe(WITHOUT_FAILED_LOGINS.includes(name));

    const differences = (input, alerts) =>
      runRuleTest(BRUTE_FORCE, {
        input,
        repeat: 12,
        every: 1000,
        expect: { alerts: { 'brute-force': alerts } },
      });
    for (const failure of failures) expect(differences([failure], 1), failure).toEqual([]);
    expect(differences(successes, 0)).toEqual([]);
  },
);

test.each([{ dropped: true }, { absent: ['secret'] }, { alerts: { 'brute-force': 0 } }])(
  'a rule test of %j fails if its input holds no record',
  (expected) => {
    expect(runRuleTest(BRUTE_FORCE, { input: ['', []], repeat: 1, expect: expected })).toEqual([
      { what: 'input', expected: 'a record', found: 'none' },
    ]);
  },
);

test("every producer's grant of an administrator's role raises admin-role-granted", () => {
  const pack = rules({ include: join(ROOT, 'conf/detections/admin-role-granted.yaml') });
  const isGrant = (event) =>
    /admin|owner|root|superuser/i.test(event.view('user.changes.roles') ?? '') &&
    event.view('event.outcome') !== 'failure';
  const grants = pack
    .fates(...PROFILE_FILES.flatMap(({ samples }) => samples))
    .filter(({ offered }) => offered.some(({ event }) => isGrant(event)));
  expect(grants.length).toBeGreaterThan(9);
  expect(
    grants.filter(({ offered }) => offered.length !== 2).map(({ offered }) => offered[0].document),
  ).toEqual([]);
});

describe('redacting the view', () => {
  const ALL = PRODUCERS.flatMap(({ samples }) => samples);
  const valuesIn = ({ user = {}, source = {}, user_agent = {} }) =>
    [
      user.id,
      user.name,
      user.email,
      user.target?.id,
      user.target?.name,
      user.target?.email,
      source.ip,
      user_agent.original,
    ].filter(Boolean);

  test('leaves nothing that it could be read from again', () => {
    const { all } = rules({
      ...ECS_SINK,
      redact: [{ fields: ['ecs.user', 'ecs.*.ip', 'ecs.user_agent'], echoes: false }],
    });
    const left = all(ALL).map((document) => [
      document.event.module,
      ...valuesIn(document).filter((value) => !value.includes('REDACTED')),
      ...Object.values(document.related ?? {}),
    ]);
    expect(left.filter(({ length }) => length > 1)).toEqual([]);
  });

  test('takes all that it took when generic read these records', () => {
    const redact = [
      {
        fields: ['ecs.user', 'ecs.source.ip', 'ecs.event.reason', 'ecs.message', 'ecs.organization.id'],
        echoes: false,
      },
    ];
    const former = {
      message: 'm',
      reason: 'r',
      user_id: 'i',
      userName: 'n',
      email: 'e',
      ip: IP,
      tenant: 't',
    };
    const { all } = rules({ redact });
    for (const { name, samples } of PROFILE_FILES) {
      const [document] = all([{ ...former, ...JSON.parse(samples[0]) }]);
      expect(
        Object.keys(former).filter((key) => document[key] === former[key]),
        name,
      ).toEqual([]);
    }
  });

  test('takes a message only if the field is read from it', () => {
    const { all } = rules({ redact: [{ fields: ['ecs.source.ip'] }] });
    const messages = [`type="LOGIN", ipAddress="${IP}"`, 'type="REFRESH_TOKEN", realmId="shop"'];
    const documents = all(messages.map((message) => ({ loggerName: 'org.keycloak.events', message })));
    expect(documents.map(({ message }) => message)).toEqual(['[REDACTED]', messages[1]]);
  });

  test('takes only the value from a line that is torn', () => {
    const { one } = rules({ redact: [{ fields: ['ecs.source.ip', 'ecs.user'] }] });
    expect(one(`{"note":"kept","callerIp":"${IP}","torn`).message).toBe(
      '{"note":"kept","callerIp":"[REDACTED]","torn',
    );
  });

  test('takes the element that was picked from a list, and leaves its neighbours', () => {
    const parameter = [
      { name: 'GROUP_EMAIL', value: 'team@example.com' },
      { name: 'USER_EMAIL', value: 'lee@example.com' },
    ];
    const record = (list) => ({
      protoPayload: { methodName: 'm', metadata: { event: [{ parameter: list }] } },
    });
    const { all } = rules({ redact: [{ fields: ['ecs.user.target.email'] }] });
    const documents = all([record(parameter), record(parameter.toReversed())]);
    expect(
      documents.map(({ protoPayload }) => protoPayload.metadata.event[0].parameter.map(({ value }) => value)),
    ).toEqual([
      ['team@example.com', '[REDACTED]'],
      ['[REDACTED]', 'team@example.com'],
    ]);
  });

  test('takes the value of every element where a great many are picked, by a few places', () => {
    const parameter = Array(500).fill({ name: 'USER_EMAIL', value: 'lee@example.com' });
    const [{ arrived, offered }] = rules({
      redact: [{ fields: ['ecs.user.target.email'], echoes: false }],
    }).fates({ protoPayload: { methodName: 'm', metadata: { event: [{ parameter }] } } });
    expect(arrived.viewPlaces().get('user.target.email').from.length).toBeLessThan(100);
    expect(offered[0].document.protoPayload.metadata.event[0].parameter).toEqual(
      Array(500).fill({ name: 'USER_EMAIL', value: '[REDACTED]' }),
    );
  });
});
