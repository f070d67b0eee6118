import { createHmac, hash, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { steadyNow } from '../../support/clock.js';
import { compressionOf } from '../../support/compression.js';
import { Reminders } from '../../support/reminders.js';
import { MINUTE } from '../../support/units.js';
import { Bell } from '../../support/waiting.js';
import { newStreamId, type SourceContext } from '../source.js';
import { Bodies } from './bodies.js';
import { keptOpen } from './connections.js';
import { Refusal, tooBusy, tooLarge } from './refusal.js';
import type { HttpSourceSettings } from './settings.js';
import { Spooler } from './spooler.js';

/** How long a request may wait for memory and for its turn. */
const QUEUE_MS = 20_000;
/** One connection may carry any number of requests at once. */
const MAX_REQUESTS = 1024;
/** What each `Content-Encoding` promises of the bytes. */
const ENCODINGS = new Map([
  ['identity', undefined],
  ['gzip', 'gzip'],
  ['x-gzip', 'gzip'],
  ['zstd', 'zstd'],
]);

/** Hashing first makes the time independent of the lengths too. */
function equalSecrets(a: string, b: string): boolean {
  return timingSafeEqual(hash('sha256', a, 'buffer'), hash('sha256', b, 'buffer'));
}

/** Answers requests. Until `start` it holds them, and after `stop` it refuses them. */
export class Receiver {
  readonly changed = new Bell();
  readonly bodies: Bodies;
  inProgress = 0;
  /** Requests that have come whole, and wait only for the agent. */
  owed = 0;
  private isStarted = false;
  private readonly closing = new AbortController();
  private readonly spooler: Spooler;
  private readonly reminders = new Reminders(MINUTE);

  constructor(
    private readonly settings: HttpSourceSettings,
    private readonly context: SourceContext,
  ) {
    this.bodies = new Bodies(settings.max_body_size, this.closing.signal);
    this.spooler = new Spooler(settings, context, this.closing.signal);
  }

  start(): void {
    this.isStarted = true;
    this.changed.ring();
  }

  stop(): void {
    this.closing.abort();
  }

  async respond(request: IncomingMessage, response: ServerResponse): Promise<void> {
    this.inProgress++;
    response.setHeader('content-type', 'application/json');
    try {
      response.end(JSON.stringify({ accepted: await this.accept(request) }));
    } catch (error) {
      const refusal =
        error instanceof Refusal ? error : new Refusal(503, 'the request could not be stored; send it again');
      this.noteRefusal(refusal);
      response.writeHead(refusal.status, {
        ...(refusal.status === 503 && { 'retry-after': '5' }),
        ...(refusal.status === 405 && { allow: 'POST' }),
      });
      response.end(JSON.stringify({ error: refusal.message }));
      // Reading on lets a sender that is still writing see the answer; the request timeout bounds it.
      request.resume();
    }
    this.inProgress--;
    this.changed.ring();
  }

  private async accept(request: IncomingMessage): Promise<number> {
    const deadline = steadyNow() + QUEUE_MS;
    const promised = this.checkHeaders(request);
    if (this.inProgress > MAX_REQUESTS) throw tooBusy();
    if (!this.isStarted && !(await this.owe(request, this.untilStarted(deadline))))
      throw new Refusal(503, 'the source has not started; send it again later');
    const accepted = await this.bodies.withBody(request, deadline, (body) => {
      this.checkSignature(request, body);
      if (promised !== undefined && compressionOf(body) !== promised)
        throw new Refusal(400, `the body is not valid ${promised}`);
      return this.owe(request, this.spooler.take(body, Math.max(deadline, steadyNow() + QUEUE_MS / 2)));
    });
    await this.owe(request, this.context.commit());
    return accepted;
  }

  private untilStarted(deadline: number): Promise<boolean> {
    return this.changed.until(() => this.isStarted, deadline, this.closing.signal);
  }

  private owe<T>(request: IncomingMessage, work: Promise<T>): Promise<T> {
    this.owed++;
    return keptOpen(request.socket, work).finally(() => this.owed--);
  }

  /** Gives the compression that the headers name, if any. */
  private checkHeaders({ headers, method, url }: IncomingMessage): string | undefined {
    const { path, token, max_body_size: limit } = this.settings;
    const encoding = headers['content-encoding']?.toLowerCase() || 'identity';
    if (path !== undefined && url?.split('?')[0] !== path) throw new Refusal(404, 'no such path');
    if (method !== 'POST') throw new Refusal(405, 'use POST');
    const bearer = /^bearer +(.*)$/i.exec(headers.authorization ?? '')?.[1] ?? '';
    if (token && !equalSecrets(bearer, token.reveal() || newStreamId()))
      throw new Refusal(401, 'the bearer token is missing or wrong');
    if (!ENCODINGS.has(encoding))
      throw new Refusal(415, 'that content encoding is not accepted; send the body plain, or with gzip');
    if (Number(headers['content-length']) > limit) throw tooLarge(limit);
    return ENCODINGS.get(encoding);
  }

  private checkSignature(request: IncomingMessage, body: Buffer): void {
    const { hmac } = this.settings;
    if (hmac === undefined) return;
    const given = String(request.headers[hmac.header.toLowerCase()] ?? '').replace(/^sha256=/, '');
    const digest = createHmac('sha256', hmac.secret.reveal() || newStreamId())
      .update(body)
      .digest();
    if (
      !equalSecrets(given.toLowerCase(), digest.toString('hex')) &&
      !equalSecrets(given, digest.toString('base64'))
    ) {
      throw new Refusal(401, 'the signature is missing or wrong');
    }
  }

  /** Senders seldom repeat a request that is refused for its body, so the log has to tell of those. */
  private noteRefusal({ status, message }: Refusal): void {
    const { counters, name, log } = this.context;
    counters.of('requests_refused', { source: name, status: String(status) }).value++;
    if ([400, 413, 415].includes(status) && this.reminders.claim(String(status)))
      log.warn({ status }, `a request was refused: ${message}`);
  }
}
