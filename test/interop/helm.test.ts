import { readFileSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import {
  configOf,
  example,
  helm,
  layOutPod,
  podOf,
  validateForOperator,
  validateManifests,
  workloadOf,
} from '../support/kubernetes.js';
import { ROOT } from '../support/project.js';

const read = (name) => readFileSync(`${ROOT}/${name}`, 'utf8');
const [PODS, RELAY] = [example('pod-logs'), example('relay')];
const PROMETHEUS = [{ namespaceSelector: { matchLabels: { 'kubernetes.io/metadata.name': 'monitoring' } } }];
const SENDERS = [{ ipBlock: { cidr: '2001:db8::/32' } }];
const HOOK = { type: 'http', token: '${credential:hook-token}' };
const ARCHIVE = { type: 'archive', path: '/var/lib/auditship/archive' };
const SECRETS = { 'es-key': 'a-key', 'kafka-password': 'a-password', 'hook-token': 'a-token-for-the-test' };
const DIGEST = `sha256:${'0a'.repeat(32)}`;

/** Values that a YAML 1.1 parser, Helm's numbers or its templates might change on their way to the agent. */
const AWKWARD = {
  text: ['no', '0o17', '1e3', '010', '{{ .Release }}', 'a: b\nc'],
  big: 20_000_000,
  gone: null,
};

const EVERYTHING = {
  image: { repository: 'localhost:5000/auditship', digest: DIGEST },
  imagePullSecrets: [{ name: 'pull' }],
  monitor: { port: 9500 },
  terminationGracePeriodSeconds: 120,
  daemonset: {
    hostFolders: ['/var/log/app/', '/var/log/pods'],
    tolerateAll: false,
    stateFolder: '/data/audit',
  },
  tolerations: [{ key: 'dedicated', operator: 'Exists' }],
  affinity: { podAntiAffinity: {} },
  podLabels: { team: 'no', 'app.kubernetes.io/name': 'other' },
  podAnnotations: { note: '1' },
  podSecurityContext: { runAsGroup: null, supplementalGroups: [4] },
  securityContext: { capabilities: { drop: ['ALL'], add: ['DAC_READ_SEARCH'] } },
  serviceAccount: { annotations: { 'example.com/role': 'audit' } },
  env: [{ name: 'CLUSTER', value: 'eu-1' }],
  envFrom: [{ configMapRef: { name: 'proxy' } }],
  extraVolumes: [{ name: 'more', emptyDir: {} }],
  extraVolumeMounts: [{ name: 'more', mountPath: '/more' }],
  podMonitor: { enabled: true, labels: { release: 'prometheus' } },
  prometheusRule: { enabled: true, labels: { release: 'prometheus' } },
  networkPolicy: {
    enabled: true,
    monitorFrom: PROMETHEUS,
    sendersFrom: SENDERS,
    egress: [{ to: SENDERS, ports: [{ port: 9200 }] }],
  },
  files: { 'lockout.yaml': read('conf/detections/lockout.yaml') },
  config: {
    include: ['lockout.yaml'],
    sources: {
      app: { type: 'file', paths: '/var/log/app/audit.log' },
      more: { type: 'file', paths: ['/more/*.log'] },
      hook: HOOK,
      second: { ...HOOK, listen: '[::]:8787' },
    },
    enrich: [{ set: { cluster: '${CLUSTER}' } }],
    filter: [{ drop: AWKWARD }],
    redact: [{ fields: ['ssn'] }],
  },
};

/** A block of values in the page says so in its first line, with the example that it adds to. */
const DOCUMENTED = [
  ...read('docs/helm.md').matchAll(
    /^```yaml\n# Kubernetes: values[^\n]* examples\/(\S+)\.yaml\n(.*?)^```/gms,
  ),
];

const RELEASES = {
  pods: { values: [PODS] },
  'keys left empty': {
    values: [PODS, 'files:\npodLabels:\npodAnnotations:\nnodeSelector:\nsecurityContext:\nenv:\n'],
  },
  relay: { name: 'relay', values: [RELAY, { networkPolicy: { enabled: true } }] },
  apiServer: { name: 'apiserver', values: [example('kube-apiserver')] },
  everything: { name: `7.${'x'.repeat(51)}`, namespace: '2024', values: [PODS, EVERYTHING] },
  volumes: {
    values: [
      RELAY,
      {
        relay: { persistence: { enabled: true, storageClass: 'fast' } },
        serviceAccount: { create: false },
        config: { sources: { hook: HOOK }, sinks: { copy: ARCHIVE } },
      },
    ],
  },
  ...Object.fromEntries(
    DOCUMENTED.map(([, base, text], at) => [`docs ${at + 1}`, { values: [example(base), text] }]),
  ),
};

let results;
beforeAll(() => {
  expect(DOCUMENTED).toHaveLength(read('docs/helm.md').split('```yaml').length - 1);
  const all = helm(Object.values(RELEASES));
  results = Object.fromEntries(Object.keys(RELEASES).map((name, at) => [name, all[at]]));
});

test.each(Object.keys(RELEASES))('%s passes lint, and its parts fit together', (name) => {
  const { message, lint, made, notes } = results[name];
  expect(message).toBeUndefined();
  expect([lint.errors ?? [], (lint.messages ?? []).filter(({ severity }) => severity > 1)]).toEqual([[], []]);

  const { kind, metadata, spec } = workloadOf(made);
  const pod = podOf(made);
  const selectors = [
    spec.selector.matchLabels,
    made.Service?.spec.selector,
    made.PodMonitor?.spec.selector.matchLabels,
    made.NetworkPolicy?.spec.podSelector.matchLabels,
    made.PodDisruptionBudget?.spec.selector.matchLabels,
  ];
  for (const selector of selectors.filter(Boolean))
    expect(spec.template.metadata.labels).toMatchObject(selector);
  const volumes = [...pod.volumes, ...(spec.volumeClaimTemplates ?? []).map((claim) => claim.metadata)];
  const names = (list) => list.map((one) => one.name).sort();
  expect(names(pod.containers[0].volumeMounts)).toEqual(names(volumes));
  expect(pod.volumes[0].configMap.name).toBe(made.ConfigMap.metadata.name);
  expect(pod.serviceAccountName).toBe(made.ServiceAccount?.metadata.name ?? 'default');
  expect(metadata.name).toMatch(/^[a-z][a-z\d-]{0,51}$/);
  expect(notes).toContain(`exec ${kind.toLowerCase()}/${metadata.name} -- auditship status`);
});

test('each configuration passes check without a warning', async () => {
  const byFiles = new Map(
    Object.entries(results).map(([name, { made }]) => [JSON.stringify(made.ConfigMap.data), { name, made }]),
  );
  await Promise.all(
    [...byFiles.values()].map(async ({ name, made }) => {
      const { workspace, env } = layOutPod(made.ConfigMap, podOf(made).containers[0], SECRETS);
      expect(await workspace.cli(['check'], { env }), name).toMatchObject({ code: 0, stderr: '' });
    }),
  );
});

test('all objects fit the schemas of Kubernetes and of the Prometheus Operator', () => {
  const all = Object.values(results).flatMap(({ made }) => Object.values(made));
  const distinct = [...new Map(all.map((object) => [JSON.stringify(object), object])).values()];
  const isOperators = ({ apiVersion }) => apiVersion.startsWith('monitoring.coreos.com/');
  const builtIn = distinct.filter((object) => !isOperators(object));
  expect(new Set(all.map(({ kind }) => kind)).size).toBe(11);
  expect(validateManifests(builtIn)).toEqual({ passed: builtIn.length, problems: [] });
  expect(distinct.filter(isOperators).flatMap(validateForOperator)).toEqual([]);

  const { PodMonitor, PrometheusRule } = results.everything.made;
  const spoilt = (object, right, wrong) => JSON.parse(JSON.stringify(object).replace(right, wrong));
  expect(validateForOperator(spoilt(PodMonitor, 'targetLabel', 'target_label'))).not.toEqual([]);
  expect(validateForOperator(spoilt(PrometheusRule, '"5m"', '"5 minutes"'))).not.toEqual([]);
});

test('the DaemonSet reads as the kustomize base does, with a state folder for each release', () => {
  const { made } = results.pods;
  const base = parse(read('kubernetes/daemonset/auditship.yaml'));
  const { state_dir, monitor, shutdown_timeout, enrich, redact } = base;
  expect(configOf(made)).toMatchObject({ state_dir, monitor, shutdown_timeout, enrich, redact });
  expect(configOf(made).sources).toEqual({
    pods: { ...base.sources.pods, paths: ['/var/log/pods/shop_*/*/*.log'] },
  });
  expect(podOf(made)).toMatchObject({
    priorityClassName: made.PriorityClass.metadata.name,
    containers: [{ name: 'auditship', image: 'registry.example.com/auditship:0.2.0' }],
    volumes: [
      { name: 'config' },
      { hostPath: { path: '/var/lib/auditship-pods/audit/auditship' } },
      { secret: { secretName: 'auditship' } },
      { hostPath: { path: '/var/log/pods' } },
    ],
  });
  expect(made.PriorityClass.value).toBe(1_000_000);
});

test("the API server's agent runs on control-plane nodes, and sees only its own two folders", () => {
  const { made } = results.apiServer;
  expect(podOf(made)).toMatchObject({
    nodeSelector: { 'node-role.kubernetes.io/control-plane': '' },
    tolerations: [{ operator: 'Exists' }],
    securityContext: { runAsUser: 0 },
  });
  expect(podOf(made).volumes.flatMap(({ hostPath }) => hostPath?.path ?? [])).toEqual([
    '/var/lib/auditship-pods/audit/apiserver',
    '/var/log/kubernetes/audit',
  ]);
  const { sources, detect, filter, redact } = parse(read('conf/kube-apiserver.yaml'));
  expect(configOf(made)).toEqual(expect.objectContaining({ sources, detect, filter, redact }));
});

test('relays are not root, touch no node, and claim a volume only when asked', () => {
  const { made } = results.relay;
  expect(made.Deployment.spec.replicas).toBe(3);
  expect(podOf(made).securityContext).toMatchObject({ runAsNonRoot: true, fsGroup: 65532 });
  expect(podOf(made).tolerations).toBeUndefined();
  expect(podOf(made).volumes.map((volume) => Object.keys(volume)[1])).toEqual([
    'configMap',
    'emptyDir',
    'secret',
  ]);
  expect(results.volumes.made.StatefulSet.spec.volumeClaimTemplates).toMatchObject([
    { spec: { storageClassName: 'fast', resources: { requests: { storage: '4Gi' } } } },
  ]);
});

test('listeners take every address, and the policy admits only the peers named for each', () => {
  const { made } = results.everything;
  const { monitor, sources } = configOf(made);
  expect([monitor, sources.hook, sources.second].map(({ listen }) => listen)).toEqual([
    '[::]:9500',
    '[::]:8686',
    '[::]:8787',
  ]);
  const { ports } = podOf(made).containers[0];
  expect(ports.map(({ containerPort }) => containerPort)).toEqual([9500, 8686, 8787]);
  expect(made.Service.spec.ports.map(({ targetPort }) => targetPort)).toEqual([ports[1].name, ports[2].name]);
  expect(made.PodMonitor.spec.podMetricsEndpoints[0].port).toBe(ports[0].name);
  expect(made.NetworkPolicy.spec).toMatchObject({
    policyTypes: ['Ingress', 'Egress'],
    ingress: [
      { from: PROMETHEUS, ports: [{ port: 9500 }] },
      { from: SENDERS, ports: [{ port: 8686 }, { port: 8787 }] },
    ],
    egress: [{ ports: [{ port: 53 }, { port: 53 }] }, ...EVERYTHING.networkPolicy.egress],
  });
  expect(results.relay.made.NetworkPolicy.spec).toEqual({
    podSelector: expect.anything(),
    policyTypes: ['Ingress'],
  });
});

test("the user's values arrive unchanged, and secrets stay masked beside the user's own rule", () => {
  const { made } = results.everything;
  expect(configOf(made).filter).toEqual([{ drop: AWKWARD }]);
  expect(configOf(made).redact).toEqual([{ fields: ['ssn'] }, { builtin: ['secrets'] }]);
  expect(configOf(made).shutdown_timeout).toBe('115s');
  expect(made.ConfigMap.data['lockout.yaml']).toBe(EVERYTHING.files['lockout.yaml']);
  expect(made.PrometheusRule.spec).toEqual(parse(read('conf/prometheus/alerts.yml')));
  expect(made.PrometheusRule.metadata.labels.release).toBe('prometheus');
  expect(podOf(made).securityContext).toEqual({
    runAsUser: 0,
    supplementalGroups: [4],
    seccompProfile: { type: 'RuntimeDefault' },
  });
  expect(podOf(made).containers[0]).toMatchObject({
    image: `localhost:5000/auditship@${DIGEST}`,
    securityContext: { readOnlyRootFilesystem: true, ...EVERYTHING.securityContext },
  });
});

test('a changed configuration or file replaces the pods, and another change does not', () => {
  const changes = [
    {},
    { podMonitor: { enabled: true } },
    { config: { log_level: 'debug' } },
    { files: { a: 'b' } },
  ];
  const templates = helm(changes.map((change) => ({ values: [PODS, change] }))).map(({ made }) =>
    JSON.stringify(made.DaemonSet.spec.template),
  );
  expect(templates.map((template) => template === templates[0])).toEqual([true, true, false, false]);
});

describe('wrong values', () => {
  const source = (settings) => ({ config: { sources: { app: settings } } });
  const WRONG = [
    ['schema', /mode/, PODS, { mode: 'sidecar' }],
    ['schema', /podMonitr/, PODS, { podMonitr: { enabled: true } }],
    ['schema', /podMonitor\/enabled/, PODS, { podMonitor: { enabled: 'yes' } }],
    ['schema', /podMonitor\/interval/, PODS, { podMonitor: { interval: 30 } }],
    ['schema', /image\/repository/, PODS, { image: { repository: 'registry.example.com/auditship:0.2.0' } }],
    ['schema', /image\/tag/, PODS, { image: { tag: 0.2 } }],
    ['schema', /monitor\/port/, PODS, { monitor: { port: 80 } }],
    ['schema', /existingSecret/, PODS, { existingSecret: 'My_Secret' }],
    ['schema', /memory/, PODS, { resources: { limits: { memory: '512MiB' } } }],
    ['schema', /maxUnavailable/, PODS, { daemonset: { maxUnavailable: 0 } }],
    ['schema', /hostFolders/, PODS, { daemonset: { hostFolders: ['/var/log/*.log'] } }],
    ['schema', /terminationGracePeriodSeconds/, PODS, { terminationGracePeriodSeconds: 5 }],
    ['schema', /priorityClass\/value/, PODS, { priorityClass: { value: 2_000_000_000 } }],
    ['schema', /priorityClass\/name/, PODS, { priorityClass: { name: 'system-audit' } }],
    ['schema', /auditship\.yaml/, PODS, { files: { 'auditship.yaml': '' } }],
    ['schema', /state_dir/, PODS, { config: { state_dir: '/tmp' } }],
    ['schema', /redcat/, PODS, { config: { redcat: [] } }],
    ['schema', /sources\/pods/, PODS, { config: { sources: { pods: HOOK } } }],
    ['schema', /app\/listen/, PODS, source({ ...HOOK, listen: '0.0.0.0:8686' })],
    ['schema', /monitorFrom/, PODS, { podMonitor: { enabled: true }, networkPolicy: { enabled: true } }],
    ['schema', /monitorFrom/, PODS, { networkPolicy: { monitorFrom: [{ namespace: 'monitoring' }] } }],
    ['schema', /relay\/replicas/, RELAY, { relay: { replicas: -1 } }],
    ['schema', /dead_letters/, PODS, { mode: 'relay', ...source({ type: 'kafka' }) }],
    ['schema', /dead_letters/, RELAY, { config: { dead_letters: 'state_dir' } }],
    ['schema', /app\/type.*kafka/, RELAY, source(HOOK)],
    ['template', /config.sinks is empty/, {}],
    ['template', /config.sources is empty/, PODS, { daemonset: { podLogs: { enabled: false } } }],
    ['template', /existingSecret must name/, PODS, { existingSecret: '' }],
    ['template', /port 9464 is used twice/, PODS, source({ ...HOOK, listen: '[::]:9464' })],
    ['template', /from 1024 to 65535, not 443/, PODS, source({ ...HOOK, listen: '[::]:443' })],
    [
      'template',
      /app reads \/var\/log\/pods2\/a, which the pod cannot/,
      PODS,
      source({ type: 'file', paths: ['/var/log/pods2/a'] }),
    ],
    ['template', /copy writes to .* no lasting volume/, RELAY, { config: { sinks: { copy: ARCHIVE } } }],
    ['template', /sendersFrom is empty/, PODS, { ...source(HOOK), networkPolicy: { enabled: true } }],
  ];
  let refusals;
  beforeAll(() => void (refusals = helm(WRONG.map(([, , ...values]) => ({ values })))));

  test.each(WRONG.map(([by, message], at) => [by, message, at]))(
    'the %s refuses: %s',
    (refusedBy, message, at) => {
      expect(refusals[at]).toMatchObject({ refusedBy, message: expect.stringMatching(message) });
    },
  );
});
