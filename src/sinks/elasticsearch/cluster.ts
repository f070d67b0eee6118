import { z } from 'zod';
import { steadyNow } from '../../support/clock.js';
import type { Log } from '../../support/log.js';
import { AwsAuthorizer } from '../aws/authorizer.js';
import { identitySource } from '../aws/credentials.js';
import { basicAuth, below, HttpClient, type Reply } from '../http/client.js';
import { jsonOf } from '../http/status.js';
import { inRotation } from '../rotation.js';
import { type ElasticsearchSettings, isServerless } from './settings.js';

/** A text body is JSON, and a buffer is a bulk request's lines. */
export type Call = (method: string, path: string, body?: Buffer | string) => Promise<Reply>;

interface Node {
  readonly url: URL;
  failedAt: number;
}

/** The nodes of a cluster, and the credentials for them. */
export class Cluster {
  private readonly client: HttpClient;
  private readonly nodes: Node[];
  private readonly nextNode: () => Node;

  constructor(
    private readonly settings: ElasticsearchSettings,
    urls: readonly URL[],
    log: Log,
  ) {
    const { aws } = settings;
    const service = isServerless(settings) ? 'aoss' : 'es';
    this.client = new HttpClient(
      settings,
      aws &&
        new AwsAuthorizer({ service, region: aws.region }, identitySource(aws, settings, aws.region, log)),
    );
    this.nodes = urls.map((url) => ({ url, failedAt: -Infinity }));
    this.nextNode = inRotation(this.nodes);
  }

  /** Asks whichever node is next. */
  readonly call: Call = (...request) => this.callNode(this.nextNode(), ...request);

  /** A way to ask each node by itself. */
  eachNode(): Call[] {
    return this.nodes.map((node) => this.callNode.bind(this, node));
  }

  close(): void {
    this.client.close();
  }

  private async callNode(node: Node, method: string, path: string, body?: Buffer | string): Promise<Reply> {
    const { api_key, username, password } = this.settings;
    const key = api_key?.reveal();
    const headers = {
      ...(body !== undefined && {
        'content-type': typeof body === 'string' ? 'application/json' : 'application/x-ndjson',
      }),
      ...(key && {
        authorization: `ApiKey ${key.includes(':') ? Buffer.from(key).toString('base64') : key}`,
      }),
      ...(username && password && { authorization: basicAuth(username, password.reveal()) }),
    };
    try {
      const reply = await this.client.request({ method, url: below(node.url, path), headers, body });
      if (reply.status >= 500) node.failedAt = steadyNow();
      return reply;
    } catch (error) {
      node.failedAt = steadyNow();
      throw error;
    }
  }
}

export interface ClusterError {
  type?: string | undefined;
  reason?: string | null | undefined;
  caused_by?: ClusterError | undefined;
}

export const clusterError: z.ZodType<ClusterError> = z.object({
  type: z.string().optional(),
  reason: z.string().nullish(),
  caused_by: z.lazy(() => clusterError).optional(),
});

/** The error in a reply, if it is in the cluster's own form. */
export function errorOf(reply: Reply): ClusterError | undefined {
  const error = jsonOf(reply, z.object({ error: clusterError }))?.error;
  return error?.type === undefined ? undefined : error;
}

/** An error's reason, and then those of its causes. */
export function reasonsOf(error: ClusterError | undefined): string[] {
  return error === undefined ? [] : [...(error.reason ? [error.reason] : []), ...reasonsOf(error.caused_by)];
}
