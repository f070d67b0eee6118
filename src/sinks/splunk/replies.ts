import { z } from 'zod';
import type { Reply } from '../http/client.js';
import { foreignReply, jsonOf, requireSuccess } from '../http/status.js';
import { DestinationFault } from '../sink.js';

export const hecReply = z.object({
  code: z.number(),
  ackId: z.number().optional(),
  ackID: z.number().optional(),
  'invalid-event-number': z.number().optional(),
});
export const ackReply = z.object({ acks: z.record(z.string(), z.boolean()) });

export const NO_DATA = 5;
export const WRONG_INDEX = 7;
export const ACK_IS_OFF = 14;
/** Codes that come with status 400 and yet are no fault of a record. */
const SETUP_FAULTS = new Map([
  [WRONG_INDEX, 'the index does not exist, or the token may not write to it'],
  [10, 'the collector wants a channel'],
  [11, 'the collector refuses the channel'],
  [ACK_IS_OFF, 'indexer acknowledgement is off for this token; switch it on, or set ack: false'],
  [16, 'the collector refuses this way of giving the token'],
  [21, 'the token is invalid'],
  [22, 'the token is disabled'],
]);
/** Success, and the two warnings that a queue is nearly full. Some other collectors repeat the HTTP status. */
const ACCEPTED = new Set([0, 24, 25, 200]);
/** Codes for an event that is malformed. */
export const RECORD_FAULTS = new Set([6, 12, 13, 15]);

export const describeCode = (code: number): string => `HEC code ${code}: ${SETUP_FAULTS.get(code)}`;

export function requireAccepted(reply: Reply): void {
  const code = jsonOf(reply, hecReply)?.code;
  if (code !== undefined && SETUP_FAULTS.has(code)) throw new DestinationFault(describeCode(code));
  requireSuccess(reply);
  if (code === undefined) throw foreignReply(reply, 'not a reply of the collector');
  if (!ACCEPTED.has(code)) throw foreignReply(reply, `the code ${code}, which is no success`);
}

/** The place in the request of the event that a refusal names. HEC counts from 1 for a wrong index, else from 0. */
export function culpritOf({ code, 'invalid-event-number': number }: z.output<typeof hecReply>): number {
  if (number === undefined) return -1;
  return code === WRONG_INDEX ? Math.max(0, number - 1) : number;
}
