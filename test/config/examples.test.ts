import { generateKeyPairSync } from 'node:crypto';
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import Ajv from 'ajv';
import { globSync } from 'tinyglobby';
import { expect, test } from 'vitest';
import { parse, stringify } from 'yaml';
import { lintConfig } from '../../src/config/lint.js';
import { loadConfig } from '../../src/config/load.js';
import { runRuleTest } from '../../src/pipeline/rule-tests.js';
import { mutualTls } from '../support/destinations.js';
import { tinyGeoDatabase } from '../support/mmdb.js';
import { bulkServer } from '../support/servers.js';
import { lines, ROOT, Workspace } from '../support/workspace.js';

const read = (name) => readFileSync(join(ROOT, name), 'utf8');
const fitsSchema = new Ajv({ allowUnionTypes: true }).compile(JSON.parse(read('auditship.schema.json')));
const PAGES = globSync(['*.md', 'docs/*.md'], { cwd: ROOT });

/** Loads an example as if on a host that has every variable, credential and file that it names. */
async function loadExample(name, text) {
  const workspace = new Workspace();
  cpSync(join(ROOT, 'conf'), workspace.dir, { recursive: true });
  await mutualTls(workspace);
  workspace.write(
    'anchor.key',
    generateKeyPairSync('ed25519').privateKey.export({ type: 'pkcs8', format: 'pem' }),
  );
  workspace.write('rules/one.yml', 'title: t\ndetection: { s: { a: 1 }, condition: s }');
  for (const [file] of text.matchAll(/[\w-]+\.csv/g)) workspace.write(file, 'key,value\n10.0.0.1,x\n');
  for (const [file] of text.matchAll(/[\w-]+\.mmdb/g)) workspace.write(file, tinyGeoDatabase({}));
  for (const [, file] of text.matchAll(/\$\{(?:credential|file):([^}]+)\}/g))
    workspace.write(file, 'a secret of more than sixteen bytes');
  const variables = [...text.matchAll(/\$\{([A-Z_]+)\}/g)].map(([, variable]) => [
    variable,
    variable.endsWith('URL') ? 'https://localhost' : 'x'.repeat(32),
  ]);
  process.env.POD_NAME = 'pod';
  const config = loadConfig(workspace.write(name, text), {
    env: { ...Object.fromEntries(variables), CREDENTIALS_DIRECTORY: workspace.dir },
  });
  expect(lintConfig(config)).toEqual([]);
  expect(fitsSchema(parse(text, { merge: true })) || fitsSchema.errors).toBe(true);
  for (const one of config.tests) expect(runRuleTest(config, one), one.name).toEqual([]);
  return config;
}

test.each(globSync('**/*.yaml', { cwd: join(ROOT, 'conf'), ignore: 'profiles/**' }))(
  'conf/%s is valid and carries tests that pass',
  async (name) => {
    expect((await loadExample(name, read(`conf/${name}`))).tests.length).toBeGreaterThan(0);
  },
);

test.each(globSync('kubernetes/*/auditship.yaml', { cwd: ROOT }))('%s is valid', async (name) => {
  expect((await loadExample('example.yaml', read(name))).sinks.size).toBe(1);
});

// A block about something else says so in its first line, as `# Kubernetes`.
const BLOCKS = PAGES.flatMap((page) =>
  [...read(page).matchAll(/^```yaml\n(?!# Kubernetes)(.*?)^```/gms)].map(([, block], at) => [
    page,
    at + 1,
    block,
  ]),
);

test.each(BLOCKS)('%s, example %i', async (_, __, block) => {
  await loadExample(
    'example.yaml',
    stringify({ sources: { app: { type: 'stdin' } }, sinks: { out: { type: 'stdout' } }, ...parse(block) }),
  );
});

test('the schema for editors refuses an unknown key', () => {
  expect(fitsSchema({ sinks: { a: { type: 'stdout', redact: [{ feilds: ['a'] }] } } })).toBe(false);
});

test("a hostile tenant cannot leave its prefix or enter another's index", async () => {
  const cluster = await bulkServer();
  const { index } = parse(read('conf/index-per-tenant.yaml')).sinks.tenants;
  const workspace = new Workspace({ sinks: { es: { type: 'elasticsearch', url: cluster.url, index } } });
  const tenants = [
    'acme',
    'ACME',
    'acme.evil',
    '../.security,*',
    '"}}\n{"delete":{}}',
    '<x{now/d}>',
    'x'.repeat(999),
    'unknown',
    '',
  ];
  workspace.append(tenants.map((org_id) => lines(0, 1, { org_id, time: 1786356000 })).join(''));
  await workspace.once();
  const indices = cluster.documents().map(({ _index }) => _index);
  expect(new Set(indices).size).toBe(tenants.length);
  for (const name of indices) expect(name).toMatch(/^audit-tenant\.[a-z\d_-]{1,64}\.2026\.08$/);
  expect(indices.filter((name) => name.startsWith('audit-tenant.acme.'))).toHaveLength(1);
});
