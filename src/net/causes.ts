import { codeOf, messageOf } from '../support/errors.js';

const CAUSES: [RegExp, string][] = [
  [/^(?:ENOTFOUND|EAI_AGAIN|EDNS)$/, 'DNS does not know the host name; check its spelling and the resolver'],
  [/ECONNREFUSED/, 'connection refused; check that the service runs and the port is right'],
  [/EHOSTUNREACH|ENETUNREACH/, 'no route to the host; check the address and firewalls'],
  [/ETIMEDOUT/, 'timed out; check firewalls and whether the destination is overloaded'],
  [
    /CERT_HAS_EXPIRED|certificate has expired/,
    "the server's certificate has expired; renew it, or check this host's clock",
  ],
  [/CERT_NOT_YET_VALID/, "the server's certificate is not valid yet; check this host's clock"],
  [
    /ALTNAME_INVALID|certificate's altnames/,
    "the server's certificate is for another host name; use a name that it carries, or set tls.server_name",
  ],
  [
    /UNABLE_TO_VERIFY_LEAF|unable to verify the first/,
    "the server's certificate comes from an unknown CA; set tls.ca to the CA that issued it, or have the server send its intermediate certificates",
  ],
  [
    /SELF_SIGNED|UNABLE_TO_GET_ISSUER|CERT_UNTRUSTED|CERT_SIGNATURE|self.signed cert|unable to get/,
    "the server's certificate comes from an unknown CA; set tls.ca to that CA's certificate",
  ],
  [
    /CERTIFICATE_REQUIRED|alert certificate required/,
    'the server requires a client certificate; set tls.cert and tls.key',
  ],
  [
    /ALERT_(?:UNKNOWN_CA|BAD_CERT|CERTIFICATE_|DECRYPT|ACCESS)|alert (?:unknown ca|bad cert|certificate)/,
    'the server rejected the client certificate; check tls.cert and the CAs that the server trusts',
  ],
  [
    /WRONG_VERSION_NUMBER|wrong version number|packet length too long/,
    'the server does not speak TLS on this port; check the scheme and port in the URL',
  ],
  [
    /ECONNRESET|EPIPE/,
    'the connection was cut by the other side; check its log, and whether it expects TLS or a client certificate',
  ],
];

/** Picks among the errors for a host's addresses. That this host lacks IPv6 or IPv4 explains the least. */
function mostTelling(errors: unknown[]): unknown {
  return errors.find((error) => !/UNREACH|EADDRNOTAVAIL|EAFNOSUPPORT/.test(codeOf(error) ?? '')) ?? errors[0];
}

/** What went wrong on the network, and the likely fix. */
export function causeOf(error: unknown): string {
  const cause = error instanceof AggregateError ? mostTelling(error.errors) : error;
  const [code, message] = [codeOf(cause) ?? '', messageOf(cause)];
  return CAUSES.find(([pattern]) => pattern.test(code) || pattern.test(message))?.[1] ?? message;
}

export function timeoutError(): Error {
  return Object.assign(new Error('timed out'), { code: 'ETIMEDOUT' });
}

/** Without the brackets that a URL puts around an IPv6 address. */
export function hostOf(url: URL): string {
  return url.hostname.replace(/^\[|\]$/g, '');
}
