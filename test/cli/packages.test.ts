// A package that is loaded late is missed late, too. The tests of the release run this against the packaged command.
import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { tinyGeoDatabase } from '../support/mmdb.js';
import { closedPort } from '../support/servers.js';
import { QUICK, ROOT, Workspace } from '../support/workspace.js';

const readJson = (path) => JSON.parse(readFileSync(path, 'utf8'));

test('the command finds every package that it loads only when a configuration needs it', async () => {
  const closed = `127.0.0.1:${await closedPort()}`;
  const workspace = new Workspace({
    monitor: { listen: '127.0.0.1:0' },
    enrich: [
      { user_agent: true },
      { geoip: { database: 'geo.mmdb' } },
      { lookup: { file: 'people.csv', field: 'user', to: 'about' } },
    ],
    filter: [{ keep: { user: { regex: '^d' } } }],
    sinks: { out: { type: 'file', path: 'out.jsonl', ...QUICK } },
  });
  const env = {
    // Node lists there every script that it has run.
    NODE_V8_COVERAGE: workspace.path('scripts'),
    AWS_ACCESS_KEY_ID: 'test',
    AWS_SECRET_ACCESS_KEY: 'test',
  };
  workspace.write('geo.mmdb', tinyGeoDatabase({ country: { iso_code: 'NO', names: { en: 'Norway' } } }));
  workspace.write('people.csv', 'user,team\ndana,"red, blue"\n');
  const browser = 'Mozilla/5.0 (X11; Linux x86_64; rv:128.0) Gecko/20100101 Firefox/128.0';
  workspace.append(`${JSON.stringify({ user: 'dana', ip: '8.8.8.8', user_agent: browser })}\n`);

  const agent = await workspace.spawnAgent({ env });
  await expect.poll(() => workspace.read('out.jsonl')).toMatch(/Firefox".*"NO".*"red, blue"/);
  const metrics = await fetch(`${/"url":"(.*?)"/.exec(agent.stderr)[1]}metrics`);
  expect(await metrics.text()).toContain('auditship_lines_read_total{source="app"} 1');
  agent.child.kill('SIGINT');

  workspace.write(
    'remote.yaml',
    JSON.stringify({
      sources: { app: { type: 'stdin' } },
      sinks: {
        bucket: { type: 's3', bucket: 'audit', region: 'eu-central-1', endpoint: `http://${closed}` },
        bus: { type: 'kafka', brokers: [closed], topic: 'audit' },
        hook: { type: 'webhook', url: `https://${closed}`, proxy: `http://${closed}` },
        mail: { type: 'email', url: `smtp://${closed}`, from: 'a@example.com', to: 'b@example.com' },
      },
    }),
  );
  const [search, check] = await Promise.all([
    workspace.cli(['search', 'audit.log', '--format', 'csv', '--fields', 'about.team'], { env }),
    workspace.cli(['check', 'remote.yaml', '--connect', '--json'], { env, config: false }),
    agent.exited,
  ]);
  expect(search.stdout).toContain('about.team');
  expect(JSON.parse(check.stdout).sinks.map(({ message }) => message)).toEqual(
    Array(4).fill(expect.stringContaining('refused')),
  );

  const scripts = readdirSync(env.NODE_V8_COVERAGE).flatMap((name) =>
    readJson(`${env.NODE_V8_COVERAGE}/${name}`).result.map(({ url }) => url),
  );
  const joined = readJson(`${ROOT}/dist/command/joined.json`);
  const neverLoaded = Object.keys(readJson(`${ROOT}/package.json`).dependencies)
    .map((name) => `node_modules/${name}`)
    .filter((folder) => !joined.includes(folder) && !scripts.some((url) => url.includes(`/${folder}/`)));
  expect(neverLoaded).toEqual([]);
});
