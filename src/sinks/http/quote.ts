// A server's or a proxy's refusal may repeat parts of the request, and its text goes into a dead letter.
import { printable, shorten } from '../../support/text.js';

const LONGEST_QUOTE = 400;
/** Shorter words, such as `Bearer` or `v1`, would also match ordinary text. */
const SHORTEST_SECRET = 8;

/** The path, and each value of the query both as it is sent and decoded. */
export function secretsIn({ pathname, search, searchParams }: URL): string[] {
  const asSent = search.split('&').map((pair) => pair.slice(pair.indexOf('=') + 1));
  return [pathname, ...asSent, ...searchParams.values()];
}

/** A header for basic authentication may come back decoded, so its password is a secret too. */
function withPassword(secret: string): string[] {
  const [, encoded] = /^basic (\S+)$/i.exec(secret) ?? [];
  if (encoded === undefined) return [secret];
  const login = Buffer.from(encoded, 'base64').toString();
  return [secret, login.slice(login.indexOf(':') + 1)];
}

export function quoteWithout(text: string, secrets: readonly (string | undefined)[]): string {
  const words = secrets
    .flatMap((secret) => (secret === undefined ? [] : withPassword(secret)))
    .flatMap((secret) => secret.split(/[ /]/))
    .filter((word) => word.length >= SHORTEST_SECRET);
  // Replaced before anything is cut off, since a token may be longer than the quotation.
  const cleaned = words.reduce((rest, word) => rest.replaceAll(word, '[secret]'), text);
  return printable(shorten(cleaned, LONGEST_QUOTE));
}
