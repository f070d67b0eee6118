import { z } from 'zod';
import { credential, flag, listenAddress, size, text } from '../../settings/fields.js';
import { serverTls } from '../../net/tls.js';
import { relay, sourceSettings } from '../settings.js';

export const httpSourceSettings = z.strictObject({
  type: z.literal('http'),
  listen: listenAddress.prefault('127.0.0.1:8686').describe('The address to listen on.'),
  path: text
    .regex(/^\//, 'must start with /')
    .optional()
    .describe('The only path that is accepted; any if left out.'),
  token: credential.optional().describe('Requires `Authorization: Bearer` with this token.'),
  hmac: z
    .strictObject({
      secret: credential.describe('The shared secret.'),
      header: text
        .prefault('X-Rampart-Signature-256')
        .describe('The header with the signature, in hex or Base64, with or without `sha256=`.'),
    })
    .optional()
    .describe('Requires an HMAC-SHA256 signature of the body.'),
  tls: serverTls.optional().describe('Serves HTTPS.'),
  allow_unauthenticated: flag
    .prefault(false)
    .describe('Allows an address other than loopback without `token`, `hmac` or `tls.ca`.'),
  max_body_size: size('1KiB', '64MiB')
    .prefault('10MiB')
    .describe('A larger body, before or after it is inflated, gets 413.'),
  relay,
  ...sourceSettings,
});
export type HttpSourceSettings = z.output<typeof httpSourceSettings>;
