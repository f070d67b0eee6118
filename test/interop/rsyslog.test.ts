import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { createAuthority } from '../support/certificates.js';
import { startRsyslog } from '../support/rsyslog.js';
import { freePort, installPackages, isListening, launch, waitFor } from '../support/software.js';
import { lines, QUICK, range, ROOT, unique, until, Workspace } from '../support/workspace.js';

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

test.each([
  ['relp+tls', 'name', 2514],
  ['tls', 'authority', 6514],
])(
  "the manual's receiver takes %s, but not with a certificate of another %s",
  async (scheme, wrong, port) => {
    installPackages('rsyslog', 'rsyslog-openssl', 'rsyslog-relp');
    const workspace = new Workspace();
    const authority = await createAuthority();
    const saveCertificate = async (name, host, { issue } = authority) => {
      const { cert, key } = await issue({ host });
      workspace.write(`${name}.pem`, cert);
      workspace.write(`${name}.key`, key);
    };
    workspace.write('ca.pem', authority.ca);
    await saveCertificate('server', 'localhost');

    const page = readFileSync(join(ROOT, 'docs/syslog.md'), 'utf8');
    const ports = { 2514: await freePort(), 6514: await freePort() };
    const config = /^```rsyslog\n(.*?)^```/ms
      .exec(page)[1]
      .replace(/\/etc\/rsyslog.d\/tls|\/var\/log/g, workspace.dir)
      .replace(/address="0.0.0.0" port="(\d+)"/g, (_, shown) => `address="127.0.0.1" port="${ports[shown]}"`);
    const args = ['-n', '-f', workspace.write('rsyslog.conf', config), '-i', 'NONE'];
    const rsyslog = launch('rsyslogd', args, workspace.path('rsyslog.log'));
    onTestFinished(() => rsyslog.stop());
    await waitFor('rsyslog', () => isListening(ports[port]));

    const tls = { ca: 'ca.pem', cert: 'agent.pem', key: 'agent.key' };
    const url = `${scheme}://127.0.0.1:${ports[port]}`;
    workspace.configure({ sinks: { soc: { type: 'syslog', url, tls, ...QUICK } } });
    workspace.append('{"time":"2026-05-20T12:00:00Z","action":"login"}\n');
    if (wrong === 'name') await saveCertificate('agent', 'web-1.elsewhere.example.com');
    else await saveCertificate('agent', 'web-1.agents.example.com', await createAuthority('stranger'));
    expect((await workspace.untilFailing()).sinks.soc).toMatchObject({ delivered: 0, waiting: 1 });
    expect(workspace.read('auditship.jsonl')).toBe('');

    await saveCertificate('agent', 'web-1.agents.example.com');
    expect((await workspace.once()).sinks.soc).toMatchObject({ delivered: 1, waiting: 0 });
    const shown = JSON.parse(/^```text\n(.*?)^```/ms.exec(page)[1]);
    const ofThisRun = { id: expect.any(String), host: expect.any(String), file: workspace.path('audit.log') };
    expect(workspace.documents('auditship.jsonl')).toEqual([
      { ...shown, auditship: { ...shown.auditship, ...ofThisRun } },
    ]);
  },
);
