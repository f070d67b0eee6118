import { hostOf } from '../../net/causes.js';
import { steadyNow } from '../../support/clock.js';
import type { Peer } from '../connection.js';
import { Session } from './session.js';
import type { LogstashSettings } from './settings.js';

const USUAL_PORT = 5044;
const REST_MS = 30_000;

export class Host {
  readonly name: string;
  readonly peer: Peer;
  failedAt = -Infinity;
  /** Bounded by `concurrency`, since a session is added only when none is free. */
  private sessions: Session[] = [];

  constructor(url: URL, { tls, timeout }: LogstashSettings) {
    const port = Number(url.port || USUAL_PORT);
    this.name = `${url.hostname}:${port}`;
    this.peer = { host: hostOf(url), port, tls: url.protocol === 'tls:' ? tls : undefined, timeout };
  }

  /** How many windows it has yet to acknowledge. */
  get load(): number {
    return this.sessions.filter(({ isFree, connection }) => !isFree && connection.socket.writable).length;
  }

  /** A free session, or else a new one. */
  session(): Session {
    this.sessions = this.sessions.filter(({ connection }) => !connection.socket.destroyed);
    const free = this.sessions.find(({ isFree }) => isFree);
    if (free) return free;
    const session = new Session(this.peer);
    this.sessions.push(session);
    return session;
  }

  /** Its idle connections may be dead as well, and each would take a timeout to show it. */
  noteFailure(): void {
    this.failedAt = steadyNow();
    for (const session of this.sessions) if (session.isFree) session.close();
  }

  close(): void {
    for (const session of this.sessions) session.close();
  }
}

/** The first of those with the lowest value. */
const least = (hosts: readonly Host[], valueOf: (host: Host) => number): Host =>
  hosts.reduce((best, host) => (valueOf(host) < valueOf(best) ? host : best));

/** Says which host gets the next window. */
export function hostChooser(hosts: readonly Host[], isBalanced: boolean): () => Host {
  // A host that fails goes to the end of the line, and is used again only when its turn comes.
  const longestSound = (): Host => least(hosts, ({ failedAt }) => failedAt);
  if (!isBalanced) return longestSound;
  // Agents that start together should not all begin with the same host.
  let turn = Math.floor(Math.random() * hosts.length);
  return () => {
    const well = hosts.filter(({ failedAt }) => steadyNow() - failedAt > REST_MS);
    if (well.length === 0) return longestSound();
    const first = turn++ % well.length;
    // By turns alone, a host that hangs would soon hold every window.
    return least([...well.slice(first), ...well.slice(0, first)], ({ load }) => load);
  };
}
