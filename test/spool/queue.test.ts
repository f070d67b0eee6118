import * as fs from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { Queue } from '../../src/spool/queue.js';
import { xxHash32 } from '../../src/spool/xxhash.js';
import { record, SURVIVORS, Volume } from '../support/forgetful-disk.js';
import { range, Workspace } from '../support/workspace.js';

const segmentsIn = (directory) => fs.readdirSync(directory).filter((name) => name.endsWith('.seg'));

function buffer(queue, n, size = 10) {
  queue.appender
    .begin({
      named: { writeId: (out) => out.ascii(`id-${n}`) },
      timeMs: n,
      severity: 'info',
      kind: 'events',
      hasOrdinaryKeys: true,
    })
    .text('é'.repeat(size));
  queue.appender.end();
}

function append(queue, n, size) {
  buffer(queue, n, size);
  queue.appender.write();
}

function takeAll(queue, count = 3, bytes = 500) {
  const found = [];
  for (let batch; (batch = queue.take(count, bytes)); queue.settle(batch, batch.records.length)) {
    expect(batch.records.length).toBeLessThanOrEqual(count);
    if (batch.records.length > 1) expect(batch.size).toBeLessThanOrEqual(bytes);
    found.push(...batch.records.map(({ timeMs }) => timeMs));
  }
  return found;
}

/** Harms the queue's files at every byte in turn. `isHit(start, end, at)` says whether a frame is harmed. */
async function atEveryByte(harm, isHit) {
  const workspace = new Workspace();
  const source = workspace.path('source');
  const queue = new Queue(source, 150, () => undefined);
  const frames = range(0, 5).map((n) => {
    const sizes = () =>
      new Map(segmentsIn(source).map((name) => [name, fs.statSync(join(source, name)).size]));
    const before = sizes();
    append(queue, n, n * 3);
    const [name, end] = [...sizes()].at(-1);
    return { n, name, start: before.get(name) ?? 12, end };
  });
  await queue.close();
  expect(segmentsIn(source)).toHaveLength(2);
  for (const name of segmentsIn(source)) {
    const bytes = fs.readFileSync(join(source, name));
    for (const at of bytes.keys()) {
      const directory = workspace.path(`${name}-${at}`);
      fs.cpSync(source, directory, { recursive: true });
      fs.writeFileSync(join(directory, name), harm(Buffer.from(bytes), at));
      const damage = [];
      const reopened = new Queue(directory, 150, (found) => damage.push(found));
      append(reopened, 5);
      const whole = frames
        .filter((frame) => frame.name !== name || !isHit(frame.start, frame.end, at))
        .map(({ n }) => n);
      expect(takeAll(reopened), `${name} at ${at}`).toEqual([...whole, 5]);
      expect([reopened.count, reopened.bytes]).toEqual([0, 0]);
      const isInsideFrame = frames.some((frame) => frame.name === name && at > frame.start && at < frame.end);
      if (isInsideFrame) expect(fs.existsSync(damage[0].file)).toBe(true);
      await reopened.close();
    }
  }
}

test('cut at any byte, every whole frame survives', () =>
  atEveryByte(
    (bytes, at) => bytes.subarray(0, at),
    (_, end, at) => end > at,
  ));

test('damaged at any byte, every other frame survives', () =>
  atEveryByte(
    (bytes, at) => bytes.fill(bytes[at] ^ 0x41, at, at + 1),
    (start, end, at) => at >= start && at < end,
  ));

test('settled in any order and reopened, nothing unsettled is lost and the settled start is not repeated', async () => {
  const workspace = new Workspace();
  let runs = 0;
  await fc.assert(
    fc.asyncProperty(
      fc.array(fc.tuple(fc.nat(2000), fc.boolean(), fc.nat()), { minLength: 1, maxLength: 30 }),
      async (plan) => {
        const directory = workspace.path(String(runs++));
        const queue = new Queue(directory, 3000, () => expect.unreachable());
        plan.forEach(([size], n) => append(queue, n, size));
        const batches = plan.map(([, isSettled, order]) => ({ batch: queue.take(1, 100), isSettled, order }));
        for (const { batch, isSettled } of batches.toSorted((a, b) => a.order - b.order))
          if (isSettled) queue.settle(batch, 1);
        expect(queue.count).toBe(plan.filter(([, isSettled]) => !isSettled).length);
        await queue.close();
        const reopened = new Queue(directory, 3000, () => expect.unreachable());
        const firstOpen = plan.findIndex(([, isSettled]) => !isSettled);
        expect(takeAll(reopened, 7, 5000)).toEqual(firstOpen < 0 ? [] : range(firstOpen, plan.length));
        await reopened.close();
        expect(segmentsIn(directory)).toEqual([]);
      },
    ),
    { seed: 3, numRuns: 60 },
  );
});

test('a damaged cursor repeats its segment and loses nothing', async () => {
  const directory = new Workspace().path('queue');
  const queue = new Queue(directory, 9999, () => undefined);
  for (const n of range(0, 3)) append(queue, n);
  queue.settle(queue.take(2, 999), 2);
  await queue.close();
  fs.writeFileSync(join(directory, 'cursor'), Buffer.alloc(40));
  expect(takeAll(new Queue(directory, 9999, () => undefined))).toEqual([0, 1, 2]);
});

test('a power cut does not bring back a backlog that was delivered while nothing was written', async () => {
  const [workspace, steps] = [new Workspace(), []];
  onTestFinished(record(workspace.dir, steps));
  const queue = new Queue(workspace.path('queue'), 50, () => undefined);
  const surviving = () => {
    const volume = new Volume();
    for (const step of steps) volume.apply(step);
    return [...volume.image(SURVIVORS.none).get('queue').keys()].filter((name) => name.endsWith('.seg'));
  };
  for (const n of range(0, 5)) append(queue, n);
  await queue.appender.sync();
  expect(surviving()).toHaveLength(5);
  takeAll(queue);
  await expect.poll(surviving).toHaveLength(1);
  await queue.close();
});

test.each([
  ['', 0x02cc5d05],
  ['abc', 0x32d153ff],
  ['Nobody inspects the spammish repetition', 0xe2293b2f],
])("a frame's checksum is XXH32: %j", (text, expected) => {
  expect(xxHash32(Buffer.from(text), 0, text.length) >>> 0).toBe(expected);
});

test('a large write is spread over segments, and goes on where an error stopped it', async () => {
  const directory = new Workspace().path('queue');
  const queue = new Queue(directory, 150, () => expect.unreachable());
  for (const n of range(0, 9)) buffer(queue, n);
  const obstacle = join(directory, '0000000000000006.seg');
  fs.mkdirSync(obstacle);
  expect(() => queue.appender.writeInPieces()).toThrow(/EISDIR/);
  expect(takeAll(queue)).toEqual(range(0, 6));
  fs.rmdirSync(obstacle);
  for (const n of range(9, 12)) buffer(queue, n);
  queue.appender.writeInPieces();
  expect(segmentsIn(directory).map((name) => parseInt(name))).toEqual([6, 9]);
  expect(takeAll(queue)).toEqual(range(6, 12));
  await queue.close();
});
