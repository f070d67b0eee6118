import { httpServer } from './servers.js';

/** An OAuth 2 token endpoint. It numbers its tokens, and `intercept(form, request)` may answer in its place. */
export async function tokenIssuer({ life = 3600, intercept = () => undefined, tlsOptions } = {}) {
  let issued = 0;
  const server = await httpServer(async (request) => {
    request.form = Object.fromEntries(new URLSearchParams(request.body));
    return (
      (await issuer.intercept(request.form, request)) ?? {
        body: { access_token: `canary-token-${++issued}`, token_type: 'Bearer', expires_in: life },
      }
    );
  }, tlsOptions);
  const issuer = {
    ...server,
    intercept,
    oauth2: { token_url: `${server.url}/token`, client_id: 'agent', client_secret: 'canary-secret' },
  };
  return issuer;
}
