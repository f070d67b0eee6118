import type { SpoolRecord } from '../../spool/frame.js';
import type { Log } from '../../support/log.js';
import { withBorrowedBody } from '../body.js';
import { below, type Reply } from '../http/client.js';
import { clientWithOauth2 } from '../http/oauth2.js';
import { isSuccess, requireReachable } from '../http/status.js';
import type { Sink } from '../sink.js';
import { OTLP_JSON } from './json.js';
import { runMaker } from './logs.js';
import { PROTOBUF } from './protobuf.js';
import { receiptOf, showsOtlp } from './reply.js';
import type { OtlpSettings } from './settings.js';
import { sifting } from './sift.js';

/** The agent's log never quotes a destination, which may quote an event. */
const WARNING = 'the destination takes the events, but with a warning; its own log should say what about';

export function openOtlp(settings: OtlpSettings, log: Log): Sink {
  const base = new URL(settings.url);
  base.pathname = base.pathname.replace(/\/+$/, '');
  const url = base.pathname.endsWith('/logs') ? base : below(base, 'v1/logs');
  const encoding = settings.encoding === 'json' ? OTLP_JSON : PROTOBUF;
  const headers = { 'content-type': encoding.contentType };
  const client = clientWithOauth2(settings);
  const runsOf = runMaker(settings);
  let hasWarned = false;

  const post = (records: readonly SpoolRecord[]): Promise<Reply> =>
    withBorrowedBody(
      // With room for JSON's escapes.
      records.reduce((sum, { size }) => sum + size + (size >> 2) + 320, 64),
      (out) => encoding.writeRequest(out, runsOf(records)),
      (body) => client.request({ method: 'POST', url, headers, body }),
    );

  return {
    window: { batches: settings.concurrency },
    send: sifting(async (records) => {
      const receipt = receiptOf(await post(records));
      if (receipt.rejected === 0 && receipt.message !== '' && !hasWarned) {
        hasWarned = true;
        log.warn(WARNING);
      }
      return receipt;
    }),
    async probe() {
      const reply = await post([]);
      const found = requireReachable(reply);
      if (!isSuccess(reply)) return { found, untested: 'whether the URL and the credentials are right' };
      receiptOf(reply);
      return showsOtlp(reply)
        ? 'an OTLP receiver takes a request without events'
        : { found, untested: 'whether this is an OTLP receiver, which an empty reply does not show' };
    },
    close: () => client.close(),
  };
}
