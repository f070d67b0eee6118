import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { spawnSync } from 'node:child_process';
import { CACHE, freePort, installPackages, IS_ROOT, launch, run, waitFor } from './software.js';

const NOBODY = 65534;
const LOGIN = { username: 'tester', password: 'test-password' };
/** A busy machine takes minutes. */
const START_MS = 480_000;
const PRODUCTS = {
  opensearch: { version: '2.19.6' },
  elasticsearch: { version: '8.19.4' },
};

type Product = keyof typeof PRODUCTS;

function download(product: Product) {
  const { version } = PRODUCTS[product];
  const zip = join(CACHE, `${product}-${version}.zip`);
  if (spawnSync('mvn', ['--version']).status !== 0) installPackages('maven');
  if (!fs.existsSync(zip)) {
    const artifact = `org.${product}.distribution.integ-test-zip:${product}:${version}:zip`;
    run('mvn', ['-q', '-B', 'dependency:copy', `-Dartifact=${artifact}`, `-DoutputDirectory=${CACHE}`], {
      cwd: CACHE,
    });
  }
  return zip;
}

/** Both run on Java 17, and neither on the newest releases. */
function javaHome() {
  const find = () =>
    (fs.existsSync('/usr/lib/jvm') ? fs.readdirSync('/usr/lib/jvm') : [])
      .map((name) => `/usr/lib/jvm/${name}`)
      .find((home) => /-17-/.test(home) && fs.existsSync(`${home}/bin/java`));
  if (!find()) installPackages('openjdk-17-jre-headless');
  return find();
}

/** A real single node of OpenSearch or Elasticsearch on loopback. Elasticsearch requires a password, and also knows a `writer`. */
export async function startSearchNode(product: Product) {
  installPackages('unzip');
  const folder = fs.mkdtempSync(join(tmpdir(), `auditship-${product}-`));
  run('unzip', ['-q', download(product), '-d', folder]);
  const home = join(folder, fs.readdirSync(folder)[0] as string);
  const [port, transportPort] = [await freePort(), await freePort()];
  const isElastic = product === 'elasticsearch';
  const settings = {
    'discovery.type': 'single-node',
    'network.host': '127.0.0.1',
    'http.port': port,
    'transport.port': transportPort,
    'cluster.routing.allocation.disk.threshold_enabled': false,
    ...(isElastic && { 'xpack.security.enabled': true, 'xpack.security.autoconfiguration.enabled': false }),
  };
  fs.writeFileSync(
    join(home, `config/${product}.yml`),
    Object.entries(settings)
      .map(([key, value]) => `${key}: ${value}\n`)
      .join(''),
  );
  run('chmod', ['-R', 'a+x', join(home, 'bin')]);
  fs.mkdirSync(join(folder, 'tmp'));
  // Neither server runs as root.
  if (IS_ROOT) run('chown', ['-R', `${NOBODY}:${NOBODY}`, folder]);
  const prefix = isElastic ? 'ES' : 'OPENSEARCH';
  const env = {
    PATH: process.env.PATH,
    [`${prefix}_JAVA_HOME`]: javaHome(),
    [`${prefix}_JAVA_OPTS`]: '-Xms1g -Xmx1g',
    [`${prefix}_TMPDIR`]: join(folder, 'tmp'),
  };
  const options = { cwd: home, env, ...(IS_ROOT && { uid: NOBODY, gid: NOBODY }) };
  const login = isElastic ? LOGIN : {};
  if (isElastic) {
    const writer = { indices: [{ names: ['limited*'], privileges: ['create_doc', 'auto_configure'] }] };
    fs.writeFileSync(join(home, 'config/roles.yml'), `writer: ${JSON.stringify(writer)}\n`);
    for (const [user, role] of Object.entries({ [LOGIN.username]: 'superuser', writer: 'writer' })) {
      run(
        join(home, 'bin/elasticsearch-users'),
        ['useradd', user, '-p', LOGIN.password, '-r', role],
        options,
      );
    }
  }

  const url = `http://127.0.0.1:${port}`;
  const call = async (method: string, path: string, body?: object) => {
    const headers = {
      'content-type': 'application/json',
      ...(isElastic && { authorization: `Basic ${btoa(`${LOGIN.username}:${LOGIN.password}`)}` }),
    };
    const response = await fetch(`${url}/${path}`, { method, headers, body: body && JSON.stringify(body) });
    return JSON.parse(await response.text());
  };
  const logFile = join(folder, 'server.log');
  const node = {
    url,
    login,
    call,
    process: undefined as unknown as ReturnType<typeof launch>,
    async start() {
      node.process = launch(join(home, 'bin', product), [], logFile, options);
      await waitFor(
        product,
        async () => {
          if (node.process.child.exitCode !== null)
            throw new Error(fs.readFileSync(logFile, 'utf8').slice(-3000));
          return (
            (await call('GET', '_cluster/health?wait_for_status=yellow&timeout=1s').catch(() => undefined))
              ?.timed_out === false
          );
        },
        START_MS,
      );
    },
    async search(index: string, body = {}) {
      await call('POST', `${index}/_refresh`);
      return call('POST', `${index}/_search`, { track_total_hits: true, ...body });
    },
    count: async (index: string, query?: object) =>
      (await node.search(index, { size: 0, query })).hits?.total.value,
    async remove() {
      await node.process.stop('SIGTERM');
      fs.rmSync(folder, { recursive: true, force: true });
    },
  };
  await node.start().catch(async (error) => {
    await node.remove();
    throw error;
  });
  return node;
}
