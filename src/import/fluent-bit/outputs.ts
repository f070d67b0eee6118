import { FACILITIES } from '../../sinks/syslog/facilities.js';
import { compact, type Entry } from '../draft.js';
import { indexOf } from '../fluent/elasticsearch.js';
import { type Plugin, splitWord } from '../fluent/plugin.js';
import { pathOf } from '../names.js';
import { basicAuthorization, urlOf } from '../outputs.js';
import type { Stream } from '../stream.js';
import { kafka } from './kafka.js';

/** `schemes` are the one without TLS and the one with it. */
function connectionOf(
  output: Plugin,
  stream: Stream,
  schemes: [string, string],
  port: string,
  path?: string,
): Entry {
  const hasTls = output.flag('tls') === true;
  output.reviewAll(stream.draft, /^tls$/, "is no plain On or Off; check the scheme of the sink's url");
  if (output.flag('aws_auth') !== false && output.repeated(/^aws_auth$/).length > 0)
    stream.draft.review(
      output.placeOf('aws_auth'),
      'requests are not signed for AWS until you set aws.region on the sink',
    );
  const tls = compact({
    ca: output.text('tls.ca_file'),
    cert: output.text('tls.crt_file'),
    key: output.text('tls.key_file'),
    passphrase: output.text('tls.key_passwd'),
    server_name: output.text('tls.vhost'),
    verify: output.flag('tls.verify') === false ? false : undefined,
  });
  const host = output.text('host') ?? '127.0.0.1';
  return {
    url: urlOf(host, schemes[hasTls ? 1 : 0], output.text('port') ?? port, path),
    tls: hasTls ? tls : undefined,
  };
}

const compressionOf = (output: Plugin): string | undefined =>
  output.text('compress')?.toLowerCase() === 'gzip' ? 'gzip' : undefined;

function elasticsearch(output: Plugin, stream: Stream): Entry {
  const { url, tls } = connectionOf(output, stream, ['http', 'https'], '9200', output.text('path'));
  const cloudId = output.text('cloud_id');
  const [cloudUser, cloudPassword] = output.text('cloud_auth')?.split(/:(.*)/) ?? [];
  const username = cloudUser ?? output.text('http_user');
  const apiKey = output.text('http_api_key');
  output.takeAll(/^(?:type|generate_id)$/);
  return {
    type: 'elasticsearch',
    url: cloudId === undefined ? url : undefined,
    cloud_id: cloudId,
    index: indexOf(output, output.text('index') ?? 'fluent-bit', stream.draft),
    username,
    password: cloudPassword ?? output.text('http_passwd'),
    api_key: username === undefined ? apiKey : undefined,
    pipeline: output.text('pipeline'),
    compression: compressionOf(output),
    tls,
  };
}

function requestsOf(output: Plugin, { draft }: Stream): Entry {
  output.reviewAll(draft, /^oauth2\./, 'set oauth2 on the sink');
  return {
    headers: compact({
      ...Object.fromEntries(output.repeated(/^header$/).map(([, header]) => splitWord(header))),
      ...basicAuthorization(output.place, draft, output.text('http_user'), output.text('http_passwd')),
    }),
    proxy: output.text('proxy'),
    compression: compressionOf(output),
  };
}

const BODIES = new Map(Object.entries({ json: 'array', json_lines: 'ndjson', json_stream: 'ndjson' }));

function http(output: Plugin, stream: Stream): Entry {
  const { draft } = stream;
  const format = output.text('format')?.toLowerCase() ?? 'msgpack';
  if (!BODIES.has(format)) draft.review(output.place, `sent ${format}; the receiver must now take JSON`);
  output.reviewAll(draft, /^(?:body_key|http_method)$/, 'whole JSON documents are posted now');
  output.noteAll(draft, /^json_date_/, 'the time is in @timestamp, in RFC 3339');
  return {
    type: 'webhook',
    ...connectionOf(output, stream, ['http', 'https'], '80', output.text('uri') ?? '/'),
    format: BODIES.get(format),
    ...requestsOf(output, stream),
  };
}

function opentelemetry(output: Plugin, stream: Stream): Entry {
  const { draft } = stream;
  const path = output.text('logs_uri') ?? '/v1/logs';
  if (!/\/logs\/?(?:$|\?)/.test(path))
    draft.review(output.placeOf('logs_uri'), 'the sink adds /v1/logs to a path that does not end in /logs');
  if (output.flag('grpc') !== false)
    for (const [, value] of output.repeated(/^grpc$/))
      draft.review(
        output.placeOf('grpc'),
        `was ${value}; set the url to the receiver's port for OTLP over HTTP`,
      );
  output.reviewAll(draft, /^logs_body_key$/, 'sent only some fields; the body is the whole document now');
  output.takeAll(/^(?:metrics_uri|traces_uri|profiles_uri|add_label|log_response_payload)$/);
  draft.note(
    output.place,
    "a record's body is now the document as JSON text, and no metrics or traces are sent",
  );
  return {
    type: 'otlp',
    ...connectionOf(output, stream, ['http', 'https'], '80', path),
    ...requestsOf(output, stream),
  };
}

function syslog(output: Plugin, stream: Stream): Entry {
  const { draft, names } = stream;
  const mode = output.text('mode')?.toLowerCase() ?? 'udp';
  if (mode === 'udp' && output.flag('tls')) draft.review(output.place, 'TLS needs a tls:// url, not udp://');
  if (output.text('syslog_format')?.toLowerCase() === 'rfc3164')
    draft.review(output.placeOf('syslog_format'), 'the receiver must now take RFC 5424');
  const key = output.text('syslog_message_key') ?? 'its header';
  draft.note(
    output.place,
    `sent only ${key}; every field is sent now, as JSON, unless a redact rule removes it`,
  );
  const headerOf = (part: string): string | undefined => {
    const [field, preset] = [output.text(`syslog_${part}_key`), output.text(`syslog_${part}_preset`)];
    const meaning = field === undefined ? undefined : names.meaningOf([field]);
    if (meaning?.is === 'field' || (meaning?.is === 'constant' && meaning.keys))
      return `{${pathOf(meaning.keys ?? [])}}`;
    if (meaning) draft.note(output.placeOf(`syslog_${part}_key`));
    return preset;
  };
  return {
    type: 'syslog',
    ...connectionOf(output, stream, [mode, mode === 'udp' ? mode : 'tls'], '514'),
    // Fluent Bit ends each message with a newline, so that is what its receiver reads.
    framing: mode === 'udp' ? undefined : 'newline',
    facility: FACILITIES[Number(output.text('syslog_facility_preset') ?? 1)],
    hostname: output.text('syslog_hostname_preset'),
    app_name: headerOf('appname'),
    msgid: headerOf('msgid'),
  };
}

function file(output: Plugin, { draft, source }: Stream): Entry {
  const [folder, name] = [output.text('path'), output.text('file')];
  if (/^(?:template|csv|ltsv|msgpack)$/i.test(output.text('format') ?? ''))
    draft.review(output.placeOf('format'), 'whole JSON documents are written now');
  else draft.note(output.place, 'lines are JSON alone, without the tag');
  return { type: 'file', path: [folder, name ?? source].filter(Boolean).join('/') };
}

export const OUTPUTS = new Map<string, (output: Plugin, stream: Stream) => Entry>([
  ['es', elasticsearch],
  ['opensearch', elasticsearch],
  ['http', http],
  ['opentelemetry', opentelemetry],
  ['kafka', kafka],
  ['syslog', syslog],
  ['file', file],
  ['stdout', () => ({ type: 'stdout' })],
]);
