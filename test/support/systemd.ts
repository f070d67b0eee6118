import { spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { launch, waitFor } from './software.js';

/**
 * Boots a systemd in namespaces of its own, without a network, and gives a way to run a shell beside it.
 * `prepare` is a script that mounts its file systems, `/run` among them. It knows only the units in `unitPath`.
 */
export async function bootSystemd(workspace, prepare, unitPath) {
  for (const target of ['default', 'sysinit', 'basic', 'shutdown'])
    workspace.write(`units/${target}.target`, '[Unit]\nDefaultDependencies=no\n');
  const cgroup = join(
    / (\S+) cgroup2 /.exec(fs.readFileSync('/proc/mounts', 'utf8'))[1],
    `auditship-test-${process.pid}`,
  );
  fs.mkdirSync(cgroup);
  const inside = workspace.write(
    'boot.sh',
    `set -e
    ${prepare}
    mount --bind -o ro /proc/sys /proc/sys; mount -t sysfs -o ro none /sys; mount -t cgroup2 none /sys/fs/cgroup
    mount --make-rshared /
    exec env -i container=test SYSTEMD_UNIT_PATH=${unitPath} /lib/systemd/systemd --log-target=null --show-status=no`,
  );
  const namespaces = '--pid --fork --kill-child --mount --mount-proc --cgroup --uts --ipc --net';
  const outer = launch(
    'sh',
    ['-c', `echo $$ > ${cgroup}/cgroup.procs && exec unshare ${namespaces} sh ${inside}`],
    workspace.path('boot.log'),
  );
  onTestFinished(async () => {
    await outer.stop();
    await waitFor(
      'the cgroup to empty',
      () => spawnSync('find', [cgroup, '-depth', '-type', 'd', '-delete']).status === 0,
    );
  });
  const init = () =>
    fs.readFileSync(`/proc/${outer.child.pid}/task/${outer.child.pid}/children`, 'utf8').trim();
  const shell = (script, input?) =>
    spawnSync('nsenter', ['--target', init(), '--all', 'sh', '-c', script], { encoding: 'utf8', input });
  await waitFor(
    'systemd',
    () => {
      if (outer.child.exitCode !== null) throw new Error(workspace.read('boot.log'));
      return init() !== '' && shell('systemctl is-active default.target').status === 0;
    },
    30_000,
  );
  return shell;
}
