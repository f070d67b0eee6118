// Lets the SDK's credential providers reach STS and single sign-on through our HTTP client, with its proxy and limits.
import type * as tls from 'node:tls';
import type { ClientTls } from '../../net/tls.js';
import { loadPackage } from '../../support/packages.js';
import { HttpClient, type Transport } from '../http/client.js';

interface SdkRequest {
  method: string;
  protocol: string;
  hostname: string;
  port?: number;
  path: string;
  query?: Record<string, string>;
  headers: Record<string, string>;
  body?: string | Uint8Array;
}

interface SdkResponse {
  statusCode: number;
  headers: object;
  body: Buffer;
}

const AWS_HOST = /\.(?:amazonaws\.com(?:\.cn)?|aws|aws\.amazon\.com)$/;

/** A sink's own CA and server name are for its destination, and must not shut out AWS's public hosts. */
function alsoTrustingAws(own: ClientTls): ClientTls {
  return {
    ...own,
    connectionOptions(host) {
      if (!AWS_HOST.test(host)) return own.connectionOptions(host);
      const { ca, ...options } = own.options();
      const { rootCertificates } = loadPackage('node:tls') as typeof tls;
      return {
        ...options,
        ...(ca && { ca: [...rootCertificates, ca].flat() }),
        rejectUnauthorized: own.verify,
      };
    },
  };
}

export class TokenServiceHandler {
  private readonly client: HttpClient;

  constructor({ timeout, proxy, tls }: Transport) {
    this.client = new HttpClient({ timeout, proxy, tls: alsoTrustingAws(tls) });
  }

  async handle(request: SdkRequest): Promise<{ response: SdkResponse }> {
    const { method, protocol, hostname, port, path, query, body } = request;
    const url = new URL(`${protocol}//${hostname}${port ? `:${port}` : ''}${path}`);
    url.search = new URLSearchParams(query).toString();
    const headers = Object.entries(request.headers).map(
      ([name, value]) => [name.toLowerCase(), value] as const,
    );
    const reply = await this.client.request({
      method,
      url,
      headers: Object.fromEntries(headers),
      body: body instanceof Uint8Array ? Buffer.from(body) : body,
    });
    return { response: { statusCode: reply.status, headers: reply.headers, body: Buffer.from(reply.text) } };
  }

  close(): void {
    this.client.close();
  }
}
