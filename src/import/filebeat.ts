import { isObject, type JsonObject, type JsonValue } from '../event/json.js';
import { compact, Draft, Settings } from './draft.js';
import { importProcessors, setRule } from './filebeat-processors.js';

/** Filebeat's `${VAR:default}` is our `${VAR:-default}`. */
function withOurVariables(value: JsonValue): JsonValue {
  if (typeof value === 'string')
    return value.replace(/\$\{(\w+):(?![-?])/g, '${$1:-').replace(/\$\{(\w+):\?[^}]*\}/g, '${$1}');
  if (Array.isArray(value)) return value.map(withOurVariables);
  return isObject(value)
    ? Object.fromEntries(Object.entries(value).map(([key, child]) => [key, withOurVariables(child)]))
    : value;
}

export function importFilebeat(data: JsonObject): Draft {
  const draft = new Draft();
  const settings = new Settings(withOurVariables(data), '');
  const inputs = [...settings.list('filebeat.inputs'), ...settings.list('filebeat.prospectors')];
  inputs.forEach((input, index) =>
    importInput(new Settings(input, `filebeat.inputs[${index}]`), inputs.length > 1, draft),
  );
  importAdditions(settings, {}, draft);
  const output = settings.under('output.elasticsearch');
  if (Object.keys(output).length > 0)
    importElasticsearch(new Settings(output, 'output.elasticsearch'), settings, draft);
  settings.reportRest(draft);
  if (draft.filter.length > 0 && draft.enrich.some((rule) => rule.rename))
    draft.skip('processors', 'drop rules now run after all renames; check the fields that they name');
  return draft;
}

/** What an input and the top level both may have. */
function importAdditions(settings: Settings, scope: JsonObject, draft: Draft): void {
  const fields = setRule(settings.under('fields'), settings.flag('fields_under_root') ? undefined : 'fields');
  const set = compact({ ...fields, tags: settings.list('tags') });
  if (Object.keys(set).length > 0) draft.enrich.push(compact({ when: scope, set }));
  importProcessors(
    settings.list('processors'),
    `${settings.place}${settings.place && '.'}processors`,
    scope,
    draft,
  );
}

function importInput(input: Settings, isOneOfMany: boolean, draft: Draft): void {
  const type = input.text('type') ?? 'log';
  if (input.flag('enabled') === false) return draft.skip(input.place, 'is disabled');
  if (!['log', 'filestream', 'container', 'stdin'].includes(type))
    return draft.skip(input.place, `inputs of type ${type} have no counterpart`);

  const parsers = input
    .list('parsers')
    .map((parser, index) => new Settings(parser, `${input.place}.parsers[${index}]`));
  const json = new Settings(
    {
      ...input.under('json'),
      ...Object.assign({}, ...parsers.map((parser) => parser.under('ndjson'))),
    } as JsonObject,
    `${input.place}.json`,
  );
  const isNested =
    type === 'filestream'
      ? Boolean(json.text('target'))
      : json.keys.length > 0 && json.flag('keys_under_root') !== true;
  if (isNested)
    draft.skip(
      json.place,
      "the record's fields arrive at the top level, not under a key; change queries and rules to match",
    );
  // All of these are how lines are always read.
  for (const key of ['keys_under_root', 'add_error_key', 'overwrite_keys', 'ignore_decoding_error'])
    json.take(key);
  for (const parser of parsers) parser.under('container');

  const encoding = input.text('encoding') ?? 'utf-8';
  const isLegacy = /^(?:latin1|iso8859-1|windows-?1252)$/.test(encoding);
  if (!isLegacy && !/^(?:plain|utf-?(?:8|16).*)$/.test(encoding)) draft.skip(`${input.place}.encoding`);
  const name = draft.add('sources', input.text('id') ?? type, {
    type: type === 'stdin' ? 'stdin' : 'file',
    paths: input.list('paths'),
    exclude: [...input.list('exclude_files'), ...input.list('prospector.scanner.exclude_files')].flatMap(
      (pattern) => {
        const [, suffix] = /^((?:\\?\.|[\w-])+)\$$/.exec(pattern as string) ?? [];
        if (suffix === undefined)
          draft.skip(`${input.place}.exclude_files`, 'only patterns for the end of a name can become globs');
        return suffix === undefined ? [] : `*${suffix.replaceAll('\\', '')}`;
      },
    ),
    start_at: input.flag('tail_files') ? 'end' : undefined,
    max_line_size: input.take('max_bytes') ?? input.take('message_max_bytes'),
    encoding: isLegacy ? 'windows-1252' : undefined,
  });
  importAdditions(input, isOneOfMany ? { 'auditship.source': name } : {}, draft);
  for (const rest of [input, json, ...parsers]) rest.reportRest(draft);
}

const DATE_PARTS = new Map(
  Object.entries({ yyyy: '%Y', YYYY: '%Y', yy: '%y', MM: '%m', dd: '%d', HH: '%H' }),
);

function indexOf(written: string, draft: Draft): string {
  return written.replace(
    /-?%\{\[(?:agent|beat)\.version\]\}|%\{\+([^}]*)\}|%\{\[([^}]*)\](?::[^}]*)?\}/g,
    (_, date?: string, field?: string) => {
      if (field !== undefined) return `{${field.replaceAll('][', '.')}}`;
      if (date === undefined)
        draft.skip('output.elasticsearch.index', "Filebeat's version is left out of the name");
      return (date ?? '').replace(/([a-z])\1*/gi, (part) => {
        if (!DATE_PARTS.has(part))
          draft.skip('output.elasticsearch.index', `the date part ${part} has no counterpart`);
        return DATE_PARTS.get(part) ?? '';
      });
    },
  );
}

function importElasticsearch(output: Settings, top: Settings, draft: Draft): void {
  if (output.flag('enabled') === false) return draft.skip(output.place, 'is disabled');
  const [protocol, path] = [output.text('protocol') ?? 'http', output.text('path') ?? ''];
  const urls = output.list('hosts').map((host) => {
    const url = /^https?:\/\/|^\$\{[^}]*\}$/.test(host as string)
      ? (host as string)
      : `${protocol}://${host as string}`;
    return url.replace(/^(https?:\/\/[^/:]+)(?=\/|$)/, '$1:9200') + path;
  });
  const [, cloudUser, cloudPassword] = /^([^:$]+):(.*)$/.exec(top.text('cloud.auth') ?? '') ?? [];
  const [ca, ...otherCas] = output.list('ssl.certificate_authorities');
  if (otherCas.length > 0)
    draft.skip(
      `${output.place}.ssl.certificate_authorities`,
      'only the first file is used; join them into one',
    );
  const cloudId = top.text('cloud.id');
  const index = output.text('index');
  if (index === undefined)
    draft.skip(
      `${output.place}.index`,
      "Filebeat's own data stream is not used; events go to auditship-%Y.%m.%d",
    );
  output.take('ssl.enabled');
  draft.add('sinks', 'elasticsearch', {
    type: 'elasticsearch',
    url: cloudId === undefined ? (urls.length > 1 ? urls : (urls[0] ?? 'http://localhost:9200')) : undefined,
    cloud_id: cloudId,
    index: index && indexOf(index, draft),
    api_key: output.text('api_key'),
    username: cloudUser ?? output.text('username'),
    password: cloudPassword ?? output.text('password'),
    pipeline: output.text('pipeline'),
    template: top.flag('setup.template.enabled'),
    headers: output.under('headers'),
    proxy: output.text('proxy_url'),
    compression: Number(output.take('compression_level')) > 0 ? 'gzip' : undefined,
    timeout: output.text('timeout')?.replace(/\d$/, '$&s'),
    tls: compact({
      ca,
      cert: output.text('ssl.certificate'),
      key: output.text('ssl.key'),
      verify: output.text('ssl.verification_mode') === 'none' ? false : undefined,
    }),
    batch: compact({ size: output.take('bulk_max_size') }),
  });
  output.reportRest(draft);
}
