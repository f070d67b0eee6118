import { z } from 'zod';
import { hostOf } from '../../net/causes.js';
import { isLoopback } from '../../event/address.js';
import { clientTls } from '../../net/tls.js';
import { checked, credential, filePath, soleKey, text, url } from '../../settings/fields.js';
import type { HttpSettings } from './settings.js';

export const oauth2Settings = z
  .strictObject({
    token_url: url('https', 'http').describe('The token endpoint.'),
    client_id: text.describe("The client's id."),
    client_secret: credential.optional().describe("The client's secret."),
    client_assertion_file: filePath
      .optional()
      .describe("A file with a workload's signed token, instead of `client_secret`. It is read each time."),
    scope: text.optional().describe('The scopes to ask for, separated by spaces.'),
    audience: text.optional().describe('For an issuer that wants the API named in this way, as Auth0 does.'),
    tls: clientTls.describe("For the token endpoint, to which the sink's own `tls` does not apply."),
  })
  .transform(
    checked((written) => {
      soleKey(written, ['client_secret', 'client_assertion_file']);
      return written;
    }),
  )
  .describe('Gets a bearer token for the requests, with OAuth 2 client credentials.');
export type Oauth2Settings = z.output<typeof oauth2Settings>;

export type WithOauth2 = HttpSettings & { oauth2?: Oauth2Settings | undefined };

export function oauth2Warnings({ oauth2, headers }: WithOauth2): string[] {
  if (oauth2 === undefined) return [];
  const isClear = oauth2.token_url.protocol === 'http:' && !isLoopback(hostOf(oauth2.token_url));
  const hasOwnHeader = Object.keys(headers).some((name) => name.toLowerCase() === 'authorization');
  return [
    ...(isClear ? ["the client's credentials travel to oauth2.token_url unencrypted"] : []),
    ...(oauth2.tls.verify ? [] : ["oauth2.tls.verify is off, so the issuer's identity is not checked"]),
    ...(hasOwnHeader
      ? ['the Authorization header is not sent, since the token of oauth2 takes its place']
      : []),
  ];
}
