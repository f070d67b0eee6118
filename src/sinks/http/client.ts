import * as http from 'node:http';
import type * as https from 'node:https';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import type * as tunnel from 'https-proxy-agent';
import { causeOf, hostOf, timeoutError } from '../../net/causes.js';
import { dialOptions } from '../../net/dial.js';
import { loadPackage } from '../../support/packages.js';
import { VERSION } from '../../support/version.js';
import { DestinationFault } from '../sink.js';
import { describeTunnelRefusal, portOf, proxyFor } from './proxy.js';
import { quoteWithout, secretsIn } from './quote.js';
import type { HttpSettings } from './settings.js';

export const compress = (body: Buffer): Promise<Buffer> =>
  promisify(gzip)(body, { level: 3, chunkSize: 128 * 1024 });

const MAX_REPLY = 16 * 2 ** 20;
/** Below the five seconds after which common servers drop an idle connection. */
const IDLE_MS = 4000;
/** How long a body waits for `100 Continue`, which not every server sends. */
const CONTINUE_MS = 1000;

export interface Request {
  method: string;
  url: URL;
  /** Sent as it is, in place of the URL's own path. */
  path?: string | undefined;
  headers?: Record<string, string>;
  body?: Buffer | string | undefined;
}

export interface Reply {
  status: number;
  headers: http.IncomingHttpHeaders;
  body: Buffer;
  text: string;
  /** Makes something that the destination said fit for a dead letter: short, printable and without our credentials. */
  quote(text: string): string;
}

/** Sends a request once, with these further headers, and perhaps with its path and query spelt otherwise. */
export type Attempt = (proof: Readonly<Record<string, string>>, target?: string) => Promise<Reply>;

/** Proves who is asking, where a fixed header cannot. */
export interface Authorizer {
  /** Gets the request as it will travel, compressed. It may try once more if the proof is refused. */
  send(request: Request, attempt: Attempt): Promise<Reply>;
  close(): void;
}

export type Transport = Pick<HttpSettings, 'timeout' | 'proxy' | 'tls'> & Partial<HttpSettings>;

export function basicAuth(user: string, password: string): string {
  return `Basic ${Buffer.from(`${user}:${password}`).toString('base64')}`;
}

function userOf(url: URL): string | undefined {
  const decode = (part: string): string =>
    new URLSearchParams(`v=${part.replace(/[+&]/g, encodeURIComponent)}`).get('v') ?? '';
  return url.username === '' && url.password === ''
    ? undefined
    : basicAuth(decode(url.username), decode(url.password));
}

const moduleFor = (url: URL): typeof http | typeof https =>
  url.protocol === 'https:' ? (loadPackage('node:https') as typeof https) : http;

/** Keeps connections, follows no redirect, and bounds every request in time and size. */
export class HttpClient {
  private readonly agents = new Map<string, http.Agent>();
  private readonly aborts = new Set<(error: Error) => void>();
  private certificates: unknown;
  private isClosed = false;

  constructor(
    private readonly settings: Transport,
    private readonly authorizer?: Authorizer,
  ) {}

  async request({ method, url, path = url.pathname, headers = {}, body }: Request): Promise<Reply> {
    const isZipped = Buffer.isBuffer(body) && this.settings.compression === 'gzip';
    const payload = isZipped ? await compress(body) : body;
    const user = userOf(url);
    const all: Record<string, string> = {
      'user-agent': `auditship/${VERSION}`,
      ...(user && { authorization: user }),
      ...headers,
    };
    const secrets = [all.authorization, all['dd-api-key'], ...secretsIn(url)];
    for (const [name, value] of Object.entries(this.settings.headers ?? {}))
      secrets.push((all[name.toLowerCase()] = value.reveal()));
    if (isZipped) all['content-encoding'] = 'gzip';
    if (payload !== undefined) all['content-length'] = String(Buffer.byteLength(payload));
    const attempt: Attempt = async (proof, target = path + url.search) => {
      secrets.push(proof.authorization, proof['x-amz-security-token']);
      try {
        if (this.isClosed) throw new Error('the sink is closed');
        const request = this.start(method, url, target, { ...all, ...proof });
        secrets.push(request.getHeader('proxy-authorization')?.toString());
        const reply = await this.exchange(request, payload);
        return { ...reply, quote: (text) => quoteWithout(text, secrets) };
      } catch (error) {
        throw new DestinationFault(causeOf(error));
      }
    };
    return this.authorizer?.send({ method, url, path, headers: all, body: payload }, attempt) ?? attempt({});
  }

  close(): void {
    this.isClosed = true;
    this.authorizer?.close();
    for (const abort of this.aborts) abort(new Error('the sink is closed'));
    for (const agent of this.agents.values()) agent.destroy();
  }

  private start(method: string, url: URL, path: string, headers: Record<string, string>): http.ClientRequest {
    const proxy = proxyFor(url, this.settings.proxy);
    if (proxy === undefined || url.protocol === 'https:') {
      const tls = url.protocol === 'https:' ? this.settings.tls.connectionOptions(hostOf(url)) : {};
      const options = {
        ...tls,
        method,
        host: hostOf(url),
        port: portOf(url),
        path,
        headers,
        agent: this.agentFor(url, proxy),
      };
      return moduleFor(url).request(options as https.RequestOptions);
    }
    // Plain HTTP goes to a proxy as it is: many allow a tunnel to port 443 only.
    const user = userOf(proxy);
    return moduleFor(proxy).request({
      method,
      host: hostOf(proxy),
      port: portOf(proxy),
      path: url.origin + path,
      headers: { host: url.host, ...headers, ...(user && { 'proxy-authorization': user }) },
      agent: this.agentFor(proxy, undefined),
    });
  }

  private agentFor(url: URL, proxy: URL | undefined): http.Agent {
    // Connections made with the old certificates finish their requests and then time out.
    if (this.certificates !== (this.certificates = this.settings.tls.options())) this.agents.clear();
    const key = `${url.protocol}${proxy?.href ?? ''}`;
    const options = { keepAlive: true, timeout: IDLE_MS, ...dialOptions(this.settings.timeout) };
    const agent =
      this.agents.get(key) ??
      (proxy
        ? new (loadPackage('https-proxy-agent') as typeof tunnel).HttpsProxyAgent(proxy, options)
        : new (moduleFor(url).Agent)(options));
    this.agents.set(key, agent);
    return agent;
  }

  private exchange(
    request: http.ClientRequest,
    payload: Buffer | string | undefined,
  ): Promise<Omit<Reply, 'quote'>> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => abort(timeoutError()), this.settings.timeout);
      const sendBody = (): void => {
        if (!request.writableEnded) request.end(payload);
      };
      const wait = request.hasHeader('expect') ? setTimeout(sendBody, CONTINUE_MS) : undefined;
      const finish = (): void => {
        clearTimeout(timer);
        clearTimeout(wait);
        this.aborts.delete(abort);
      };
      const abort = (error: Error): void => {
        finish();
        request.destroy();
        reject(error);
      };
      this.aborts.add(abort);
      // The proxy's refusal would otherwise pass for the destination's answer.
      request.on('proxyConnect', ({ statusCode }: { statusCode: number }) => {
        if (statusCode !== 200) abort(new Error(describeTunnelRefusal(statusCode)));
      });
      request.on('error', abort).on('response', (response) => {
        const chunks: Buffer[] = [];
        let length = 0;
        response.on('error', abort).on('data', (chunk: Buffer) => {
          chunks.push(chunk);
          if ((length += chunk.length) > MAX_REPLY)
            abort(new Error('the reply is too large to be the one expected'));
        });
        response.on('end', () => {
          finish();
          // An early answer: the rest of the body must not be written, since its memory is about to be reused.
          if (!request.writableFinished) request.destroy();
          const body = Buffer.concat(chunks);
          resolve({
            status: response.statusCode ?? 0,
            headers: response.headers,
            body,
            text: body.toString(),
          });
        });
      });
      if (wait) request.on('continue', sendBody);
      else sendBody();
    });
  }
}

/** A path below a base URL, which may have a path and a query of its own. */
export function below(base: URL, path: string): URL {
  const url = new URL(base);
  const [pathname = '', query] = path.split('?');
  url.pathname = `${base.pathname.replace(/\/$/, '')}/${pathname}`;
  if (query !== undefined) url.search = base.search === '' ? query : `${base.search}&${query}`;
  return url;
}
