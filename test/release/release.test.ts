import { createPublicKey } from 'node:crypto';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { verifyChain } from '../../src/investigate/verify.js';
import { recordsIn } from '../../src/spool/segments.js';
import { RampartWriter } from '../support/rampart.js';
import { QUICK, range, ROOT, sorted, Workspace } from '../support/workspace.js';
import { ARCHIVE_KEY, events, HOME, rules, SOURCES, surfaceOf } from './scene.js';

const FIXTURES = join(ROOT, 'test/release/0.1.0');
const WAITING = [5, 6, ...range(20, 30)];

/** The release's folder at a new place. With `sameInodes` it is an upgrade in place, and without a restored backup. */
function released({ sameInodes = true } = {}) {
  const workspace = new Workspace();
  fs.cpSync(FIXTURES, workspace.dir, { recursive: true });
  for (const name of ['state/checkpoint.json', 'state/checkpoint.json.previous']) {
    const { version, state } = JSON.parse(workspace.read(name).replaceAll(HOME, workspace.dir));
    for (const file of sameInodes
      ? Object.values(state.sources).flatMap(({ position }) => position.files)
      : []) {
      const { dev, ino } = fs.statSync(file.path, { bigint: true });
      Object.assign(file, { device: String(dev), inode: String(ino) });
    }
    workspace.write(name, JSON.stringify({ version, crc32: crc32(JSON.stringify(state)), state }));
  }
  workspace.configure({
    sources: SOURCES,
    ...rules,
    sinks: {
      // The spool goes by the sink's name, and its records carry the value of this placeholder.
      siem: {
        type: 'file',
        path: 'out/{tenant}.jsonl',
        when: { 'auditship.source': 'app' },
        receives: ['events'],
        ...QUICK,
      },
      all: { type: 'file', path: 'out.jsonl', ...QUICK },
    },
  });
  const delivered = () => sorted(['odd', 'even'].flatMap((name) => workspace.numbers(`out/${name}.jsonl`)));
  return { workspace, delivered };
}

const complaints = (workspace) => workspace.log.filter(({ level }) => level !== 'info');

describe('the state directory of 0.1.0', () => {
  test('delivers what waits and what is parked, once, and keeps its dead letters', async () => {
    const { workspace, delivered } = released();
    const dead = [...recordsIn(workspace.path('state/spool/siem/dead'))];
    expect(dead.map(({ document, extra }) => [JSON.parse(String(document)).n, extra.reason])).toEqual(
      [3, 4].map((n) => [n, expect.stringContaining('mapper_parsing_exception')]),
    );
    const { sinks, sources } = await workspace.once();
    expect(delivered()).toEqual(WAITING);
    expect(workspace.documents('out/odd.jsonl').find(({ n }) => n === 5)).toMatchObject({
      user: 'zoë',
      auditship: { host: 'web-1', file: `${HOME}/logs/audit.log` },
    });
    expect(sinks.siem).toMatchObject({ waiting: 0, parked: 0, dead_letters: 2 });
    expect([sources.app.read, sources.firewall.read]).toEqual([0, 0]);

    expect((await workspace.cli(['dead-letters', 'replay', 'siem'])).code).toBe(0);
    await workspace.once();
    expect(delivered()).toEqual([3, 4, ...WAITING]);
    expect(complaints(workspace)).toEqual([]);
  });

  test('is taken over by the command', async () => {
    const { workspace, delivered } = released();
    workspace.append(events(30, 32), 'logs/audit.log');
    const { code, stdout } = await workspace.cli(['run', '--once', '--json']);
    expect([code, delivered()]).toEqual([0, [...WAITING, 30, 31]]);
    expect(JSON.parse(stdout)).toMatchObject({ read: 2, alerts: 1, sinks: { siem: { dead_letters: 2 } } });
  });

  test.each([
    ['in place', true, false],
    ['in place, rotated meanwhile', true, true],
    ['from a backup', false, false],
  ])('resumes its files, window and chain %s', async (_, sameInodes, isRotated) => {
    const { workspace, delivered } = released({ sameInodes });
    workspace.append(events(30, 31), 'logs/audit.log');
    if (isRotated) {
      workspace.rename('logs/audit.log.2.gz', 'logs/audit.log.3.gz');
      workspace.rename('logs/audit.log.1', 'logs/audit.log.2');
      workspace.rename('logs/audit.log', 'logs/audit.log.1');
    }
    workspace.append(events(31, 32), 'logs/audit.log');
    const writer = new RampartWriter();
    writer.lines(4);
    workspace.append(writer.line(), 'logs/firewall/2026-08-20.jsonl');
    await workspace.once();

    expect(delivered()).toEqual([...WAITING, 30, 31]);
    const own = (name) => workspace.documents().flatMap(({ auditship }) => auditship[name] ?? []);
    expect(own('alert').map(({ rule }) => rule)).toEqual(['guessing']);
    expect(own('chain')).toEqual([{ status: 'ok', checked: 'hashes' }]);
    expect(own('anchor')).toMatchObject([{ count: 5, head: writer.head }]);
    expect(complaints(workspace)).toEqual([]);
  });
});

describe.each([
  ['plain', undefined],
  ['keyed', ARCHIVE_KEY],
])('the %s archive of 0.1.0', (name, key) => {
  const verify = (folder, options) =>
    verifyChain([join(folder, 'archive', name)], {
      key,
      anchors: join(folder, 'anchors.jsonl'),
      chain: `sinks.${name}`,
      ...options,
    });

  test('verifies against its signed anchors, expired files included', async () => {
    const publicKey = createPublicKey(fs.readFileSync(join(FIXTURES, 'anchor.pub')));
    expect(await verify(FIXTURES, { publicKey })).toMatchObject({
      ok: true,
      files: 3,
      count: 12,
      notes: expect.arrayContaining([expect.stringMatching(/Records 1 to 8 expired/)]),
    });
  });

  test('is written on', async () => {
    const { workspace } = released();
    workspace.configure({
      state_dir: 'other-state',
      sinks: {
        [name]: { type: 'archive', path: `archive/${name}`, key, ...QUICK },
        anchors: { type: 'file', path: 'anchors.jsonl', receives: ['anchors'], ...QUICK },
      },
    });
    workspace.append(events(20, 23));
    await workspace.once();
    expect(await verify(workspace.dir)).toMatchObject({ ok: true, count: 15 });
    expect(complaints(workspace)).toEqual([]);
  });
});

test('the commands, flags, settings, metrics and exports of 0.1.0 are all there', () => {
  const today = new Set(surfaceOf(ROOT).split('\n'));
  const then = fs.readFileSync(join(FIXTURES, 'surface.txt'), 'utf8').trimEnd().split('\n');
  expect(then.filter((name) => !today.has(name))).toEqual([]);
});

test('the routes of 0.1.0 answer', async () => {
  const agent = await new Workspace({ monitor: { listen: '127.0.0.1:0' } }).start();
  for (const [route, content] of [
    ['/', '<html'],
    ['/metrics', 'auditship_lines_read_total{source="app"} 0'],
    ['/healthz', 'ok'],
    ['/readyz', 'ready'],
  ]) {
    const response = await fetch(`http://${agent.monitorAddress}${route}`);
    expect([route, response.status, await response.text()]).toEqual([
      route,
      200,
      expect.stringContaining(content),
    ]);
  }
});
