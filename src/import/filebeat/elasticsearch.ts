import type { Draft, Entry } from '../draft.js';
import { lowerCased, urlOf } from '../outputs.js';
import type { Settings } from '../settings.js';
import { ALWAYS } from '../verdict.js';
import { chooserOf, paceOf, type Scene, tlsOf } from './common.js';
import { templateOf } from './format.js';

function connectionOf(output: Settings, top: Settings, draft: Draft): Entry {
  const [protocol, path] = [output.text('protocol') ?? 'http', output.text('path')];
  const urls = output
    .texts('hosts')
    .map((host) =>
      /^\$\{\w+(?::-https?:[^}]*)?\}$/.test(host) ? host : urlOf(host, protocol, '9200', path),
    );
  const auth = top.text('cloud.auth');
  const [, cloudUser, cloudPassword] = /^((?:\$\{[^}]*\}|[^:$])+):(.*)$/.exec(auth ?? '') ?? [];
  if (auth !== undefined && cloudUser === undefined)
    draft.review('cloud.auth', 'set username and password apart on the sink');
  const tls = tlsOf(output, draft);
  output.reviewAll(draft, /^pipelines/, 'a sink has one ingest pipeline, and these may have removed fields');
  const cloudId = top.text('cloud.id');
  return {
    url: cloudId === undefined ? (urls.length > 1 ? urls : (urls[0] ?? 'http://localhost:9200')) : undefined,
    cloud_id: cloudId,
    api_key: output.text('api_key') || undefined,
    username: (cloudUser ?? output.text('username')) || undefined,
    password: (cloudPassword ?? output.text('password')) || undefined,
    template: top.flag('setup.template.enabled'),
    headers: output.under('headers'),
    proxy: output.text('proxy_url'),
    compression: Number(output.text('compression_level')) > 0 ? 'gzip' : undefined,
    tls,
    ...paceOf(output),
  };
}

export function importElasticsearch(output: Settings, { top, feeds, routes, draft }: Scene): void {
  const connection = connectionOf(output, top, draft);
  const usualPipeline = output.text('pipeline');
  const choose = chooserOf(output, 'index', 'indices', draft);
  for (const { stream, index, pipeline = usualPipeline } of feeds) {
    if (pipeline !== undefined)
      draft.note(output.placeOf('pipeline'), "it now gets the record's fields, not Filebeat's");
    const own = { place: output.placeOf('index'), written: index, when: ALWAYS };
    for (const { place, written, when } of index === undefined ? choose(stream) : [own]) {
      if (written === undefined)
        draft.note(place, "Filebeat's own data stream is not used; events go to auditship-%Y.%m.%d");
      const entry = {
        type: 'elasticsearch',
        ...connection,
        index: written && lowerCased(templateOf(written, place, stream)),
        pipeline: pipeline && templateOf(pipeline, place, stream).replace(/(?<![$%])\{/g, '%{'),
      };
      routes.add(place, entry, stream, when);
    }
  }
}
