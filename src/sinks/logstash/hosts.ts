import { hostOf } from '../../net/causes.js';
import { steadyNow } from '../../support/clock.js';
import type { Peer } from '../connection.js';
import { inRotation, longestSound } from '../rotation.js';
import { Session } from './session.js';
import type { LogstashSettings } from './settings.js';

const USUAL_PORT = 5044;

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

/** Says which host gets the next window. */
export function hostChooser(hosts: readonly Host[], isBalanced: boolean): () => Host {
  // Agents that start together should not all begin with the same host.
  return isBalanced ? inRotation(hosts, Math.floor(Math.random() * hosts.length)) : () => longestSound(hosts);
}
