import { existsSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parseLines, Workspace } from '../support/workspace.js';

const CONFIG = {
  enrich: [{ copy: { password: 'again' } }],
  filter: [{ name: 'noise', drop: { action: 'ping' } }],
  redact: [{ builtin: ['secrets'] }, { fields: ['user'], with: 'hash', key: '${UNSET_KEY}' }],
  sinks: {
    all: { type: 'webhook', url: '${UNSET_URL}' },
    grave: { type: 'stdout', when: { 'auditship.severity': 'critical' } },
  },
};

test("explain shows each line's fate without a secret or an escape, and stores nothing", async () => {
  const workspace = new Workspace(CONFIG);
  const input = '{"action":"ping"}\n{"password":"canary","\\u001b[2J":"\u009b2J"}\n';
  const [text, json] = await Promise.all([
    workspace.cli(['explain'], { input }),
    workspace.cli(['explain', '--json', workspace.write('in.log', input)]),
  ]);
  expect(text.stdout).toMatch(
    /Record 1.*dropped\n.*\n {2}noise: dropped the event\n\nRecord 2.*kept\n {2}enrich\[0\]: copy \(added again\)\n {2}redact\[0\]: redacted \(changed password\)/,
  );
  expect(text.stdout).toMatch(/sinks\.grave\.when: does not match\n {2}→ all: \{.*\n {2}→ grave: nothing/);
  expect(text.stdout.replaceAll('\n', '')).not.toMatch(/canary|\p{Cc}/u);
  expect(parseLines(json.stdout)).toMatchObject([
    { kept: false },
    { kept: true, sinks: { all: [{ password: '[REDACTED]', again: '[REDACTED]' }], grave: [] } },
  ]);
  expect(existsSync(workspace.path('state'))).toBe(false);
});

test('test prints each difference and exits with 1', async () => {
  const tests = [
    { name: 'holds', input: { action: 'ping' }, expect: { dropped: true, sinks: [] } },
    {
      name: 'fails',
      input: { a: 1, note: 'visible' },
      expect: { dropped: true, sinks: ['grave'], fields: { a: 2 }, absent: ['visible'] },
    },
  ];
  const { code, stdout } = await new Workspace({ ...CONFIG, tests }).cli(['test']);
  expect(code).toBe(1);
  expect(stdout.replace(/\(.*:\d+\)/, '(place)').replace(/ +/g, ' ')).toBe(`ok holds
FAIL fails (place)
 dropped
 expected: true
 found: false
 sinks
 expected: ["grave"]
 found: ["all"]
 a
 expected: 2
 found: 1
 the text "visible"
 expected: absent
 found: in the output of all

1 passed, 1 failed
`);
});
