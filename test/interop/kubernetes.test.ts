import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { parse, parseAllDocuments } from 'yaml';
import { parseDuration } from '../../src/support/units.js';
import { installPackages, pythonProgram, run } from '../support/software.js';
import { ROOT, Workspace } from '../support/workspace.js';

function kustomize(base) {
  if (spawnSync('kubectl', ['version', '--client']).error) installPackages('kubernetes-client');
  return run('kubectl', ['kustomize', `${ROOT}/kubernetes/${base}`]);
}

test.each(['sidecar', 'daemonset'])(
  'the %s base builds, fits the Kubernetes schemas, and its configuration passes check',
  async (base) => {
    const workspace = new Workspace();
    const built = kustomize(base);
    const validate = (text) =>
      spawnSync(
        pythonProgram('kubernetes-validate', 'kubernetes-validate'),
        ['--strict', '-k', '1.33', workspace.write('built.yaml', text)],
        { encoding: 'utf8' },
      );
    expect(validate(built)).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(/(passed for[^]*){3}/),
    });
    expect(validate(built.replace('startupProbe', 'startProbe')).status).not.toBe(0);

    const [configMap, secret, workload] = parseAllDocuments(built).map((document) => document.toJS());
    const pod = workload.spec.template.spec;
    const agent = (pod.initContainers ?? pod.containers).find(({ name }) => name === 'auditship');
    expect(agent.image).toMatch(/auditship:\d/);
    expect(
      pod.volumes.flatMap((volume) => volume.configMap?.name ?? volume.secret?.secretName ?? []),
    ).toEqual([configMap.metadata.name, secret.metadata.name]);
    for (const [name, value] of Object.entries(secret.data)) workspace.write(`secrets/${name}`, atob(value));
    workspace.configure(configMap.data['auditship.yaml']);
    const env = {
      ...Object.fromEntries(agent.env.map(({ name }) => [name, 'value'])),
      CREDENTIALS_DIRECTORY: workspace.path('secrets'),
    };
    expect(await workspace.cli(['check'], { env })).toMatchObject({ code: 0, stderr: '' });
    expect(pod.terminationGracePeriodSeconds * 1000).toBeGreaterThan(
      parseDuration(parse(configMap.data['auditship.yaml']).shutdown_timeout),
    );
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
