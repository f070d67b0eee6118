import { steadyNow, wallNow } from '../../support/clock.js';
import { formatAge, MINUTE } from '../../support/units.js';
import type { Attempt, Authorizer, Reply, Request } from '../http/client.js';
import { DestinationFault } from '../sink.js';
import type { AwsIdentity, IdentitySource } from './credentials.js';
import { blamesClock, credentialFaultOf } from './errors.js';
import { type Scope, sign } from './signature.js';

/** AWS allows five minutes, and fifteen for S3. */
const MOST_SKEW_MS = 4 * MINUTE;

const isRefusal = ({ status }: Reply): boolean => status === 400 || status === 401 || status === 403;
const keysOf = ({ accessKeyId, secretAccessKey, sessionToken }: AwsIdentity): string =>
  [accessKeyId, secretAccessKey, sessionToken].join();

/** The time as AWS has it: this host's, until a refusal shows that to be wrong. */
export class AwsClock {
  private offsetMs = 0;

  now(): number {
    return wallNow() + this.offsetMs;
  }

  /** Throws if a request that was dated `signedAt` was refused at another time, and goes by that time from then on. */
  check(refusal: Reply, signedAt: number, tookMs: number): void {
    const theirs = Date.parse(refusal.headers.date ?? '');
    if (!(theirs < signedAt - MOST_SKEW_MS || theirs > signedAt + tookMs + MOST_SKEW_MS)) return;
    this.offsetMs = theirs - wallNow();
    const gap = Math.abs(this.offsetMs);
    const cause =
      gap < MOST_SKEW_MS
        ? "this host's clock has been set"
        : `this host's clock is ${formatAge(gap)} ${this.offsetMs > 0 ? 'behind' : 'ahead of'} the destination's; set it right`;
    throw new DestinationFault(`HTTP ${refusal.status}: ${cause}`);
  }
}

/** Signs each request. If the credentials are refused it looks for newer ones, and tries those once. */
export class AwsAuthorizer implements Authorizer {
  constructor(
    private readonly scope: Scope,
    private readonly source: IdentitySource,
    private readonly clock = new AwsClock(),
  ) {}

  async send(request: Request, attempt: Attempt): Promise<Reply> {
    const identity = await this.source.current();
    let reply = await this.sendAs(identity, request, attempt);
    if (this.mayBeStale(identity, reply)) {
      this.source.discard(identity);
      const next = await this.source.current();
      if (keysOf(next) !== keysOf(identity)) reply = await this.sendAs(next, request, attempt);
    }
    const fault = isRefusal(reply) && credentialFaultOf(reply);
    if (fault) throw new DestinationFault(fault);
    return reply;
  }

  close(): void {
    this.source.close();
  }

  private async sendAs(identity: AwsIdentity, request: Request, attempt: Attempt): Promise<Reply> {
    const [signedAt, startedAt] = [this.clock.now(), steadyNow()];
    const { proof, path } = await sign(request, this.scope, identity, signedAt);
    const reply = await attempt(proof, path);
    if (this.mayBeForTime(request, reply)) this.clock.check(reply, signedAt, steadyNow() - startedAt);
    return reply;
  }

  /** Any other refusal may come from a proxy whose own clock is wrong, and would then misdate events and locks. */
  private mayBeForTime({ method }: Request, reply: Reply): boolean {
    const givesNoReason = reply.status === 403 && (method === 'HEAD' || this.scope.service === 'aoss');
    return givesNoReason || (isRefusal(reply) && blamesClock(reply));
  }

  /** OpenSearch Serverless gives no reason for a 403, nor does any answer to HEAD. */
  private mayBeStale({ expiration }: AwsIdentity, reply: Reply): boolean {
    if (isRefusal(reply) && credentialFaultOf(reply)) return true;
    return reply.status === 403 && (expiration === undefined || expiration.getTime() <= this.clock.now());
  }
}
