import { isObject, type JsonObject, type JsonValue, setOwn } from '../event/json.js';
import { EventRecord } from '../event/record.js';
import { readTime } from '../event/time.js';
import { catalogue } from './catalogue.js';
import { defineProfile } from './define.js';
import { addressAt, hasKeys, listAt, MILLISECONDS, numberAt, textAt, valueOf } from './readers.js';
import { readMap, readOption } from './rust-debug.js';

const CATALOGUE = catalogue({
  'authentication start': 'login oidc_auth oidc_callback',
  'authentication end': 'logout',
  'authentication info': 'token_refresh token_validation',
  'api access': 'permission_check authorization_decision api_access resource_read',
  'api access denied failure': 'authorization_denial',
  'api creation': 'resource_create',
  'api change': 'resource_update',
  'api deletion': 'resource_delete',
  'iam user admin creation': 'user_create',
  'iam user admin change': 'user_update role_assign role_remove',
  'iam user admin deletion': 'user_delete',
  'iam configuration admin change': 'config_change security_policy_change',
});

const OPTIONAL_FIELDS = new Set([
  'user_id',
  'ip_address',
  'user_agent',
  'session_id',
  'request_id',
  'error_message',
  'duration_ms',
]);

const isFlat = hasKeys('event_type action outcome');
const flatType = valueOf('event_type');
const wrappedType = valueOf('fields.event_type');

function typed(key: string, value: JsonValue): JsonValue {
  if (typeof value !== 'string') return value;
  if (key === 'metadata') return readMap(value);
  if (key === 'timestamp') return readTime(value)?.text ?? value;
  return OPTIONAL_FIELDS.has(key) ? readOption(value) : value;
}

/** Lifts the event out of `tracing`'s envelope into the documented shape. The envelope's own keys stay. */
function unwrap(record: EventRecord): EventRecord {
  if (wrappedType(record) !== 'audit') return record;
  const { fields, ...envelope } = record.read();
  if (!isObject(fields)) return record;
  const flat: JsonObject = {};
  const spareName = (key: string): string => {
    let name = `log_${key}`;
    while ([fields, envelope, flat].some((object) => Object.hasOwn(object, name))) name += '_';
    return name;
  };
  for (const [key, value] of Object.entries(envelope))
    setOwn(flat, Object.hasOwn(fields, key) ? spareName(key) : key, value);
  for (const [key, written] of Object.entries(fields)) {
    const value = typed(key, written);
    // The documented shape has a null user, and leaves other empty fields out.
    if (value !== null || written === null || key === 'user_id') setOwn(flat, key, value);
  }
  return EventRecord.of(flat);
}

export const xzepr = defineProfile({
  name: 'xzepr',
  telltales: ['fields', 'event_type'],
  recognises: (record) => wrappedType(record) === 'audit' || (isFlat(record) && flatType(record) === 'audit'),
  unwrap,
  time: 'timestamp log_timestamp',
  outcome: 'outcome',
  level: 'level',
  meaning: (action) => CATALOGUE.get(action),
  fields: {
    message: textAt('message'),
    'event.id': textAt('request_id'),
    'event.action': textAt('action'),
    'event.reason': textAt('error_message metadata.decision_reason'),
    'event.duration': numberAt('duration_ms', MILLISECONDS),
    'user.id': textAt('user_id'),
    'user.roles': listAt('metadata.user_roles'),
    'user.changes.roles': listAt('metadata.role metadata.roles'),
    'source.ip': addressAt('ip_address'),
    'user_agent.original': textAt('user_agent'),
    'url.path': textAt('resource'),
    'service.name': textAt('app'),
    'service.environment': textAt('env'),
  },
});
