import { compact, type Entry } from '../draft.js';
import type { Plugin } from '../fluent/plugin.js';
import { kafkaEntry } from '../kafka.js';
import type { Stream } from '../stream.js';

export function kafka(output: Plugin, stream: Stream): Entry {
  const { draft, names } = stream;
  /** A setting of librdkafka, which has two names for some. */
  const option = (...keys: string[]): string | undefined =>
    keys.map((key) => output.text(`rdkafka.${key}`)).find((value) => value !== undefined);
  const protocol = option('security.protocol')?.toLowerCase() ?? 'plaintext';
  if (!/^(?:sasl_)?(?:plaintext|ssl)$/.test(protocol))
    draft.review(
      output.placeOf('rdkafka.security.protocol'),
      "is not plain to see; check the sink's tls and sasl",
    );
  const format = output.text('format')?.toLowerCase() ?? 'json';
  if (format !== 'json') draft.review(output.place, `sent ${format}; the consumers must now take JSON`);
  const topics = output.commaList('topics');
  const isDynamic = output.flag('dynamic_topic') === true;
  if (output.text('topic_key') !== undefined && (topics.length > 1 || isDynamic))
    draft.review(
      output.placeOf('topic_key'),
      'a sink has one topic; add one with a when for each further topic',
    );
  output.reviewAll(draft, /^aws_msk_iam/, 'the sink logs in by password or certificate only');
  output.reviewAll(
    draft,
    /^rdkafka\.ssl\.(?:keystore|\w+\.pem)/,
    'give the sink these as PEM files under tls',
  );
  output.noteAll(draft, /^timestamp_/, 'the time is in @timestamp, in RFC 3339');
  option('request.required.acks', 'acks');
  const keyField = output.text('message_key_field');
  const tls = compact({
    ca: option('ssl.ca.location'),
    cert: option('ssl.certificate.location'),
    key: option('ssl.key.location'),
    passphrase: option('ssl.key.password'),
    verify: output.flag('rdkafka.enable.ssl.certificate.verification') === false ? false : undefined,
  });
  const login = {
    mechanism: option('sasl.mechanism', 'sasl.mechanisms') ?? 'GSSAPI',
    username: option('sasl.username'),
    password: option('sasl.password'),
  };
  const written = {
    place: output.place,
    brokers: [...output.commaList('brokers'), ...output.commaList('rdkafka.metadata.broker.list')],
    topic: topics[0] ?? 'fluent-bit',
    key: keyField === undefined ? [] : [names.templateOf([keyField])],
    compression: option('compression.codec', 'compression.type') ?? 'none',
    clientId: output.text('client_id') ?? option('client.id'),
    tls: protocol.endsWith('plaintext') ? undefined : tls,
    login: protocol.startsWith('sasl') ? login : undefined,
  };
  return kafkaEntry(written, stream);
}
