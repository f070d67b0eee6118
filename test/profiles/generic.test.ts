import { describe, expect, test } from 'vitest';
import { Key } from '../../src/event/path.js';
import { CONTEXTS } from '../../src/profiles/guess/names.js';
import { spellingsOf } from '../../src/profiles/guess/places.js';
import { essentials } from '../support/essentials.js';
import { rules } from '../support/rules.js';

const ECS_SINK = { sinks: { out: { type: 'stdout', schema: 'ecs' } } };
const AT = '2026-05-20T12:00:00Z';
const IP = '203.0.113.9';
const _ = undefined;

// A record in some product's manner, then its action, outcome, user and address.
// prettier-ignore
const LOGS = [
  [{ '@timestamp': AT, 'event.action': 'user_login', 'event.outcome': 'success', 'user.name': 'dana', 'source.ip': IP }, 'user_login', 'success', 'dana', IP],
  [{ Time: AT, Action: 'Failed Login Attempt', Username: 'dana', IP_Address: IP }, 'Failed Login Attempt', 'failure', 'dana', IP],
  [{ TIMESTAMP_DERIVED: AT, EVENT_TYPE: 'Login', LOGIN_STATUS: 'LOGIN_NO_ERROR', USER_NAME: 'dana', CLIENT_IP: IP }, 'Login', 'success', 'dana', IP],
  [{ date_create: AT, action: 'file_downloaded', actor: { user: { name: 'dana' } }, entity: { user: { name: 'lee' } }, context: { ip_address: IP } }, 'file_downloaded', 'success', 'dana', IP],
  [{ timestamp: AT, event_type: 'admin_login_attempt', success: false, initiated_by: { id: 'u-1' }, client_ip: IP }, 'admin_login_attempt', 'failure', 'u-1', IP],
  [{ timestamp: AT, type: { action: 'Search performed' }, author: { name: 'dana' }, method: 'Browser', source: IP }, 'Search performed', 'success', 'dana', IP],
  [{ recordedAt: AT, action: { type: 'GROUP.CREATE' }, actors: { client: { name: 'worker' } }, result: { status: 'FAILED' } }, 'GROUP.CREATE', 'failure', 'worker', _],
  [{ received: AT, action: 'session.delete', actor: { name: 'dana' }, is_failure: false }, 'session.delete', 'success', 'dana', _],
  [{ created_at: AT, type: 'mail.search', created_by: { email_address: 'd@example.com' }, data: { request: { ip: IP } } }, 'mail.search', 'unknown', 'd@example.com', IP],
  [{ event: 'account.updated', payload: { operator: 'dana', time_stamp: AT } }, 'account.updated', 'success', 'dana', _],
  [{ sourcetype: 'audit', event: { time: AT, action: 'Activate', result: 'PASSED', adminid: 'u-1', clientip: IP } }, 'Activate', 'success', 'u-1', IP],
  [{ time: AT, activity_name: 'Logon', status: 'Failure', actor: { user: { name: 'dana' } }, src_endpoint: { ip: IP } }, 'Logon', 'failure', 'dana', IP],
  [{ time_iso8601: AT, remote_addr: IP, remote_user: '-', status: 404 }, _, 'failure', _, IP],
  [{ ts: AT, op: 'export', principal: ['dana'], error: 'disk full', req: { headers: { 'X-Forwarded-For': `${IP}, 10.0.0.1` } } }, 'export', 'failure', 'dana', IP],
  [{ ts: AT, eventName: 'GetObject', eventType: 'ApiCall', user: [{ name: 'dana' }], source: 'web', status: 'pending' }, 'GetObject', 'unknown', 'dana', _],
  [{ ts: AT, action: 'user.update', user: 'dana', details: { username: 'lee', status: 'active', action: 'rename' } }, 'user.update', 'unknown', 'dana', _],
];

test('the names that logs commonly use are found in any spelling, however the line is read', () => {
  const { all } = rules(ECS_SINK);
  const expected = LOGS.map(([, ...fields]) => [AT, ...fields]);
  expect(all(LOGS.map(([record]) => record)).map(essentials)).toEqual(expected);
  // An escape in a key makes a tree of the line.
  expect(all(LOGS.map(([record]) => ({ ...record, 'a"b': 1 }))).map(essentials)).toEqual(expected);
});

test('redacting a field of the view reaches it under every such name', () => {
  const { texts } = rules({ redact: [{ fields: ['ecs.source.ip', 'ecs.user.name'], echoes: false }] });
  expect(texts(LOGS.map(([record]) => record)).filter((text) => /203\.0|dana|worker/.test(text))).toEqual([]);
});

test('a vague name is redacted only where it holds what the field does', () => {
  const { all } = rules({ redact: [{ fields: ['ecs.source.ip'], with: 'truncate_ip' }] });
  expect(all([{ source: 'web' }, { source: IP }, { source: 'api' }]).map(({ source }) => source)).toEqual([
    'web',
    '203.0.113.0',
    'api',
  ]);
});

test('a field that enrichment adds is seen', () => {
  const document = rules({ ...ECS_SINK, enrich: [{ set: { userName: 'dana' } }] }).one({ n: 1 });
  expect(document.user).toEqual({ name: 'dana' });
});

test.each([
  ['login', 'authentication', 'start', 'unknown'],
  ['userLoginFailed', 'authentication', 'start', 'failure'],
  ['SIGN_IN_ERROR', 'authentication', 'start', 'failure'],
  ['Logged in', 'authentication', 'start', 'success'],
  ['mfa.login.failed', 'authentication', 'info', 'failure'],
  ['auth.logout', 'authentication', 'end', 'unknown'],
  ['update_login_settings_failed', _, _, 'failure'],
  ['user.deleted', 'iam', 'deletion', 'success'],
  ['export.requested', _, _, 'unknown'],
  ['access_denied', _, 'denied', 'failure'],
  ['block_user', _, _, 'unknown'],
  ['login_not_successful', 'authentication', 'start', 'failure'],
  ['never succeeded', _, _, 'unknown'],
  ["file couldn't be uploaded", _, _, 'unknown'],
])('the action %s', (action, category, type, outcome) => {
  const { event } = rules(ECS_SINK).one({ action });
  expect([event.category?.join(), event.type?.join(), event.outcome]).toEqual([category, type, outcome]);
});

test.each([
  [{ error: 'Maximum allowed attempts exceeded' }, 'failure'],
  [{ error_code: 'AlreadyCreated' }, 'failure'],
  [{ error: "didn't finish successfully" }, 'failure'],
  [{ error_message: 'The operation completed successfully.' }, 'success'],
  [{ error_code: 'NO_ERROR' }, 'success'],
  [{ error_code: 'OK' }, 'success'],
  [{ error_code: '200 OK' }, 'success'],
  [{ error_code: 'Completed' }, 'success'],
  [{ result: 'Unable to complete' }, 'unknown'],
  [{ result: 'Export completed' }, 'success'],
])('the outcome of %j is %s', (record, outcome) => {
  expect(rules(ECS_SINK).one(record).event.outcome).toBe(outcome);
});

describe('a record that is crowded with known names', () => {
  const names = Object.values(CONTEXTS.record[0].values).flat().flatMap(spellingsOf);
  const crowd = Object.fromEntries(names.map((name) => [name, 'canary']));
  const crowded = [{ req: { ip: IP, headers: crowd } }, { ip: IP, data: crowd }].flatMap((more) => {
    const record = { time: AT, action: 'login', actor: { name: 'dana' }, ...more };
    return [record, { ...record, 'a"b': 1 }];
  });

  test('keeps its actor, and gives redaction few places', () => {
    for (const { arrived } of rules({}).fates(...crowded)) {
      expect([arrived.view('user.name'), arrived.view('source.ip')]).toEqual(['dana', IP]);
      expect(arrived.viewPlaces().get('source.ip').from.length).toBeLessThan(30);
    }
  });

  test.each(['mask', 'remove', 'truncate_ip'])(
    'has the objects that are not read redacted with %s',
    (method) => {
      const { all } = rules({ redact: [{ fields: ['ecs.source.ip'], with: method, echoes: false }] });
      for (const document of all(crowded)) {
        expect(JSON.stringify(document)).not.toContain('canary');
        expect(document).toMatchObject({ action: 'login', actor: { name: 'dana' } });
      }
    },
  );
});

test('no two spellings share a hash, by which keys are told', () => {
  const names = Object.values(CONTEXTS).flatMap((groups) =>
    groups.flatMap(({ values, objects }) => Object.values({ ...values, ...objects }).flat()),
  );
  const spellings = [...new Set([...new Set(names)].flatMap(spellingsOf))];
  expect(new Set(spellings.map((name) => new Key(name).hash)).size).toBe(spellings.length);
});
