import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { startSearchNode } from '../support/search-node.js';
import { installPackages, waitFor } from '../support/software.js';
import { followPage } from '../support/transcript.js';
import { ROOT } from '../support/workspace.js';

const read = (page) => readFileSync(join(ROOT, page), 'utf8');
// Named one by one, since another page's commands may need servers that are not here. `npm test` follows the first run.
const PAGES = [
  'archive',
  'commands',
  'configuration',
  'delivery',
  'detections',
  'files',
  'formats',
  'init',
  'integrity',
  'investigating',
  'kubernetes',
  'migrating',
  'monitoring',
  'own-profiles',
  'producer-chains',
  'profiles',
  'redaction',
  'replay',
  'rules',
  'sigma',
  'sinks',
  'sources',
  'state',
  'upgrading',
];
const CLUSTER_PAGES = ['elasticsearch', 'reconciling'];

beforeAll(() => installPackages('curl', 'jq', 'openssl'));

test.each(PAGES)('the commands of docs/%s.md print what it shows', async (page) => {
  expect(await followPage(`docs/${page}.md`)).toContainEqual(expect.stringContaining('auditship '));
});

describe('with a real Elasticsearch, under the documented role', () => {
  let node;
  const agent = { username: 'writer', password: 'test-password' };
  const asAgent = (method, path, body?) =>
    fetch(`${node.url}/${path}`, {
      method,
      headers: {
        authorization: `Basic ${btoa(`${agent.username}:${agent.password}`)}`,
        'content-type': 'application/json',
      },
      body: body && JSON.stringify(body),
    });

  beforeAll(async () => {
    node = await startSearchNode('elasticsearch');
    const role = JSON.parse(/^```json\n(.*?)^```/ms.exec(read('docs/elasticsearch.md'))[1]);
    // The indices of the page on reconcile, which says to add `read`.
    role.indices.push({ names: ['trail-*'], privileges: [...role.indices[0].privileges, 'read'] });
    // This distribution keeps no users or roles that its API is given, but it watches its file of roles.
    const [{ settings }] = Object.values((await node.call('GET', '_nodes/settings')).nodes);
    writeFileSync(join(settings.path.home, 'config/roles.yml'), `writer: ${JSON.stringify(role)}\n`);
    await waitFor('the role', async () =>
      (await (await asAgent('GET', '_security/user/_privileges')).text()).includes('trail-*'),
    );
  });
  afterAll(() => node?.remove());

  test.each(CLUSTER_PAGES)('the commands of docs/%s.md print what it shows', async (page) => {
    const env = {
      ELASTICSEARCH_URL: node.url,
      ES_ADMIN: `${node.login.username}:${node.login.password}`,
      ES_USERNAME: agent.username,
      ES_PASSWORD: agent.password,
    };
    expect(await followPage(`docs/${page}.md`, env)).toContainEqual(expect.stringContaining('auditship run'));
  });

  test.each([
    ['PUT', 'audit-role/_create/1', 201],
    ['GET', 'audit-role/_doc/1', 403],
    ['PUT', 'audit-role/_doc/1', 403],
    ['DELETE', 'audit-role/_doc/1', 403],
    ['DELETE', 'audit-role', 403],
    ['PUT', 'other/_create/1', 403],
  ])('the role can only add documents: %s %s is answered with %i', async (method, path, status) => {
    expect((await asAgent(method, path, method === 'PUT' ? {} : undefined)).status).toBe(status);
  });
});
