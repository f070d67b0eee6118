import { isObject } from '../../event/json.js';
import { parseJson } from '../../event/parse.js';
import { compact, type Draft, type Entry } from '../draft.js';
import { indexOf } from '../fluent/elasticsearch.js';
import { accessorOf, type Plugin } from '../fluent/plugin.js';
import type { Tagged } from '../fluent/tags.js';
import { basicAuthorization, lowerCased, urlOf } from '../outputs.js';
import { kafka } from './kafka.js';
import { templateOf, typeOf } from './values.js';

/** An index or a path with `${tag}` and `${field}`. What has no equal stays, and so fails `check`. */
function nameOf(written: string, output: Plugin, tagged: Tagged): string {
  const template = templateOf(written, tagged, accessorOf) ?? written;
  if (/(?<!\$)\{/.test(template))
    tagged.stream.draft.note(
      output.place,
      'in a name, a missing value is unknown, and an odd one gets a hash',
    );
  return template;
}

function elasticsearch(output: Plugin, tagged: Tagged): Entry {
  const { draft } = tagged.stream;
  const [scheme, port, path] = [
    output.text('scheme') ?? 'http',
    output.text('port') ?? '9200',
    output.text('path'),
  ];
  const [hosts, host] = [output.commaList('hosts'), output.text('host') ?? 'localhost'];
  const urls = (hosts.length > 0 ? hosts : [host]).map((one) =>
    /^https?:/.test(one) ? one : urlOf(one, scheme, port, path),
  );
  const stream = output.text('data_stream_name');
  const index = indexOf(output, output.text('index_name') ?? 'fluentd', draft);
  const cloudId = output.text('cloud_id');
  output.reviewAll(draft, /^cloud_auth$/, 'set username and password apart on the sink');
  output.reviewAll(draft, /^remove_keys$/, 'these are now sent; give the sink a redact rule for them');
  return {
    type: 'elasticsearch',
    url: cloudId === undefined ? (urls.length > 1 ? urls : urls[0]) : undefined,
    cloud_id: cloudId,
    index: lowerCased(nameOf(stream ?? index, output, tagged)),
    data_stream: stream === undefined ? undefined : true,
    username: output.text('user'),
    password: output.text('password'),
    api_key: output.text('api_key'),
    pipeline: output.text('pipeline'),
    timeout: output.duration('request_timeout'),
    tls: compact({
      ca: output.text('ca_file'),
      cert: output.text('client_cert'),
      key: output.text('client_key'),
      passphrase: output.text('client_key_pass'),
      verify: output.flag('ssl_verify'),
    }),
  };
}

function http(output: Plugin, { stream: { draft } }: Tagged): Entry {
  const headers = parseJson(output.text('headers') ?? '{}');
  if (!isObject(headers)) draft.review(output.placeOf('headers'), 'are not JSON; set them on the sink');
  if ((output.text('http_method') ?? 'post') !== 'post')
    draft.review(output.placeOf('http_method'), 'the webhook sink always posts');
  const [auth] = output.children('auth');
  if ((auth?.text('method') ?? 'basic') !== 'basic') draft.review(output.place, '<auth> is not carried over');
  return {
    type: 'webhook',
    url: output.text('endpoint'),
    format: output.flag('json_array') ? 'array' : 'ndjson',
    headers: compact({
      ...(isObject(headers) ? headers : {}),
      ...basicAuthorization(output.place, draft, auth?.text('username'), auth?.text('password')),
    }),
    proxy: output.text('proxy'),
    tls: compact({
      ca: output.text('tls_ca_cert_path'),
      cert: output.text('tls_client_cert_path'),
      key: output.text('tls_private_key_path'),
      passphrase: output.text('tls_private_key_passphrase'),
      verify: output.text('tls_verify_mode') === 'none' ? false : undefined,
    }),
  };
}

function file(output: Plugin, tagged: Tagged): Entry {
  const path = nameOf(output.text('path') ?? '', output, tagged);
  tagged.stream.draft.note(output.place, 'lines are JSON alone, in one file for each date in the path');
  return {
    type: 'file',
    path: /%[Yy]/.test(path) ? `${path}.log` : `${path.replace(/\.?\*.*/, '')}.%Y%m%d.log`,
  };
}

const OUTPUTS = new Map<string, (output: Plugin, tagged: Tagged) => Entry>([
  ['elasticsearch', elasticsearch],
  ['elasticsearch_data_stream', elasticsearch],
  ['elasticsearch_dynamic', elasticsearch],
  ['opensearch', elasticsearch],
  ['opensearch_data_stream', elasticsearch],
  ['http', http],
  ['kafka', kafka],
  ['kafka2', kafka],
  ['kafka_buffered', kafka],
  ['rdkafka', kafka],
  ['rdkafka2', kafka],
  ['file', file],
  ['stdout', () => ({ type: 'stdout' })],
]);

function batchOf(output: Plugin, draft: Draft): Entry {
  const [buffer = output] = output.children('buffer');
  const batch = compact({ interval: buffer.duration('flush_interval') });
  const tuning = buffer === output ? /^(?:buffer_|flush_|retry_|.*_retry_|num_threads)/ : /./;
  buffer.noteAll(draft, tuning, 'each sink has a spool on disk, and retries without limit');
  return { batch };
}

/** Nothing for a type that is not carried over. */
export function sinkOf(type: string, output: Plugin, tagged: Tagged): Entry | undefined {
  const { draft } = tagged.stream;
  const entry = OUTPUTS.get(type)?.(output, tagged);
  if (entry === undefined) return undefined;
  const [section] = output.children('format');
  const format =
    (section ? typeOf(section) : (output.text('format') ?? output.text('output_data_type'))) ?? 'json';
  if (!['json', 'out_file', 'stdout'].includes(format))
    draft.review(output.place, `wrote ${format}; whole JSON documents are written now`);
  if (output.children('endpoint').length > 0)
    draft.review(output.place, 'requests are not signed for AWS until you set aws.region on the sink');
  if (output.flag('include_tag_key')) draft.note(output.place, 'no tag is added; see auditship.source');
  output.take('tag_key');
  return { ...entry, ...batchOf(output, draft) };
}
