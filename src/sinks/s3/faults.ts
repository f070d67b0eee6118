import { awsErrorOf, xmlText } from '../aws/errors.js';
import { awsRegion } from '../aws/settings.js';
import type { Reply } from '../http/client.js';
import { describeStatus } from '../http/status.js';
import { DestinationFault } from '../sink.js';

const CAUSES: [name: RegExp, cause: string][] = [
  [
    /^(?:PermanentRedirect|AuthorizationHeaderMalformed|IllegalLocationConstraintException|InvalidRegion(?:Name)?)$/,
    'the bucket is in another region; set region',
  ],
  [/^(?:NoSuchBucket|NotFound)$/, 'the bucket does not exist; check bucket and endpoint'],
  [/^RequestTimeTooSkewed$/, "this host's clock is too far from the store's"],
  [/^(?:RequestTimeout|IncompleteBody|BadDigest)$/, 'the upload did not arrive whole'],
  [
    /^ObjectLockConfigurationNotFoundError$/,
    'the bucket has no Object Lock; switch it on, or remove object_lock',
  ],
];

/** An answer of the store's that is no success. */
export class StoreRefusal extends DestinationFault {
  constructor(
    readonly status: number,
    code: string,
    /** The cause in our words, if the answer shows it. */
    readonly knownCause: string | undefined,
  ) {
    super(`${knownCause ? `HTTP ${status}: ${knownCause}` : describeStatus(status)} (${code})`);
  }

  /** Stores say in many ways that they do not know a header, and seldom which. */
  get mayBeForAHeader(): boolean {
    return (this.status === 400 || this.status === 501) && this.knownCause === undefined;
  }
}

export function refusalOf(reply: Reply, ownRegion: string): StoreRefusal {
  const { status, headers } = reply;
  const { code: written } = awsErrorOf(reply);
  // An answer to HEAD has no body to give a code in.
  const code = written === 'Error' && status === 404 ? 'NotFound' : written;
  // The store's words reach the log, so only those that look like a name are taken.
  const region =
    awsRegion.safeParse(xmlText(reply, 'Region') ?? headers['x-amz-bucket-region']).data ?? ownRegion;
  const cause =
    region !== ownRegion && status <= 400
      ? `the bucket is in ${region}, not ${ownRegion}; set region: ${region}`
      : CAUSES.find(([name]) => name.test(status === 301 ? 'PermanentRedirect' : code))?.[1];
  return new StoreRefusal(status, code, cause);
}
