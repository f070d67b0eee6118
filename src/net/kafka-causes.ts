// The client library's errors in our words. A broker's own text is never passed on, since it may quote a secret.
import { codeOf } from '../support/errors.js';
import { causeOf, timeoutError } from './causes.js';
import type { BrokerAddress } from './kafka-settings.js';
import { formatAddress } from './listen.js';

const NO_TOPIC = 'the topic does not exist; create it, or check its spelling';
const TOO_FEW_REPLICAS = "fewer replicas are in sync than the topic's min.insync.replicas; check the brokers";
const NO_LEADER = 'a partition has no leader at the moment; check the brokers if this lasts';
const NO_COORDINATOR = "the group's coordinator is not available; check the brokers if this lasts";
const NOT_KAFKA = "the broker's answer was not understood; check the address and port";
const BAD_LOGIN = 'the broker refused the login; check sasl.username, sasl.password and sasl.mechanism';

/** By the names of the protocol's error codes. */
const ANSWERS = new Map([
  ['SASL_AUTHENTICATION_FAILED', BAD_LOGIN],
  ['UNSUPPORTED_SASL_MECHANISM', 'the broker does not offer this sasl.mechanism'],
  ['ILLEGAL_SASL_STATE', 'the broker expects no login on this port; remove sasl, or check the port'],
  ['TOPIC_AUTHORIZATION_FAILED', "this user lacks a right on the topic; check the cluster's ACLs"],
  ['GROUP_AUTHORIZATION_FAILED', "this user lacks the Read right on the group; check the cluster's ACLs"],
  [
    'CLUSTER_AUTHORIZATION_FAILED',
    "this user lacks the Write right, or IdempotentWrite before Kafka 2.8; check the cluster's ACLs",
  ],
  ['UNKNOWN_TOPIC_OR_PARTITION', NO_TOPIC],
  ['UNKNOWN_TOPIC_ID', NO_TOPIC],
  ['INVALID_TOPIC_EXCEPTION', 'the broker does not allow this topic'],
  ['NOT_ENOUGH_REPLICAS', TOO_FEW_REPLICAS],
  ['NOT_ENOUGH_REPLICAS_AFTER_APPEND', TOO_FEW_REPLICAS],
  ['REQUEST_TIMED_OUT', 'the replicas did not all answer in time; check the brokers'],
  ['LEADER_NOT_AVAILABLE', NO_LEADER],
  ['NOT_LEADER_OR_FOLLOWER', "a partition's leader has changed"],
  ['COORDINATOR_NOT_AVAILABLE', NO_COORDINATOR],
  ['NOT_COORDINATOR', NO_COORDINATOR],
  ['COORDINATOR_LOAD_IN_PROGRESS', 'the broker is still starting'],
  ['INVALID_TIMESTAMP', "the broker refused the messages' time; check this host's clock"],
  ['INVALID_RECORD', 'the batch was refused as invalid by the broker'],
  ['KAFKA_STORAGE_ERROR', "a broker's disk has failed"],
  ['UNSUPPORTED_COMPRESSION_TYPE', 'the broker does not take this compression'],
]);

/** By the library's own messages, for failures that have no code. */
const MESSAGES: [RegExp, string][] = [
  [/^Unknown topic/, NO_TOPIC],
  [/^Broker requires TLS/, 'the broker expects TLS on this port; set tls'],
  [/^TLS handshake failed/, 'the broker does not speak TLS on this port; remove tls, or check the port'],
  [/^Invalid server signature|^Server nonce/, 'the broker could not prove that it knows the password'],
  [/^zstd is not supported/, 'zstd needs Node 22.15 or later'],
  [/^Unsupported API|^No usable implementation/, 'the broker is too old, or is not Kafka'],
  [/not available in the current cluster metadata/, NO_LEADER],
  [/^Out of bounds/, NOT_KAFKA],
  [/timed out/, causeOf(timeoutError())],
  [
    /^Connection closed/,
    'the broker closed the connection; check its log, and whether it expects tls, a client certificate or sasl on this port',
  ],
];

/** The error and all that are nested in it, outermost first. */
function unfold(error: unknown, depth = 0): Error[] {
  if (!(error instanceof Error) || depth > 16) return [];
  const nested: unknown[] = [
    ...(error instanceof AggregateError ? (error.errors as unknown[]) : []),
    error.cause,
  ];
  return [error, ...nested.flatMap((inner) => unfold(inner, depth + 1))];
}

/** The names of the error codes that brokers answered with, such as `MESSAGE_TOO_LARGE`. */
export function answersIn(error: unknown): string[] {
  return unfold(error).flatMap((inner) =>
    'apiId' in inner && typeof inner.apiId === 'string' ? [inner.apiId] : [],
  );
}

export function causeOfAnswer(name: string): string {
  return ANSWERS.get(name) ?? `the broker answered ${name}`;
}

/** What went wrong, and the likely fix. It names the broker that was asked, or one that could not be reached. */
export function kafkaCause(error: unknown, asked?: BrokerAddress): string {
  const errors = unfold(error);
  const [answer] = answersIn(error);
  if (answer !== undefined) return causeOfAnswer(answer);
  const reaching = errors.find(({ message }) => message.startsWith('Connection to '));
  const broker = asked ? formatAddress(asked) : /^Connection to (\S+)/.exec(reaching?.message ?? '')?.[1];
  return `${broker === undefined ? '' : `${broker}: `}${causeAmong(reaching ? unfold(reaching) : errors)}`;
}

function causeAmong(errors: Error[]): string {
  for (const [pattern, cause] of MESSAGES)
    if (errors.some(({ message }) => pattern.test(message))) return cause;
  const foreign = errors.find((inner) => codeOf(inner) && !codeOf(inner)?.startsWith('PLT_KFK_'));
  if (foreign !== undefined) return causeOf(foreign);
  const code = codeOf(errors.at(-1));
  return code === 'PLT_KFK_AUTHENTICATION' ? BAD_LOGIN : `${NOT_KAFKA} (${code ?? 'no code'})`;
}
