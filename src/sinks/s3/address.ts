// Where a bucket is reached and how requests to it are signed, for each kind of name that `bucket` can be.
import { isIP } from 'node:net';
import { hostOf } from '../../net/causes.js';
import { InputError } from '../../support/errors.js';
import { type EndpointChoices, partitionOf } from '../aws/endpoints.js';
import { encodeStrictly, type Scope } from '../aws/signature.js';

export interface BucketAddress extends Scope {
  /** Ends in a slash, which an object's key follows. */
  readonly url: URL;
}

const HOST_LABEL = /^[a-z\d][a-z\d-]{1,61}[a-z\d]$/;
const ACCESS_POINT =
  /^arn:[\w-]+:(s3|s3-outposts|s3-object-lambda):([a-z\d-]+):(\d+):(?:outpost[:/]([\w-]+)[:/])?accesspoint[:/]([\w-]+)$/;
const DIRECTORY_BUCKET = /^.+--([a-z\d-]+-az\d+)--xa?-s3$/;
/** The alias of an access point on Outposts, which holds the kind of hardware and the outpost's id. */
const OUTPOST_ALIAS = /^.*([eo])([a-z\d]{17}).{25}--op-s3$/;

function under(endpoint: URL, label: string | undefined, segment?: string): URL {
  const path = `${endpoint.pathname.replace(/\/$/, '')}/${segment ? `${encodeStrictly(segment)}/` : ''}`;
  return new URL(
    `${endpoint.protocol}//${label ? `${label}.` : ''}${endpoint.host}${path}${endpoint.search}`,
  );
}

/** A store named by `endpoint` is addressed by path. */
export function addressOf(
  bucket: string,
  endpoint: URL | undefined,
  choices: EndpointChoices,
): BucketAddress {
  const custom = endpoint ?? choices.configured;
  const [fips, dualStack] = [choices.isFips ? '-fips' : '', choices.isDualStack ? '.dualstack' : ''];
  const base = (prefix: string, region = choices.region): URL =>
    custom ?? new URL(`https://${prefix}.${region}.${partitionOf(region).dnsSuffix}`);
  const { region } = choices;
  if (custom === undefined && !HOST_LABEL.test(region))
    throw new InputError(`${region} is not the name of an AWS region`);

  if (bucket.startsWith('arn:')) {
    const [, service, ownRegion = '', account, outpost, name] = ACCESS_POINT.exec(bucket) ?? [];
    if (service === undefined)
      throw new InputError("bucket must be a name, or the ARN of one region's access point");
    const prefix = service === 's3' ? `s3-accesspoint${fips}${dualStack}` : `${service}${fips}`;
    const label = `${name}-${account}${outpost ? `.${outpost}` : ''}`;
    return { url: under(base(prefix, ownRegion), label), service, region: ownRegion };
  }
  const [, hardware, outpost] = OUTPOST_ALIAS.exec(bucket) ?? [];
  if (hardware !== undefined) {
    const label = `${bucket}.${hardware === 'e' ? 'ec2' : `op-${outpost}`}`;
    return { url: under(base('s3-outposts'), label), service: 's3-outposts', region };
  }
  const [, zone] = DIRECTORY_BUCKET.exec(bucket) ?? [];
  const store = base(`${zone ? `s3express${fips}-${zone}` : `s3${fips}`}${dualStack}`);
  const isHosted = (zone || !endpoint) && HOST_LABEL.test(bucket) && isIP(hostOf(store)) === 0;
  const url = isHosted ? under(store, bucket) : under(store, undefined, bucket);
  return { url, service: zone ? 's3express' : 's3', region };
}
