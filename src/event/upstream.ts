import { type JsonObject, setOwn } from './json.js';
import { Key } from './path.js';
import { EventRecord } from './record.js';
import type { EventTime } from './time.js';

const OWN_KEY = new Key('auditship');
const TIME_KEY = new Key('@timestamp');

export function mayHoldOwnKeys(record: EventRecord): boolean {
  if (record.has(OWN_KEY) || record.has(TIME_KEY)) return true;
  return !record.hasOrdinaryKeys && Object.keys(record.read()).some(isOwnKey);
}

function isOwnKey(key: string): boolean {
  return (
    key === 'auditship' ||
    key === '@timestamp' ||
    key.startsWith('auditship.') ||
    key.startsWith('@timestamp.')
  );
}

/** Takes out what a line holds under the agent's own names, so that it can neither forge them nor be lost. */
export function splitUpstream(
  record: EventRecord,
  time: EventTime,
): { rest: EventRecord; upstream: JsonObject | undefined } {
  if (!mayHoldOwnKeys(record)) return { rest: record, upstream: undefined };
  const rest: JsonObject = {};
  let upstream: JsonObject | undefined;
  for (const [key, value] of Object.entries(record.read())) {
    if (!isOwnKey(key)) setOwn(rest, key, value);
    else if (key !== '@timestamp' || value !== time.text) setOwn((upstream ??= {}), key, value);
  }
  return { rest: EventRecord.of(rest), upstream };
}
