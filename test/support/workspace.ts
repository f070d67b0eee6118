import { spawn } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { Writable } from 'node:stream';
import { expect, onTestFinished } from 'vitest';
import { stringify } from 'yaml';
import { Agent } from '../../src/agent/agent.js';
import { loadConfig } from '../../src/config/load.js';
import { total } from '../../src/support/counters.js';
import { createLog } from '../../src/support/log.js';
import { COMMAND, parseLines } from './project.js';

export * from './project.js';

export const until = (condition) => expect.poll(condition).toBeTruthy();

export const QUICK = { batch: { interval: '5ms' }, retry: { initial: '10ms', max: '50ms' } };

/** A temporary folder with a configuration, and ways to run the agent on it. */
export class Workspace {
  dir = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'auditship-')));
  configFile = this.path('auditship.yaml');
  /** The log of every agent run in this process. */
  log = [];
  stdout = '';
  #cleanups = [];

  constructor(config?) {
    if (config) this.configure(config);
    onTestFinished(() => this.remove());
  }

  async remove() {
    for (const cleanup of this.#cleanups.splice(0)) await cleanup();
    fs.rmSync(this.dir, { recursive: true, force: true });
  }

  path(name) {
    return join(this.dir, name);
  }

  /** By default it follows `audit.log` into `out.jsonl`. `source` adds to that source's settings. */
  configure(config) {
    if (typeof config === 'string') return this.write('auditship.yaml', config);
    const { source, ...rest } = config;
    const sources = { app: { type: 'file', paths: ['audit.log'], poll_interval: '20ms', ...source } };
    const sinks = { out: { type: 'file', path: 'out.jsonl', ...QUICK } };
    this.write('next.yaml', stringify({ state_dir: 'state', sources, sinks, ...rest }));
    fs.renameSync(this.path('next.yaml'), this.configFile);
  }

  write(name, content) {
    fs.mkdirSync(dirname(this.path(name)), { recursive: true });
    fs.writeFileSync(this.path(name), content);
    return this.path(name);
  }

  append(content, name = 'audit.log') {
    fs.appendFileSync(this.path(name), content);
  }

  rename(from, to) {
    fs.renameSync(this.path(from), this.path(to));
  }

  read(name) {
    return fs.existsSync(this.path(name)) ? fs.readFileSync(this.path(name), 'utf8') : '';
  }

  documents(name = 'out.jsonl') {
    return parseLines(this.read(name));
  }

  numbers(name = 'out.jsonl') {
    return this.documents(name).map(({ n }) => n);
  }

  /** The contents of every file below a folder, as one text. */
  allText(folder = 'state') {
    const files = fs.readdirSync(this.path(folder), { recursive: true, withFileTypes: true });
    return files
      .flatMap((file) => (file.isFile() ? fs.readFileSync(join(file.parentPath, file.name), 'latin1') : []))
      .join('\n');
  }

  logged(pattern) {
    return this.log.filter(({ msg }) => pattern.test(msg));
  }

  async start(options = {}) {
    const log = createLog('info', (line) => this.log.push(JSON.parse(line)));
    const stdout = new Writable({ write: (chunk, _, done) => done(void (this.stdout += chunk)) });
    const agent = await Agent.start(loadConfig(this.configFile), { log, stdout, ...options });
    this.#cleanups.push(() => agent.stop({ drain: false, timeout: 100 }).catch(() => undefined));
    return Object.assign(agent, {
      count: (name, labels?) => total(agent.counters.snapshot(), name, labels),
      /** Stops without waiting for the sources to fall quiet. */
      halt: (timeout = 30_000) => agent.stop({ drain: false, timeout }),
    });
  }

  reload(agent, config) {
    this.configure(config);
    return agent.reload(loadConfig(this.configFile));
  }

  /** Ships what is there, and gives the last status. */
  async once(timeout = 60_000) {
    const status = await (await this.start({ once: { timeout } })).stopped;
    return { ...status, count: (name, labels?) => total(status.counters, name, labels) };
  }

  /** Runs until what is there has been read and a sink has failed on it, and gives the last status. */
  async untilFailing() {
    const agent = await this.start();
    await until(() => {
      const { sources, sinks } = agent.status();
      const isRead = Object.values(sources).every(({ read, unread_bytes }) => read > 0 && unread_bytes === 0);
      return isRead && Object.values(sinks).some(({ last_error }) => last_error);
    });
    await agent.flush();
    return agent.halt(100);
  }

  /** Starts the built command, or the packaged one that `AUDITSHIP_COMMAND` names. */
  spawn(args, { env = {}, prefix = [], config = true } = {}) {
    const [program, ...rest] = [
      ...prefix,
      ...(process.env.AUDITSHIP_COMMAND ? [process.env.AUDITSHIP_COMMAND] : [process.execPath, COMMAND]),
      ...args,
      ...(config ? ['-c', this.configFile] : []),
    ];
    const child = spawn(program, rest, { cwd: this.dir, env: { ...process.env, ...env } });
    const run = { child, stdout: '', stderr: '', exited: once(child, 'close').then(([code]) => code) };
    child.stdout.setEncoding('utf8').on('data', (text) => (run.stdout += text));
    child.stderr.setEncoding('utf8').on('data', (text) => (run.stderr += text));
    child.stdin.on('error', () => undefined);
    this.#cleanups.push(() => (child.kill('SIGKILL'), run.exited));
    return run;
  }

  async spawnAgent(options?) {
    const run = this.spawn(['run'], options);
    await expect.poll(() => run.stderr).toContain('"started"');
    return run;
  }

  async cli(args, { input = '', ...options } = {}) {
    const run = this.spawn(args, options);
    run.child.stdin.end(input);
    const code = await run.exited;
    return { code, stdout: run.stdout, stderr: run.stderr };
  }
}

/** Ships the given lines under a configuration, and gives the documents. */
export async function ship(config, input) {
  const workspace = new Workspace(config);
  const line = (item) => `${typeof item === 'string' ? item : JSON.stringify(item)}\n`;
  workspace.write('audit.log', Array.isArray(input) ? input.map(line).join('') : input);
  const status = await workspace.once();
  return Object.defineProperties(workspace.documents(), {
    workspace: { value: workspace },
    status: { value: status },
  });
}

/** Without the fields that the agent adds. */
export function own(document) {
  return Object.fromEntries(
    Object.entries(document).filter(([key]) => key !== 'auditship' && key !== '@timestamp'),
  );
}
