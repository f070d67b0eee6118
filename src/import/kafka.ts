// What the three shippers' outputs for Kafka have alike.
import type { JsonObject } from '../event/json.js';
import { compact, type Draft, type Entry } from './draft.js';
import { lowerCased, noteNewForm } from './outputs.js';
import type { Stream } from './stream.js';

const MECHANISMS = ['plain', 'scram-sha-256', 'scram-sha-512'];
const NO_TOPIC = 'CHANGE-ME';

export interface KafkaOutput {
  place: string;
  brokers: string[];
  /** As our template. */
  topic: string | undefined;
  /** The pieces of the key, as our template, with nothing for a value that the agent does not have. */
  key: (string | undefined)[];
  compression: string;
  clientId: string | undefined;
  /** Nothing if it is off. */
  tls: JsonObject | undefined;
  login: { mechanism: string; username: string | undefined; password: string | undefined } | undefined;
}

function topicOf({ place, topic }: KafkaOutput, draft: Draft): string {
  if (topic && !/[{%]/.test(topic.replace(/(?<!\$)\$\{[^}]*\}/g, ''))) return topic;
  const why = topic ? 'its topic depends on the event, and a sink has one' : 'names no topic';
  draft.review(place, `${why}; replace ${NO_TOPIC}, and add a sink with a when for each further topic`);
  return NO_TOPIC;
}

function keyOf({ place, key }: KafkaOutput, draft: Draft): string | undefined {
  if (key.length === 0) return undefined;
  if (key.includes(undefined))
    return void draft.note(
      place,
      'the agent lacks a field of the key, so events are spread over the partitions',
    );
  draft.note(place, 'a key may now lead to another partition than before');
  return key.join('');
}

function saslOf({ place, login }: KafkaOutput, draft: Draft): JsonObject | undefined {
  if (login === undefined) return undefined;
  const mechanism = lowerCased(login.mechanism);
  if (MECHANISMS.includes(mechanism) || mechanism.startsWith('${')) return compact({ ...login, mechanism });
  return void draft.review(place, `logs in with ${login.mechanism}; the sink knows ${MECHANISMS.join(', ')}`);
}

export function kafkaEntry(output: KafkaOutput, stream: Stream): Entry {
  const { draft } = stream;
  const { place, brokers, tls } = output;
  noteNewForm(place, 'a consumer', stream);
  draft.note(place, 'the topic must exist, and all its replicas now acknowledge each message');
  return {
    type: 'kafka',
    brokers:
      brokers.length > 0 ? brokers.map((broker) => broker.replace(/^\w+:\/\//, '')) : ['localhost:9092'],
    topic: topicOf(output, draft),
    key: keyOf(output, draft),
    compression: lowerCased(output.compression),
    client_id: output.clientId,
    tls: tls && (Object.keys(tls).length === 0 || tls),
    sasl: saslOf(output, draft),
  };
}
