import { isUtf8 } from 'node:buffer';
import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { Network, parseAddress } from '../../src/event/address.js';
import { secondsText } from '../../src/event/calendar.js';
import { AuditEvent } from '../../src/event/event.js';
import { stringify } from '../../src/event/json.js';
import { KeyTree } from '../../src/event/key-tree.js';
import { createNotice } from '../../src/event/notice.js';
import { ExactParser, parseJson } from '../../src/event/parse.js';
import { Key, parsePath } from '../../src/event/path.js';
import { Member } from '../../src/event/member.js';
import { EventRecord } from '../../src/event/record.js';
import { FAULTS, INDEX, scanValue } from '../../src/event/scan.js';
import { alertOf } from '../../src/event/stored.js';
import { readTime, Zone } from '../../src/event/time.js';
import { TimeFormat } from '../../src/event/time-format.js';
import { valueAt } from '../../src/event/walk.js';
import { documentOf, writeDocument } from '../../src/pipeline/document.js';
import { generic } from '../../src/profiles/generic.js';
import { getterOf } from '../../src/profiles/getter.js';
import { withAcceptableKeys } from '../../src/sinks/elasticsearch/acceptable.js';
import { ByteWriter } from '../../src/support/byte-writer.js';
import { asJavaScript, Kernel } from '../../src/support/kernel.js';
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

  const PATHS =
    `a b é a.b a.a b.a a.b.a a.b.a.b a-key-of-more-than-sixteen-bytes __proto__ constructor added added.a
    ["a.b"] ["a.b"].a ["a"].b a["b"] a["b.a"] ["a..b"] a[0] a[1].b a.b[0][1] [0] * a.* *.b a[*].b ** **.a a.**.b`
      .split(/\s+/)
      .map(parsePath);
  /** The same line from its bytes and as a tree. */
  const bothForms = (text) => {
    const forms = [scanned(text), EventRecord.of(new ExactParser(text).value())];
    for (const record of forms) record.put(new Member(new Key('added'), 1));
    scanned('{"a":"another line has been scanned since"}');
    return forms;
  };
  const written = (record) => {
    const out = new ByteWriter();
    record.writeMembers(out);
    const text = `{${out.view().toString().slice(0, -1)}}`;
    JSON.parse(text);
    return stringify(new ExactParser(text).value());
  };

  test('reading a path from the bytes', () => {
    const getters = PATHS.map(getterOf);
    const readings = (record) => [
      PATHS.map((path) => [record.get(path), record.lacks(path)]),
      getters.map((get) => get(record)),
      record.keys(),
      ['a', 'b', 'a.b', 'added'].map((name) => [record.has(new Key(name)), record.leadsWith(new Key(name))]),
    ];
    fc.assert(
      fc.property(objectText, (text) => {
        // A tree lists a key that is a number first, and the index leaves it in its place.
        const [record, plain] = bothForms(text.replace(/"7"(?=\s*:)/g, '"c"'));
        expect(readings(record)).toEqual(readings(plain));
        expect(PATHS.map((path) => record.get(path))).toEqual(
          PATHS.map(({ steps }) => valueAt(plain.read(), steps)),
        );
      }),
      { seed: 3, numRuns: 600 },
    );
  });

  test('splicing edits into the bytes', () => {
    const value = fc.constantFrom(
      undefined,
      undefined,
      'é"',
      null,
      {},
      { 'a.b': [1], a: 2 },
      parseJson('0.10'),
    );
    let spliced = 0;
    fc.assert(
      fc.property(
        objectText,
        fc.array(fc.tuple(fc.constantFrom(...PATHS), value), { maxLength: 3 }),
        (text, edits) => {
          const [record, plain] = bothForms(text);
          const [untouched, before] = [record.fork(), written(record)];
          for (const [path, to] of edits) {
            const edit = (one) => (to === undefined ? one.remove(path) : one.assign(path, to));
            expect(edit(record)).toBe(edit(plain));
            expect(written(record)).toBe(written(plain));
            expect(record.get(path)).toEqual(plain.get(path));
          }
          if (record.hasIndex && written(record) !== before) spliced++;
          expect(written(untouched)).toBe(before);
        },
      ),
      { seed: 6, numRuns: 2000 },
    );
    expect(spliced).toBeGreaterThan(300);
  });

  test('following known keys through the index', () => {
    const nodeAt = (name, depth) => ({
      name,
      children:
        depth === 0
          ? undefined
          : new Map(['a', 'b'].map((key) => [new Key(key).hash, nodeAt(`${name}.${key}`, depth - 1)])),
    });
    const known = new KeyTree(nodeAt('', 4));
    fc.assert(
      fc.property(objectText, (text) => {
        const [quick, plain] = bothForms(text).map((record) => record.follow(known).map(({ name }) => name));
        expect(quick).toEqual(plain);
      }),
      { seed: 7, numRuns: 500 },
    );
  });

  test('knowing from the scan which keys Elasticsearch would refuse', () => {
    const sent = (text, hasOrdinaryKeys) => {
      const bytes = Buffer.from(text);
      const document = withAcceptableKeys({
        hasOrdinaryKeys,
        bytes,
        document: bytes,
        documentStart: 0,
        end: bytes.length,
      });
      return new ExactParser(String(document ?? text)).value();
    };
    const longKeys = [20, 21].map((count) => `{"${Array(count).fill('a').join('.')}":1}`);
    const takenNames = [
      '{"a":1,"a.c":2,"a_c":3}',
      '{"n":{"a":1,"a.c_d":2,"a.c.d":3}}',
      '{"_a":1,"x":2,"x.a":3}',
      '{"_a":1,"_a.c":2,"x_a_c":3}',
    ];
    fc.assert(
      fc.property(objectText, fc.boolean(), (text, isEdited) => {
        const record = scanned(text);
        record.put(new Member(new Key('b'), 1));
        if (isEdited) record.assign(parsePath('a'), 1);
        const document = written(record);
        // A key with an escape takes the long way.
        const expected = sent(`{"\\u007a":0,${document.slice(1)}`, false);
        expect({ z: 0, ...sent(document, record.hasOrdinaryKeys) }).toEqual(expected);
      }),
      { seed: 8, numRuns: 1500, examples: [...longKeys, ...takenNames].map((text) => [text, false]) },
    );
    expect(scanned('{"a":{"x":1},"a.b":[{"c.d":2,"_id":3}]}').hasOrdinaryKeys).toBe(true);
  });

  test('telling UTF-8 from other bytes', () => {
    const byte = fc.constantFrom(
      0x41,
      0x80,
      0x8f,
      0x90,
      0x9f,
      0xa0,
      0xbf,
      0xc1,
      0xc2,
      0xe0,
      0xed,
      0xef,
      0xf0,
      0xf4,
      0xf5,
    );
    fc.assert(
      fc.property(
        fc.array(byte, { maxLength: 4 }),
        fc.constantFrom('{"@":1}', '{"a":"@"}'),
        (codes, form) => {
          const bytes = Buffer.from(form.replace('@', String.fromCharCode(...codes)), 'latin1');
          return (scanned(bytes).repairs === undefined) === isUtf8(bytes);
        },
      ),
      { seed: 9, numRuns: 10_000 },
    );
  });

  test('the kernel as JavaScript and as WebAssembly', () => {
    const kernels = [new Kernel(), new Kernel(undefined, asJavaScript)];
    fc.assert(
      fc.property(objectText, fc.nat(3), (text, cut) => {
        const bytes = Buffer.from(text.slice(0, text.length - Math.max(0, cut - 1)));
        const { length } = bytes;
        const [first, second] = kernels.map((kernel) => {
          const routines = kernel.load(bytes, 0, length);
          const results = [
            routines.xxHash32(length),
            routines.sipHash48(length, 1, -2, 3, -4),
            routines.scan(length, 7),
          ];
          const index = kernel.words.slice(0, 1000).join();
          return [
            results,
            index,
            kernel.words[INDEX.SIGNS_AT],
            results[2] > 0 && kernel.unload(routines.compact(length)),
          ];
        });
        expect(second).toEqual(first);
      }),
      { seed: 10, numRuns: 300 },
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

  test('dates by arithmetic', () => {
    for (let ms = 0; ms < Date.UTC(10_000, 0); ms += ms < Date.UTC(2105, 0) ? 86_399_000 : 3e9 + 7000) {
      const text = new Date(ms).toISOString();
      if (readTime(text).ms !== ms || secondsText(ms) !== text.slice(0, 19)) expect.fail(text);
    }
  });
});

test('an object with more members than the index holds is still read whole', () => {
  const record = scanned(
    `{${Array.from({ length: 20_000 }, (_, at) => `"k.${at}":${at}`)},"k.19999":"last"}`,
  );
  expect(record.get(parsePath('k.19999'))).toBe('last');
  expect(record.repairs).toEqual(['duplicate_keys']);
});

test('a key with an escape stays as written when a field is added', () => {
  const [record, out] = [scanned('{"a\\/b":1}'), new ByteWriter()];
  record.put(new Member(new Key('added'), 2));
  record.writeMembers(out);
  expect(out.view().toString()).toBe('"a\\/b":1,"added":2,');
  expect(record.get(parsePath('*'))).toEqual([1, 2]);
});

test.each([
  ['::ffff:10.0.0.0/104', '10.1.2.3', true],
  ['::ffff:10.0.0.0/104', '::ffff:11.1.2.3', false],
  ['::ffff:10.1.2.3', '::ffff:10.1.2.3', true],
  ['::ffff:0:0/96', '192.0.2.1', true],
  ['::/0', '192.0.2.1', false],
])('whether the network %s holds %s', (network, address, expected) => {
  expect(new Network(network).contains(parseAddress(address))).toBe(expected);
});

test('an alert without details is written as JSON', () => {
  const trigger = createNotice('id-1', { source: 's', host: 'h' }, readTime(1786356000), 'm');
  const alert = alertOf({ document: { message: 'a' }, own: { alert: {} }, id: 'id-2' } as never, trigger);
  const out = new ByteWriter();
  writeDocument(out, alert, 'original');
  expect(JSON.parse(out.view().toString())).toEqual(documentOf(alert, 'original'));
});

test('a long string is taken for repeated if its start is, since comparing all of it can take hours', () => {
  const secret = `${'a'.repeat(500)}b`;
  const isReplaced = (other) =>
    scanned(JSON.stringify({ other, secret })).replaceOnlyString(parsePath('secret'), 'x');
  expect([secret, 'a'.repeat(2000), 'c'.repeat(2000)].map(isReplaced)).toEqual([false, false, true]);
});

test('a dotted key is followed no further than the known keys go', () => {
  const asked = [];
  const node = { children: { get: (hash) => (asked.push(hash) < 3 ? node : undefined) } };
  const hashing = vi.spyOn(Kernel.prototype, 'load');
  new KeyTree(node).inValue({ ['part.'.repeat(1000)]: 1 });
  const hashed = hashing.mock.calls.length;
  hashing.mockRestore();
  expect(asked).toEqual(Array(3).fill(new Key('part').hash));
  expect(hashed).toBeLessThanOrEqual(3);
});

test('a detached record outlives its bytes', () => {
  const bytes = Buffer.from(' {"user":"ada"}');
  const record = EventRecord.scanned(bytes, 1, scanValue(bytes, 1, bytes.length));
  record.detach();
  bytes.fill(0x20);
  expect(record.get(parsePath('user'))).toBe('ada');
});

test('a value of any length is indexed, wherever the copy for the kernel ends', () => {
  for (const size of [3_000_000, 0, 70_000]) {
    const record = scanned(`{"pad":"${'x'.repeat(size)}",\n"a":{"b":[7]}}`);
    expect([record.get(parsePath('a.b[0]')), record.hasIndex]).toEqual([7, true]);
  }
  const digits = Buffer.from(`${'1'.repeat(300_000)},`);
  expect(scanValue(digits, 0, digits.length)).toBe(300_000);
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
  ['2026-07-01 12:00:05.123 CEST', '2026-07-01T10:00:05.123Z'],
  ['2026-07-01 12:00:05.123 -0330', '2026-07-01T15:30:05.123Z'],
  ['2026-07-01 12:00:05.123 +03', '2026-07-01T09:00:05.123Z'],
  ['2026-07-01 12:00:05.5 +0200 CEST m=+0.002', '2026-07-01T10:00:05.5Z'],
  ['2026-07-01T12:00:05+02:00[Europe/Berlin]', '2026-07-01T10:00:05Z'],
  ['10/Oct/2025:13:55:36 -0700', '2025-10-10T20:55:36Z'],
  ['[10/Oct/2025:13:55:36 +0000]', '2025-10-10T13:55:36Z'],
  ['Wed Oct  1 14:32:52.123456 2025', '2025-10-01T14:32:52.123456Z'],
  ['Wed, 01 Oct 2025 14:32:52 GMT', '2025-10-01T14:32:52Z'],
  ['Wed Oct 01 2025 14:32:52 GMT+0200 (Central European Summer Time)', '2025-10-01T12:32:52Z'],
  ['Mar 5, 2026, 1:00:00\u202fPM', '2026-03-05T13:00:00Z'],
  ['20260301T100000Z', '2026-03-01T10:00:00Z'],
  [{ $date: '2024-01-29T06:57:15.366+01:00' }, '2024-01-29T05:57:15.366Z'],
  [20260301100000, '2026-03-01T10:00:00Z'],
  ['20260301100000.25', '2026-03-01T10:00:00.25Z'],
  ['20260301100000123', '2026-03-01T10:00:00.123Z'],
  [20261301100000, undefined],
  [{ $date: 1706511435366 }, '2024-01-29T06:57:15.366Z'],
  [{ $date: { $numberLong: '1706511435366' } }, '2024-01-29T06:57:15.366Z'],
  ['/Date(1706511435366+0100)/', '2024-01-29T06:57:15.366Z'],
  ['133509850353661234', '2024-01-29T06:57:15.3661234Z'],
  ['638421082353661234', '2024-01-29T06:57:15.3661234Z'],
  ['999999999123456789', '2001-09-09T01:46:39.123456789Z'],
  ['1706511435.366:348501', '2024-01-29T06:57:15.366Z'],
  ['3/24/2022 2:42:35 PM', '2022-03-24T14:42:35Z'],
  ['3/24/2022 12:02:35 AM +01:00', '2022-03-23T23:02:35Z'],
  ['24.03.2022 14:42:35', '2022-03-24T14:42:35Z'],
  ['3/3/2022 12:42:35 PM', '2022-03-03T12:42:35Z'],
  ['3/4/2022 2:42:35 PM', undefined],
  ['2026-07-01 12:00:05 CST', undefined],
  ['2026-07-01 12:00:05 XYZ', undefined],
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
  ['2026-10-25 02:30:00 CET', '2026-10-25T01:30:00Z'],
  ['2026-07-15 12:00:00 EDT', '2026-07-15T16:00:00Z'],
  ['2026-07-15 12:00:00 CST', undefined],
  ['2026-03-29 02:30:00', '2026-03-29T01:30:00Z'],
  ['2026-07-15T12:00:00Z', '2026-07-15T12:00:00Z'],
  ['20260715120000', '2026-07-15T10:00:00Z'],
])('the Berlin time %s', (written, expected) => {
  expect(readTime(written, new Zone('Europe/Berlin'))?.text).toBe(expected);
});

test.each([
  ['CST', 'Asia/Shanghai', '2026-01-15T04:00:00Z'],
  ['CST', 'America/Chicago', '2026-01-15T18:00:00Z'],
  ['IST', 'Asia/Kolkata', '2026-01-15T06:30:00Z'],
  ['PST', 'Asia/Manila', '2026-01-15T04:00:00Z'],
  ['ChST', 'Pacific/Guam', '2026-01-15T02:00:00Z'],
])('%s in %s', (name, zone, expected) => {
  expect(readTime(`2026-01-15 12:00:00 ${name}`, new Zone(zone)).text).toBe(expected);
});

test.each([
  ['%d/%m/%Y %H:%M:%S', '03/04/2022 14:42:35,25', '2022-04-03T14:42:35.25Z'],
  ['%m/%d/%Y %T', '3/4/2022 2:42:35 PM +01:00', '2022-03-04T13:42:35Z'],
  ['%m/%d/%Y %I:%M %p', '3/4/2022 12:42 am', '2022-03-04T00:42:00Z'],
  ['%Y%m%d%H%M%S', '20220304144235', '2022-03-04T14:42:35Z'],
  ['%e. %B %y (%T.%L %z)', '4. March 22 (14:42:35.120 +0100)', '2022-03-04T13:42:35.120Z'],
  ['%d/%m/%Y %T', '2022-03-04T14:42:35Z', '2022-03-04T14:42:35Z'],
  ['%d/%m/%Y %T', '03/24/2022 14:42:35', undefined],
])('the format %s reads %s', (pattern, written, expected) => {
  expect(readTime(written, undefined, new TimeFormat(pattern))?.text).toBe(expected);
});

test.each([
  ['dd/MM/yyyy', 'must have a year, a month and a day'],
  ['%F %Q', '%Q is not a directive'],
  ['%F %I:%M', '%I without %p'],
  ['%F %H:%m', '%m or its like twice'],
])('the format %s is refused', (pattern, message) => {
  expect(() => new TimeFormat(pattern)).toThrow(message);
});

test('the short ways to read a time give what the long way gives', () => {
  const zones = [undefined, new Zone('Europe/Berlin')];
  const parts = [
    [
      '2026-10-25',
      '2026-10-25',
      '2026-02-29',
      '2024-02-29',
      '1970-01-01',
      '1969-12-31',
      '9999-12-31',
      '202x-13-00',
    ],
    ['T02:30:', ' 02:31:', 'T23:59:', 'T24:00:', 'x00:60:'],
    ['00', '59', '60', '61'],
    ['', '.5', ',123456', '.', '.0123456789'],
    ['', 'Z', '+05:30', '-0800', '+24:00', '+05', ' CET', ' CEST', ' CST'],
  ];
  const written = fc.tuple(...parts.map((choices) => fc.constantFrom(...choices))).map((one) => one.join(''));
  fc.assert(
    fc.property(written, fc.constantFrom(...zones), (text, zone) => {
      // A leading space takes the long way.
      expect(readTime(text, zone)).toEqual(readTime(` ${text}`, zone));
    }),
    { seed: 3, numRuns: 5000 },
  );
});
