import { checked, soleKey } from '../../settings/fields.js';
import { checkAwsKeys } from '../aws/settings.js';
import { transportWarnings } from '../http/settings.js';
import { placeOf, sinkConfig } from '../settings.js';
import { elasticsearchSettings } from './settings.js';

export const elasticsearchSink = elasticsearchSettings
  .describe('Indexes into Elasticsearch 7.17 to 9, or OpenSearch. `type: opensearch` means the same.')
  .transform(
    checked((written, report) => {
      if ((written.username === undefined) !== (written.password === undefined))
        report([], 'username and password go together');
      if (written.api_key && written.username) report(['api_key'], 'cannot be used together with username');
      const { aws } = written;
      if (aws && (written.api_key || written.username))
        report(['aws'], 'cannot be used together with api_key or username');
      if (aws) checkAwsKeys(aws, report, ['aws']);
      const nodes = [written[soleKey(written, ['url', 'cloud_id'])] ?? []].flat();
      return sinkConfig(written, {
        envelope: written.index.fields,
        to: nodes.flatMap(placeOf),
        warnings: [
          ...transportWarnings(nodes, written.tls),
          ...(aws?.document_ids === false
            ? ['aws.document_ids is off, so a retry or a replay may store an event twice']
            : []),
        ],
        open: async (context) => new (await import('./sink.js')).ElasticsearchSink(written, nodes, context),
      });
    }),
  );
