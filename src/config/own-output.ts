import { realpathSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { ConfigError, type Location } from '../settings/problems.js';
import type { SinkConfig } from '../sinks/settings.js';
import type { SourceConfig } from '../sources/source.js';

interface Ends {
  sources: ReadonlyMap<string, SourceConfig>;
  sinks: ReadonlyMap<string, SinkConfig>;
  locate(item: object, ...inside: PropertyKey[]): Location;
}

/** Resolves the links in as much of the path as exists. */
function resolveLinks(path: string): string {
  try {
    return realpathSync.native(path);
  } catch {
    return path === dirname(path) ? path : join(resolveLinks(dirname(path)), basename(path));
  }
}

function requireNoTopicLoop(config: Ends): void {
  for (const [name, { subscription }] of config.sources) {
    const read = subscription?.brokers.flatMap((broker) =>
      subscription.topics.map((topic) => `kafka://${broker}/${topic}`),
    );
    const writer = [...config.sinks.values()].find(({ to }) => to.some((place) => read?.includes(place)));
    if (writer === undefined) continue;
    const message = `the source ${name} would read this back, without end; write to another topic`;
    throw new ConfigError([{ ...config.locate(writer, 'topic'), message }]);
  }
}

/** Refuses the loops that the paths and topics show. A running agent knows its own files by more than their paths. */
export function requireNoLoop(config: Ends): void {
  requireNoTopicLoop(config);
  for (const sink of config.sinks.values()) {
    const paths = sink.writesTo === undefined ? [] : [sink.writesTo, resolveLinks(sink.writesTo)];
    const [reader] =
      [...config.sources].find(([, source]) => paths.some((path) => source.reads?.(path))) ?? [];
    if (reader === undefined) continue;
    throw new ConfigError([
      {
        ...config.locate(sink, 'path'),
        message: `the source ${reader} would read this back, without end; add it to that source's exclude`,
      },
    ]);
  }
}
