import { hash } from 'node:crypto';
import type * as checksums from '@smithy/core/checksum';
import type * as sigv4 from '@smithy/signature-v4';
import { loadPackage } from '../../support/packages.js';
import type { Request } from '../http/client.js';
import type { AwsIdentity } from './credentials.js';

export interface Scope {
  readonly service: string;
  readonly region: string;
}

/** Proxies change other headers, and OpenSearch Serverless refuses a signed Content-Length. */
const SIGNED_HEADERS = /^(?:host|content-type|content-md5|if-none-match|x-amz-.*)$/;

/** Percent-encodes all but the unreserved characters, which is the form that a signature covers. */
export function encodeStrictly(text: string): string {
  return encodeURIComponent(text).replace(
    /[!'()*]/g,
    (sign) => `%${sign.charCodeAt(0).toString(16).toUpperCase()}`,
  );
}

/** Signature Version 4. Gives the headers to add, and the path with its query spelt as it was signed. */
export async function sign(
  { method, url, path = url.pathname, headers = {}, body = '' }: Request,
  { service, region }: Scope,
  { accessKeyId, secretAccessKey, sessionToken, headers: ofIdentity }: AwsIdentity,
  timeMs: number,
): Promise<{ proof: Record<string, string>; path: string }> {
  const isS3 = service.startsWith('s3');
  const signer = new (loadPackage('@smithy/signature-v4') as typeof sigv4).SignatureV4({
    service,
    region,
    credentials: { accessKeyId, secretAccessKey, sessionToken },
    sha256: (loadPackage('@smithy/core/checksum') as typeof checksums).Sha256,
    uriEscapePath: !isS3,
    applyChecksum: false,
  });
  const own = {
    host: url.host,
    ...Object.fromEntries(Object.entries(headers).filter(([name]) => SIGNED_HEADERS.test(name))),
    ...((isS3 || service === 'aoss') && { 'x-amz-content-sha256': hash('sha256', body) }),
    ...ofIdentity,
  };
  const { searchParams, protocol, hostname } = url;
  const query = Object.fromEntries([...searchParams.keys()].map((key) => [key, searchParams.getAll(key)]));
  const signed = await signer.sign(
    { method, protocol, hostname, path, query, headers: own, body },
    { signingDate: new Date(timeMs) },
  );
  const search = [...searchParams].map((pair) => pair.map(encodeStrictly).join('=')).join('&');
  return { proof: signed.headers, path: search === '' ? path : `${path}?${search}` };
}
