// What the Helm chart repeats from elsewhere, since a chart cannot read files outside its folder.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { configFile } from '../../src/config/schema.js';
import { ROOT } from '../support/project.js';

const read = (name) => readFileSync(join(ROOT, name), 'utf8');
const inChart = (name) => read(`kubernetes/chart/${name}`);

test('the chart has the alert rules of conf/', () => {
  expect(inChart('files/alerts.yml')).toBe(read('conf/prometheus/alerts.yml'));
});

test("the chart's example for the API server has the source and rules of conf/", () => {
  const { config } = parse(inChart('examples/kube-apiserver.yaml'));
  const ready = parse(read('conf/kube-apiserver.yaml'));
  const { url, api_key } = config.sinks.search;
  expect(config).toEqual({
    ...ready,
    sinks: { search: { ...ready.sinks.search, url, api_key } },
    tests: undefined,
  });
});

test("the chart's schema allows every top-level setting but those that the chart makes", () => {
  const allowed = Object.keys(JSON.parse(inChart('values.schema.json')).properties.config.properties);
  expect([...allowed, 'state_dir', 'monitor', 'shutdown_timeout'].sort()).toEqual(
    Object.keys(configFile.shape).sort(),
  );
});

test("the chart and its image have the package's version", () => {
  const { version } = JSON.parse(read('package.json'));
  expect(parse(inChart('Chart.yaml'))).toMatchObject({ version, appVersion: version });
});
