import type { JsonObject } from '../event/json.js';
import { allOf, compact, Draft, Settings } from './draft.js';
import { matchesTag, parseFluentd, type Section } from './fluentd-syntax.js';

const placeOf = ({ name, argument, line }: Section): string =>
  `line ${line}: <${`${name} ${argument}`.trim()}>`;
const commaList = (text: string | undefined): string[] =>
  text
    ?.split(',')
    .map((part) => part.trim().replace(/^\[?\s*"|"\s*\]?$/g, ''))
    .filter(Boolean) ?? [];
/** `$.a.b` and `$['a']['b']` are Fluentd's record accessors. */
const pathOf = (key: string): string =>
  key
    .replace(/^\$\.?/, '')
    .replace(/\[["']([^"']*)["']\]/g, '.$1')
    .replace(/^\./, '');

/** A section's parameters and subsections, of which those not taken are reported. */
class Plugin extends Settings {
  private readonly sections: Set<Section>;
  private readonly taken: Plugin[] = [];

  constructor(section: Section) {
    super(section.parameters, placeOf(section));
    this.sections = new Set(section.sections);
    for (const key of ['@id', '@log_level']) this.take(key);
  }

  get type(): string | undefined {
    return this.text('@type') ?? this.text('type');
  }

  children(name: string): Plugin[] {
    const found = [...this.sections]
      .filter((section) => section.name === name && this.sections.delete(section))
      .map((section) => new Plugin(section));
    this.taken.push(...found);
    return found;
  }

  override reportRest(draft: Draft): void {
    for (const key of this.keys) draft.skip(`${this.place} ${key}`);
    for (const section of this.sections) draft.skip(placeOf(section));
    for (const child of this.taken) child.reportRest(draft);
  }
}

export function importFluentd(text: string, file: string): Draft {
  const draft = new Draft();
  const root = parseFluentd(text, file);
  for (const key of Object.keys(root.parameters)) draft.skip(key, 'is not followed; import that file too');
  const tags = new Map<string, string>();
  for (const section of root.sections.filter(({ name }) => name === 'source'))
    importSource(new Plugin(section), tags, draft);

  // An event goes to the first <match> for its tag, and no filter after that sees it.
  const unmatched = new Map(tags);
  for (const section of root.sections.filter(({ name }) => name !== 'source')) {
    const names = [...unmatched].filter(([, tag]) => matchesTag(section.argument, tag)).map(([name]) => name);
    const scope: JsonObject = names.length === tags.size ? {} : { 'auditship.source': names };
    if (section.name !== 'filter' && section.name !== 'match') draft.skip(placeOf(section));
    else if (names.length === 0 && tags.size > 0)
      draft.skip(placeOf(section), 'no imported source reaches it');
    else if (section.name === 'filter') importFilter(new Plugin(section), scope, draft);
    else {
      importOutput(new Plugin(section), scope, draft);
      for (const name of names) unmatched.delete(name);
    }
  }
  return draft;
}

function importSource(source: Plugin, tags: Map<string, string>, draft: Draft): void {
  const { type } = source;
  if (type !== 'tail') return draft.skip(source.place, `sources of type ${type} have no counterpart`);
  const [parser = source] = source.children('parse');
  const format = parser === source ? source.text('format') : parser.type;
  if (format !== 'json')
    draft.skip(`${parser.place} ${format}`, 'only JSON lines are parsed; others arrive as text');
  if (parser.take('time_format'))
    draft.skip(
      `${parser.place} time_format`,
      'is not needed for RFC 3339 and epoch times, and no other form is read',
    );
  if (source.take('pos_file'))
    draft.skip(
      `${source.place} pos_file`,
      'positions are kept in state_dir, and the old ones are not taken over',
    );
  const fromHead = source.flag('read_from_head');
  if (fromHead === undefined)
    draft.skip(
      `${source.place} read_from_head`,
      'Fluentd would start at the end; this starts at the beginning, unless you set start_at: end',
    );
  const tag = source.text('tag') ?? 'tail';
  const name = draft.add('sources', tag, {
    type: 'file',
    paths: commaList(source.text('path')).map((path) => path.replace(/%[a-z]/gi, '*')),
    exclude: commaList(source.text('exclude_path')),
    start_at: fromHead === false ? 'end' : undefined,
    time: compact({ field: parser.text('time_key'), zone: parser.text('timezone') }),
  });
  tags.set(name, tag.replace('*', 'file'));
  source.reportRest(draft);
}

/** Gives nothing if the value holds Ruby. */
function templateOf(value: string): string | undefined {
  let isPlain = true;
  const template = value.replace(/[#$]\{([^}]*)\}|[{}]/g, (token, inner?: string) => {
    if (inner === undefined) return token + token;
    if (/^\w+:-/.test(inner)) return token;
    if (inner === 'hostname' || inner === 'Socket.gethostname') return '{auditship.host}';
    const [, keys] = /^record((?:\[["'][^"']+["']\])+)$/.exec(inner) ?? [];
    isPlain &&= keys !== undefined;
    return `{${pathOf(keys ?? '')}}`;
  });
  return (isPlain as boolean) ? template : undefined;
}

function importFilter(filter: Plugin, when: JsonObject, draft: Draft): void {
  const { type } = filter;
  if (type === 'record_transformer') {
    for (const record of filter.children('record')) {
      const entries = record.keys.flatMap((key) => {
        const template = templateOf(record.text(key) ?? '');
        if (template === undefined)
          draft.skip(`${record.place} ${key}`, 'Ruby expressions and tag placeholders have no counterpart');
        return template === undefined ? [] : [[key, template] as const];
      });
      if (entries.length > 0) draft.enrich.push(compact({ when, set: Object.fromEntries(entries) }));
    }
    const fields = commaList(filter.text('remove_keys')).map(pathOf);
    if (fields.length > 0) draft.redact.push(compact({ when, fields, with: 'remove', echoes: false }));
    filter.take('enable_ruby');
  } else if (type === 'grep') {
    const testsIn = (holder: Plugin, name: string): JsonObject[] =>
      holder.children(name).map((test) => {
        const written = test.text('pattern') ?? '';
        const [, body = written, flags = ''] = /^\/(.*)\/([imx]*)$/.exec(written) ?? [];
        return { [pathOf(test.text('key') ?? '')]: { regex: (flags.includes('i') ? '(?i)' : '') + body } };
      });
    const grouped = (name: string): JsonObject[] => [
      ...testsIn(filter, name),
      ...groups.flatMap(([key, group]): JsonObject[] => {
        const tests = testsIn(group, name);
        return tests.length > 0 ? [{ [key]: tests }] : [];
      }),
    ];
    const groups = [
      ...filter.children('and').map((group) => ['all', group] as const),
      ...filter.children('or').map((group) => ['any', group] as const),
    ];
    for (const wanted of grouped('regexp')) draft.filter.push({ drop: allOf([when, { not: wanted }]) });
    for (const unwanted of grouped('exclude')) draft.filter.push({ drop: allOf([when, unwanted]) });
  } else return draft.skip(filter.place, `filters of type ${type} have no counterpart`);
  filter.reportRest(draft);
}

function importOutput(output: Plugin, when: JsonObject, draft: Draft): void {
  const { type = '' } = output;
  if (type === 'copy') for (const store of output.children('store')) importOutput(store, when, draft);
  else if (type === 'stdout') draft.add('sinks', 'console', { type, when });
  else if (type === 'null') draft.filter.push({ drop: when });
  else if (/^(?:elastic|open)search$/.test(type)) importElasticsearch(output, when, draft);
  else return draft.skip(output.place, `outputs of type ${type} have no counterpart`);
  output.reportRest(draft);
}

function importElasticsearch(output: Plugin, when: JsonObject, draft: Draft): void {
  const [scheme, port, path] = [
    output.text('scheme') ?? 'http',
    output.text('port') ?? '9200',
    output.text('path') ?? '',
  ];
  const hosts = commaList(output.text('hosts') ?? output.text('host') ?? 'localhost');
  const urls = hosts.map((host) =>
    host.includes('://') ? host : `${scheme}://${/:\d+$/.test(host) ? host : `${host}:${port}`}${path}`,
  );
  const dated = `${output.text('logstash_prefix') ?? 'logstash'}-${output.text('logstash_dateformat') ?? '%Y.%m.%d'}`;
  const named = output.text('index_name') ?? 'fluentd';
  if (output.take('type_name')) draft.skip(`${output.place} type_name`, 'Elasticsearch no longer has types');
  const [buffer = output] = output.children('buffer');
  draft.add('sinks', 'elasticsearch', {
    type: 'elasticsearch',
    url: urls.length > 1 ? urls : urls[0],
    index: (output.flag('logstash_format') ? dated : named).replace(
      /\$\{([\w$.]+)\}/g,
      (_, key: string) => `{${key === 'tag' ? 'auditship.source' : pathOf(key)}}`,
    ),
    username: output.text('user'),
    password: output.text('password'),
    api_key: output.text('api_key'),
    pipeline: output.text('pipeline'),
    tls: compact({
      ca: output.text('ca_file'),
      cert: output.text('client_cert'),
      key: output.text('client_key'),
      verify: output.flag('ssl_verify'),
    }),
    batch: compact({ interval: buffer.text('flush_interval')?.replace(/\d$/, '$&s') }),
    when,
  });
}
