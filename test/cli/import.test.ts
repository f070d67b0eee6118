import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { loadConfig } from '../../src/config/load.js';
import { rules } from '../support/rules.js';
import { own, Workspace } from '../support/workspace.js';

async function imported(text) {
  const workspace = new Workspace();
  const { code, stdout, stderr } = await workspace.cli(['import', workspace.write('theirs', text)]);
  expect(code, stderr).toBe(0);
  loadConfig(workspace.write('ours.yaml', stdout), { env: { PASSWORD: 'p' } });
  const config = parse(stdout);
  return { config, stdout, stderr, ...rules({ ...config, sinks: { out: { type: 'stdout' } } }) };
}

test('Filebeat', async () => {
  const { config, stderr, all } = await imported(`
filebeat:
  inputs:
    - type: filestream
      id: api
      paths: [/var/log/api/*.json]
      prospector.scanner.exclude_files: ['\\.gz$']
      parsers: [{ ndjson: { target: '' } }, { multiline: { pattern: x } }]
      fields: { team: '{soc}' }
      fields_under_root: true
    - { type: log, paths: [/var/log/other.log], fields: { other: true }, tail_files: true }
    - { type: udp }
processors:
  - drop_event.when.or: [{ equals.kind: noise }, { range: { took.gte: 100 } }]
  - rename: { fields: [{ from: a, to: b }] }
  - drop_fields: { fields: [secret], when: { not: { has_fields: [open] } } }
  - script: { lang: javascript }
output.elasticsearch:
  hosts: [one.example.com, 'https://two.example.com:443']
  protocol: https
  index: 'audit-%{[org][id]}-%{+yyyy.MM}'
  username: \${USER_NAME:agent}
  password: \${PASSWORD}
  worker: 4
`);
  expect(config.sources).toEqual({
    api: { type: 'file', paths: ['/var/log/api/*.json'], exclude: ['*.gz'] },
    log: { type: 'file', paths: ['/var/log/other.log'], start_at: 'end' },
  });
  expect(config.sinks.elasticsearch).toMatchObject({
    url: ['https://one.example.com:9200', 'https://two.example.com:443'],
    index: 'audit-{org.id}-%Y.%m',
    username: '${USER_NAME:-agent}',
  });
  expect(
    all([{ kind: 'noise' }, { took: 100 }, { a: 1, secret: 1 }, { secret: 1, open: 1 }]).map(own),
  ).toEqual([
    { b: 1, team: '{soc}' },
    { secret: 1, open: 1, team: '{soc}' },
  ]);
  for (const setting of [
    'parsers[1].multiline.pattern',
    'type udp',
    'processors[3].script',
    'output.elasticsearch.worker',
  ])
    expect(stderr).toContain(setting);
});

test('Fluentd', async () => {
  const { config, stderr, all } = await imported(`
<source>
  @type tail
  path /var/log/a.log,/var/log/b.log
  tag app.audit
  read_from_head true
  <parse>
    @type json
    time_key at
  </parse>
</source>
<filter app.**>
  @type grep
  <regexp>
    key $.user.name
    pattern /^D/i
  </regexp>
  <exclude>
    key path
    pattern /health/
  </exclude>
</filter>
<filter app.*>
  @type record_transformer
  remove_keys secret
  <record>
    who \${record["user"]["name"]}
    env "#{ENV['NOT_SET'] || 'test'}"
    sum \${record["a"] + 1}
  </record>
</filter>
<filter other.**>
  @type stdout
</filter>
<match {app,web}.**>
  @type elasticsearch
  hosts one.example.com:9201,two.example.com
  logstash_format true
  logstash_prefix audit
  reload_connections false
</match>`);
  expect(config.sources['app-audit']).toMatchObject({
    paths: ['/var/log/a.log', '/var/log/b.log'],
    time: { field: 'at' },
  });
  expect(config.sinks.elasticsearch).toMatchObject({
    url: ['http://one.example.com:9201', 'http://two.example.com:9200'],
    index: 'audit-%Y.%m.%d',
  });
  const user = { name: 'dana' };
  expect(all([{ user: { name: 'lee' } }, { user, path: '/healthz' }, { user, secret: 1 }]).map(own)).toEqual([
    { user, who: 'dana', env: 'test' },
  ]);
  for (const setting of ['sum: Ruby', '<filter other.**>', 'reload_connections'])
    expect(stderr).toContain(setting);
});

test("Rampart's webhooks, with a marked placeholder for the input", async () => {
  const { config, stdout, stderr } = await imported(
    'audit:\n  retention: { default_days: 9 }\n  webhooks:\n    - url: https://a.example.com\n      filter: { severity: [critical] }\n',
  );
  expect(config.sinks.webhook).toEqual({
    type: 'webhook',
    url: 'https://a.example.com',
    format: 'single',
    when: { 'auditship.severity': ['critical'] },
  });
  expect(stdout).toContain('# PLACEHOLDER');
  expect(stderr).toContain('audit.retention.default_days');
});

test('anything else is refused', async () => {
  const workspace = new Workspace();
  expect(await workspace.cli(['import', workspace.write('theirs', 'a: 1')])).toMatchObject({
    code: 2,
    stdout: '',
  });
});
