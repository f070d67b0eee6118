import { compact } from '../draft.js';
import { noteNewForm, urlOf } from '../outputs.js';
import type { Settings } from '../settings.js';
import { ALWAYS } from '../verdict.js';
import { paceOf, type Scene, tlsIfOn } from './common.js';
import { templateOf } from './format.js';

export function importLogstash(output: Settings, { feeds, routes, draft }: Scene): void {
  const tls = tlsIfOn(output, draft);
  const [scheme, port] = [tls ? 'tls' : 'tcp', output.text('port')];
  const hosts = output.texts('hosts');
  const urls = (hosts.length > 0 ? hosts : ['localhost']).map((host) =>
    // A variable may bring its own port.
    port === undefined && /^\$\{[^}]*\}$/.test(host)
      ? `${scheme}://${host}`
      : urlOf(host, scheme, port ?? '5044'),
  );
  const isBalanced = output.flag('loadbalance') === true;
  const connection = {
    type: 'logstash',
    url: urls.length > 1 ? urls : urls[0],
    load_balance: urls.length > 1 ? isBalanced : undefined,
    compression: output.text('compression_level') === '0' ? 'none' : undefined,
    tls,
    ...paceOf(output),
  };
  // Pipelines route by it, and name their indices after it.
  const beat = output.text('index')?.replace(/^[^$]*$/, (name) => name.toLowerCase()) ?? 'filebeat';
  output.reviewAll(draft, /^proxy_url$/, 'the sink connects directly, not through a SOCKS proxy');
  output.noteAll(draft, /^(?:workers?|pipelining)$/, "see the sink's concurrency");
  draft.note(output.place, "[@metadata][version] is now the agent's, also in the name of an index");
  for (const { stream, index, pipeline } of feeds) {
    const fixed = (written: string | undefined, key: string): string | undefined => {
      const text = written && templateOf(written, output.place, stream);
      if (text === undefined || !/(?<!\$)\{|%/.test(text)) return text;
      return void draft.review(
        output.place,
        `[@metadata][${key}] depended on the event; set it in the pipeline`,
      );
    };
    noteNewForm(output.place, 'the pipeline', stream);
    const metadata = compact({
      beat,
      raw_index: fixed(index, 'raw_index'),
      pipeline: fixed(pipeline, 'pipeline'),
    });
    routes.add(output.place, { ...connection, metadata }, stream, ALWAYS);
  }
}
