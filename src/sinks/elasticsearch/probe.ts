// For `check --connect`. Nothing here creates an index, a template or a document.
import { z } from 'zod';
import { wallNow } from '../../support/clock.js';
import type { Log } from '../../support/log.js';
import { describeStatus, foreignReply, isSuccess, jsonOf } from '../http/status.js';
import { DestinationFault, type Finding } from '../sink.js';
import { claimFor } from './claim.js';
import { type Call, type Cluster, errorOf } from './cluster.js';
import { type ElasticsearchSettings, isServerless } from './settings.js';
import { TemplateRefused, Templates } from './template.js';

/** What one step of the probe has to say. A step throws if delivery would fail. */
type Part = { found: string } | { untested: string } | undefined;

const about = z.object({
  version: z.object({ number: z.string().regex(/^[\w.-]+$/), distribution: z.string().optional() }),
});

/** Only the cluster itself answers a bulk request without documents in its own words. */
async function probeNode(call: Call, isSigned: boolean): Promise<string> {
  const reply = await call('POST', '_bulk', Buffer.from('\n'));
  const { status } = reply;
  const isOwn =
    status === 400
      ? errorOf(reply) !== undefined
      : isSuccess(reply) && jsonOf(reply, z.object({ items: z.array(z.unknown()) })) !== undefined;
  if (!isOwn) {
    if (isSigned && status === 403)
      throw new DestinationFault(
        'HTTP 403: AWS denies the request; check the IAM policy, and the access policy or role mapping of the domain or collection',
      );
    if (isSuccess(reply) || status === 400 || (status === 403 && errorOf(reply) === undefined))
      throw foreignReply(reply, 'not from Elasticsearch or OpenSearch');
    throw new DestinationFault(describeStatus(status));
  }
  // Credentials that may only write are not told the version.
  const version = jsonOf(await call('GET', ''), about)?.version;
  if (version === undefined) return 'the cluster answers';
  return `${version.distribution === 'opensearch' ? 'OpenSearch' : 'Elasticsearch'} ${version.number}`;
}

const indexSettings = z.record(z.string(), z.object({ settings: z.record(z.string(), z.unknown()) }));

/** Says whether the index exists, or nothing if that cannot be told. */
async function probeIndex(call: Call, index: string): Promise<boolean | undefined> {
  const reply = await call('GET', `${encodeURIComponent(index)}/_settings?flat_settings=true`);
  if (errorOf(reply)?.type === 'index_not_found_exception') return false;
  // The older indices of a data stream or an alias are often read-only.
  const indices = (isSuccess(reply) && jsonOf(reply, indexSettings)) || {};
  const settings = indices[Object.keys(indices).sort().at(-1) ?? '']?.settings;
  if (settings === undefined) return undefined;
  if (settings['index.verified_before_close'] === 'true')
    throw new DestinationFault(`the index ${index} is closed`);
  const block = ['write', 'read_only', 'read_only_allow_delete'].find(
    (name) => settings[`index.blocks.${name}`] === 'true',
  );
  if (block !== undefined)
    throw new DestinationFault(`the index ${index} is blocked by index.blocks.${block}`);
  return true;
}

async function probePrivileges(call: Call, index: string, exists: boolean | undefined): Promise<Part> {
  const privileges = ['create_doc', 'auto_configure', 'create_index'];
  const reply = await call(
    'POST',
    '_security/user/_has_privileges',
    JSON.stringify({ index: [{ names: [index], privileges }] }),
  );
  const held = jsonOf(reply, z.object({ index: z.record(z.string(), z.record(z.string(), z.boolean())) }))
    ?.index[index];
  if (held === undefined)
    return { untested: `the right to write to ${index}, which this cluster does not tell` };
  if (!held.create_doc)
    throw new DestinationFault(
      `the credentials may not write to ${index}; grant create_doc and auto_configure on it`,
    );
  if (held.auto_configure || held.create_index) return { found: `may write to ${index}` };
  if (exists === false)
    throw new DestinationFault(`the credentials may not create ${index}; grant auto_configure on it`);
  return { untested: `whether ${index} exists and has every field, which it must without auto_configure` };
}

async function probePipeline(call: Call, pipeline: string | undefined): Promise<Part> {
  if (pipeline === undefined || pipeline === '_none') return undefined;
  const reply = await call('GET', `_ingest/pipeline/${encodeURIComponent(pipeline)}`);
  if (reply.status === 404 && jsonOf(reply, z.object({})))
    throw new DestinationFault(`the ingest pipeline ${pipeline} does not exist`);
  return isSuccess(reply) ? undefined : { untested: `whether the pipeline ${pipeline} exists` };
}

async function probeTemplate(
  call: Call,
  settings: ElasticsearchSettings,
  index: string,
  now: number,
  log: Log,
): Promise<Part> {
  if (!settings.template) return undefined;
  try {
    const isOwn = await new Templates(call, settings, log).rehearse(
      claimFor(settings, now, () => 'unknown'),
      index,
    );
    return {
      found: isOwn
        ? 'the template is acceptable'
        : 'another template covers the index, so index_settings do not apply',
    };
  } catch (error) {
    if (!(error instanceof TemplateRefused)) throw error;
    if (error.status === 400) throw new DestinationFault(`the index template is refused (${error.message})`);
    return { untested: `the index template, without which delivery goes on (${error.message})` };
  }
}

export async function probe(cluster: Cluster, settings: ElasticsearchSettings, log: Log): Promise<Finding> {
  const nodes = new Set<string>();
  for (const call of cluster.eachNode()) nodes.add(await probeNode(call, settings.aws !== undefined));
  const { call } = cluster;
  const now = wallNow();
  const index = settings.index.render(now, () => 'unknown');
  const exists = await probeIndex(call, index);
  const parts: Part[] = [
    await probePrivileges(call, index, exists),
    await probePipeline(call, settings.pipeline),
    await probeTemplate(call, settings, index, now, log),
    isServerless(settings) && settings.aws?.document_ids
      ? { untested: 'whether the collection takes document ids, as only the type search does' }
      : undefined,
    exists === undefined ? { untested: 'whether the index is closed or blocked' } : undefined,
    settings.index.fields.length > 0 ? { untested: 'the indices of other field values' } : undefined,
  ];
  const untested = parts.flatMap((part) => (part && 'untested' in part ? part.untested : []));
  const found = [...nodes, ...parts.flatMap((part) => (part && 'found' in part ? part.found : []))].join(
    ', ',
  );
  return untested.length === 0 ? found : { found, untested: untested.join('; ') };
}
