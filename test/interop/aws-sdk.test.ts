// The S3 sink finds a bucket without the SDK's client. That client says where it would have gone, and sends nothing.
import { PutObjectCommand, S3Client } from '@aws-sdk/client-s3';
import { expect, test } from 'vitest';
import { endpointChoices } from '../../src/sinks/aws/endpoints.js';
import { addressOf } from '../../src/sinks/s3/address.js';
import { awsEnvironment } from '../support/cloud.js';
import { Workspace } from '../support/workspace.js';

async function bySdk(bucket, region, endpoint) {
  let sent;
  const client = new S3Client({
    region,
    ...(endpoint && { endpoint, forcePathStyle: true }),
    credentials: { accessKeyId: 'testing', secretAccessKey: 'testing' },
    disableS3ExpressSessionAuth: true,
    requestHandler: {
      handle: async (request) => ((sent = request), { response: { statusCode: 200, headers: {} } }),
    },
  });
  await client.send(new PutObjectCommand({ Bucket: bucket, Key: 'key', Body: 'x' }));
  const [, signedRegion, service] = /Credential=\w+\/\d+\/([^/]+)\/([^/]+)/.exec(sent.headers.authorization);
  return { url: `${sent.protocol}//${sent.headers.host}${sent.path}`, region: signedRegion, service };
}

const FIPS = { AWS_USE_FIPS_ENDPOINT: 'true' };
const DUAL_STACK = { AWS_USE_DUALSTACK_ENDPOINT: 'true' };
const ACCESS_POINT = 'arn:aws:s3:us-west-2:111122223333:accesspoint/audit';
const DIRECTORY = 'audit--usw2-az1--x-s3';

test.each([
  ...[
    'audit',
    'audit.example.com',
    'Old_Style',
    'ab',
    'audit-hrzrlukc5m36ft7okagglf3gmwluquse1b-s3alias',
  ].map((bucket) => ({ bucket })),
  ...[
    'us-east-1',
    'cn-north-1',
    'us-gov-west-1',
    'us-iso-east-1',
    'eusc-de-east-1',
    'xx-new-9',
    'fips-us-east-2',
    'us-east-2-fips',
  ].map((region) => ({ region })),
  ...['audit', 'a.b', ACCESS_POINT, DIRECTORY].flatMap((bucket) =>
    [{}, FIPS, DUAL_STACK, { ...FIPS, ...DUAL_STACK }].map((env) => ({ bucket, env })),
  ),
  { bucket: ACCESS_POINT, region: 'eu-west-1' },
  { bucket: 'audit--usw2-lax1-az1--xa-s3' },
  { bucket: 'arn:aws:s3-object-lambda:us-west-2:111122223333:accesspoint/audit' },
  { bucket: 'arn:aws:s3-outposts:us-west-2:111122223333:outpost/op-01234567890123456/accesspoint/audit' },
  { bucket: 'test-accessp-o0b1d075431d83bebde8xz5w8ijx1qzlbp3i3kuse10--op-s3' },
  { bucket: 'test-accessp-e0000075431d83bebde8xz5w8ijx1qzlbp3i3kuse10--op-s3' },
  { endpoint: 'https://store.example.com:9000', region: 'auto' },
  { endpoint: 'https://store.example.com/below/', env: { AWS_ENDPOINT_URL: 'https://other.example.com' } },
  { endpoint: 'http://[::1]:9000' },
  { env: { AWS_ENDPOINT_URL: 'https://store.example.com' } },
  { env: { AWS_ENDPOINT_URL: 'https://other.example.com', AWS_ENDPOINT_URL_S3: 'http://127.0.0.1:9000' } },
  { env: { AWS_ENDPOINT_URL: 'https://other.example.com', AWS_IGNORE_CONFIGURED_ENDPOINT_URLS: 'true' } },
  { env: { AWS_ENDPOINT_URL: 'https://accesspoint.vpce.example.com' }, bucket: ACCESS_POINT },
  { profile: '[default]\nservices = own\n[services own]\ns3 =\n  endpoint_url = https://store.example.com' },
  { profile: '[default]\nuse_fips_endpoint = true' },
])(
  '%j is where the SDK has it',
  async ({ bucket = 'audit', region = 'us-west-2', endpoint, env, profile = '' }) => {
    const workspace = new Workspace();
    workspace.write('aws/config', profile);
    awsEnvironment(workspace, env);
    const { url, ...scope } = addressOf(
      bucket,
      endpoint && new URL(endpoint),
      await endpointChoices('S3', region),
    );
    expect({ url: `${url.href}key`, ...scope }).toEqual(await bySdk(bucket, region, endpoint));
  },
);
