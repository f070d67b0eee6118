// The lock is a listening Unix socket. The kernel closes it however its owner dies, so no process id is trusted,
// and it works between containers that share the directory. Commands reach the running agent through it too.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { chmodSync, closeSync, existsSync, openSync, readdirSync } from 'node:fs';
import { connect, createServer, type Server, type Socket } from 'node:net';
import { join } from 'node:path';
import { text as readAll } from 'node:stream/consumers';
import { diskNow } from '../support/disk.js';
import { codeOf, fileProblem, messageOf, StateError, unlessMissing } from '../support/errors.js';
import { makePrivateDirectory, PRIVATE_FILE, syncPath } from '../support/files.js';
import { pause } from '../support/waiting.js';

const SOCKET_NAME = /^lock-[\da-f]{12}\.sock$/;
const ANSWER_TIMEOUT_MS = 600_000;

export type Request =
  { command: 'status' } | { command: 'reload' } | { command: 'replay' | 'discard'; sink: string };

/** A socket's path may be about 100 bytes long, so a longer directory is reached through a descriptor. */
function shortPath(directory: string): { path: string; release: () => void } {
  if (Buffer.byteLength(directory) < 80 || !existsSync('/proc/self/fd'))
    return { path: directory, release: () => undefined };
  const fd = openSync(directory, 'r');
  return { path: `/proc/self/fd/${fd}`, release: () => closeSync(fd) };
}

/** A connection to the holder, if there is one. `onStale` hears of the sockets of dead ones. */
async function reachHolder(
  directory: string,
  own?: string,
  onStale?: (path: string) => void,
): Promise<Socket | undefined> {
  for (const name of unlessMissing(() => readdirSync(directory)) ?? []) {
    if (!SOCKET_NAME.test(name) || name === own) continue;
    const short = shortPath(directory);
    const socket = connect(join(short.path, name));
    try {
      await once(socket, 'connect');
      return socket.on('error', () => undefined);
    } catch (error) {
      if (!['ECONNREFUSED', 'ENOENT', 'ENOTSOCK'].includes(codeOf(error) ?? '')) throw error;
      onStale?.(join(directory, name));
    } finally {
      short.release();
    }
  }
  return undefined;
}

export class Lock {
  answer: (request: Request) => unknown = () => {
    throw new Error('the state directory is in use by another command, or the agent is still starting');
  };

  private readonly server: Server = createServer({ allowHalfOpen: true }, (socket) => this.serve(socket));

  private constructor(private readonly releasePath: () => void) {}

  /** Each contender listens first and looks for others second, so two can never both find themselves alone. */
  static async acquire(directory: string): Promise<Lock> {
    for (let attempt = 1; ; attempt++) {
      const name = `lock-${randomBytes(6).toString('hex')}.sock`;
      let lock: Lock | undefined;
      let holder: Socket | undefined;
      try {
        makePrivateDirectory(directory);
        const short = shortPath(directory);
        lock = new Lock(short.release);
        await once(lock.server.listen(join(short.path, name)), 'listening');
        holder = await reachHolder(directory, name, (path) => diskNow.remove(path));
        // A contender that looked between our bind and listen has taken the socket for stale.
        const isOurs = unlessMissing(() => (chmodSync(join(directory, name), PRIVATE_FILE), true));
        if (holder === undefined && isOurs) {
          // A run that was killed may have left its last checkpoint unsynced, and this one will rely on it.
          await syncPath(directory);
          // A connection that cannot be accepted, for lack of descriptors, fails for its caller alone.
          lock.server.on('error', () => undefined);
          return lock;
        }
      } catch (error) {
        lock?.release();
        throw new StateError(`cannot use the state directory ${directory}: ${fileProblem(error)}`);
      }
      holder?.destroy();
      lock.release();
      if (attempt === 4)
        throw new StateError(
          `the state directory ${directory} is locked: another auditship is already running on it`,
        );
      await pause(Math.random() * 60);
    }
  }

  release(): void {
    this.server.close();
    this.releasePath();
  }

  private serve(socket: Socket): void {
    let request = '';
    socket.on('error', () => undefined).setTimeout(ANSWER_TIMEOUT_MS, () => socket.destroy());
    socket.on('data', (chunk) => (request = (request + chunk.toString()).slice(0, 1024)));
    socket.on('end', () => {
      void Promise.resolve()
        .then(async () => ({ result: await this.answer(JSON.parse(request) as Request) }))
        .catch((error: unknown) => ({ error: messageOf(error) }))
        .then((reply) => socket.end(JSON.stringify(reply)));
    });
  }
}

/** Gives nothing if no agent runs on the directory. */
export async function askAgent(
  directory: string,
  request: Request,
): Promise<{ result: unknown } | undefined> {
  const socket = await reachHolder(directory).catch((error: unknown) => {
    throw new StateError(`cannot use the state directory ${directory}: ${fileProblem(error)}`);
  });
  if (socket === undefined) return undefined;
  socket.setTimeout(request.command === 'status' ? 10_000 : ANSWER_TIMEOUT_MS, () => socket.destroy());
  const text = await readAll(socket.end(JSON.stringify(request))).catch(() => '');
  const reply = JSON.parse(text || '{"error":"the running agent did not answer"}') as {
    result: unknown;
    error?: string;
  };
  if (reply.error !== undefined) throw new StateError(reply.error);
  return reply;
}
