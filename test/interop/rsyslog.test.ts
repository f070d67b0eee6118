import { expect, onTestFinished, test } from 'vitest';
import { createAuthority } from '../support/certificates.js';
import { startRsyslog } from '../support/rsyslog.js';
import { lines, QUICK, range, unique, until, Workspace } from '../support/workspace.js';

async function withRsyslog(scheme, settings = {}, template?) {
  const workspace = new Workspace();
  const rsyslog = await startRsyslog(workspace.dir, template);
  onTestFinished(() => rsyslog.process.stop());
  workspace.configure({ sinks: { soc: { ...rsyslog.sink(scheme), ...QUICK, ...settings } } });
  return { workspace, rsyslog };
}

test.each([['tls'], ['tcp'], ['tcp', 'newline'], ['relp'], ['relp+tls'], ['udp']])(
  'rsyslog parses what %s carries',
  async (scheme, framing) => {
    const template =
      '%syslogfacility-text% %syslogseverity-text% %timereported:::date-rfc3339% %app-name% %msg%\\n';
    const { workspace } = await withRsyslog(scheme, { framing }, template);
    workspace.append(
      lines(0, 1, { text: 'a\nb 😀', level: 'warn', time: '2026-03-05T14:22:31.123456789Z' }) +
        lines(1, 2, { long: 'x'.repeat(20_000) }) +
        lines(2, 50),
    );
    expect((await workspace.once()).sinks.soc).toMatchObject({ delivered: 49, dead_letters: 1 });
    await expect.poll(() => workspace.read('rsyslog.out').split('\n')).toHaveLength(51);
    const received = workspace.read('rsyslog.out').trim().split('\n');
    expect(received[0]).toMatch(/^authpriv warning 2026-03-05T14:22:31\.123456Z auditship \{/);
    const documents = received.map((line) => JSON.parse(line.slice(line.indexOf('{'))));
    expect(documents.map(({ n }) => n)).toEqual(range(0, 50));
    expect([documents[0].text, documents[1].auditship.truncated !== undefined]).toEqual(['a\nb 😀', true]);
  },
);

test.each([
  ['cef', /^CEF:0\|auditship\|auditship\|[\d.]+\|a\\\|b\|.* suser=x\\=1 y\^ .*cs1=\{.*\}\n$/],
  ['leef', /^LEEF:2\.0\|auditship\|auditship\|[\d.]+\|a b\|\^\|.*\^usrName=x=1 y \^event=\{.*\}\n$/],
])('%s passes through rsyslog unharmed', async (format, expected) => {
  const { workspace } = await withRsyslog('tls', { format });
  workspace.append(lines(0, 1, { action: 'a|b', user: 'x=1\ty^' }));
  await workspace.once();
  expect(workspace.read('rsyslog.out')).toMatch(expected);
  expect(workspace.read('rsyslog.out')).not.toContain('#011');
});

test.each(['tls', 'relp'])(
  'an rsyslog that stops reading %s and is then killed loses nothing',
  async (scheme) => {
    const { workspace, rsyslog } = await withRsyslog(scheme, { confirm_after: '100ms' });
    workspace.append(lines(0, 100));
    const agent = await workspace.start();
    await until(() => agent.count('sink_delivered') === 100);
    rsyslog.process.child.kill('SIGSTOP');
    workspace.append(lines(100, 20_000, { pad: 'x'.repeat(300) }));
    await until(() => agent.count('sink_queued') === 20_000);
    await rsyslog.process.stop();
    await until(() => agent.count('sink_retried') > 0);
    await rsyslog.start();
    await until(() => agent.count('sink_delivered') === 20_000);
    expect(unique(workspace.numbers('rsyslog.out'))).toEqual(range(0, 20_000));
  },
);

test('an rsyslog that rejects the client certificate loses nothing', async () => {
  const { workspace } = await withRsyslog('tls', { confirm_after: '10ms' });
  const good = ['agent.pem', 'agent.key'].map((name) => [name, workspace.read(name)]);
  const stranger = await (await createAuthority('stranger')).issue();
  workspace.write('agent.pem', stranger.cert);
  workspace.write('agent.key', stranger.key);
  workspace.append(lines(0, 10));
  const agent = await workspace.start();
  await until(() => agent.count('sink_retried') >= 100);
  expect(agent.count('sink_delivered')).toBe(0);
  for (const [name, content] of good) workspace.write(name, content);
  await expect.poll(() => unique(workspace.numbers('rsyslog.out'))).toEqual(range(0, 10));
});
