import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { gunzipSync } from 'node:zlib';
import { serve } from './servers.js';

const strictText = (bytes) => new TextDecoder('utf-8', { fatal: true }).decode(bytes);

// By field number: the name in OTLP's JSON, how to read the value, and whether it repeats.
const PAIR = { 1: ['key', strictText], 2: ['value', { 1: ['stringValue', strictText] }] };
const RECORD = {
  1: ['timeUnixNano', String],
  2: ['severityNumber', Number],
  3: ['severityText', strictText],
  5: ['body', PAIR[2][1]],
  6: ['attributes', PAIR, true],
  11: ['observedTimeUnixNano', String],
};
const SCOPE_LOGS = {
  1: ['scope', { 1: ['name', strictText], 2: ['version', strictText] }],
  2: ['logRecords', RECORD, true],
};
const RESOURCE_LOGS = {
  1: ['resource', { 1: ['attributes', PAIR, true] }],
  2: ['scopeLogs', SCOPE_LOGS, true],
};
const REQUEST = { 1: ['resourceLogs', RESOURCE_LOGS, true] };

/** Apart from the sink's own reader. Throws on an unknown field, a wrong length or text that is not UTF-8. */
function decode(bytes, shape) {
  const message = {};
  let at = 0;
  const varint = (byte = bytes.readUInt8(at++)) => (byte < 128 ? byte : byte - 128 + 128 * varint());
  const take = (size) => {
    if (at + size > bytes.length) throw new Error('a field runs past its message');
    return bytes.subarray(at, (at += size));
  };
  while (at < bytes.length) {
    const tag = varint();
    const [name, read, repeats] = shape[tag >> 3];
    const raw = [varint, () => take(8).readBigUInt64LE(), () => take(varint())][tag & 7]();
    const value = typeof read === 'function' ? read(raw) : decode(raw, read);
    if (repeats) (message[name] ??= []).push(value);
    else message[name] = value;
  }
  return message;
}

const asObject = (pairs = []) => Object.fromEntries(pairs.map(({ key, value }) => [key, value.stringValue]));

/** The records of a request in OTLP's JSON, each with its resource and scope, and its body as `text`. */
export function recordsOf({ resourceLogs = [] }) {
  return resourceLogs.flatMap(({ resource, scopeLogs }) =>
    scopeLogs.flatMap(({ scope, logRecords }) =>
      logRecords.map(({ attributes, body, ...rest }) => ({
        ...rest,
        scope,
        resource: asObject(resource.attributes),
        attributes: asObject(attributes),
        text: body.stringValue,
      })),
    ),
  );
}

const varintOf = (value) => (value < 128 ? [value] : [(value % 128) + 128, ...varintOf(value >> 7)]);
export const sizedField = (field, bytes) =>
  Buffer.concat([Buffer.from([field * 8 + 2, ...varintOf(bytes.length)]), bytes]);

export const inProtobuf = (body, status = 200) => ({
  status,
  headers: { 'content-type': 'application/x-protobuf' },
  body,
});

function receipt(isJson, rejected, message) {
  if (isJson) {
    const partialSuccess = message ? { rejectedLogRecords: String(rejected), errorMessage: message } : {};
    return { headers: { 'content-type': 'application/json' }, body: JSON.stringify({ partialSuccess }) };
  }
  const fields = message
    ? [Buffer.from([8, ...varintOf(rejected)]), sizedField(2, Buffer.from(message))]
    : [];
  return inProtobuf(sizedField(1, Buffer.concat(fields)));
}

/**
 * `rejects(record, all)` picks the records of a partial success. `intercept(records, request)` may answer for the
 * whole with `{ status, headers, body }`.
 */
export async function otlpServer({
  rejects = () => false,
  intercept = () => undefined,
  why = 'too old',
} = {}) {
  const [requests, stored] = [[], []];
  const answer = ({ url, headers }, raw) => {
    const isJson = headers['content-type'] === 'application/json';
    const bytes = headers['content-encoding'] === 'gzip' ? gunzipSync(raw) : raw;
    const records = recordsOf(isJson ? JSON.parse(strictText(bytes)) : decode(bytes, REQUEST));
    requests.push({ url, headers, size: bytes.length });
    const whole = result.intercept(records, requests.at(-1));
    if (whole !== undefined) return whole;
    const taken = records.filter((record) => !rejects(record, records));
    stored.push(...taken);
    return receipt(isJson, records.length - taken.length, taken.length < records.length && why);
  };
  const served = await serve(
    createServer(async (request, response) => {
      const raw = await buffer(request).catch(() => undefined);
      if (raw === undefined) return;
      const { status = 200, headers, body } = answer(request, raw);
      response.writeHead(status, headers).end(body);
    }),
  );
  const result = {
    ...served,
    url: `http://127.0.0.1:${served.port}`,
    intercept,
    requests,
    stored,
    texts: () => stored.map(({ text }) => text),
    numbers: () => stored.map(({ text }) => JSON.parse(text).n),
  };
  return result;
}

export async function otlpDestination(settings) {
  const server = await otlpServer();
  return { ...server, settings: { type: 'otlp', url: server.url, ...settings } };
}
