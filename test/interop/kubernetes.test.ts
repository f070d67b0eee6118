import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { parse, parseAllDocuments } from 'yaml';
import { parseDuration } from '../../src/support/units.js';
import { CHART, layOutPod, validateManifests } from '../support/kubernetes.js';
import { installPackages, run } from '../support/software.js';
import { ROOT, Workspace } from '../support/workspace.js';

function kustomize(base) {
  if (spawnSync('kubectl', ['version', '--client']).error) installPackages('kubernetes-client');
  return run('kubectl', ['kustomize', `${ROOT}/kubernetes/${base}`]);
}

test.each(['sidecar', 'daemonset'])(
  'the %s base builds, fits the Kubernetes schemas, and its configuration passes check',
  async (base) => {
    const objects = parseAllDocuments(kustomize(base)).map((document) => document.toJS());
    const [configMap, secret, workload] = objects;
    const misspelt = JSON.parse(JSON.stringify(workload).replace('startupProbe', 'startProbe'));
    expect(validateManifests([...objects, misspelt])).toEqual({
      passed: 3,
      problems: [expect.stringContaining('startProbe')],
    });

    const pod = workload.spec.template.spec;
    const agent = (pod.initContainers ?? pod.containers).find(({ name }) => name === 'auditship');
    expect(agent.image).toBe(
      `registry.example.com/auditship:${parse(run('cat', [`${CHART}/Chart.yaml`])).appVersion}`,
    );
    const config = parse(configMap.data['auditship.yaml']);
    expect(config.monitor.listen).toBe(`[::]:${agent.ports[0].containerPort}`);
    expect(
      pod.volumes.flatMap((volume) => volume.configMap?.name ?? volume.secret?.secretName ?? []),
    ).toEqual([configMap.metadata.name, secret.metadata.name]);
    const secrets = Object.fromEntries(Object.entries(secret.data).map(([key, value]) => [key, atob(value)]));
    const { workspace, env } = layOutPod(configMap, agent, secrets);
    expect(await workspace.cli(['check'], { env })).toMatchObject({ code: 0, stderr: '' });
    expect(pod.terminationGracePeriodSeconds * 1000).toBeGreaterThan(parseDuration(config.shutdown_timeout));
  },
);

test("the DaemonSet reads other pods' logs and never its own", async () => {
  const workspace = new Workspace();
  const { paths, exclude } = parse(run('cat', [`${ROOT}/kubernetes/daemonset/auditship.yaml`])).sources.pods;
  workspace.configure({
    source: {
      paths: paths.map((path) => workspace.dir + path),
      exclude: exclude.map((path) => workspace.dir + path),
    },
  });
  for (const [n, container] of ['auditship', 'api'].entries())
    workspace.write(
      `var/log/pods/ns_pod_uid/${container}/0.log`,
      `2026-05-20T12:00:00Z stdout F {"n":${n}}\n`,
    );
  await workspace.once();
  expect(workspace.numbers()).toEqual([1]);
});
