import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { AuditEvent } from '../../src/event/event.js';
import { stringify } from '../../src/event/json.js';
import { ExactParser, parseJson } from '../../src/event/parse.js';
import { Key, parsePath } from '../../src/event/path.js';
import { Member } from '../../src/event/member.js';
import { EventRecord } from '../../src/event/record.js';
import { FAULTS, scanValue } from '../../src/event/scan.js';
import { readTime, Zone } from '../../src/event/time.js';
import { valueAt } from '../../src/event/walk.js';
import { documentOf, writeDocument } from '../../src/pipeline/document.js';
import { generic } from '../../src/profiles/generic.js';
import { ByteWriter } from '../../src/support/byte-writer.js';
import { objectText } from '../support/json-text.js';

const { UNFINISHED } = FAULTS;

function scanned(text) {
  const bytes = Buffer.from(text);
  expect(scanValue(bytes, 0, bytes.length)).toBe(bytes.length);
  return EventRecord.scanned(bytes, 0, bytes.length);
}

describe('the fast paths give what the plain ones give', () => {
  test('the scanner accepts exactly what JSON.parse accepts', () => {
    const damage = fc.tuple(fc.nat(), fc.nat(2), fc.constantFrom(...'{}[]",:\\-+.eE0 1tu\n\u0001é', ''));
    fc.assert(
      fc.property(objectText, fc.array(damage, { maxLength: 2 }), (sound, damages) => {
        const text = damages.reduce(
          (now, [at, cut, put]) => now.slice(0, at % now.length) + put + now.slice((at % now.length) + cut),
          sound,
        );
        let expected;
        try {
          expected = JSON.parse(text);
        } catch {
          return parseJson(text) === undefined;
        }
        expect(JSON.parse(stringify(parseJson(text)))).toEqual(expected);
      }),
      { seed: 1, numRuns: 4000 },
    );
  });

  test('every proper prefix of an object is unfinished, not wrong', () => {
    fc.assert(
      fc.property(objectText, (text) => {
        const bytes = Buffer.from(text);
        return [...bytes.keys()].every((end) => scanValue(bytes, 0, end) === UNFINISHED);
      }),
      { seed: 2, numRuns: 300 },
    );
  });

  test('reading a path from the bytes', () => {
    const paths = [
      'a',
      'b',
      'Aa',
      'BB',
      'é',
      'a.b',
      'a.a',
      'a.b.a',
      'b.Aa',
      '["a.b"]',
      '__proto__',
      'constructor',
    ].map(parsePath);
    fc.assert(
      fc.property(objectText, (text) => {
        const tree = new ExactParser(text).value();
        for (const path of paths) {
          const record = scanned(text);
          scanned('{"a":"another line has been scanned since"}');
          expect(record.get(path)).toEqual(valueAt(tree, path.steps));
        }
      }),
      { seed: 3, numRuns: 1000 },
    );
  });

  test.each(['original', 'ecs'])('writing the %s document from the bytes', (schema) => {
    fc.assert(
      fc.property(objectText, fc.boolean(), (text, hasMeta) => {
        const eventOf = (record) => {
          for (const name of ['a', 'added']) record.put(new Member(new Key(name), 'ü'));
          const event = new AuditEvent(
            'id-1',
            { source: 's', host: 'h', file: '/"f"' },
            2 ** 40,
            readTime(1786356000),
            generic,
            record,
          );
          if (hasMeta) event.setMeta('sample_rate', 0.5);
          return event;
        };
        const out = new ByteWriter();
        writeDocument(out, eventOf(scanned(text)), schema);
        const written = new ExactParser(out.view().toString());
        expect(written.value()).toEqual(
          documentOf(eventOf(EventRecord.of(new ExactParser(text).value())), schema),
        );
        expect(written.metDuplicateKey).toBe(false);
        expect(out.view().includes('\n')).toBe(false);
        JSON.parse(out.view().toString());
      }),
      { seed: 4, numRuns: 1000 },
    );
  });

  test('reading a time in the same minute as the one before', () => {
    fc.assert(
      fc.property(fc.nat(59), fc.stringMatching(/^(\.\d{1,9})?$/), (second, fraction) => {
        const text = `2026-03-05T14:22:${String(second).padStart(2, '0')}${fraction}Z`;
        expect(readTime(text)).toEqual({ text, ms: Date.parse(text) });
      }),
      { seed: 5 },
    );
  });
});

test('an object with more members than the index holds is still read whole', () => {
  const record = scanned(`{${Array.from({ length: 3000 }, (_, at) => `"k${at}":${at}`)},"k2999":"last"}`);
  expect(record.get(parsePath('k2999'))).toBe('last');
  expect(record.repairs).toEqual(['duplicate_keys']);
});

test.each([
  ['user.name', { 'user.name': 1 }, 1],
  ['user.name', { user: { name: 1 } }, 1],
  ['user.name', { user: [{ name: 1 }, { name: 2 }] }, [1, 2]],
  ['["a.b"].c', { 'a.b': { c: 1 }, a: { b: { c: 2 } } }, 1],
  ['a.*.c', { a: { x: { c: 1 }, y: { z: { c: 2 } } } }, 1],
  ['**.c', { c: 1, a: [{ b: { c: 2 } }], 'x.c': 3 }, [1, 2, 3]],
  ['a[1]', { a: [5, 6] }, 6],
  ['toString', {}, undefined],
])('the path %s in %j', (path, record, expected) => {
  expect(scanned(JSON.stringify(record)).get(parsePath(path))).toEqual(expected);
});

test.each([
  ['2026-03-05T14:22:31.123456789Z', '2026-03-05T14:22:31.123456789Z'],
  ['2026-03-05 14:22:31,5', '2026-03-05T14:22:31.5Z'],
  ['2026-05-20 12:00:00.500 UTC', '2026-05-20T12:00:00.500Z'],
  ['2026-03-05T00:22:31+0530', '2026-03-04T18:52:31Z'],
  ['2022-02-08 09:23:37.000001+11:00', '2022-02-07T22:23:37.000001Z'],
  ['2016-12-31T23:59:60Z', '2016-12-31T23:59:59Z'],
  [1786356000, '2026-08-10T10:00:00Z'],
  [1786356000.25, '2026-08-10T10:00:00.25Z'],
  [1786356000123, '2026-08-10T10:00:00.123Z'],
  [1786356000123456, '2026-08-10T10:00:00.123456Z'],
  ['1786356000123456789', '2026-08-10T10:00:00.123456789Z'],
  [parseJson('1786356000123456789'), '2026-08-10T10:00:00.123456789Z'],
  [parseJson('1.786356000123e+09'), '2026-08-10T10:00:00.123Z'],
  ['2026-02-30T00:00:00Z', undefined],
  ['0001-01-01T00:00:00Z', undefined],
  ['yesterday', undefined],
  [42, undefined],
])('the time %j', (written, expected) => {
  expect(readTime(written)?.text).toBe(expected);
});

test.each([
  ['2026-01-15 12:00:00', '2026-01-15T11:00:00Z'],
  ['2026-07-15 12:00:00', '2026-07-15T10:00:00Z'],
  ['2026-10-25 02:30:00', '2026-10-25T00:30:00Z'],
  ['2026-03-29 02:30:00', '2026-03-29T01:30:00Z'],
  ['2026-07-15T12:00:00Z', '2026-07-15T12:00:00Z'],
])('the Berlin time %s', (written, expected) => {
  expect(readTime(written, new Zone('Europe/Berlin')).text).toBe(expected);
});
