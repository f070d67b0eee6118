// Writes auditship.schema.json and docs/reference.md from the configuration's declaration, and the table of
// producers in docs/profiles.md. With --check it writes nothing, and fails if any is stale.
import { readFileSync, writeFileSync } from 'node:fs';
import { z } from 'zod';
import { configFile } from '../src/config/schema.js';
import { METRICS } from '../src/monitor/metrics.js';
import { httpSettings } from '../src/sinks/http/settings.js';
import { sinkSettings } from '../src/sinks/settings.js';
import { sourceSettings } from '../src/sources/settings.js';
import { withProducerTable } from './producer-table.js';

interface Schema {
  type?: string | string[];
  description?: string;
  default?: unknown;
  const?: unknown;
  enum?: unknown[];
  properties?: Record<string, Schema>;
  required?: string[];
  additionalProperties?: Schema | boolean;
  items?: Schema;
  anyOf?: Schema[];
  oneOf?: Schema[];
  /** Our own annotations. */
  kind?: string;
  see?: string;
  oneOrMore?: boolean;
  short?: Schema;
}

const declared = z.toJSONSchema(configFile, {
  io: 'input',
  unrepresentable: 'any',
  target: 'draft-7',
}) as Schema;

const typesOf = (key: string): Schema[] =>
  (declared.properties?.[key]?.additionalProperties as Schema).oneOf ?? [];
const tls = typesOf('sinks')[0]?.properties?.tls ?? {};

/** Adds the short forms that the declaration only notes, and drops the notes. */
function forEditors(key: string, node: Schema): unknown {
  if (
    typeof node !== 'object' ||
    node === null ||
    Array.isArray(node) ||
    key === 'properties' ||
    key === 'default'
  )
    return node;
  const { kind, see, oneOrMore, short, description, default: usual, ...rest } = node;
  const notes = { description, default: usual };
  const tlsSettings = { $ref: '#/definitions/tls' };
  if (see === 'TLS') return short ? { ...notes, anyOf: [tlsSettings, short] } : tlsSettings;
  if (see)
    return { ...notes, anyOf: [{ $ref: `#/properties/${see}` }, { $ref: `#/properties/${see}/items` }] };
  if (oneOrMore) return { ...notes, anyOf: [rest, rest.items] };
  if (short) return { ...notes, anyOf: [rest, short] };
  if (kind === 'boolean') return { ...notes, type: ['boolean', 'string'] };
  return { ...notes, ...rest };
}

function typeOf(node: Schema): string {
  if (node.see) return `see [${node.see}](#${node.see.toLowerCase()})`;
  if (node.kind) return node.kind;
  if (node.enum)
    return node.enum.length > 8 ? 'name' : node.enum.map((value) => `\`${String(value)}\``).join(', ');
  if (node.items) return `${node.oneOrMore ? 'one or more' : 'list'}: ${typeOf(node.items)}`;
  return node.type === 'object' ? 'mapping' : node.type === 'string' ? 'text' : 'value';
}

function rowsOf(node: Schema, omit: string[], prefix = ''): string[] {
  return Object.entries(node.properties ?? {}).flatMap(([key, child]) => {
    if (omit.includes(key)) return [];
    const inner = child.see ? [] : rowsOf(child, [], `${prefix}${key}.`);
    const usual = JSON.stringify(child.default ?? {}).replaceAll('"', '');
    const fallback = node.required?.includes(key)
      ? 'required'
      : usual === '{}' || usual === '[]'
        ? ''
        : `\`${usual}\``;
    const row = `| \`${prefix}${key}\` | ${typeOf(child)} | ${fallback} | ${child.description ?? ''} |`;
    return [...(inner.length > 0 && !child.description ? [] : [row]), ...inner];
  });
}

function section(title: string, node: Schema, omit: string[] = [], lead = node.description): string {
  const rows = rowsOf(node, omit);
  return [
    title,
    lead,
    rows.length > 0 &&
      ['| Key | Type | Default | Meaning |', '| --- | --- | --- | --- |', ...rows].join('\n'),
  ]
    .filter(Boolean)
    .join('\n\n');
}

function reference(): string {
  const top = declared.properties ?? {};
  const only = (node: Schema | undefined, keys: string[]): Schema => ({
    properties: Object.fromEntries(keys.map((key) => [key, node?.properties?.[key] ?? {}])),
  });
  const [sources, sinks] = [typesOf('sources'), typesOf('sinks')];
  const [forSources, forSinks, forHttp] = [sourceSettings, sinkSettings, httpSettings].map(Object.keys) as [
    string[],
    string[],
    string[],
  ];
  const lists = ['enrich', 'detect', 'filter', 'sample', 'redact', 'tests'];
  const profile = top.profiles?.additionalProperties as Schema;
  const itemOf = (key: string): Schema => profile.properties?.[key]?.items ?? {};
  const titleOf = (node: Schema, what: string): string =>
    `### ${String(node.properties?.type?.const ?? node.properties?.type?.enum?.[0])} ${what}`;
  const sinkSection = (node: Schema): string => {
    const isHttp = node.properties?.proxy !== undefined;
    const lead = `${node.description ?? ''}${isHttp ? ' It takes the [HTTP](#http) settings too.' : ''}`;
    return section(titleOf(node, 'sink'), node, ['type', ...forSinks, ...(isHttp ? forHttp : [])], lead);
  };
  return `${[
    '# Reference',
    'Every setting and metric. `npm run generate` writes this page from the declaration that also validates the configuration. [Configuration](configuration.md) explains the types.',
    section('## Top level', declared, [...lists, 'sources', 'sinks', 'profiles']),
    section(
      '## sources',
      only(sources[0], forSources),
      [],
      'A mapping by name. Every source has a `type`, and takes these:',
    ),
    ...sources.map((node) => section(titleOf(node, 'source'), node, ['type', ...forSources])),
    section('## profiles', profile, [], top.profiles?.description),
    section(
      '### A choice',
      itemOf('time'),
      [],
      'A path, or a mapping with these keys, which apply in this order.',
    ),
    section('### A rule of classify', itemOf('classify')),
    section('### An envelope', itemOf('envelope'), [], 'A path, or a mapping with these keys.'),
    ...lists.map((key) =>
      section(`## ${key}`, top[key]?.items ?? {}, [], `A list. ${top[key]?.description ?? ''}`),
    ),
    section(
      '## sinks',
      only(sinks[0], forSinks),
      [],
      'A mapping by name. Every sink has a `type`, and takes these:',
    ),
    section('### HTTP', only(sinks[0], forHttp)),
    section('### TLS', tls, [], "Under a sink's `tls`. The files are read again when they change."),
    ...sinks.map(sinkSection),
    '## Metrics',
    [
      '| Name | Meaning |',
      '| --- | --- |',
      ...METRICS.map(([name, help]) => `| \`${name}\` | ${help} |`),
    ].join('\n'),
  ].join('\n\n')}\n`;
}

const definitions = { tls: { ...tls, see: undefined } };
const outputs = {
  'auditship.schema.json': `${JSON.stringify({ ...declared, definitions }, forEditors, 1)}\n`,
  'docs/reference.md': reference(),
  'docs/profiles.md': withProducerTable(
    readFileSync(new URL('../docs/profiles.md', import.meta.url), 'utf8'),
  ),
};
for (const [name, content] of Object.entries(outputs)) {
  const file = new URL(`../${name}`, import.meta.url);
  if (!process.argv.includes('--check')) writeFileSync(file, content);
  else if (readFileSync(file, 'utf8') !== content) {
    console.error(`${name} is stale; run: npm run generate`);
    process.exitCode = 1;
  }
}
