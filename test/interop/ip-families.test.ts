// Each agent runs in a network namespace of its own, which has nothing but loopback.
import { spawnSync } from 'node:child_process';
import { beforeAll, expect, test } from 'vitest';
import { installPackages, IS_ROOT } from '../support/software.js';
import { QUICK, range, until, Workspace } from '../support/workspace.js';

const [IPV4, IPV6] = ['127.0.0.1', '[::1]'];
const OWN_USER = IS_ROOT ? [] : ['--map-root-user'];
const SAME_USER = IS_ROOT ? [] : ['--user', '--preserve-credentials'];
const IPV6_OFF = 'echo 1 > /proc/sys/net/ipv6/conf/all/disable_ipv6';

/** Runs a command to which IPv6 sockets are refused, as by a kernel that was started with ipv6.disable=1. */
const WITHOUT_IPV6_SOCKETS = [
  '/usr/bin/python3',
  '-c',
  `import errno, os, seccomp, socket, sys
rules = seccomp.SyscallFilter(seccomp.ALLOW)
rules.add_rule(seccomp.ERRNO(errno.EAFNOSUPPORT), 'socket', seccomp.Arg(0, seccomp.EQ, socket.AF_INET6))
rules.load()
os.execv(sys.argv[1], sys.argv[1:])`,
];

const hostAfter = (setUp, ...wrapper) => ({
  prefix: [
    'unshare',
    '--net',
    ...OWN_USER,
    'sh',
    '-ec',
    `ip link set lo up; ${setUp}; exec "$@"`,
    'sh',
    ...wrapper,
  ],
});

/** The status of the answer, or 0 if there is none. */
function request({ child }, url, ...options) {
  const curl = ['curl', '-gs', '--noproxy', '*', '-o', '/dev/null', '-w', '%{http_code}', ...options, url];
  const { stdout } = spawnSync('nsenter', [`--target=${child.pid}`, '--net', ...SAME_USER, ...curl]);
  return Number.parseInt(String(stdout));
}

const listeningOn = (host) => ({
  monitor: { listen: `${host}:9464` },
  sources: { hook: { type: 'http', listen: `${host}:8686`, token: 'a-token-for-the-test' } },
  sinks: { out: { type: 'file', path: 'out.jsonl', ...QUICK } },
});
const post = (agent, host, n) =>
  request(
    agent,
    `http://${host}:8686/`,
    '-H',
    'Authorization: Bearer a-token-for-the-test',
    '--json',
    `{"n":${n}}`,
  );

beforeAll(() => installPackages('curl', 'iproute2', 'python3-seccomp'));

test.each([
  ['IPv6 alone', hostAfter('ip address del 127.0.0.1/8 dev lo'), [IPV6], '[::]'],
  ['both, and bindv6only', hostAfter('echo 1 > /proc/sys/net/ipv6/bindv6only'), [IPV4, IPV6], '[::]'],
  ['IPv6 switched off', hostAfter(IPV6_OFF), [IPV4], '[::]'],
  ['no IPv6 in its kernel', hostAfter(IPV6_OFF, ...WITHOUT_IPV6_SOCKETS), [IPV4], '0.0.0.0'],
])('[::] serves a host with %s', async (_, host, reachable, bound) => {
  const workspace = new Workspace(listeningOn('[::]'));
  expect(await workspace.cli(['check', '--connect'], host)).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('[::]:8686 is free'),
  });
  const agent = await workspace.spawnAgent(host);
  expect(agent.stderr).toContain(`http://${bound}:9464/`);
  expect([IPV4, IPV6].filter((one) => request(agent, `http://${one}:9464/readyz`) === 200)).toEqual(
    reachable,
  );
  for (const [n, one] of reachable.entries()) expect(post(agent, one, n)).toBe(200);
  await expect.poll(() => workspace.numbers()).toEqual(range(0, reachable.length));
  expect(await workspace.cli(['status', '--check'], host)).toMatchObject({ code: 0 });
});

test('a reload takes the same ports from 0.0.0.0 to [::]', async () => {
  const workspace = new Workspace(listeningOn('0.0.0.0'));
  const agent = await workspace.spawnAgent(hostAfter('true'));
  const answers = () => [request(agent, `http://${IPV6}:9464/readyz`), post(agent, IPV6, 1)];
  expect(answers()).toEqual([0, 0]);
  workspace.configure(listeningOn('[::]'));
  expect(await workspace.cli(['reload'])).toMatchObject({ code: 0 });
  expect(answers()).toEqual([200, 200]);
  await until(() => workspace.numbers().includes(1));
});

test.each([
  ['this host has no such address', hostAfter(IPV6_OFF)],
  ['this host does not offer that version of IP', hostAfter('true', ...WITHOUT_IPV6_SOCKETS)],
])('[::1] never widens to other addresses: %s', async (cause, host) => {
  expect(await new Workspace(listeningOn('[::1]')).cli(['run'], host)).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(new RegExp(`cannot listen on \\[::1\\]:\\d+: ${cause}`)),
  });
});
