import type { Log } from '../../support/log.js';
import { MINUTE } from '../../support/units.js';
import { AwsAuthorizer, AwsClock } from '../aws/authorizer.js';
import { type AwsIdentity, type IdentitySource, identitySource } from '../aws/credentials.js';
import { xmlText } from '../aws/errors.js';
import { encodeStrictly } from '../aws/signature.js';
import { HttpClient, type Reply, type Request } from '../http/client.js';
import { Lease } from '../http/lease.js';
import { foreignReply, isSuccess } from '../http/status.js';
import type { BucketAddress } from './address.js';
import { refusalOf, type StoreRefusal } from './faults.js';
import type { S3Settings } from './settings.js';

const SESSION_MS = 5 * MINUTE;

interface Call extends Pick<Request, 'method' | 'headers' | 'body'> {
  /** The object's key. Without it, the call is about the bucket. */
  key?: string;
  /** The subresource that is asked for, such as `object-lock`. */
  aspect?: string;
}

function requestTo(bucket: URL, { key = '', aspect, ...rest }: Call): Request {
  const url = new URL(bucket);
  if (aspect) url.searchParams.append(aspect, '');
  // A URL would resolve the `.` and `..` that a key may hold.
  return { ...rest, url, path: url.pathname + key.split('/').map(encodeStrictly).join('/') };
}

/** A directory bucket takes only the credentials of a session with it. */
function sessionsWith({ url, region }: BucketAddress, client: HttpClient): IdentitySource {
  const lease = new Lease<AwsIdentity>(async () => {
    const reply = await client.request(requestTo(url, { method: 'GET', aspect: 'session' }));
    if (!isSuccess(reply)) throw refusalOf(reply, region);
    const [accessKeyId, secretAccessKey, token] = ['AccessKeyId', 'SecretAccessKey', 'SessionToken'].map(
      (name) => xmlText(reply, name),
    );
    if (!accessKeyId || !secretAccessKey || !token) throw foreignReply(reply, 'no session');
    return {
      value: { accessKeyId, secretAccessKey, headers: { 'x-amz-s3session-token': token } },
      lifeMs: SESSION_MS,
    };
  });
  return {
    current: () => lease.current(),
    discard: (identity) => lease.discard(identity),
    close: () => client.close(),
  };
}

const isLoginPage = ({ headers }: Reply): boolean =>
  headers['content-type']?.startsWith('text/html') === true && !headers.etag && !headers['x-amz-request-id'];

/** Makes signed requests to one bucket. */
export class Bucket {
  private readonly client: HttpClient;
  readonly clock = new AwsClock();

  constructor(
    private readonly address: BucketAddress,
    settings: S3Settings,
    region: string,
    log: Log,
  ) {
    const transport = { timeout: settings.timeout, tls: settings.tls, proxy: 'none' as const };
    const clientOf = (source: IdentitySource): HttpClient =>
      new HttpClient(transport, new AwsAuthorizer(address, source, this.clock));
    const client = clientOf(identitySource(settings, transport, region, log));
    this.client = address.service === 's3express' ? clientOf(sessionsWith(address, client)) : client;
  }

  /** Gives the store's refusal, if any, and throws if there is no answer. */
  async ask(call: Call): Promise<StoreRefusal | undefined> {
    const reply = await this.client.request(requestTo(this.address.url, call));
    if (!isSuccess(reply)) return refusalOf(reply, this.address.region);
    if (isLoginPage(reply)) throw foreignReply(reply, 'a web page');
    // S3 can fail after it has sent its status.
    return xmlText(reply, 'Code') === undefined
      ? undefined
      : refusalOf({ ...reply, status: 503 }, this.address.region);
  }

  close(): void {
    this.client.close();
  }
}
