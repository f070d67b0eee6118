import { execFile } from 'node:child_process';
import { createHmac } from 'node:crypto';
import { request } from 'node:https';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { mutualTls } from '../support/destinations.js';
import { httpServer } from '../support/servers.js';
import { lines, parseLines, QUICK, range, ROOT, sorted, Workspace } from '../support/workspace.js';

const STDIN = { app: { type: 'stdin' } };

describe('stdin', () => {
  test('delivers everything at the end of input, and exits', async () => {
    const workspace = new Workspace({ sources: STDIN, sinks: { out: { type: 'stdout' } } });
    const { code, stdout } = await workspace.cli(['run'], { input: `${lines(0, 20_000)}no newline` });
    expect(code).toBe(0);
    expect(parseLines(stdout).map(({ n, message }) => n ?? message)).toEqual([
      ...range(0, 20_000),
      'no newline',
    ]);
  });

  test('exits with 1 if something still waits', async () => {
    const hook = await httpServer(() => 503);
    const workspace = new Workspace({
      shutdown_timeout: '200ms',
      sources: STDIN,
      sinks: { out: { type: 'webhook', url: hook.url } },
    });
    expect((await workspace.cli(['run'], { input: lines(0, 1) })).code).toBe(1);
  });
});

describe('http', () => {
  async function listener(settings = {}, config = {}, workspace = new Workspace()) {
    workspace.configure({
      sources: { app: { type: 'http', listen: '127.0.0.1:0', ...settings } },
      ...config,
    });
    const agent = await workspace.start();
    const [{ address }] = workspace.logged(/listening/);
    const post = async (body, headers = {}, method = 'POST') =>
      (await fetch(`http://${address}/`, { method, body, headers, duplex: 'half' })).status;
    return { workspace, agent, address, post };
  }

  test('takes an object, an array, NDJSON and gzip', async () => {
    const { workspace, post } = await listener();
    const statuses = [
      await post('{\n "n": 0\n}'),
      await post('[{"n":1},{"n":2}]'),
      await post(lines(3, 5)),
      await post(gzipSync(lines(5, 6)), { 'content-encoding': 'gzip' }),
    ];
    expect(statuses).toEqual([200, 200, 200, 200]);
    await expect.poll(() => workspace.numbers()).toEqual(range(0, 6));
  });

  test('refuses a wrong token or signature, a large body and another method, and ships none of them', async () => {
    const { workspace, agent, post } = await listener({
      token: 'good',
      hmac: { secret: 'shared' },
      max_body_size: '1KiB',
    });
    const signed = (body, secret = 'shared') => ({
      authorization: 'Bearer good',
      'x-rampart-signature-256': `sha256=${createHmac('sha256', secret).update(body).digest('hex')}`,
    });
    const [body, large] = [lines(0, 1), lines(0, 999)];
    const bomb = gzipSync(' '.repeat(100_000));
    expect([
      await post(body),
      await post(body, { ...signed(body), authorization: 'Bearer goo' }),
      await post(body, signed(body, 'other')),
      await post(large, signed(large)),
      await post(new Blob([large]).stream(), signed(large)),
      await post(bomb, { ...signed(bomb), 'content-encoding': 'gzip' }),
      await post(undefined, {}, 'GET'),
      await post(body, signed(body)),
    ]).toEqual([401, 401, 401, 413, 413, 413, 405, 200]);
    await agent.halt();
    expect(workspace.numbers()).toEqual([0]);
  });

  test('answers 503 while the spool is full', async () => {
    const hook = await httpServer(() => 503);
    const { post } = await listener(
      {},
      { sinks: { hook: { type: 'webhook', url: hook.url, spool: { max_size: '1KiB' }, ...QUICK } } },
    );
    expect([await post(lines(0, 20)), await post(lines(20, 21))]).toEqual([200, 503]);
    hook.answer = () => 200;
    await expect.poll(() => post(lines(20, 21))).toBe(200);
  });

  test('what it has answered survives kill -9', async () => {
    const workspace = new Workspace({
      sources: { app: { type: 'http', listen: '127.0.0.1:0' } },
      sinks: { out: { type: 'file', path: 'out.jsonl', batch: { interval: '1h' } } },
    });
    const run = await workspace.spawnAgent();
    const url = `http://${/"address":"(.*?)"/.exec(run.stderr)[1]}`;
    await Promise.all(range(0, 30).map((n) => fetch(url, { method: 'POST', body: lines(n, n + 1) })));
    run.child.kill('SIGKILL');
    await run.exited;
    await workspace.once();
    expect(sorted(workspace.numbers())).toEqual(range(0, 30));
  });

  test('serves TLS, and can require a client certificate', async () => {
    const workspace = new Workspace();
    const { tls, tlsOptions } = await mutualTls(workspace);
    const { address } = await listener({ tls }, {}, workspace);
    const post = (options) =>
      new Promise((resolve) =>
        request(`https://${address}`, { method: 'POST', agent: false, ...options }, (reply) =>
          resolve(reply.resume().statusCode),
        )
          .on('error', () => resolve('refused'))
          .end(lines(0, 1)),
      );
    expect([await post({ ca: tlsOptions.ca }), await post(tlsOptions)]).toEqual(['refused', 200]);
  });
});

describe('from a program', () => {
  const runScript = (script) =>
    promisify(execFile)(process.execPath, ['--input-type=module', '-e', script], { cwd: ROOT });

  test.each(['', 'process.exit(0);'])(
    'the pino transport has everything in the spool when the application ends with "%s"',
    async (ending) => {
      const hook = await httpServer(() => 503);
      const workspace = new Workspace({
        sources: STDIN,
        redact: [{ builtin: ['secrets'] }],
        sinks: { hook: { type: 'webhook', url: hook.url, schema: 'ecs' } },
      });
      const options = {
        target: join(ROOT, 'dist/pino.js'),
        options: { config: workspace.configFile, exitTimeout: 500 },
      };
      const application = workspace.write(
        'app.cjs',
        `
      const pino = require(${JSON.stringify(join(ROOT, 'node_modules/pino'))});
      const log = pino(pino.transport(${JSON.stringify(options)}));
      for (let n = 0; n < 3000; n++) log.warn({ n, big: 9007199254740993n, password: 'canary' }, 'hello');
      ${ending}`,
      );
      await promisify(execFile)(process.execPath, [application]);
      hook.answer = () => 200;
      await workspace.cli(['run']);
      expect(sorted(hook.documents().map(({ auditship }) => auditship.record.n))).toEqual(range(0, 3000));
      expect(hook.documents()[0]).toMatchObject({
        message: 'hello',
        log: { level: 'warn' },
        event: { module: 'pino' },
      });
      expect(hook.requests.at(-1).body).toContain('"big":9007199254740993,"password":"[REDACTED]"');
    },
  );

  test('the library loads, starts and stops, and leaves nothing running', async () => {
    const workspace = new Workspace({ monitor: { listen: '127.0.0.1:0' } });
    workspace.append(lines(0, 3));
    const { stdout } = await runScript(`
      import { loadConfig, startAgent } from 'auditship';
      const agent = await startAgent(loadConfig(${JSON.stringify(workspace.configFile)}));
      console.log((await agent.stop()).sinks.out.delivered);`);
    expect(stdout).toBe('3\n');
  });
});
