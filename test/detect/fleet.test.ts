import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { loadConfig } from '../../src/config/load.js';
import { Detector } from '../../src/detect/detector.js';
import { FleetMemory } from '../../src/detect/fleet.js';
import { DetectionStore } from '../../src/detect/store.js';
import { AuditEvent } from '../../src/event/event.js';
import { EventRecord } from '../../src/event/record.js';
import { timeAt } from '../../src/event/time.js';
import { generic } from '../../src/profiles/generic.js';
import { shortened, Trail } from '../../src/sources/kafka/trail.js';
import { Counters } from '../../src/support/counters.js';
import { createLog } from '../../src/support/log.js';
import { NOON } from '../support/relay.js';
import { range, Workspace } from '../support/workspace.js';

const READ_BACK_MS = 7_200_000;
const START = { offset: 0, note: '' };
const COUNT = { name: 'count', by: ['k'], count: { gt: 2 }, within: '5m' };
const SEQUENCE = { name: 'sequence', by: ['k'], sequence: [{ v: 0 }, { v: 1 }, { v: 2 }], within: '10m' };

const detections = (...detect) => loadConfig(new Workspace({ detect }).configFile).detect;
const at = (second, id = `e${second}`, fields = {}) => ({ second, arrived: second, id, k: 'a', ...fields });

/** One agent's detections. `read` takes a partition from a mark, and gives its alerts and its next mark. */
function relay(rules) {
  const detector = new Detector(rules, new DetectionStore(), {
    counters: new Counters(),
    log: createLog('silent'),
  });
  const fleet = new FleetMemory(new DetectionStore());
  const read = (log, mark = START, end = log.length) => {
    const trail = (fleet.share = new Trail(mark, READ_BACK_MS));
    const alerts = range(trail.from, end).flatMap((offset) => {
      const { second, arrived, id, ...fields } = log[offset];
      const time = timeAt(NOON + second * 1000);
      trail.turnTo(offset, NOON + arrived * 1000);
      trail.noteTime(time.ms);
      const event = new AuditEvent(
        id,
        { source: 's', host: 'h' },
        undefined,
        time,
        generic,
        EventRecord.of(fields),
      );
      return detector.inspect(event, fleet)?.map(({ rule }) => `${id} ${rule}`) ?? [];
    });
    return { alerts, trail, mark: { offset: end, note: trail.noteAt(end) } };
  };
  return { read, forget: (trail) => fleet.forget([trail]) };
}

test('a partition that moves at any offsets gives the alerts of one that stays', () => {
  const rules = detections(
    COUNT,
    SEQUENCE,
    { ...SEQUENCE, name: 'eager', cooldown: '0s' },
    { name: 'distinct', by: ['k'], distinct: 'v', count: { gt: 2 }, within: '2m', cooldown: '12m' },
    { name: 'match', when: { v: 3 }, cooldown: '7m' },
    { name: 'new', by: ['k'], first_seen: 'v', within: '4m' },
  );
  const step = fc.record({
    gap: fc.nat(120),
    late: fc.nat(200),
    k: fc.constantFrom('a', 'b'),
    v: fc.nat(3),
    repeats: fc.nat(15),
  });
  let shortened = 0;
  fc.assert(
    fc.property(
      fc.array(step, { minLength: 60, maxLength: 150 }),
      fc.array(fc.nat(150), { maxLength: 4 }),
      (steps, cuts) => {
        let arrived = 0;
        const log = [];
        for (const [n, { gap, late, repeats, ...fields }] of steps.entries()) {
          arrived += gap;
          log.push({
            ...(repeats === 1 && n > 0 ? log.at(-1) : at(arrived - late, `e${n}`, fields)),
            arrived,
          });
        }
        let mark = START;
        const alerts = [...cuts.filter((cut) => cut < log.length).sort((a, b) => a - b), log.length].flatMap(
          (end) => {
            const owner = relay(rules).read(log, mark, end);
            shortened += Number(owner.trail.from > 0);
            mark = owner.mark;
            return owner.alerts;
          },
        );
        expect(alerts).toEqual(relay(rules).read(log).alerts);
      },
    ),
    { seed: 1, numRuns: 15 },
  );
  expect(shortened).toBeGreaterThan(5);
});

describe('hosts at different paces', () => {
  test('one that is an hour behind does not end the cooldown of another', () => {
    const log = range(0, 30).flatMap((n) => [at(3600 + n), at(n)]);
    expect(relay(detections(COUNT)).read(log).alerts).toEqual(['e3602 count', 'e2 count']);
  });

  test('the steps of a sequence may arrive in any order, but must have happened in order', () => {
    const alertsOf = (...steps) =>
      relay(detections(SEQUENCE)).read(steps.map(([second, v]) => at(second, undefined, { v }))).alerts;
    expect(alertsOf([30, 2], [10, 0], [20, 1])).toEqual(['e20 sequence']);
    expect(alertsOf([10, 2], [20, 0], [30, 1])).toEqual([]);
    expect(alertsOf([700, 2], [10, 0], [20, 1])).toEqual([]);
  });

  test('one message with a wrong date does not cut the read-back short', () => {
    const log = [at(0), at(1), at(9e6, 'far', { k: 'b' }), at(2, 'other', { k: 'c' }), at(3)];
    const { mark } = relay(detections(COUNT)).read(log, START, 4);
    expect(relay(detections(COUNT)).read(log, mark).alerts).toEqual(['e3 count']);
  });
});

test('detections with one name do not share a cooldown', () => {
  const [first, second] = detections(
    { name: 'one', when: { v: 0 }, cooldown: '1h' },
    { name: 'two', when: { v: 1 }, cooldown: '1h' },
  );
  const log = [0, 1].map((v) => at(v, undefined, { v }));
  expect(relay([first, { ...second, name: 'one' }]).read(log).alerts).toHaveLength(2);
});

test('a partition that comes back is counted once, and others keep their windows', () => {
  const one = relay(detections(COUNT));
  const [moving, staying] = [[at(0), at(1), at(2), at(3)], [0, 1, 2].map((n) => at(n, `s${n}`, { k: 'b' }))];
  const before = one.read(moving, START, 1);
  one.read(staying, START, 2);
  one.forget(before.trail);
  expect(one.read(moving, before.mark).alerts).toEqual(['e2 count']);
  expect(one.read(staying, { offset: 2, note: '' }).alerts).toEqual(['s2 count']);
});

test('with more alerts than a note holds, the newest are listed and the rest are worked out again', () => {
  const rules = detections({ name: 'match', by: ['k'], when: {}, cooldown: '1h' });
  const log = range(0, 3600).map((n) => at(n / 100, `e${n}`, { k: n % 3200 }));
  const { mark, alerts } = relay(rules).read(log, START, 3200);
  expect(alerts).toHaveLength(3200);
  expect(mark.note.length).toBeGreaterThan(3000);
  expect(mark.note.length).toBeLessThanOrEqual(4096);
  for (const note of [mark.note, shortened(mark.note)])
    expect(relay(rules).read(log, { ...mark, note }).alerts).toEqual([]);
});

test.each(['', 'of another program', 'auditship2 5 5', 'auditship1 5', 'auditship1 -5 x'])(
  'the note "%s" asks for no read-back',
  (note) => {
    expect(new Trail({ offset: 9, note }, READ_BACK_MS).from).toBe(9);
  },
);
