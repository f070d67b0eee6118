// The Kafka client library, and our settings in its terms.
import {
  getDefaultAutoSelectFamilyAttemptTimeout,
  setDefaultAutoSelectFamilyAttemptTimeout,
  type Socket,
} from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import type * as library from '@platformatic/kafka';
import { InputError, messageOf } from '../support/errors.js';
import { dialOptions } from './dial.js';
import type { KafkaSettings } from './kafka-settings.js';
import type { ClientTls } from './tls.js';

export type Kafka = typeof library;

/** The others are tried only when this has run out, so a broker that hangs must not take the whole `timeout`. */
const CONNECT_MS = 10_000;
/** Load balancers forget a silent connection after about four minutes. */
const KEEP_ALIVE_MS = 60_000;

const MECHANISMS = {
  plain: 'PLAIN',
  'scram-sha-256': 'SCRAM-SHA-256',
  'scram-sha-512': 'SCRAM-SHA-512',
} as const;

/** All that the library uses and Node 20 lacks, but for zstd. */
function withResolvers(): object {
  const resolvers = {};
  const promise = new Promise((resolve, reject) => Object.assign(resolvers, { resolve, reject }));
  return { promise, ...resolvers };
}

/** The library is large, so other files import only its types. */
export async function loadKafka(): Promise<Kafka> {
  if (!('withResolvers' in Promise))
    Object.defineProperty(Promise, 'withResolvers', {
      value: withResolvers,
      writable: true,
      configurable: true,
    });
  try {
    return await import('./kafka-library.js');
  } catch (error) {
    if (!messageOf(error).includes('WebAssembly')) throw error;
    throw new InputError(
      'Kafka needs WebAssembly, which --jitless or a limit on the address space rules out',
    );
  }
}

/** The library throws out of its socket's handler on some replies that are not Kafka's, which would end the process. */
export function guardConnection(connection: library.Connection): void {
  // The socket is made just after the connection is announced.
  queueMicrotask(() => {
    const socket = connection.socket as Socket | undefined;
    if (socket === undefined) return;
    const emit = socket.emit.bind(socket);
    socket.emit = (event: string, ...args: unknown[]): boolean => {
      try {
        return emit(event, ...args);
      } catch (error) {
        if (event !== 'data') throw error;
        socket.destroy();
        return true;
      }
    };
  });
}

/** The library copies one object for each connection to any broker. Getters let it see renewed files. */
function tlsOptions(tls: ClientTls): ConnectionOptions {
  // An address is never a server name, so these hold one only if `server_name` is set.
  const forAnyBroker = tls.connectionOptions('::');
  return {
    ...forAnyBroker,
    get ca() {
      return tls.options().ca;
    },
    get cert() {
      return tls.options().cert;
    },
    get key() {
      return tls.options().key;
    },
    get passphrase() {
      return tls.options().passphrase;
    },
    checkServerIdentity: (host, certificate) =>
      tls.connectionOptions(host).checkServerIdentity?.(host, certificate),
  };
}

/** For any of the library's clients. They do not retry, unless the caller sets `retries`. */
export function clientOptions({
  brokers,
  tls,
  sasl,
  client_id,
  timeout,
}: KafkaSettings): library.BaseOptions {
  const connectTimeout = Math.min(timeout, CONNECT_MS);
  // The library takes no options for a plain socket.
  const { autoSelectFamilyAttemptTimeout } = dialOptions(connectTimeout);
  if (getDefaultAutoSelectFamilyAttemptTimeout() < autoSelectFamilyAttemptTimeout)
    setDefaultAutoSelectFamilyAttemptTimeout(autoSelectFamilyAttemptTimeout);
  return {
    clientId: client_id,
    bootstrapBrokers: brokers,
    connectTimeout,
    requestTimeout: timeout,
    retries: 0,
    keepAlive: { initialDelay: KEEP_ALIVE_MS },
    autocreateTopics: false,
    ...(tls && { tls: tlsOptions(tls) }),
    ...(sasl && {
      sasl: {
        mechanism: MECHANISMS[sasl.mechanism],
        username: sasl.username,
        password: () => sasl.password.reveal(),
      },
    }),
  };
}
