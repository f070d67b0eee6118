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

/** What to say of an output that is not carried over. */
export function noSuchSink(type: string): string {
  return `outputs of type ${type} are not carried over, so nothing is sent there`;
}

/** For an output that has a program behind it, which may count on the old shipper's form. */
export function noteNewForm(place: string, reader: string, { draft, names }: Stream): void {
  const change = names.isAtRoot
    ? "without the old shipper's own"
    : "at the top level, not the line or the old shipper's own fields";
  draft.note(place, `${reader} now gets the record's fields ${change}; see that it still reads them`);
}

export function noSuchSource(type: string): string {
  return `inputs of type ${type} are not carried over, so their events are not read`;
}

/** An index in lower case, as the old shippers send it, but for its dates, fields and variables. */
export function lowerCased(index: string): string {
  return index.replace(/[%$]?\{[^}]*\}|%.|[A-Z]/g, (token) =>
    token.length > 1 ? token : token.toLowerCase(),
  );
}

/** A host, which may bring its own scheme, port and path, as a URL. */
export function urlOf(host: string, scheme: string, port: string, path = ''): string {
  const [, own = `${scheme}://`, authority = '', rest = ''] =
    /^(\w+:\/\/)?((?:\$\{[^}]*\}|[^/])*)(.*)$/s.exec(host) ?? [];
  const bare = authority.replace(/^.*@/, '');
  const isIpv6 = /^[\da-f]*:[\da-f]*:[\da-f:]*$/i.test(bare);
  const hasPort = !isIpv6 && /:(?:\d+\}?|\$\{[^}]*\})$/.test(bare);
  const tail = rest || (path === '' || path.startsWith('/') ? path : `/${path}`);
  return `${own}${isIpv6 ? `[${bare}]` : authority}${hasPort ? '' : `:${port}`}${tail}`;
}

/** Unless the password comes from a variable, which cannot be encoded here. */
export function basicAuthorization(place: string, draft: Draft, user?: string, password = ''): Entry {
  if (user === undefined) return {};
  if (!`${user}${password}`.includes('${'))
    return { Authorization: `Basic ${Buffer.from(`${user}:${password}`).toString('base64')}` };
  draft.review(place, 'put the user and password, in Base64, into an Authorization header of the sink');
  return {};
}
