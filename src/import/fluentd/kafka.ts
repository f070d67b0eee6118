import { compact, type Entry } from '../draft.js';
import { accessorOf, type Plugin } from '../fluent/plugin.js';
import { fixedTag, type Tagged } from '../fluent/tags.js';
import { kafkaEntry } from '../kafka.js';
import { templateOf } from './values.js';

const NOW_SENT = 'held back fields that are now sent; give the sink a redact rule for them';

function topicOf(output: Plugin, tagged: Tagged): string | undefined {
  const [topic, field, usual] = [
    output.text('topic'),
    output.text('topic_key'),
    output.text('default_topic'),
  ];
  if (topic !== undefined) return templateOf(topic, tagged, accessorOf) ?? topic;
  const { names, draft } = tagged.stream;
  const name = [field ?? 'topic'];
  // A field of the usual name is heeded unasked, and may be one that the configuration adds.
  if (field !== undefined || names.meaningOf(name).is === 'constant') {
    const chosen = names.templateOf(name);
    if (chosen !== undefined) return chosen;
  }
  draft.note(output.place, `a record's ${name[0]} no longer chooses the topic`);
  return usual ?? fixedTag(tagged);
}

export function kafka(output: Plugin, tagged: Tagged): Entry {
  const { stream } = tagged;
  const { draft, names } = stream;
  const [ca, ...otherCas] = output.commaList('ssl_ca_cert');
  if (otherCas.length > 0)
    draft.review(output.placeOf('ssl_ca_cert'), 'only the first is used; join them in one file');
  const tls = compact({
    ca,
    cert: output.text('ssl_client_cert'),
    key: output.text('ssl_client_cert_key'),
    passphrase: output.text('ssl_client_cert_key_password'),
  });
  const [username, password, scram] = [
    output.text('username'),
    output.text('password'),
    output.text('scram_mechanism'),
  ];
  const hasTls = output.flag('ssl_ca_certs_from_system') === true || Object.keys(tls).length > 0;
  // Unless told otherwise, the old client sends a password only over TLS.
  const needsTls = output.flag('sasl_over_ssl') !== false && username !== undefined;
  const keyField = output.text('partition_key_key') ?? output.text('message_key_key');
  for (const key of output.keys)
    if (key.startsWith('exclude_') && output.flag(key)) draft.review(output.placeOf(key), NOW_SENT);
  output.reviewAll(draft, /^(?:exclude_|record_key$)/, NOW_SENT);
  output.reviewAll(
    draft,
    /^(?:zookeeper|principal|keytab|rdkafka_options|sasl_aws_msk_iam|ssl_client_cert_chain|ssl_ca_certs_from)/,
    'is not carried over; see that the sink reaches the brokers as before',
  );
  output.take('required_acks');
  const written = {
    place: output.place,
    brokers: output.commaList('brokers'),
    topic: topicOf(output, tagged),
    key: keyField === undefined ? [] : [names.templateOf([keyField])],
    compression: output.text('compression_codec') ?? 'none',
    clientId: output.text('client_id'),
    tls: hasTls || needsTls ? tls : undefined,
    login:
      username === undefined
        ? undefined
        : { mechanism: scram?.replace(/^sha/, 'scram-sha-') ?? 'plain', username, password },
  };
  return kafkaEntry(written, stream);
}
