import { z } from 'zod';
import type { Reply } from '../http/client.js';
import { foreignReply, isSuccess, jsonOf, requireSuccess } from '../http/status.js';
import { RequestRefused } from '../sink.js';
import { readMessage } from './wire.js';

/** What a receiver says under a 200. A message without rejected records is a warning. */
export interface Receipt {
  readonly rejected: number;
  readonly message: string;
}

const ALL_TAKEN: Receipt = { rejected: 0, message: '' };

/** The Collector says this under a 400, and passes on under other codes what a gRPC server behind it says. */
const TOO_LARGE = /request body too large|message (?:after decompression )?larger than max/i;

const count = z.union([z.number(), z.string().regex(/^-?\d+$/)]).nullish();
const message = z.string().nullish();
// The specification asks for the first spelling, but generated code may write the second.
const partialSuccess = z
  .object({
    rejectedLogRecords: count,
    rejected_log_records: count,
    errorMessage: message,
    error_message: message,
  })
  .transform((one) => ({
    rejected: Number(one.rejectedLogRecords ?? one.rejected_log_records ?? 0),
    message: one.errorMessage ?? one.error_message ?? '',
  }))
  .nullable()
  .transform((receipt) => receipt ?? ALL_TAKEN);
const jsonReceipt = z.union([
  z.object({ partialSuccess }).transform((reply) => reply.partialSuccess),
  z.object({ partial_success: partialSuccess }).transform((reply) => reply.partial_success),
  z.strictObject({}).transform(() => ALL_TAKEN),
]);

function protobufReceipt(body: Buffer): Receipt | undefined {
  const reply = readMessage(body);
  const partial = reply && (reply.get(1) ?? Buffer.alloc(0));
  const fields = Buffer.isBuffer(partial) ? readMessage(partial) : undefined;
  const [rejected = 0, text = ''] = [fields?.get(1), fields?.get(2)];
  return fields && typeof rejected === 'number' ? { rejected, message: text.toString() } : undefined;
}

const typeOf = ({ headers }: Reply): string => headers['content-type']?.toLowerCase() ?? '';

/** Whether anything in a success shows that it comes from an OTLP receiver. An empty one could be anybody's. */
export const showsOtlp = (reply: Reply): boolean =>
  typeOf(reply).includes('protobuf') || /partial_?success/i.test(reply.text);

/** A refusal's `Status` message as text. */
function withReadableText(reply: Reply): Reply {
  const text = typeOf(reply).includes('protobuf') ? readMessage(reply.body)?.get(2) : undefined;
  return Buffer.isBuffer(text) ? { ...reply, text: text.toString() } : reply;
}

/** Throws for anything but an OTLP receiver's success, whole or partial. */
export function receiptOf(reply: Reply): Receipt {
  if (!isSuccess(reply)) {
    const refusal = withReadableText(reply);
    if (TOO_LARGE.test(refusal.text)) {
      const why = `HTTP ${reply.status}: the request is too large for the destination`;
      throw new RequestRefused('too large', why, reply.quote(refusal.text));
    }
    requireSuccess(refusal);
  }
  if (typeOf(reply).includes('html') && reply.status !== 204) throw foreignReply(reply, 'a web page');
  const receipt =
    reply.body.length === 0
      ? ALL_TAKEN
      : (jsonOf(reply, jsonReceipt) ??
        (typeOf(reply).includes('protobuf') ? protobufReceipt(reply.body) : undefined));
  if (receipt === undefined) throw foreignReply(reply, "not an OTLP receiver's reply");
  return { rejected: receipt.rejected, message: reply.quote(receipt.message) };
}
