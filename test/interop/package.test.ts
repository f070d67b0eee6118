// What `npm run package` writes, as a host without Node meets it.
import { spawnSync } from 'node:child_process';
import { hash } from 'node:crypto';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { program } from '../../src/cli/commands.js';
import { VERSION } from '../../src/support/version.js';
import { CACHE, installPackages, IS_ROOT, run } from '../support/software.js';
import { bootSystemd } from '../support/systemd.js';
import { parseLines, range, ROOT, Workspace } from '../support/workspace.js';

const release = fs.mkdtempSync(join(tmpdir(), 'auditship-release-'));
const HOST = { x64: 'amd64', arm64: 'arm64' }[process.arch];
const home = join(release, `auditship-${VERSION}-linux-${HOST}`);
const shell = (script, cwd = release) => run('bash', ['-euo', 'pipefail', '-c', script], { cwd });

beforeAll(() => {
  installPackages('debootstrap', 'rpm', 'cpio', 'mandoc', 'zsh');
  run('npm', ['run', 'package', '--', '--out', release], { cwd: ROOT });
  shell(`tar -xzf ${home}.tar.gz`);
});
afterAll(() => fs.rmSync(release, { recursive: true }));

test('the checksums cover every file', () => {
  const checked = shell('sha256sum --check SHA256SUMS').match(/^\S+(?=: OK$)/gm);
  const files = fs.readdirSync(release).filter((name) => fs.statSync(join(release, name)).isFile());
  expect([...checked, 'SHA256SUMS'].sort()).toEqual(files);
  expect(checked).toHaveLength(9);
});

test.each([
  ['amd64', 'x86_64', 0x3e],
  ['arm64', 'aarch64', 0xb7],
])('the three forms for %s hold the same agent, with a Node for that processor', (arch, rpmArch, machine) => {
  const workspace = new Workspace();
  const [deb, rpm] = [`auditship_${VERSION}_${arch}.deb`, `auditship-${VERSION}-1.${rpmArch}.rpm`].map(
    (name) => join(release, name),
  );
  shell(
    `mkdir tar deb rpm
    tar -xzf ${release}/auditship-${VERSION}-linux-${arch}.tar.gz --strip-components=1 -C tar
    dpkg-deb --extract ${deb} deb
    (cd rpm; rpm2cpio ${rpm} | cpio --extract --make-directories --no-absolute-filenames --quiet)
    diff -r tar deb/opt/auditship; diff -r tar rpm/opt/auditship; diff -r {deb,rpm}/etc; diff -r {deb,rpm}/usr/lib`,
    workspace.dir,
  );
  const node = fs.readFileSync(workspace.path('tar/lib/node'));
  expect(node.readUInt16LE(18)).toBe(machine);
  expect(shell('find tar -name "*.node"', workspace.dir)).toBe('');
  expect(shell(`dpkg-deb --field ${deb} Architecture`)).toBe(`${arch}\n`);
  expect(shell(`rpmkeys --checksig ${rpm}`)).toContain('digests OK');
  expect(shell(`rpm -qp --qf '%{ARCH} [%{FILENAMES}=%{FILEFLAGS:fflags} ]' ${rpm}`)).toMatch(
    new RegExp(`^${rpmArch} .*/etc/auditship/auditship.yaml=cn `),
  );

  const { components } = JSON.parse(
    fs.readFileSync(`${release}/auditship-${VERSION}-linux-${arch}.cdx.json`),
  );
  expect(components[0]).toMatchObject({ name: 'node', hashes: [{ content: hash('sha256', node) }] });
  const listed = components.map(({ name, version }) => `${name} ${version}`);
  const present = fs
    .readdirSync(workspace.path('tar'), { recursive: true })
    .filter((name) => /node_modules\/(?:@[^/]+\/)?[^/]+\/package\.json$/.test(name))
    .map((name) => JSON.parse(workspace.read(`tar/${name}`)))
    .map(({ name, version }) => `${name} ${version}`);
  const joined = workspace.read('tar/dist/command/LICENSES.txt').match(/^\S+ \d\S+(?= \(\S+\)$)/gm);
  expect(new Set(listed.slice(1))).toEqual(new Set([...present, ...joined]));
  const licences = workspace.read('tar/LICENSES.txt');
  expect(listed.slice(1).filter((one) => !licences.includes(`\n${one} (`))).toEqual([]);
});

test('the tests of the command pass against the packaged one', () => {
  const { status, stdout } = spawnSync(
    'npx',
    ['vitest', 'run', '--project', 'core', 'test/cli', 'test/release'],
    { cwd: ROOT, encoding: 'utf8', env: { ...process.env, AUDITSHIP_COMMAND: join(home, 'bin/auditship') } },
  );
  expect(status, stdout).toBe(0);
});

test('the manual page is sound, and names every command and flag', () => {
  shell(`mandoc -T lint -W warning ${home}/share/auditship.1`);
  const text = shell(`mandoc -T ascii -O width=200 ${home}/share/auditship.1`).replace(/.[\b]/g, '');
  for (const command of program.commands.flatMap((one) => (one.commands.length > 0 ? one.commands : one))) {
    expect(text).toContain(`${command.name()} ${command.usage()}`);
    for (const { flags } of command.options) expect(text).toContain(flags);
  }
  expect(text).toMatch(/EXIT STATUS\s+0 done/);
});

test.each([
  ['re', ['reload', 'reconcile', 'replay']],
  ['-c run ver', ['verify']],
  ['dead-letters re', ['replay']],
  ['dead-letters replay --t', []],
  ['replay --t', ['--to', '--text', '--timeout']],
  ['search a.log --format n', ['ndjson']],
  ['verify --report ', []],
])('both shells complete "auditship %s"', (line, expected) => {
  const words = `auditship ${line}`.replace(/ $/, " ''");
  const inBash = shell(
    `. ${home}/share/auditship.bash; COMP_WORDS=(${words}); COMP_CWORD=$((\${#COMP_WORDS[@]} - 1))
    _auditship; echo "\${COMPREPLY[@]}"`,
  );
  // The three functions of zsh's own that offer words work only at a prompt.
  const inZsh = run('zsh', [
    '-fc',
    `compadd() { print -n -- \${(M)@:#$PREFIX*} }; _describe() { compadd \${\${(P)2}%%:*} }; _files() {}
    words=(${words}); CURRENT=$#words; PREFIX=$words[-1]; () { . ${home}/share/_auditship }`,
  ]);
  expect([inBash.trim(), inZsh]).toEqual([expected.join(' '), expected.join(' ')]);
});

/** Debian 12 with systemd and nothing else. It is never changed: each boot writes to a layer above it. */
function debianRoot() {
  const root = join(CACHE, 'debian-12');
  if (!fs.existsSync(root)) {
    fs.rmSync(`${root}.tmp`, { recursive: true, force: true });
    run('debootstrap', ['--variant=minbase', '--include=systemd', 'bookworm', `${root}.tmp`]);
    fs.renameSync(`${root}.tmp`, root);
  }
  return root;
}

// Only root can make a Debian root and start a systemd.
test.runIf(IS_ROOT)(
  'on a Debian without Node, the .deb installs, ships, upgrades and is removed',
  async () => {
    const workspace = new Workspace();
    workspace.write(
      'units/auditship.service.d/test.conf',
      '[Service]\nStandardOutput=append:/run/agent.log\n',
    );
    const prepare = `cd "${workspace.dir}"; mkdir upper work root
    mount -t overlay none -o lowerdir="${debianRoot()}",upperdir=upper,workdir=work root; cd root
    mount -t tmpfs none run; mount -t proc none proc; mount --rbind /dev dev
    mkdir run/units old; cp -r ../units/. run/units; cp "${release}/auditship_${VERSION}_${HOST}.deb" agent.deb
    pivot_root . old; umount -l /old; cd /`;
    const inside = await bootSystemd(
      workspace,
      prepare,
      '/etc/systemd/system:/run/units:/usr/lib/systemd/system',
    );
    const must = (script, input?) => {
      const { status, stdout, stderr } = inside(`set -e; ${script}`, input);
      expect(status, stderr + inside('cat /run/agent.log').stdout).toBe(0);
      return stdout;
    };
    const show = (property) => must(`systemctl show auditship -P ${property}`).trim();
    const shipped = () =>
      parseLines(inside('cat /var/lib/auditship/out.jsonl').stdout).flatMap(({ n }) => n ?? []);

    expect(inside('command -v node').status).not.toBe(0);
    expect(must('dpkg --install /agent.deb')).toContain('systemctl enable --now auditship');
    expect([must('auditship --version'), show('ActiveState')]).toEqual([`${VERSION}\n`, 'inactive']);
    const configuration = `sources: { app: { type: file, paths: [/var/log/app.log] } }
sinks:
  out: { type: file, path: /var/lib/auditship/out.jsonl }
  sealed: { type: archive, path: /var/lib/auditship/archive }\n`;
    must('cat > /etc/auditship/auditship.yaml; touch /var/log/app.log', configuration);
    const writer = `n=0; until [ -e /run/enough ]; do echo "{\\"n\\":$n}"; n=$((n + 1)); sleep 0.005; done; echo $n > /run/count`;
    must('cat > /run/writer; setsid -f sh /run/writer >> /var/log/app.log 2>&1 < /dev/null', writer);
    must('systemctl enable --now auditship');
    await expect.poll(() => shipped().length).toBeGreaterThan(0);
    const before = show('MainPID');
    expect(must(`stat -c %U /proc/${before}`)).toBe('auditship\n');

    must('dpkg --install /agent.deb; touch /run/enough');
    expect([show('ActiveState'), show('UnitFileState')]).toEqual(['active', 'enabled']);
    expect(show('MainPID')).not.toBe(before);
    expect(must('cat /etc/auditship/auditship.yaml')).toBe(configuration);
    await expect.poll(() => inside('cat /run/count').stdout).toMatch(/\n/);
    const count = Number(must('cat /run/count'));
    await expect.poll(shipped).toContain(count - 1);
    expect(shipped()).toEqual(range(0, count));

    const pid = show('MainPID');
    must('dpkg --purge auditship');
    const left = `/proc/${pid} /opt/auditship /usr/bin/auditship /etc/auditship /etc/systemd/system/*/auditship.service`;
    expect(inside(`ls -d ${left}`).stdout).toBe('');
    must('dpkg --install /agent.deb');
    expect(must('auditship verify /var/lib/auditship/archive')).toContain(
      `Verified ${count.toLocaleString('en')} `,
    );
    must('cat > /etc/auditship/auditship.yaml; echo \'{"n":-1}\' >> /var/log/app.log', configuration);
    must('systemctl start auditship');
    await expect.poll(shipped).toEqual([...range(0, count), -1]);
  },
);
