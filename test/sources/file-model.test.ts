import * as fs from 'node:fs';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { lines, range, sorted, Workspace } from '../support/workspace.js';

/** The model is a counter: every line written must arrive exactly once. */
class World {
  workspace = new Workspace({ source: { poll_interval: '10ms' } });
  written = 0;
  unfinished = '';
  rotated = [];
  agent;

  append(count, padding) {
    this.finishLine();
    this.workspace.append(lines(this.written, (this.written += count), { pad: 'x'.repeat(padding) }));
  }

  appendHalf() {
    this.finishLine();
    const line = lines(this.written, ++this.written);
    this.workspace.append(line.slice(0, 4));
    this.unfinished = line.slice(4);
  }

  finishLine() {
    this.workspace.append(this.unfinished);
    this.unfinished = '';
  }

  rotate(byCopy) {
    const { workspace } = this;
    this.finishLine();
    for (const at of [...this.rotated.keys()].reverse())
      workspace.rename(`audit.log.${at + 1}${this.rotated[at]}`, `audit.log.${at + 2}${this.rotated[at]}`);
    this.rotated.unshift('');
    if (!byCopy) return workspace.rename('audit.log', 'audit.log.1');
    fs.copyFileSync(workspace.path('audit.log'), workspace.path('audit.log.1'));
    fs.truncateSync(workspace.path('audit.log'));
  }

  compress() {
    const at = this.rotated.lastIndexOf('');
    if (at < 0) return;
    this.workspace.write(`audit.log.${at + 1}.gz`, gzipSync(this.workspace.read(`audit.log.${at + 1}`)));
    fs.rmSync(this.workspace.path(`audit.log.${at + 1}`));
    this.rotated[at] = '.gz';
  }

  /** Without a copy, only what has been read can survive. */
  async truncate() {
    await this.settle();
    fs.truncateSync(this.workspace.path('audit.log'));
  }

  async toggle() {
    this.agent = this.agent ? void (await this.agent.halt()) : await this.workspace.start();
  }

  async yield(turns) {
    for (let turn = 0; turn < turns; turn++) await new Promise(setImmediate);
  }

  async settle() {
    this.finishLine();
    if (!this.agent) await this.toggle();
    await expect
      .poll(() => sorted(this.workspace.numbers()), { timeout: 5000, interval: 5 })
      .toEqual(range(0, this.written));
  }
}

const append = fc.tuple(fc.constant('append'), fc.integer({ min: 1, max: 30 }), fc.constantFrom(0, 100));
const step = fc.oneof(
  append,
  append,
  fc.tuple(fc.constant('rotate'), fc.boolean()),
  fc.tuple(fc.constant('yield'), fc.integer({ min: 1, max: 300 })),
  fc.constantFrom(['appendHalf'], ['compress'], ['toggle'], ['toggle'], ['settle'], ['truncate']),
);

test(
  'random appends, partial writes, rotations, truncations and restarts deliver each line once',
  { timeout: 600_000 },
  async () => {
    await fc.assert(
      fc.asyncProperty(fc.array(step, { minLength: 5, maxLength: 30, size: 'max' }), async (steps) => {
        const world = new World();
        await world.workspace.once();
        for (const [name, ...args] of steps) await world[name](...args);
        await world.settle();
        await world.toggle();
        await world.workspace.once();
        expect(sorted(world.workspace.numbers())).toEqual(range(0, world.written));
        expect(new Set(world.workspace.documents().map(({ auditship }) => auditship.id)).size).toBe(
          world.written,
        );
      }),
      { seed: Number(process.env.SEED ?? 11), numRuns: Number(process.env.RUNS ?? 40), endOnFailure: true },
    );
  },
);
