import { z } from 'zod';
import { isLoopback } from '../event/address.js';
import { checked, credential, duration, oneOrMore, text, withShortForm } from '../settings/fields.js';
import { InputError } from '../support/errors.js';
import { clientTls } from './tls.js';

export interface BrokerAddress {
  host: string;
  port: number;
}

const USUAL_PORT = 9092;

const brokerAddress = text.meta({ kind: 'address' }).transform(
  checked((written: string): BrokerAddress => {
    if (written.includes('://'))
      throw new InputError('must be host:port, without a scheme; the tls setting turns on encryption');
    if (written.includes(',')) throw new InputError('must be one host:port; write several brokers as a list');
    const [, v6, name, port = USUAL_PORT] =
      /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::(\d{1,5}))?$/i.exec(written) ?? [];
    const host = v6 ?? name;
    if (host === undefined || Number(port) < 1 || Number(port) > 65_535)
      throw new InputError('must be an address such as kafka-1:9092 or [::1]:9092');
    return { host, port: Number(port) };
  }),
);

export const topicName = z
  .string()
  .regex(/^(?!\.\.?$)[\w.-]{1,249}$/, 'must be up to 249 letters, digits, ".", "_" or "-"');

/** How the source and the sink reach a cluster. */
export const kafkaSettings = {
  brokers: oneOrMore(brokerAddress).describe('Some of the brokers, as `host:port`. They name the others.'),
  tls: withShortForm(true, clientTls.unwrap())
    .optional()
    .describe("Encrypts the connections; `true` trusts Node's own authorities. Off if left out.")
    .meta({ see: 'TLS' }),
  sasl: z
    .strictObject({
      mechanism: z
        .enum(['plain', 'scram-sha-256', 'scram-sha-512'])
        .describe('How the password is proved. `plain` sends it as it is.'),
      username: text.describe('The user to log in as.'),
      password: credential.describe("That user's password."),
    })
    .optional(),
  client_id: z
    .string()
    .regex(/^[\w.-]{1,249}$/, 'must be up to 249 letters, digits, ".", "_" or "-"')
    .prefault('auditship')
    .describe("The name in the brokers' logs and quotas."),
  timeout: duration('10ms', '1h').prefault('30s').describe('The longest wait for a connection or an answer.'),
};

export type KafkaSettings = z.output<z.ZodObject<typeof kafkaSettings>>;

/** What `check` should warn of. */
export function kafkaWarnings({ brokers, tls, sasl }: KafkaSettings): string[] {
  if (tls) return tls.verify ? [] : ["tls.verify is off, so the server's identity is not checked"];
  if (brokers.every(({ host }) => isLoopback(host))) return [];
  const what = sasl?.mechanism === 'plain' ? 'events and the password' : 'events';
  return [`${what} travel to and from these brokers unencrypted; set tls`];
}
