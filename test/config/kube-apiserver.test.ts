import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { apiRequest, ApiServerLog } from '../support/api-server.js';
import { QUICK, range, ROOT, Workspace } from '../support/workspace.js';

const READY = parse(readFileSync(`${ROOT}/conf/kube-apiserver.yaml`, 'utf8'), { merge: true });

function controlPlaneNode(limits) {
  const workspace = new Workspace({
    ...READY,
    sources: { apiserver: { ...READY.sources.apiserver, paths: ['audit/audit.log'], poll_interval: '20ms' } },
    sinks: { out: { type: 'file', path: 'out.jsonl', ...QUICK } },
  });
  return { workspace, log: new ApiServerLog(workspace.path('audit'), limits) };
}

const about = (resource, namespace?, name?, subresource?) => ({
  objectRef: { resource, namespace, name, subresource },
});
const keyOf = ({ auditID, stage }) => `${auditID} ${stage}`;

test('noise is dropped, secrets are masked, and each attack raises one alert', async () => {
  const lease = [
    '/apis/coordination.k8s.io/v1/namespaces/kube-node-lease/leases/w1',
    about('leases', 'kube-node-lease', 'w1'),
  ];
  const noise = [
    ...apiRequest('system:anonymous', 'get', '/readyz?verbose'),
    ...apiRequest('system:node:w1', 'update', ...lease),
  ];
  const secret = {
    kind: 'Secret',
    apiVersion: 'v1',
    metadata: { name: 'db' },
    data: { dsn: 'Y2FuYXJ5LW9uZQ==' },
  };
  const binding = (role, code) =>
    apiRequest('dana', 'create', '/apis/rbac.authorization.k8s.io/v1/clusterrolebindings', {
      ...about('clusterrolebindings', undefined, 'lee'),
      code,
      requestObject: {
        subjects: [{ kind: 'User', name: 'lee' }],
        roleRef: { kind: 'ClusterRole', name: role },
      },
    });
  const exec = (verb, code) =>
    apiRequest(
      'dana',
      verb,
      '/api/v1/namespaces/shop/pods/db-0/exec?command=mysql&command=-pcanary-two&stdin=true',
      {
        ...about('pods', 'shop', 'db-0', 'exec'),
        code,
      },
    );
  const whole = [
    apiRequest('dana', 'create', '/api/v1/namespaces/shop/secrets', {
      ...about('secrets', 'shop', 'db'),
      code: 201,
      requestObject: secret,
      responseObject: secret,
    }),
    apiRequest('system:node:w1', 'create', '/apis/authentication.k8s.io/v1/tokenreviews', {
      ...about('tokenreviews'),
      code: 201,
      requestObject: { kind: 'TokenReview', spec: { token: 'canary-three' } },
    }),
    apiRequest('dana', 'create', '/api/v1/namespaces/shop/pods', {
      ...about('pods', 'shop', 'db-0'),
      code: 201,
      requestObject: {
        kind: 'Pod',
        spec: { containers: [{ env: [{ name: 'DB_PASSWORD', value: 'canary-four' }] }] },
      },
    }),
    apiRequest('dana', 'update', ...lease),
    binding('cluster-admin', 201),
    binding('cluster-admin', 403),
    binding('view', 201),
    exec('get', 101),
    exec('create', 403),
  ].flat();
  const reads = [
    apiRequest('system:anonymous', 'get', '/readyz', { code: 500 }),
    apiRequest('system:anonymous', 'get', '/version'),
    apiRequest(
      'system:anonymous',
      'get',
      '/api/v1/namespaces/kube-public/configmaps/cluster-info',
      about('configmaps', 'kube-public', 'cluster-info'),
    ),
    apiRequest('system:anonymous', 'list', '/api/v1/pods?x=/healthz', about('pods')),
    apiRequest('dana', 'list', '/api/v1/secrets?limit=500', about('secrets')),
    apiRequest('dana', 'list', '/api/v1/namespaces/shop/secrets', about('secrets', 'shop')),
    apiRequest('system:kube-controller-manager', 'list', '/api/v1/secrets', about('secrets')),
    apiRequest('system:kube-scheduler', 'watch', '/api/v1/pods?watch=true', about('pods')),
    ...range(0, 21).map(() => apiRequest('lee', 'list', '/api/v1/nodes', { ...about('nodes'), code: 403 })),
  ];
  const { workspace, log } = controlPlaneNode({ maxBytes: Infinity });
  log.write([...noise, ...whole, ...reads.flat()]);
  await workspace.once();

  const documents = workspace.documents();
  const events = documents.filter(({ auditship }) => !auditship.alert);
  expect(events.map(keyOf)).toEqual([...whole, ...reads.flatMap((stages) => stages.slice(1))].map(keyOf));
  expect(events[1]).toMatchObject({
    '@timestamp': '2026-05-20T12:00:00.000417Z',
    annotations: { 'authorization.k8s.io/decision': 'allow' },
    requestObject: { metadata: { name: 'db' }, data: { dsn: '[REDACTED]' } },
  });
  expect(workspace.read('out.jsonl')).not.toMatch(/canary|Y2FuYXJ5/);
  expect(documents.flatMap(({ auditship }) => auditship.alert?.rule ?? [])).toEqual(
    READY.detect.map(({ name }) => name),
  );
});

test.each([false, true])(
  'rotations lose and repeat nothing, also across a stop (compress: %s)',
  async (compress) => {
    const { workspace, log } = controlPlaneNode({ maxBytes: 4000, maxBackups: 4, compress });
    const written = [];
    const serveUntilRotation = (count) => {
      while (log.rotations < count) {
        const records = apiRequest(
          'dana',
          'delete',
          '/api/v1/namespaces/shop/pods/a',
          about('pods', 'shop', 'a'),
        );
        log.write(records);
        written.push(...records.map(keyOf));
      }
    };
    const agent = await workspace.start();
    for (const count of [1, 3]) {
      serveUntilRotation(count);
      await expect.poll(() => workspace.documents().length).toBe(written.length);
    }
    await agent.halt();
    serveUntilRotation(6);
    const status = await workspace.once();
    expect(workspace.documents().map(keyOf)).toEqual(written);
    expect(agent.count('lost_files') + status.count('lost_files')).toBe(0);
  },
);
