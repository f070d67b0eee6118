import type { Draft, Entry } from '../draft.js';
import { noSuchSink } from '../outputs.js';
import { Routes } from '../routes.js';
import type { Settings } from '../settings.js';
import type { Stream } from '../stream.js';
import { ALWAYS } from '../verdict.js';
import { type Feed, reviewCodec } from './common.js';
import { nameOf } from './conditions.js';
import { importElasticsearch } from './elasticsearch.js';
import { templateOf } from './format.js';
import { importKafka } from './kafka.js';
import { importLogstash } from './logstash.js';

const IMPORTERS = new Map([
  ['elasticsearch', importElasticsearch],
  ['logstash', importLogstash],
  ['kafka', importKafka],
]);

export function importOutputs(top: Settings, feeds: Feed[], draft: Draft): void {
  const routes = new Routes(draft);
  const outputs = top.section('output');
  const streams = feeds.map(({ stream }) => stream);
  const types = new Set(outputs.keys.map((key) => nameOf(key)[0] ?? ''));
  if (types.size === 0 && top.has('cloud.id')) types.add('elasticsearch');
  for (const type of types) {
    const output = outputs.section(type);
    const sendAll = (entryOf: (stream: Stream) => Entry): void => {
      reviewCodec(output, draft);
      for (const stream of streams) routes.add(output.place, entryOf(stream), stream, ALWAYS);
    };
    if (output.flag('enabled') === false) {
      draft.note(output.place, 'is disabled');
      continue;
    }
    const importer = IMPORTERS.get(type);
    if (importer) importer(output, { top, feeds, routes, draft });
    else if (type === 'console') sendAll(() => ({ type: 'stdout' }));
    else if (type === 'file') {
      const path = `${output.text('path') ?? '.'}/${output.text('filename') ?? 'filebeat'}`.replace(
        /\/+/g,
        '/',
      );
      sendAll((stream) => ({ type: 'file', path: templateOf(path, output.place, stream) }));
      draft.note(output.place, 'the file is not rotated, and gets no date or suffix unless its path has one');
    } else {
      draft.review(output.place, noSuchSink(type));
      continue;
    }
    output.reportRest(draft);
  }
  routes.finish(streams);
}
