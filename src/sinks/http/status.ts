import type { z } from 'zod';
import { wallNow } from '../../support/clock.js';
import { DestinationFault, RequestRefused } from '../sink.js';
import type { Reply } from './client.js';

const LONGEST_RETRY_AFTER_MS = 600_000;

const MEANINGS = new Map([
  [401, 'the credentials were refused; check the key, token or password'],
  [403, 'access is denied; grant the credentials write access, and check any proxy on the way'],
  [404, 'nothing is at that URL; check its path'],
  [405, 'that URL does not take this method; check its path'],
  [407, 'the proxy wants credentials; put them in its URL'],
  [410, 'the endpoint has been disabled; set a new URL'],
  [413, 'the request is too large for the destination'],
  [415, 'the destination does not take this content type or compression'],
  [429, 'the destination asks for a slower pace'],
]);

export function describeStatus(status: number): string {
  const general =
    status >= 500
      ? 'the destination is failing or overloaded'
      : status >= 400
        ? 'the request was refused'
        : 'redirects are not followed; set the final URL';
  return `HTTP ${status}: ${MEANINGS.get(status) ?? general}`;
}

export function retryAfterOf({ status, headers }: Reply): number | undefined {
  const header = headers['retry-after']?.trim() ?? '';
  const ms = /^\d+$/.test(header) ? Number(header) * 1000 : Date.parse(header) - wallNow();
  if (Number.isNaN(ms)) return status === 429 ? 0 : undefined;
  return Math.min(LONGEST_RETRY_AFTER_MS, Math.max(0, ms));
}

export const isSuccess = ({ status }: Reply): boolean => status >= 200 && status < 300;

/** Passes a 2xx reply on, and turns any other into the fault that it means. */
export function requireSuccess(reply: Reply): Reply {
  if (isSuccess(reply)) return reply;
  const { status } = reply;
  if (status === 413 || status === 400 || status === 422) {
    throw new RequestRefused(
      status === 413 ? 'too large' : 'invalid',
      describeStatus(status),
      reply.quote(reply.text),
    );
  }
  throw new DestinationFault(describeStatus(status), retryAfterOf(reply));
}

/** For a 2xx reply that is not the destination's own, and so acknowledges nothing. */
export function foreignReply({ status }: Pick<Reply, 'status'>, what: string): DestinationFault {
  return new DestinationFault(`HTTP ${status}, but ${what}; is a proxy or a login page in the way?`);
}

export const isWebPage = ({ text }: Reply): boolean => /^\s*</.test(text);

/** For a destination that never answers with a web page. */
export function requireOwnSuccess(reply: Reply): Reply {
  if (isWebPage(requireSuccess(reply))) throw foreignReply(reply, 'a web page');
  return reply;
}

/** What a destination that works may say to a request without events. */
const EXCUSES = [400, 411, 422, 429];

/** For a probe that is a delivery without events. It passes a success, and a refusal that the emptiness explains. */
export function requireReachable(reply: Reply): string {
  if (!isSuccess(reply) && !EXCUSES.includes(reply.status))
    throw new DestinationFault(describeStatus(reply.status));
  return `reachable (HTTP ${reply.status} to a request without events)`;
}

export function jsonOf<T>({ text }: Reply, schema: z.ZodType<T>): T | undefined {
  try {
    return schema.safeParse(JSON.parse(text)).data;
  } catch {
    return undefined;
  }
}
