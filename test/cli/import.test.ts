import { describe, expect, test } from 'vitest';
import { parse, stringify } from 'yaml';
import { lintConfig } from '../../src/config/lint.js';
import { loadConfig } from '../../src/config/load.js';
import { Decoder } from '../../src/decode/decoder.js';
import { importFile } from '../../src/import/index.js';
import { DryRun } from '../../src/pipeline/dry-run.js';
import { own, Workspace } from '../support/workspace.js';

const env = { PASSWORD: 'p' };

function imported(text, others = {}) {
  const workspace = new Workspace();
  for (const [name, content] of Object.entries(others)) workspace.write(name, content);
  const result = importFile(workspace.write('theirs', text));
  const file = workspace.write('ours.yaml', result.config);
  const check = () => loadConfig(file, { env });
  /** What each sink gets of one line. */
  const route = (line, { source, path = '/var/log/audit.log' } = {}) => {
    const config = loadConfig(file, { env, purpose: 'rules' });
    const run = new DryRun(config, source);
    const got = {};
    const decoder = new Decoder(run.settings, (entry) => {
      for (const [sink, [first]] of run.feed({ id: 's', file: path }, entry).bySink)
        if (first) got[sink] = own(first.document);
    });
    decoder.push(Buffer.from(`${typeof line === 'string' ? line : JSON.stringify(line)}\n`));
    decoder.flush('end');
    return got;
  };
  const ship = (line, from?) => Object.values(route(line, from))[0] ?? null;
  return { ...result, ...parse(result.config), said: result.notes.join('\n'), check, route, ship };
}

/** Each case is a line and what becomes of it: `null` if it is dropped, and the line itself if left out. */
function expectFates(result, cases, note?) {
  expect(lintConfig(result.check())).toEqual([]);
  for (const [line, fate = typeof line === 'string' ? { message: line } : line] of cases)
    expect(result.ship(line), JSON.stringify(line)).toEqual(fate);
  if (note) expect(result.said).toContain(note);
}

function expectReview(result, words) {
  expect(result.reviews.join('\n')).toContain(words);
  expect(result.check).toThrow(words);
}

describe('Filebeat', () => {
  const RAW = {};
  const ROOT = { parsers: [{ ndjson: { target: '' } }] };
  const NESTED = { type: 'log', json: { add_error_key: true } };
  const filebeat = (input, processors = [], rest = { 'output.console': null }) =>
    imported(
      stringify({
        'filebeat.inputs': [input]
          .flat()
          .map((one) => ({ type: 'filestream', paths: ['/var/log/*.log'], ...one })),
        processors,
        ...rest,
      }),
    );
  const drop = (when) => ({ drop_event: { when } });
  const remove = (...fields) => ({ drop_fields: { fields } });
  const pairs = (...names) => names.map((pair) => ({ from: pair.split('>')[0], to: pair.split('>')[1] }));
  const rename = (...names) => ({ rename: { fields: pairs(...names) } });
  const decode = (settings) => ({ decode_json_fields: { fields: ['message'], ...settings } });

  test.each([
    [
      "its own fields are not the producer's",
      [ROOT, [remove('agent', 'ecs', 'host', 'log', 'input.type', 'pin')]],
      [
        [
          { user: 'a', host: 'db', agent: 'curl', pin: 1 },
          { user: 'a', host: 'db', agent: 'curl' },
        ],
      ],
      "the old shipper's own",
    ],
    [
      'log.level is the producer field',
      [ROOT, [drop({ 'equals.log.level': 'x' })]],
      [[{ log: { level: 'x' } }, null]],
    ],
    ['the path is the file', [ROOT, [drop({ 'not.contains.log.file.path': 'audit' })]], [[{ a: 1 }]]],
    ['the path can drop', [ROOT, [drop({ 'contains.log.file.path': 'audit' })]], [[{ a: 1 }, null]]],
    [
      'a test of its own field keeps',
      [ROOT, [drop({ 'not.equals.agent.type': 'x' })]],
      [[{ a: 1 }]],
      'is kept',
    ],
    [
      'message is the raw line',
      [RAW, [drop({ 'not.contains.message': 'login' })]],
      [[{ action: 'login', message: 'hi' }], ['a login'], ['noise', null], ['{"torn": "x']],
      'raw line',
    ],
    [
      'include_lines and exclude_lines',
      [{ include_lines: ['^E', '^W'], exclude_lines: ['noise'] }],
      [['E 1'], ['I 1', null], ['W noise', null], [{ a: 1 }]],
    ],
    [
      'they test the message_key',
      [{ type: 'log', json: { message_key: 'm' }, include_lines: ['^E'] }],
      [[{ m: 'E' }], [{ m: 'I' }, null], ['E text']],
    ],
    [
      'joined lines are kept',
      [{ parsers: [{ multiline: { pattern: 'x' } }], include_lines: ['E'] }],
      [['at f']],
    ],
    [
      'a test for indentation keeps',
      [{ include_lines: ['^\\s+at'] }],
      [['  at f', { message: 'at f' }]],
      'trims',
    ],
    [
      'an unparsed field cannot drop all',
      [RAW, [drop({ 'not.has_fields': ['user'] })]],
      [[{ a: 1 }]],
      'is kept',
    ],
    [
      'a JSON target',
      [NESTED, [drop({ 'not.equals.json.kind': 'audit' }), remove('json.pin', 'kind')]],
      [
        [{ kind: 'audit', pin: 1 }, { kind: 'audit' }],
        [{ kind: 'other' }, null],
      ],
      'not under json',
    ],
    [
      "fields beside a target leave the producer's",
      [{ ...NESTED, fields: { user: 'x', team: '{soc}' }, fields_under_root: true }],
      [[{ user: 'a' }, { user: 'a', team: '{soc}' }]],
    ],
    [
      'a decoded message',
      [RAW, [decode({ target: 'app' }), drop({ 'equals.app.a': 1 }), remove('message', 'app.pin')]],
      [[{ a: 1 }, null], [{ message: 'm', pin: 1 }, { message: 'm' }], ['text']],
    ],
    [
      'a message that the record overwrites',
      [RAW, [decode({ target: '', overwrite_keys: true }), drop({ 'not.contains.message': 'a' })]],
      [[{ message: 'b' }, null], [{ message: 'a' }], [{ action: 'a' }]],
    ],
    [
      'JSON in a field',
      [ROOT, [{ decode_json_fields: { fields: ['p'] } }, remove('p.pin')]],
      [[{ p: '{"pin":1,"a":2}' }, { p: { a: 2 } }]],
    ],
    [
      'tags append',
      [{ ...ROOT, tags: ['a'] }, [{ add_tags: { tags: ['b', 'pci'] } }]],
      [
        [{ tags: ['pci'] }, { tags: ['pci', 'a', 'b'] }],
        [{ tags: 'x' }, { tags: ['x', 'a', 'b', 'pci'] }],
        [{ tags: { k: 1 } }],
      ],
    ],
    ['rename does not overwrite', [ROOT, [rename('a>b')]], [[{ a: 1, b: 2 }], [{ a: 1 }, { b: 1 }]]],
    [
      'rename is all or nothing',
      [ROOT, [rename('a>b', 'c>a')]],
      [
        [{ a: 1 }],
        [
          { a: 1, c: 2 },
          { b: 1, a: 2 },
        ],
      ],
    ],
    [
      'unless it is told to go on',
      [ROOT, [{ rename: { fields: pairs('a>b', 'c>d'), fail_on_error: false } }]],
      [
        [
          { a: 1, b: 2, c: 3 },
          { a: 1, b: 2, d: 3 },
        ],
      ],
    ],
    [
      'a copy outlives its origin',
      [ROOT, [{ copy_fields: { fields: pairs('a>b', 'log.file.path>file') } }, remove('a')]],
      [[{ a: 'long enough' }, { b: 'long enough', file: '/var/log/audit.log' }]],
    ],
    [
      'a drop sees the event as it was at its turn',
      [ROOT, [drop({ 'not.has_fields': ['a'] }), rename('a>b')]],
      [
        [{ a: 1, dropped_by_imported_rule: true }, { b: 1 }],
        [{ b: 1 }, null],
      ],
    ],
    [
      'a drop after a removal',
      [ROOT, [remove('a'), drop({ has_fields: ['a'] })]],
      [[{ a: 1, b: 1 }, { b: 1 }]],
    ],
    [
      'equals minds the type',
      [ROOT, [drop({ or: [{ 'equals.n': 200 }, { 'equals.s': 'x' }, { 'range.took.gte': 9 }] })]],
      [[{ n: 200 }, null], [{ n: '200' }], [{ s: ['x'] }], [{ took: 9 }, null], [{ took: 8 }]],
    ],
    [
      'the known half of a condition still drops',
      [ROOT, [drop({ or: [{ 'network.ip': 'private' }, { 'network.ip': 'public' }] })]],
      [[{ ip: '10.0.0.1' }, null], [{ ip: '8.8.8.8' }]],
      'is kept',
    ],
    ['an unknown condition', [ROOT, [drop({ 'not.looks_like.a': 1 })]], [[{ a: 2 }]], 'looks_like'],
    [
      'a field from a processor that is left out',
      [RAW, [{ dissect: { tokenizer: '%{a}' } }, drop({ 'not.equals.dissect.a': 'x' })]],
      [['y']],
      'dissect',
    ],
    [
      'if, then and else',
      [ROOT, [{ if: { 'equals.a': 1 }, then: [remove('b')], else: { drop_event: null } }]],
      [
        [{ a: 1, b: 1 }, { a: 1 }],
        [{ a: 2 }, null],
      ],
    ],
    [
      'a torn line loses a removed field',
      [ROOT, [remove('pin')]],
      [['{"pin":"1234","a', { message: expect.not.stringContaining('1234') }]],
    ],
    ['an unknown option', [{ ...ROOT, novelty: 1 }], [[{ a: 1 }]], 'filebeat.inputs[0].novelty'],
    ['exclude_files', [{ exclude_files: ['audit'] }], [[{ a: 1 }, null]]],
  ])('%s', (_, [input, processors], cases, note?) => expectFates(filebeat(input, processors), cases, note));

  test.each([
    ['removed fields by /^pin/', ROOT, [remove('/^pin/')]],
    ['removed all but a', ROOT, [{ include_fields: { fields: ['a'] } }]],
    ['script: is not carried over', ROOT, [{ script: { source: 'x' } }]],
    ['novelty: is not carried over', ROOT, [{ novelty: null }]],
    [
      'keeps the fields',
      RAW,
      [decode({ target: '' }), { drop_fields: { fields: ['a'], 'when.contains.message': 'x' } }],
    ],
    ['removed the raw line', RAW, [remove('message')]],
    ['had no field pin', RAW, [remove('pin')]],
    ['the whole record', NESTED, [remove('json')]],
    ['not exactly one processor', ROOT, [{ drop_event: null, when: { 'equals.a': 1 } }]],
    ['not in a list', ROOT, remove('pin')],
    ['type udp', [ROOT, { type: 'udp' }], []],
    ['cannot read gbk', { encoding: 'gbk' }, []],
  ])('check fails: %s', (words, input, processors) => expectReview(filebeat(input, processors), words));

  test.each([
    ['type redis', { 'output.redis.hosts': ['a'] }],
    ['SOCKS proxy', { 'output.logstash.proxy_url': 'socks5://a' }],
    ['the old name of ssl', { 'output.logstash.tls.certificate_authorities': ['ca.pem'] }],
    ['names no topic', { 'output.kafka.hosts': ['a'] }],
    ['topic depends on the event', { 'output.kafka.topic': 'logs-%{[kind]}' }],
    ['topic depends on the event', { 'output.kafka.topic': 'logs-%{+yyyy}' }],
    ['by password or certificate', { 'output.kafka': { topic: 'a', 'kerberos.realm': 'R' } }],
    ['wrote only some fields', { 'output.kafka': { topic: 'a', 'codec.format.string': '%{[a]}' } }],
    ['the sink console is a placeholder', {}],
    ['module nginx', { 'filebeat.modules': [{ module: 'nginx' }] }],
    ['filebeat.autodiscover', { 'filebeat.autodiscover.providers': [{ type: 'docker' }] }],
    ['holds a placeholder', { 'output.elasticsearch.index': 'a-%{+xxxx.ww}' }],
  ])('check fails: %s', (words, rest) => expectReview(filebeat(ROOT, [], rest), words));

  test('sources, and the connection to Elasticsearch', () => {
    const { sources, sinks, said, check } = filebeat(
      [
        { id: 'api', 'prospector.scanner.exclude_files': ['\\.gz$'], ...ROOT },
        { type: 'log', tail_files: true, json: { keys_under_root: true } },
        { type: 'udp', enabled: false },
      ],
      [],
      {
        'output.elasticsearch': {
          hosts: ['one.example.com', 'https://two.example.com:443'],
          protocol: 'https',
          index: 'Audit-%{[agent.version]}-%{[org][id]}-%{+yyyy.MM}',
          username: '${USER_NAME:agent}',
          password: '${PASSWORD}',
          worker: 4,
        },
      },
    );
    check();
    expect(sources).toEqual({
      api: { type: 'file', paths: ['/var/log/*.log'], exclude: ['*.gz'] },
      log: { type: 'file', paths: ['/var/log/*.log'], start_at: 'end' },
    });
    expect(sinks).toEqual({
      elasticsearch: {
        type: 'elasticsearch',
        url: ['https://one.example.com:9200', 'https://two.example.com:443'],
        index: 'audit-{org.id}-%Y.%m',
        username: '${USER_NAME:-agent}',
        password: '${PASSWORD}',
      },
    });
    expect(said).toContain('output.elasticsearch.worker');
  });

  test('indices become sinks, and the first that fits gets the event', () => {
    const indices = [
      { index: 'a-%{[fields.kind]}', 'when.equals.fields.kind': 'web' },
      { index: 'grave', 'when.equals.level': 'error' },
    ];
    const { sinks, route } = filebeat(
      [
        { id: 'web', fields: { kind: 'web' } },
        { id: 'app', ...ROOT },
      ],
      [],
      {
        'output.elasticsearch': { index: 'rest', indices },
      },
    );
    const indicesOf = (source, level) =>
      Object.keys(route({ level }, { source })).map((name) => sinks[name].index);
    expect([indicesOf('web', 'error'), indicesOf('app', 'error'), indicesOf('app', 'info')]).toEqual([
      ['a-web'],
      ['grave'],
      ['rest'],
    ]);
  });

  test.each([
    [{ hosts: ['a'] }, { url: 'tcp://a:5044' }],
    [{ hosts: '${HOST:a:5000}', 'ssl.enabled': true }, { url: 'tls://${HOST:-a:5000}' }],
    [{ hosts: ['::1'], ssl: { enabled: false, certificate: 'gone.pem' } }, { url: 'tcp://[::1]:5044' }],
    [
      { hosts: ['a:1', 'b'], 'ssl.verification_mode': 'none', compression_level: 0, timeout: 90 },
      {
        url: ['tls://a:1', 'tls://b:5044'],
        load_balance: false,
        compression: 'none',
        timeout: '90s',
        tls: { verify: false },
      },
    ],
    [
      { hosts: ['a', 'b'], loadbalance: true, index: 'Audit', bulk_max_size: 512 },
      {
        url: ['tcp://a:5044', 'tcp://b:5044'],
        load_balance: true,
        batch: { size: 512 },
        metadata: { beat: 'audit' },
      },
    ],
  ])('output.logstash: %j', (theirs, ours) => {
    const { sinks, said, check } = filebeat(RAW, [], { 'output.logstash': theirs });
    check();
    expect(sinks).toEqual({ logstash: { type: 'logstash', metadata: { beat: 'filebeat' }, ...ours } });
    expect(said).toContain("the pipeline now gets the record's fields at the top level, not the line");
  });

  test("an input's pipeline and index reach Logstash, and its certificates are kept", () => {
    const ssl = { certificate_authorities: ['ca.pem'], certificate: 'a.pem', key: 'a.key' };
    const result = filebeat([{ pipeline: 'p', index: 'i' }, { index: 'i-%{+yyyy}' }], [], {
      'output.logstash': { ssl },
    });
    expect(result.sinks.logstash).toMatchObject({
      metadata: { pipeline: 'p', raw_index: 'i' },
      tls: { ca: 'ca.pem', cert: 'a.pem', key: 'a.key' },
    });
    expect(result.reviews).toEqual([expect.stringContaining('[@metadata][raw_index] depended on the event')]);
  });

  test.each([
    [{}, {}],
    [{ key: '%{[host.name]}: 1% %{[user][id]}' }, { key: '{auditship.host}: 1%% {user.id}' }],
    [{ key: '%{[agent.id]}', 'partition.round_robin.reachable_only': true }, {}],
    [{ 'partition.hash.hash': ['org', 'user.id'] }, { key: '{org}/{user.id}' }],
    [
      { 'ssl.enabled': true, username: 'u', password: '${PASSWORD}', compression: 'snappy', client_id: 'c' },
      {
        tls: true,
        sasl: { mechanism: 'plain', username: 'u', password: '${PASSWORD}' },
        compression: 'snappy',
        client_id: 'c',
      },
    ],
    [
      { 'ssl.verification_mode': 'none', username: 'u', password: 'p', 'sasl.mechanism': 'SCRAM-SHA-512' },
      { tls: { verify: false }, sasl: { mechanism: 'scram-sha-512', username: 'u', password: 'p' } },
    ],
  ])('output.kafka: %j', (theirs, ours) => {
    const output = { hosts: ['a:9092', 'b:9092'], topic: 'Audit', required_acks: 1, ...theirs };
    const { sinks, check } = filebeat(ROOT, [], { 'output.kafka': output });
    check();
    expect(sinks).toEqual({
      kafka: { type: 'kafka', brokers: ['a:9092', 'b:9092'], topic: 'Audit', compression: 'gzip', ...ours },
    });
  });

  test("topics become sinks, named by each input's fields", () => {
    const inputs = ['web', 'app'].map((id) => ({ id, fields: { topic: `logs-${id}` }, ...ROOT }));
    const topics = [{ topic: 'grave', 'when.equals.level': 'error' }];
    const { sinks, route, check } = filebeat(inputs, [], {
      'output.kafka': { topic: '%{[fields.topic]}', topics },
    });
    check();
    const topicsOf = (source, level) =>
      Object.keys(route({ level }, { source })).map((name) => sinks[name].topic);
    expect([topicsOf('web', 'info'), topicsOf('app', 'info'), topicsOf('app', 'error')]).toEqual([
      ['logs-web'],
      ['logs-app'],
      ['grave'],
    ]);
  });

  test('output.file', () => {
    const { sinks } = filebeat(ROOT, [], { 'output.file': { path: '/srv/out/', filename: 'audit' } });
    expect(sinks).toEqual({ file: { type: 'file', path: '/srv/out/audit' } });
  });
});

describe('Fluentd', () => {
  const section = (head, ...lines) => `<${head}>\n${lines.join('\n')}\n</${head.split(' ')[0]}>\n`;
  const tail = (format, ...lines) =>
    section(
      'source',
      '@type tail',
      'path /var/log/*.log',
      'tag app',
      section('parse', `@type ${format}`),
      ...lines,
    );
  const filter = (type, ...lines) => section('filter app', `@type ${type}`, ...lines);
  const record = (...lines) => filter('record_transformer', section('record', ...lines));
  const rule = (kind, key, pattern) => section(kind, `key ${key}`, `pattern ${pattern}`);
  const OUT = section('match **', '@type stdout');
  const JSON_TAIL = tail('json');

  test.each([
    [
      'grep',
      JSON_TAIL + filter('grep', rule('regexp', '$.user.name', '/^D/i'), rule('exclude', 'a.b', 'x')),
      [
        [{ user: { name: 'lee' } }, null],
        [{ user: { name: 'lee\ndana' } }],
        [{ user: { name: 'dana' }, 'a.b': 'x' }, null],
        [{ user: { name: 'dana' }, a: { b: 'x' } }],
        [{ user: { name: { first: 'x' } } }],
      ],
    ],
    [
      'all <or> sections are one group',
      JSON_TAIL +
        filter('grep', section('or', rule('regexp', 'a', '1')), section('or', rule('regexp', 'b', '1'))),
      [[{ b: 1 }], [{ c: 1 }, null]],
    ],
    [
      'a missing field is empty text',
      JSON_TAIL + filter('grep', 'regexp1 a ^$'),
      [[{ b: 1 }], [{ a: 1 }, null]],
    ],
    [
      'an expression that RE2 lacks',
      JSON_TAIL + filter('grep', rule('regexp', 'a', '/(?=x)/')),
      [[{ a: 'y' }]],
      'kept',
    ],
    ['the raw line', tail('none') + filter('grep', 'regexp1 message login'), [[{ a: 'login' }], ['x', null]]],
    ['a field of a text parser', tail('nginx') + filter('grep', 'regexp1 code ^5'), [['GET / 500']], 'nginx'],
    [
      "a container's line",
      JSON_TAIL + filter('grep', 'regexp1 log login'),
      [[{ log: '{"a":"login"}\n', stream: 'stdout', time: '2026-01-01T00:00:00Z' }, { a: 'login' }]],
    ],
    [
      'a parser filter',
      tail('none') +
        filter('parser', 'key_name message', 'format json') +
        filter('record_transformer', 'remove_keys pin'),
      [[{ a: 1, pin: 1 }, { a: 1 }]],
    ],
    [
      'record_transformer',
      JSON_TAIL +
        record(
          'who ${record["u"]["n"]}',
          `env "#{ENV['NOT_SET'] || 'test'}"`,
          'from ${tag}',
          'sum ${1 + 1}',
          'l [1,',
          '2]',
        ),
      [[{ u: { n: 'a' } }, { u: { n: 'a' }, who: 'a', env: 'test', from: 'app', l: [1, 2] }]],
      'sum: Ruby',
    ],
    [
      'a filter for another tag',
      JSON_TAIL + section('filter web', '@type novelty'),
      [[{ a: 1 }]],
      'no imported source',
    ],
    [
      'a label',
      tail('json', '@label @A') +
        filter('grep', 'exclude1 a 1') +
        section('label @A', filter('grep', 'exclude1 a 2'), OUT),
      [[{ a: 1 }], [{ a: 2 }, null]],
    ],
    [
      'a null store takes nothing from the others',
      JSON_TAIL +
        section('match app', '@type copy', section('store', '@type null'), section('store', '@type stdout')),
      [[{ a: 1 }]],
    ],
  ])('%s', (_, text, cases, note?) => expectFates(imported(text + OUT), cases, note));

  test.each([
    ['kept only some', JSON_TAIL + filter('record_transformer', 'renew_record true', 'keep_keys a')],
    ['Ruby changed', JSON_TAIL + record('card ${record["card"].gsub(/./, "*")}')],
    ['overwrote password', tail('ltsv') + record('password hidden')],
    ['removed pin', tail('ltsv') + filter('record_transformer', 'remove_keys pin')],
    ['anonymizer', JSON_TAIL + filter('anonymizer')],
    ['type forward', JSON_TAIL + section('source', '@type forward')],
    ['type opentelemetry', JSON_TAIL + section('match app', '@type opentelemetry')],
    ['topic depends on the event', JSON_TAIL + section('match app', '@type kafka2', 'topic_key kind')],
    ['held back fields', JSON_TAIL + section('match app', '@type kafka2', 'exclude_fields $.pin')],
    ['held back fields', JSON_TAIL + section('match app', '@type kafka2', 'exclude_message_key true')],
    ['wrote msgpack', JSON_TAIL + section('match app', '@type kafka_buffered', 'output_data_type msgpack')],
    [
      'holds a placeholder',
      JSON_TAIL + section('match app', '@type elasticsearch', 'user "#{File.read(1)}"'),
    ],
    ['no file matches', `@include conf.d/*.conf\n${JSON_TAIL}`],
  ])('check fails: %s', (words, text) => expectReview(imported(text + OUT), words));

  test('a * in the tag is the path, and the first match takes the event', () => {
    const toFile = (pattern, name) => section(`match ${pattern}`, '@type file', `path /srv/${name}`);
    const { sinks, route, said } = imported(
      tail('json', 'tag x.*') +
        toFile('x.*', 'never') +
        section('match x.var.log.noise**', '@type null') +
        toFile('x.**.{a,b}.log', 'some') +
        toFile('x.var.log.**', 'rest'),
    );
    const pathsOf = (name) =>
      Object.keys(route({}, { path: `/var/log/${name}.log` })).map((one) => sinks[one].path);
    expect(['noise1', 'b', 'c'].map(pathsOf)).toEqual([
      [],
      ['/srv/some.%Y%m%d.log'],
      ['/srv/rest.%Y%m%d.log'],
    ]);
    expect(said).toContain('<match x.*>: no imported source');
  });

  test('included files, times, Elasticsearch and HTTP', () => {
    const elasticsearch = [
      '@type elasticsearch',
      'hosts one.example.com:9201,two.example.com',
      'logstash_format true',
    ];
    const http = ['@type http', 'endpoint https://a.example.com/in', 'headers {"X-A": "b"}'];
    const { sources, sinks, said, check } = imported(
      `@include in.conf\n${section(
        'match app',
        '@type copy',
        section('store', ...elasticsearch, 'logstash_prefix ${tag}', 'reload_connections false'),
        section('store', ...http, section('auth', 'username a', 'password b')),
      )}`,
      { 'in.conf': tail('json\ntime_key at\ntime_format %d/%m/%Y %T') },
    );
    check();
    expect(sources.app.time).toEqual({ field: 'at', format: '%d/%m/%Y %T' });
    expect(sinks).toMatchObject({
      elasticsearch: {
        url: ['http://one.example.com:9201', 'http://two.example.com:9200'],
        index: 'app-%Y.%m.%d',
      },
      webhook: { format: 'ndjson', headers: { 'X-A': 'b', Authorization: 'Basic YTpi' } },
    });
    expect(said).toContain('reload_connections');
  });

  test('a file that includes itself is refused', () => {
    expect(() => imported('@include theirs')).toThrow('does it include itself?');
  });

  test.each([
    [[], { topic: 'app' }],
    [['topic logs.${tag}', 'default_topic other', 'exclude_topic_key false'], { topic: 'logs.app' }],
    [
      ['default_topic audit', 'message_key_key user', 'username u', 'password p', 'scram_mechanism sha256'],
      {
        topic: 'audit',
        key: '{user}',
        tls: true,
        sasl: { mechanism: 'scram-sha-256', username: 'u', password: 'p' },
      },
    ],
  ])('kafka2 with %j', (lines, ours) => {
    const { sinks, check } = imported(
      JSON_TAIL +
        section('match app', '@type kafka2', 'brokers a:9092,b:9092', 'compression_codec gzip', ...lines),
    );
    check();
    expect(sinks).toEqual({
      kafka: { type: 'kafka', brokers: ['a:9092', 'b:9092'], compression: 'gzip', ...ours },
    });
  });
});

describe('Fluent Bit', () => {
  const section = (head, ...lines) => `[${head}]\n${lines.map((line) => `    ${line}\n`).join('')}`;
  const tail = (...lines) => section('INPUT', 'Name tail', 'Path /var/log/*.log', 'Tag app.*', ...lines);
  const filter = (name, ...lines) => section('FILTER', `Name ${name}`, 'Match app.*', ...lines);
  const output = (name, ...lines) => section('OUTPUT', `Name ${name}`, 'Match *', ...lines);
  const JSON_TAIL = tail('Parser json');

  test.each([
    [
      'the first Regex decides',
      JSON_TAIL + filter('grep', "Exclude $u['n'] ^bot", 'Regex a x', 'Regex b x'),
      [[{ a: 'x' }], [{ a: 'y' }, null], [{ a: 'x', u: { n: 'bot' } }, null]],
    ],
    [
      'Logical_Op',
      JSON_TAIL + filter('grep', 'Logical_Op or', 'Regex a x', 'Regex b x'),
      [[{ b: 'x' }], [{}, null]],
    ],
    ['the raw line', tail() + filter('grep', 'Regex log login'), [[{ a: 'login' }], ['x', null]], 'raw line'],
    [
      'modify',
      JSON_TAIL +
        filter(
          'modify',
          'Condition Key_exists k',
          'Add a 1',
          'Set b 1',
          'Rename c d',
          'Hard_rename e f',
          'Remove g',
        ),
      [
        [
          { k: 0, a: 0, b: 0, c: 1, d: 0, e: 1, f: 0, g: 0 },
          { k: 0, a: 0, b: '1', c: 1, d: 0, f: 1 },
        ],
        [{ g: 0 }],
      ],
    ],
    [
      'record_modifier',
      `@SET team=soc\n${JSON_TAIL}${filter('record_modifier', 'Record team ${team}', 'Remove_key Pin')}`,
      [[{ pin: 1 }, { team: 'soc' }]],
    ],
    [
      'Merge_Log',
      tail('multiline.parser docker, cri') +
        filter('kubernetes', 'Merge_Log On') +
        filter('modify', 'Remove message'),
      [[{ a: 1, message: 'm' }, { a: 1 }], ['text']],
    ],
  ])('%s', (_, text, cases, note?) => expectFates(imported(text + output('stdout')), cases, note));

  test.each([
    ['lua', filter('lua')],
    ['remove_wildcard', filter('modify', 'Remove_wildcard pin')],
    ['keeps the fields', filter('modify', 'Condition Key_exists a', 'Rename a b', 'Remove c')],
    ['kept only some', filter('record_modifier', 'Allowlist_key a')],
    ['sent msgpack', output('http')],
    ['set oauth2 on the sink', output('http', 'Format json', 'oauth2.enable true')],
    ['not signed for AWS', output('es', 'AWS_Auth On')],
    ['type loki', output('loki')],
    ['a sink has one topic', output('kafka', 'Topics a, b', 'Topic_Key kind')],
    ['sent avro', output('kafka', 'Format avro')],
    ['logs in with GSSAPI', output('kafka', 'rdkafka.security.protocol SASL_SSL')],
    ['OTLP over HTTP', output('opentelemetry', 'Grpc On')],
    ['sent only some fields', output('opentelemetry', 'Logs_Body_Key $message')],
    ['adds /v1/logs', output('opentelemetry', 'Logs_Uri /ingest')],
  ])('check fails: %s', (words, text) => expectReview(imported(JSON_TAIL + text + output('stdout')), words));

  test('kafka and opentelemetry', () => {
    const login = [
      'security.protocol SASL_SSL',
      'sasl.mechanism PLAIN',
      'sasl.username u',
      'sasl.password p',
    ];
    const { sinks, check } = imported(
      JSON_TAIL +
        output(
          'kafka',
          'Brokers a:9093, b:9093',
          'Topics audit',
          'Message_Key_Field user',
          ...login.map((line) => `rdkafka.${line}`),
        ) +
        output(
          'opentelemetry',
          'Host c',
          'Port 4318',
          'Tls On',
          'Header X-Org soc',
          'Compress gzip',
          'Grpc Off',
        ),
    );
    check();
    expect(sinks).toEqual({
      kafka: {
        type: 'kafka',
        brokers: ['a:9093', 'b:9093'],
        topic: 'audit',
        key: '{user}',
        compression: 'none',
        tls: true,
        sasl: { mechanism: 'plain', username: 'u', password: 'p' },
      },
      otlp: { type: 'otlp', url: 'https://c:4318/v1/logs', headers: { 'X-Org': 'soc' }, compression: 'gzip' },
    });
  });

  test('es, http and syslog', () => {
    const { sinks, said, check } = imported(
      tail() +
        output(
          'es',
          'Host es.example.com',
          'tls On',
          'Logstash_Format On',
          'HTTP_User a',
          'HTTP_Passwd ${PASSWORD}',
        ) +
        output(
          'http',
          'Host a.example.com',
          'URI /in',
          'Format json_lines',
          'Header X-A b c',
          'Header X-B d',
        ) +
        output(
          'syslog',
          'Host s.example.com',
          'Mode tcp',
          'Syslog_Message_Key log',
          'Syslog_Appname_Preset app',
        ),
    );
    check();
    expect(said).toContain('sent only log');
    expect(sinks).toEqual({
      elasticsearch: {
        type: 'elasticsearch',
        url: 'https://es.example.com:9200',
        index: 'logstash-%Y.%m.%d',
        username: 'a',
        password: '${PASSWORD}',
      },
      webhook: {
        type: 'webhook',
        url: 'http://a.example.com:80/in',
        format: 'ndjson',
        headers: { 'X-A': 'b c', 'X-B': 'd' },
      },
      syslog: {
        type: 'syslog',
        url: 'tcp://s.example.com:514',
        framing: 'newline',
        facility: 'user',
        app_name: 'app',
      },
    });
  });

  test('the YAML form', () => {
    const pipeline = {
      inputs: [{ name: 'tail', path: '/var/log/a.log', parser: 'mine' }],
      filters: [{ name: 'grep', match: '*', exclude: ['a x', 'b x'] }],
      outputs: [{ name: 'stdout', match_regex: 'tail\\.\\d' }],
    };
    const parsers = [{ name: 'mine', format: 'json' }];
    expectFates(imported(stringify({ parsers, pipeline })), [[{ b: 'x' }, null], [{ b: 'y' }]]);
  });
});

test("Rampart's webhooks fail check until the input is named", () => {
  const { sinks, said, config, check } = imported(
    'audit:\n  retention: { default_days: 9 }\n  webhooks:\n    - url: https://a.example.com\n      filter: { severity: [critical] }\n',
  );
  expect(sinks.webhook).toEqual({
    type: 'webhook',
    url: 'https://a.example.com',
    format: 'single',
    when: { 'auditship.severity': ['critical'] },
  });
  expect(config).toContain('# PLACEHOLDER');
  expect(said).toContain('audit.retention.default_days');
  expect(check).toThrow('is a placeholder');
});

test.each([
  ['is a Vector configuration', '[sources.in]\ntype = "file"'],
  ['is a Vector configuration', 'sinks: { out: { type: console, inputs: [in] } }'],
  ['is a Logstash pipeline', 'input {\n  beats { port => 5044 }\n}'],
  ['is a Kubernetes manifest', 'kind: ConfigMap\ndata:\n  fluent.conf: |\n    <source>\n'],
  ['is not a Filebeat', 'a: 1'],
])('a file that %s is refused', (words, text) => expect(() => imported(text)).toThrow(words));

test('the command writes the configuration to standard output, and what differs to standard error', async () => {
  const workspace = new Workspace();
  const theirs = workspace.write(
    'theirs',
    'filebeat.inputs: [{ paths: [/a.log], novelty: 1 }]\noutput.redis: {}',
  );
  const { code, stdout, stderr } = await workspace.cli(['import', theirs]);
  expect([code, parse(stdout).sources]).toEqual([0, { log: { type: 'file', paths: ['/a.log'] } }]);
  expect(stderr).toMatch(/novelty.*check" fails.*type redis/s);
});
