#!/usr/bin/env node
// The varied workload: COUNT invented events in the shapes of Kubernetes, CloudTrail and Okta audit
// logs (about 1.2 KB each) on stdout. Unlike workload.mjs it has arrays, escapes, JSON inside strings
// and hundreds of key layouts, as real audit logs do. It is seeded, and the reference job fits it too:
// one event in ten is `token.introspected`, and one in twenty carries `details.password`.
// Usage: varied.mjs COUNT > audit.jsonl
import { once } from 'node:events';

let state = 0x1badb002;
function random() {
  state ^= state << 13;
  state ^= state >>> 17;
  state ^= state << 5;
  return state >>> 0;
}
const hex = () => random().toString(16).padStart(8, '0');
const uuid = () =>
  `${hex()}-${hex().slice(4)}-4${hex().slice(5)}-a${hex().slice(5)}-${hex()}${hex().slice(4)}`;
/**
 * @template T
 * @param {T[]} list
 */
const pick = (list) => /** @type {T} */ (list[random() % list.length]);
/** @param {number} percent */
const chance = (percent) => random() % 100 < percent;
/** @type {<T>(most: number, make: (_: unknown, at: number) => T) => T[]} */
const some = (most, make) => Array.from({ length: 1 + (random() % most) }, make);
const address = () => `198.51.100.${random() % 255}`;
const BROWSERS = [
  'Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/126.0.0.0 Safari/537.36',
  'Mozilla/5.0 (X11; Linux x86_64; rv:128.0) Gecko/20100101 Firefox/128.0',
];

/**
 * @param {string} time
 * @param {number} user
 */
function kubernetes(time, user) {
  const verb = pick(['get', 'get', 'list', 'watch', 'update', 'create', 'patch', 'delete']);
  const resource = pick(['pods', 'configmaps', 'leases', 'deployments', 'services', 'endpoints']);
  const [namespace, name] = [`team-${user % 30}`, `web-${hex().slice(3)}`];
  const isDenied = chance(2);
  const labels = {
    app: name,
    'app.kubernetes.io/name': name,
    ...(chance(50) && { [`team.example.com/l${random() % 40}`]: 'on' }),
  };
  const spec = {
    containers: some(2, (_, at) => ({
      name: `c${at}`,
      image: `registry.example.com/${namespace}/web:1.${random() % 40}`,
      args: ['--listen', ':8080', '--log-level=info'],
      env: some(4, () => ({ name: pick(['MODE', 'REGION', 'WORKERS', 'CACHE_URL']), value: hex() })),
    })),
  };
  const annotations = {
    'kubectl.kubernetes.io/last-applied-configuration': `${JSON.stringify({ metadata: { name, labels }, spec })}\n`,
  };
  const hasBody = verb === 'create' || verb === 'update';
  return {
    kind: 'Event',
    apiVersion: 'audit.k8s.io/v1',
    level: hasBody ? 'Request' : 'Metadata',
    auditID: uuid(),
    stage: 'ResponseComplete',
    requestURI: `/api/v1/namespaces/${namespace}/${resource}${verb === 'list' ? '?limit=500&resourceVersion=0' : `/${name}`}`,
    verb,
    user: {
      username: `system:serviceaccount:${namespace}:worker-${user}`,
      ...(chance(70) && { uid: uuid() }),
      groups: ['system:serviceaccounts', `system:serviceaccounts:${namespace}`, 'system:authenticated'],
    },
    sourceIPs: [address()],
    userAgent: `kubectl/v1.${30 + (random() % 4)}.1 (linux/amd64) kubernetes/${hex().slice(1)}`,
    objectRef: { resource, namespace, ...(verb !== 'list' && { name }), apiVersion: 'v1' },
    responseStatus: {
      metadata: {},
      ...(isDenied && { status: 'Failure', reason: 'Forbidden' }),
      code: isDenied ? 403 : 200,
    },
    ...(hasBody && {
      requestObject: { metadata: { name, labels, ...(chance(40) && { annotations }) }, spec },
    }),
    requestReceivedTimestamp: time.replace('Z', '123Z'),
    stageTimestamp: time.replace('Z', '987Z'),
    annotations: {
      'authorization.k8s.io/decision': isDenied ? 'forbid' : 'allow',
      'authorization.k8s.io/reason': isDenied
        ? ''
        : `RBAC: allowed by RoleBinding "edit/${namespace}" of ClusterRole "edit"`,
    },
  };
}

/**
 * @param {string} time
 * @param {number} user
 */
function cloudTrail(time, user) {
  const [service, eventName, requestParameters] = pick([
    ['s3', 'GetObject', { bucketName: `reports-${user % 9}`, key: `2026/${hex()}.csv` }],
    [
      'ec2',
      'DescribeInstances',
      { instancesSet: { items: some(3, () => ({ instanceId: `i-${hex()}${hex()}` })) }, filterSet: {} },
    ],
    [
      'kms',
      'Decrypt',
      { encryptionAlgorithm: 'SYMMETRIC_DEFAULT', encryptionContext: { [`purpose${random() % 20}`]: hex() } },
    ],
    [
      'iam',
      'PutRolePolicy',
      {
        roleName: `app-${user}`,
        policyDocument: JSON.stringify(
          { Statement: [{ Effect: 'Allow', Action: ['s3:GetObject'], Resource: '*' }] },
          null,
          2,
        ),
      },
    ],
    ['sts', 'GetCallerIdentity', null],
  ]);
  const role = `arn:aws:iam::111122223333:role/app-${user}`;
  return {
    eventVersion: '1.09',
    userIdentity: {
      type: 'AssumedRole',
      principalId: `AROAEXAMPLE${user}:run`,
      arn: `arn:aws:sts::111122223333:assumed-role/app-${user}/run`,
      accountId: '111122223333',
      ...(chance(80) && {
        sessionContext: {
          sessionIssuer: { type: 'Role', arn: role, accountId: '111122223333', userName: `app-${user}` },
          attributes: { creationDate: `${time.slice(0, 19)}Z`, mfaAuthenticated: 'false' },
        },
      }),
    },
    eventTime: `${time.slice(0, 19)}Z`,
    eventSource: `${service}.amazonaws.com`,
    eventName,
    awsRegion: pick(['eu-central-1', 'us-east-1']),
    sourceIPAddress: address(),
    userAgent: `aws-sdk-go-v2/1.${random() % 40}.0 os/linux lang/go#1.23 api/${service}`,
    ...(chance(3) && {
      errorCode: 'AccessDenied',
      errorMessage: `${role} may not call ${service}:${eventName}`,
    }),
    requestParameters,
    responseElements: null,
    requestID: uuid(),
    eventID: uuid(),
    readOnly: eventName !== 'PutRolePolicy',
    ...(chance(50) && {
      resources: some(2, () => ({ accountId: '111122223333', ARN: `arn:aws:${service}:::${hex()}` })),
    }),
    eventType: 'AwsApiCall',
    recipientAccountId: '111122223333',
    ...(chance(60) && { tlsDetails: { tlsVersion: 'TLSv1.3', cipherSuite: 'TLS_AES_128_GCM_SHA256' } }),
  };
}

/**
 * @param {string} time
 * @param {number} user
 */
function okta(time, user) {
  const isFailure = chance(5);
  const [city, country] = pick([
    ['Zürich', 'Switzerland'],
    ['São Paulo', 'Brazil'],
    ['Denver', 'United States'],
    ['大阪', 'Japan'],
  ]);
  const geographicalContext = {
    city,
    country,
    geolocation: { lat: (random() % 9000) / 100, lon: (random() % 18000) / 100 },
  };
  const ip = address();
  return {
    actor: {
      id: `00u${String(user).padStart(17, '0')}`,
      type: 'User',
      alternateId: `user${user}@example.com`,
      displayName: `User ${user}`,
      detailEntry: null,
    },
    client: {
      userAgent: { rawUserAgent: pick(BROWSERS), os: 'Linux', browser: 'FIREFOX' },
      zone: 'null',
      device: 'Computer',
      ipAddress: ip,
      geographicalContext,
    },
    authenticationContext: { authenticationStep: 0, externalSessionId: hex() + hex() },
    displayMessage: 'User login to Okta',
    eventType: pick([
      'user.session.start',
      'user.authentication.sso',
      'policy.evaluate_sign_on',
      'user.session.end',
    ]),
    outcome: { result: isFailure ? 'FAILURE' : 'SUCCESS', reason: isFailure ? 'INVALID_CREDENTIALS' : null },
    published: time,
    severity: isFailure ? 'WARN' : 'INFO',
    debugContext: {
      debugData: {
        requestUri: '/api/v1/authn',
        ...(chance(50) && { threatSuspected: 'false' }),
        ...(chance(30) && { risk: '{level=LOW}' }),
      },
    },
    transaction: { type: 'WEB', id: hex() + hex(), detail: {} },
    uuid: uuid(),
    version: '0',
    request: { ipChain: [{ ip, geographicalContext, version: 'V4' }] },
    target: chance(50)
      ? some(2, () => ({ id: `0oa${hex()}`, type: 'AppInstance', displayName: 'Wiki' }))
      : null,
  };
}

const START = Date.UTC(2026, 2, 5);
const SHAPES = [kubernetes, kubernetes, kubernetes, cloudTrail, cloudTrail, okta];
/** @param {number} seq */
const event = (seq) => ({
  ...pick(SHAPES)(new Date(START + seq * 7).toISOString(), random() % 5000),
  event_id: uuid(),
  event_type: seq % 10 === 9 ? 'token.introspected' : 'audit',
  ...(seq % 20 === 0 && { details: { password: `canary-${hex()}` } }),
  seq,
});

const count = Number(process.argv[2]);
if (!Number.isInteger(count)) throw new Error('usage: varied.mjs COUNT');
for (let seq = 0; seq < count;) {
  let text = '';
  for (const end = Math.min(count, seq + 1000); seq < end; seq++) text += `${JSON.stringify(event(seq))}\n`;
  if (!process.stdout.write(text)) await once(process.stdout, 'drain');
}
