import { spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { installPackages, IS_ROOT, run } from '../support/software.js';
import { bootSystemd } from '../support/systemd.js';
import { COMMAND, lines, ROOT, Workspace } from '../support/workspace.js';

const UNIT = join(ROOT, 'systemd/auditship.service');

beforeAll(() => installPackages('systemd'));

test('systemd-analyze finds no fault, and scores the unit 2.0 or better', () => {
  const workspace = new Workspace();
  // It checks that the commands exist, and the agent is not installed here.
  const unit = workspace.write(
    'auditship.service',
    fs.readFileSync(UNIT, 'utf8').replace(/^(Exec\w+=-?)auditship/gm, `$1${COMMAND}`),
  );
  const score = () =>
    Number(
      /level for auditship\.service: ([\d.]+)/.exec(
        run('systemd-analyze', ['security', '--offline=true', unit]),
      )[1],
    );
  expect(score()).toBeLessThanOrEqual(2);
  fs.cpSync(join(ROOT, 'systemd/read-private-logs.conf'), workspace.path('auditship.service.d/private.conf'));
  expect(score()).toBeLessThanOrEqual(2);
  expect(spawnSync('systemd-analyze', ['verify', unit], { encoding: 'utf8' })).toMatchObject({
    status: 0,
    stderr: '',
  });
});

/** Only our unit, and a throw-away view of the host. */
function bootWithUnit(workspace) {
  fs.cpSync(UNIT, workspace.path('units/auditship.service'));
  workspace.write(
    'units/auditship.service.d/test.conf',
    '[Service]\nStandardOutput=append:/run/agent.log\nWatchdogSec=3\nRestartSec=100ms\n',
  );
  const prepare = `mount -t tmpfs none /run; mkdir -p /run/etc /run/work /run/units /run/project
    cp -r "${workspace.path('units')}"/. /run/units; mount --bind "${ROOT}" /run/project; cp "${process.execPath}" /run/node
    mount -t overlay none -o lowerdir=/etc,upperdir=/run/etc,workdir=/run/work /etc
    for folder in /var /tmp /usr/local; do mount -t tmpfs none $folder; done
    mkdir -p /var/lib /var/tmp /var/log/app /usr/local/bin /usr/local/sbin /etc/auditship/credentials
    ln -s /run/node /usr/local/bin/node; ln -s /run/project/dist/cli/main.js /usr/local/bin/auditship
    systemd-sysusers /run/project/systemd/auditship.sysusers`;
  return bootSystemd(workspace, prepare, '/run/units');
}

// Only root can start a systemd.
test.runIf(IS_ROOT)(
  'under a real systemd it starts, reads, reloads, is watched, and does not loop on a bad configuration',
  async () => {
    const workspace = new Workspace();
    const shell = await bootWithUnit(workspace);
    const show = (property) => shell(`systemctl show auditship -P ${property}`).stdout.trim();
    const log = () => shell('cat /run/agent.log').stdout;
    const configure = (more = '') =>
      shell(
        'cat > /etc/auditship/auditship.yaml',
        `sources: { app: { type: file, paths: [/var/log/app/*.log] } }
redact: [{ fields: [user], with: hash, key: '\${credential:auditship_key}' }]
sinks: { out: { type: file, path: /var/lib/auditship/out.jsonl } }\n${more}`,
      );
    const append = (n, name, mode) =>
      shell(
        `umask 077; cd /var/log/app; touch ${name}; chgrp adm ${name}; chmod ${mode} ${name}; cat >> ${name}`,
        lines(n, n + 1, { user: 'dana' }),
      );
    const shipped = () => shell('cat /var/lib/auditship/out.jsonl').stdout;

    shell('umask 077; echo a key of more than sixteen bytes > /etc/auditship/credentials/key');
    configure();
    append(0, 'group.log', '640');
    expect(shell('systemctl start auditship').status, log()).toBe(0);
    expect(log()).toContain('"started"');
    await expect.poll(shipped).toMatch(/"n":0,"user":"[\da-f]{32}"/);
    expect(shell(`stat -c %U /proc/${show('MainPID')}`).stdout).toBe('auditship\n');
    await expect.poll(() => show('StatusText')).toBe('The audit trail is flowing');
    expect(shell('auditship status').stdout).toContain('The audit trail is flowing');

    configure('typo: 1');
    const pid = show('MainPID');
    expect(shell('systemctl reload auditship').status).not.toBe(0);
    // The agent's word that it is ready again may come just after the command's answer.
    await expect.poll(() => [show('ActiveState'), show('MainPID')]).toEqual(['active', pid]);
    configure('enrich: [{ set: { reloaded: true } }]');
    expect(shell('systemctl reload auditship').status, log()).toBe(0);
    await expect.poll(log).toContain('"reloaded"');

    shell(`kill -STOP ${show('MainPID')}`);
    await expect.poll(() => [show('NRestarts'), show('ActiveState')]).toEqual(['1', 'active']);

    append(1, 'private.log', '600');
    await expect.poll(log).toContain('permission denied');
    shell(
      'cp /run/project/systemd/read-private-logs.conf /run/units/auditship.service.d/; systemctl daemon-reload; systemctl restart auditship',
    );
    await expect.poll(shipped).toMatch(/"n":1,.*"reloaded":true/);

    expect([shell('systemctl stop auditship').status, show('Result')]).toEqual([0, 'success']);
    configure('typo: 1');
    shell('systemctl start auditship');
    expect([show('ActiveState'), show('ExecMainStatus'), show('NRestarts')]).toEqual(['failed', '2', '0']);
  },
);
