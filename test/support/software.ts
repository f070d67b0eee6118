// Installs the real servers and tools that the interop tests, the chaos run and the benchmark use.
import {
  execFileSync,
  type ExecFileSyncOptions,
  spawn,
  type SpawnOptions,
  spawnSync,
} from 'node:child_process';
import { once } from 'node:events';
import { closeSync, existsSync, mkdirSync, openSync } from 'node:fs';
import { type AddressInfo, connect, createServer } from 'node:net';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

export const CACHE = join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'auditship');
export const IS_ROOT = process.getuid?.() === 0;
mkdirSync(CACHE, { recursive: true });
process.env.PATH += ':/usr/sbin:/sbin';

export function run(program: string, args: string[], options: Omit<ExecFileSyncOptions, 'encoding'> = {}) {
  return execFileSync(program, args, { encoding: 'utf8', stdio: 'pipe', maxBuffer: 2 ** 28, ...options });
}

const runAsRoot = (program: string, args: string[]) =>
  IS_ROOT ? run(program, args) : run('sudo', [program, ...args]);

export function installPackages(...names: string[]) {
  const isInstalled = (name: string) =>
    spawnSync('dpkg-query', ['-W', '-f=${Status}', name], { encoding: 'utf8' }).stdout ===
    'install ok installed';
  const missing = names.filter((name) => !isInstalled(name));
  if (missing.length === 0) return;
  for (const args of [['update'], ['install', '-y', '--no-install-recommends', ...missing]]) {
    runAsRoot('env', ['DEBIAN_FRONTEND=noninteractive', 'apt-get', '-qq', ...args]);
  }
}

/** Gives the path of a program of a PyPI package, installed in an environment of its own. */
export function pythonProgram(requirement: string, program: string) {
  const home = join(CACHE, `python-${program}`);
  if (!existsSync(join(home, 'bin', program))) {
    if (spawnSync('python3', ['-m', 'venv', home]).status !== 0) {
      installPackages('python3-venv');
      run('python3', ['-m', 'venv', '--clear', home]);
    }
    run(join(home, 'bin/pip'), ['install', '--quiet', ...requirement.split(' ')]);
  }
  return join(home, 'bin', program);
}

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

export async function waitFor(what: string, condition: () => unknown, timeout = 120_000) {
  for (const deadline = Date.now() + timeout; !(await condition()); await sleep(20)) {
    if (Date.now() > deadline) throw new Error(`timed out waiting for ${what}`);
  }
}

export function isListening(port: number) {
  const socket = connect(port, '127.0.0.1');
  return once(socket, 'connect').then(
    () => (socket.destroy(), true),
    () => false,
  );
}

/** Starts a program with its output in a file. It is killed at the latest when this process exits. */
export function launch(program: string, args: string[], logFile: string, options: SpawnOptions = {}) {
  const log = openSync(logFile, 'a');
  const child = spawn(program, args, { stdio: ['ignore', log, log], ...options });
  closeSync(log);
  const kill = () => child.kill('SIGKILL');
  process.once('exit', kill);
  const exited = once(child, 'exit').finally(() => process.off('exit', kill));
  return { child, exited, stop: (signal: NodeJS.Signals = 'SIGKILL') => (child.kill(signal), exited) };
}
