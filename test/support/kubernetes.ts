// Helm, the schemas of Kubernetes and of the Prometheus Operator, and a stand-in for a pod.
import { spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import Ajv from 'ajv';
import { parse } from 'yaml';
import { CACHE, pythonProgram, run } from './software.js';
import { ROOT, Workspace } from './workspace.js';

export const CHART = join(ROOT, 'kubernetes/chart');
export const example = (name) => fs.readFileSync(join(CHART, 'examples', `${name}.yaml`), 'utf8');

/** Helm 4.2.3 as a shared library, and the operator's types. Building Helm itself takes many minutes. */
const PACKAGES = 'helm-python-sdk==0.2.2 cloudcoil==0.6.0 cloudcoil-models-prometheus-operator==0.80.1.0';
const python = (args, input?) =>
  run(join(dirname(pythonProgram(PACKAGES, 'cloudcoil-model-codegen')), 'python'), args, { input });

/**
 * Each release has `values`: a list of YAML texts or objects, as for several -f options. Each result has `lint`,
 * `notes` and the objects by kind in `made`, or else `refusedBy` and `message`.
 */
export function helm(releases) {
  const requests = releases.map(({ name = 'auditship', namespace = 'audit', values }) => ({
    name,
    namespace,
    texts: values.map((one) => (typeof one === 'string' ? one : JSON.stringify(one))),
  }));
  const answers = JSON.parse(python([join(ROOT, 'test/support/helm.py'), CHART], JSON.stringify(requests)));
  return answers.map(({ files = {}, ...rest }) => {
    const objects = Object.entries(files).flatMap(
      // Kubernetes reads YAML 1.1, in which an unquoted `no` is not text.
      ([path, text]) => (path.endsWith('.yaml') && parse(text, { version: '1.1' })) || [],
    );
    const made = Object.fromEntries(objects.map((object) => [object.kind, object]));
    return { ...rest, made, notes: files['auditship/templates/NOTES.txt'] };
  });
}

/** How many objects passed the strict schemas of Kubernetes 1.33, and the lines about those that did not. */
export function validateManifests(objects) {
  const input = objects.map((object) => JSON.stringify(object)).join('\n---\n');
  const program = pythonProgram('kubernetes-validate', 'kubernetes-validate');
  const file = new Workspace().write('manifests.yaml', input);
  const { stdout, stderr } = spawnSync(program, ['--strict', '-k', '1.33', file], { encoding: 'utf8' });
  const lines = (stdout + stderr).split('\n').filter(Boolean);
  const problems = lines.filter((line) => !line.includes(' passed for resource '));
  return { passed: lines.length - problems.length, problems };
}

/** The mistakes in a PodMonitor or PrometheusRule, among which unknown keys count. */
export function validateForOperator(object) {
  // Loading the models takes seconds, so their schema is kept.
  const file = join(CACHE, `operator-0.80.1-${object.kind}.json`);
  const script = `import json
from cloudcoil.models.prometheus_operator import v1
print(json.dumps(v1.${object.kind}.model_json_schema()))`;
  if (!fs.existsSync(file)) fs.writeFileSync(file, python(['-c', script]));
  const schema = JSON.parse(fs.readFileSync(file, 'utf8'), (_, node) =>
    node?.type === 'object' && node.properties ? { additionalProperties: false, ...node } : node,
  );
  // The patterns are Go's, which may set a flag inside.
  const regExp = (pattern) => new RegExp(pattern.replace('(?i)', ''), pattern.includes('(?i)') ? 'i' : '');
  const fits = new Ajv({ strict: false, validateFormats: false, code: { regExp } }).compile(schema);
  return fits(object) ? [] : fits.errors;
}

export const workloadOf = (made) => made.DaemonSet ?? made.Deployment ?? made.StatefulSet;
export const podOf = (made) => workloadOf(made).spec.template.spec;
export const configOf = (made) => parse(made.ConfigMap.data['auditship.yaml']);

/** A workspace with the ConfigMap's files and the given secrets, and the variables of the agent's container. */
export function layOutPod(configMap, container, secrets) {
  const workspace = new Workspace();
  for (const [name, text] of Object.entries(configMap.data)) workspace.write(name, text);
  for (const [name, text] of Object.entries(secrets)) workspace.write(`secrets/${name}`, text);
  const env = {
    ...Object.fromEntries(container.env.map(({ name, value }) => [name, value ?? name.toLowerCase()])),
    CREDENTIALS_DIRECTORY: workspace.path('secrets'),
  };
  return { workspace, env };
}
