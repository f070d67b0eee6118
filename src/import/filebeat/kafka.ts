import { escapeTemplate } from '../../event/template.js';
import { kafkaEntry } from '../kafka.js';
import type { Names } from '../names.js';
import type { Settings } from '../settings.js';
import { chooserOf, paceOf, reviewCodec, type Scene, tlsIfOn } from './common.js';
import { fieldNameOf, templateOf } from './format.js';

function piecesOf(format: string, names: Names): (string | undefined)[] {
  return [...format.matchAll(/%\{\[([^}]*)\](?::[^}]*)?\}|(%\{[^}]*\})|\$\{[^}]*\}|[^]/g)].map(
    ([token, field, date]) => {
      if (field !== undefined) return names.templateOf(fieldNameOf(field));
      if (date !== undefined) return undefined;
      return token.length > 1 ? token : escapeTemplate(token).replace('%', '%%');
    },
  );
}

/** The format of the key. Filebeat may choose the partition by other fields, which then make our key. */
function keyFormatOf(output: Settings, { draft }: Scene): string {
  const [key, hashed] = [output.text('key') ?? '', output.texts('partition.hash.hash')];
  const isSpread = output.takeAll(/^partition\.(?:round_robin|random)\b/) !== undefined;
  if (key !== '' && isSpread) draft.note(output.placeOf('partition'), 'the key now chooses the partition');
  if (hashed.length === 0) return key;
  if (key !== '') draft.note(output.placeOf('key'), 'gives way to the fields that chose the partition');
  return hashed.map((field) => `%{[${field}]}`).join('/');
}

export function importKafka(output: Settings, scene: Scene): void {
  const { feeds, routes, draft } = scene;
  const [username, password] = [output.text('username'), output.text('password')];
  const mechanism = output.text('sasl.mechanism') || 'plain';
  const hasKerberos = output.has('kerberos') && output.section('kerberos').flag('enabled') !== false;
  if (hasKerberos)
    draft.review(output.placeOf('kerberos'), 'the sink logs in by password or certificate only');
  const common = {
    brokers: output.texts('hosts'),
    compression: output.text('compression') ?? 'gzip',
    clientId: output.text('client_id'),
    tls: tlsIfOn(output, draft),
    login: username ? { mechanism, username, password } : undefined,
  };
  const pace = paceOf(output);
  const keyFormat = keyFormatOf(output, scene);
  const choose = chooserOf(output, 'topic', 'topics', draft);
  reviewCodec(output, draft);
  output.take('required_acks');
  output.noteAll(
    draft,
    /^max_message_bytes$/,
    "the topic's limit holds, and a larger event is a dead letter",
  );
  for (const { stream } of feeds) {
    const key = piecesOf(keyFormat, stream.names);
    for (const { place, written, when } of choose(stream)) {
      const topic = written && templateOf(written, place, stream);
      const entry = kafkaEntry({ ...common, place: output.place, topic, key }, stream);
      routes.add(place, { ...entry, ...pace }, stream, when);
    }
  }
}
