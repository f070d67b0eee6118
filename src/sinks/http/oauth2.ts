// Bearer tokens by the client credentials grant of RFC 6749, with a secret or with an assertion as in RFC 7523.
import { z } from 'zod';
import { readTextFile } from '../../support/charset.js';
import { messageOf } from '../../support/errors.js';
import { MINUTE } from '../../support/units.js';
import { DestinationFault } from '../sink.js';
import { type Attempt, type Authorizer, basicAuth, HttpClient, type Reply } from './client.js';
import { type Grant, Lease } from './lease.js';
import type { Oauth2Settings, WithOauth2 } from './oauth2-settings.js';
import type { HttpSettings } from './settings.js';
import { describeStatus, foreignReply, isSuccess, jsonOf, retryAfterOf } from './status.js';

const ASSUMED_LIFE_S = (10 * MINUTE) / 1000;

const tokenReply = z.object({
  access_token: z.string().regex(/^[!-~]+$/),
  token_type: z
    .string()
    .regex(/^bearer/i)
    .nullish(),
  expires_in: z.coerce.number().positive().catch(ASSUMED_LIFE_S),
});

const errorReply = z.object({
  error: z.string(),
  /** Entra's numbers for the cause. */
  error_codes: z.array(z.int().min(0).max(99_999_999)).catch([]),
});

/** The issuer's own description may repeat what it was sent, so only these words reach the log. */
const CAUSES = new Map([
  ['invalid_client', 'the client was refused; check client_id and its secret or assertion'],
  ['invalid_grant', 'the credentials have expired or are meant for another issuer'],
  ['unauthorized_client', 'the client is unknown or may not use the client credentials grant'],
  ['unsupported_grant_type', 'the issuer does not offer the client credentials grant'],
  ['invalid_scope', 'the scope was refused; check oauth2.scope'],
  ['invalid_resource', 'the scope names an API that the issuer does not know; check oauth2.scope'],
  ['invalid_request', 'the request was refused; check token_url, and whether it needs a scope or audience'],
  ['access_denied', 'the client may not have such a token; check its rights, scope and audience'],
]);

function refusalOf(reply: Reply): DestinationFault {
  const { error = '', error_codes: [number] = [] } = jsonOf(reply, errorReply) ?? {};
  const cause = CAUSES.get(error);
  const codes = number === undefined ? error : `${error}, AADSTS${number}`;
  return new DestinationFault(
    cause === undefined ? describeStatus(reply.status) : `HTTP ${reply.status}: ${cause} (${codes})`,
    retryAfterOf(reply),
  );
}

const isClientRefused = (reply: Reply): boolean =>
  reply.status === 401 || (!isSuccess(reply) && jsonOf(reply, errorReply)?.error === 'invalid_client');

const formEncoded = (value: string): string => new URLSearchParams({ v: value }).toString().slice(2);

type Bearer = Readonly<Record<'authorization', string>>;

class TokenAuthorizer implements Authorizer {
  private readonly issuer: HttpClient;
  private readonly lease = new Lease(() => this.obtain());
  /** Issuers differ in where they want the secret. Unknown until one way has worked. */
  private secretPlace: 'form' | 'header' | undefined;

  constructor(
    private readonly settings: Oauth2Settings,
    { timeout, proxy }: HttpSettings,
  ) {
    // The sink's headers and certificates are for its destination alone.
    this.issuer = new HttpClient({ timeout, proxy, tls: settings.tls });
  }

  async send(_: unknown, attempt: Attempt): Promise<Reply> {
    const bearer = await this.lease.current();
    const first = await attempt(bearer);
    if (first.status !== 401) return first;
    this.lease.discard(bearer);
    const second = await attempt(await this.lease.current());
    if (second.status !== 401) return second;
    throw new DestinationFault(
      "HTTP 401: even a new token was refused; check oauth2.scope, and that the destination trusts the token's issuer",
    );
  }

  close(): void {
    this.issuer.close();
  }

  private async obtain(): Promise<Grant<Bearer>> {
    try {
      const reply = await this.askEitherWay();
      if (!isSuccess(reply)) throw refusalOf(reply);
      const token = jsonOf(reply, tokenReply);
      if (token === undefined) throw foreignReply(reply, 'no bearer token');
      return { value: { authorization: `Bearer ${token.access_token}` }, lifeMs: token.expires_in * 1000 };
    } catch (error) {
      const retryAfterMs = error instanceof DestinationFault ? error.retryAfterMs : undefined;
      throw new DestinationFault(`no token from oauth2.token_url: ${messageOf(error)}`, retryAfterMs);
    }
  }

  private async askEitherWay(): Promise<Reply> {
    const { client_id, client_secret, client_assertion_file: file } = this.settings;
    if (file !== undefined) {
      const client_assertion = readTextFile(file).trim();
      if (client_assertion === '') throw new Error(`${file} is empty`);
      const client_assertion_type = 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer';
      return this.ask({ client_id, client_assertion_type, client_assertion });
    }
    const secret = client_secret?.reveal() ?? '';
    const inHeader = (): Promise<Reply> =>
      this.ask({}, { authorization: basicAuth(formEncoded(client_id), formEncoded(secret)) });
    if (this.secretPlace === 'header') return inHeader();
    const first = await this.ask({ client_id, client_secret: secret });
    if (isSuccess(first)) this.secretPlace = 'form';
    if (this.secretPlace === 'form' || !isClientRefused(first)) return first;
    const second = await inHeader();
    if (isSuccess(second)) this.secretPlace = 'header';
    return isClientRefused(second) ? first : second;
  }

  private ask(client: Record<string, string>, headers: Record<string, string> = {}): Promise<Reply> {
    const { token_url: url, scope, audience } = this.settings;
    const form = {
      grant_type: 'client_credentials',
      ...client,
      ...(scope && { scope }),
      ...(audience && { audience }),
    };
    return this.issuer.request({
      method: 'POST',
      url,
      headers: {
        'content-type': 'application/x-www-form-urlencoded',
        accept: 'application/json',
        ...headers,
      },
      body: new URLSearchParams(form).toString(),
    });
  }
}

/** The client for a sink that takes `oauth2`. It is a plain one if that is left out. */
export function clientWithOauth2(settings: WithOauth2): HttpClient {
  return new HttpClient(settings, settings.oauth2 && new TokenAuthorizer(settings.oauth2, settings));
}
