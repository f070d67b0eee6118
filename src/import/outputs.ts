// What the shippers' outputs have alike.
import type { Draft, Entry } from './draft.js';
import type { Stream } from './stream.js';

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
