import { scalarText } from '../event/json.js';
import type { Draft, Entry } from './draft.js';
import { scoped } from './rule-list.js';
import type { Stream } from './stream.js';
import { anyTest, type Test, type Verdict } from './verdict.js';

/** Which events go to which sinks. Outputs that come out the same become one sink. */
export class Routes {
  private readonly sinks = new Map<string, { entry: Entry; tests: Map<string, Test> }>();
  private readonly served = new Set<Stream>();

  constructor(private readonly draft: Draft) {}

  add(place: string, entry: Entry, stream: Stream, when: Verdict): void {
    if (when.possible === false) return;
    const key = JSON.stringify(entry);
    const sink = this.sinks.get(key) ?? { entry, tests: new Map<string, Test>() };
    this.sinks.set(key, sink);
    this.served.add(stream);
    for (const doubt of when.doubts) this.draft.review(place, `${doubt}; an event in doubt is sent there`);
    sink.tests.set(stream.source, anyTest(sink.tests.get(stream.source) ?? false, when.possible));
  }

  /** For a stream that is dropped, or whose output has been reported. */
  settle(stream: Stream): void {
    this.served.add(stream);
  }

  finish(streams: readonly Stream[]): void {
    const sources = streams.map(({ source }) => source);
    for (const { entry, tests } of this.sinks.values()) {
      const when = anyTest(...scoped(tests, sources));
      const name = entry.type === 'stdout' ? 'console' : (scalarText(entry.type) ?? '');
      this.draft.add('sinks', name, { ...entry, when: when === true ? undefined : when });
    }
    for (const stream of streams) {
      if (!this.served.has(stream) && this.sinks.size > 0)
        this.draft.review(`sources.${stream.source}`, 'no output takes its events');
    }
  }
}
