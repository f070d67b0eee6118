import { z } from 'zod';
import {
  checked,
  credential,
  flag,
  oneOrMore,
  parseUrl,
  scalar,
  template,
  text,
  url,
} from '../../settings/fields.js';
import type { Template } from '../../event/template.js';
import { InputError } from '../../support/errors.js';
import { awsKeys, awsRegion } from '../aws/settings.js';
import { httpSettings } from '../http/settings.js';
import { sinkSettings } from '../settings.js';

/** `name:base64(host$elasticsearchId$kibanaId)`, where the host or the id may carry a port. */
function urlOfCloudId(cloudId: string): URL {
  const [host, id] = Buffer.from(cloudId.slice(cloudId.lastIndexOf(':') + 1), 'base64')
    .toString()
    .split('$');
  if (!host || !id || !/^[\w.:-]+$/.test(host + id))
    throw new InputError('is not a Cloud ID; copy it from the deployment page');
  const [name, port] = id.split(':');
  return parseUrl(`https://${name}.${port ? `${host.split(':')[0]}:${port}` : host}`, ['https']);
}

function checkIndexName(index: Template): Template {
  const longest = index.render(0, () => 'x'.repeat(64));
  if (!/^[a-z\d]/.test(index.prefix))
    throw new InputError(
      'must start with a fixed lower-case letter or digit, so that no log value can choose another index',
    );
  if (/[^a-z\d._+-]/.test(longest))
    throw new InputError('may hold only lower-case letters, digits, ".", "_", "+" and "-"');
  if (longest.length > 255)
    throw new InputError('may come to more than 255 bytes; each {field} counts as 64');
  return index;
}

export const elasticsearchSettings = z.strictObject({
  type: z.enum(['elasticsearch', 'opensearch']),
  url: oneOrMore(url('https', 'http')).optional().describe('One node, or several that take turns.'),
  cloud_id: text
    .transform(checked(urlOfCloudId))
    .optional()
    .describe('An Elastic Cloud ID, instead of `url`.'),
  index: template
    .transform(checked(checkIndexName))
    .prefault('auditship-%Y.%m.%d')
    .describe("The index or data stream, with dates from the event's time and `{field}` placeholders."),
  data_stream: flag.prefault(false).describe('Makes the installed template create `index` as a data stream.'),
  api_key: credential.optional().describe('An API key, encoded or as `id:key`.'),
  username: text.optional().describe('For basic authentication.'),
  password: credential.optional().describe('For basic authentication.'),
  aws: z
    .strictObject({
      region: awsRegion.describe('The region of the domain or collection.'),
      service: z
        .enum(['es', 'aoss'])
        .optional()
        .describe("`es` for a domain, `aoss` for Serverless; told from the URL's host if left out."),
      document_ids: flag
        .prefault(true)
        .describe('`false` is for a collection that refuses ids. A retry may then store an event twice.'),
      ...awsKeys,
    })
    .optional()
    .describe('Signs the requests for Amazon OpenSearch Service.'),
  pipeline: text.optional().describe('An ingest pipeline.'),
  template: flag
    .prefault(true)
    .describe("Installs an index template for the sink's own indices, unless one of yours covers them."),
  index_settings: z
    .record(z.string(), scalar)
    .prefault({})
    .describe('Further settings for the template, such as `index.lifecycle.name`.'),
  ...httpSettings,
  ...sinkSettings,
});
export type ElasticsearchSettings = z.output<typeof elasticsearchSettings>;

export function isServerless({ aws, url }: ElasticsearchSettings): boolean {
  if (aws === undefined || aws.service !== undefined) return aws?.service === 'aoss';
  return /\.aoss(?:-fips)?\./.test(url?.[0]?.hostname ?? '');
}
