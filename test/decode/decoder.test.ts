import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { podOf } from '../../src/decode/containers.js';
import { Decoder, decoderState } from '../../src/decode/decoder.js';
import { Split } from '../../src/decode/split.js';
import { stringify } from '../../src/event/json.js';
import { parsePath } from '../../src/event/path.js';
import { INDEX } from '../../src/event/scan.js';

const ENVELOPES = [
  { path: 'Records', beside: ['errors'] },
  { path: 'items', when: { kind: 'EventList' }, beside: ['apiVersion', 'metadata'] },
];
const splitting = (setting) => ({
  max_line_size: 1024,
  split: new Split(setting, [{ envelopes: ENVELOPES }]),
});
const OPTIONS = splitting('auto');

/** Cuts the input at the given sizes. With `restart`, a new decoder takes over from the saved state after each cut. */
function decode(
  input,
  { cuts = [Infinity], restart = false, pauses = false, flush = 'end', options = OPTIONS } = {},
) {
  const bytes = Buffer.from(input);
  const found = [];
  const handle = ({ offset, suffix, record, error, split, ...entry }) => {
    if (pauses) decoder.pause();
    found.push({
      id: offset + suffix,
      split,
      written: entry.bytes.toString('latin1', entry.start, entry.end),
      offset,
      error,
      repairs: record.repairs,
      value: JSON.parse(stringify(record.read())),
    });
  };
  const through = (step) => {
    for (let before = found.length, next = step; next; before = found.length) {
      next();
      if (pauses) expect(found.length - before).toBeLessThanOrEqual(2);
      next = decoder.isPaused && (() => decoder.resume());
    }
  };
  let decoder = new Decoder(options, handle);
  for (let [from, end, turn] = [0, 0, 0]; end < bytes.length; turn++) {
    end = Math.min(bytes.length, end + cuts[turn % cuts.length]);
    const chunk = Buffer.from(bytes.subarray(from, end));
    through(() => {
      decoder.push(chunk);
      chunk.fill(0x7b);
    });
    from = end;
    if (!restart || end === bytes.length) continue;
    const state = decoderState.parse(JSON.parse(JSON.stringify(decoder.state)));
    decoder = new Decoder(options, handle, state);
    from = state.offset;
  }
  if (flush) through(() => decoder.flush(flush));
  return found;
}
const values = (...args) => decode(...args).map(({ value }) => value);

const EVENTS = [{ n: 1, place: 'Zürich 日本 😀' }, { n: 2, nested: { list: [1, { x: null }] } }, { n: 3 }];
const CLEAN = EVENTS.map((event) => `${JSON.stringify(event)}\n`).join('');
const utf16 = (text) => Buffer.from(text, 'utf16le');
const utf32 = (text) =>
  Buffer.from(new Uint32Array([...text].map((character) => character.codePointAt(0))).buffer);
const cri = (stream, tag, text) => `2026-05-20T12:00:00.000000001Z ${stream} ${tag} ${text}\n`;
const docker = (stream, log) => `${JSON.stringify({ log, stream, time: '2026-05-20T12:00:00Z' })}\n`;

describe.each([
  [[Infinity], false],
  [[1], false],
  [[7], true],
])('forms of a file, cut at %j, restarting: %s', (cuts, restart) => {
  test.each(
    Object.entries({
      clean: CLEAN,
      'byte-order mark': `\ufeff${CLEAN}`,
      'CRLF and blank lines': `\r\n${CLEAN.replaceAll('\n', '\r\n\r\n  \r\n')}`,
      'bare CR': CLEAN.replaceAll('\n', '\r'),
      'no last newline': CLEAN.trimEnd(),
      'UTF-16LE': utf16(`\ufeff${CLEAN}`),
      'UTF-16BE': utf16(`\ufeff${CLEAN}`).swap16(),
      'UTF-16LE without a mark': utf16(CLEAN),
      'UTF-32LE': utf32(`\ufeff${CLEAN}`),
      'UTF-32BE': utf32(`\ufeff${CLEAN}`).swap32(),
      'pretty-printed': EVENTS.map((event) => JSON.stringify(event, null, 2)).join('\n'),
      'pretty-printed without indentation': EVENTS.map((event) =>
        JSON.stringify(event, null, 2).replace(/^ +/gm, ''),
      ).join('\n'),
      'one array': JSON.stringify(EVENTS),
      'a pretty array': JSON.stringify(EVENTS, null, 2),
      'an array with a record to a line': `[\n${EVENTS.map((event) => JSON.stringify(event)).join(',\n')}\n]\n`,
      'an envelope': JSON.stringify({ Records: EVENTS }),
      'a pretty envelope in UTF-16': utf16(JSON.stringify({ Records: EVENTS, NextToken: 'a' }, null, 2)),
      'an envelope with sorted keys': JSON.stringify({ apiVersion: 'v1', items: EVENTS, kind: 'EventList' }),
      'an envelope to a line': EVENTS.map((event) => `{"Records":[${JSON.stringify(event)}]}\n`).join(''),
      'an envelope from a container': docker('stdout', `${JSON.stringify({ Records: EVENTS })}\n`),
      'colour codes': CLEAN.replace(/.+/g, '\x1b[1;32m$&\x1b[0m'),
      'one line': CLEAN.replaceAll('\n', ''),
      'a hole of zeros': CLEAN.replace('\n', `\n${'\0'.repeat(3000)}`),
      CRI: EVENTS.map((event) => cri('stdout', 'F', JSON.stringify(event))).join(''),
      Docker: EVENTS.map((event) => docker('stdout', `${JSON.stringify(event)}\n`)).join(''),
    }),
  )('%s', (_, input) => {
    expect(values(input, { cuts, restart })).toEqual(EVENTS);
  });

  test('container pieces are joined for each stream, as bytes', () => {
    const [first, second] = [Buffer.from('{"a":"日').subarray(0, -1), Buffer.from('日"}').subarray(2)];
    const piece = (tag, bytes) =>
      Buffer.concat([Buffer.from(cri('stdout', tag, '').slice(0, -1)), bytes, Buffer.from('\n')]);
    const input = Buffer.concat([
      piece('P', first),
      Buffer.from(cri('stderr', 'F', '{"x":1}')),
      piece('F', second),
    ]);
    expect(values(input, { cuts, restart })).toEqual([{ x: 1 }, { a: '日' }]);
    expect(
      values(docker('stdout', '{"a":') + docker('stderr', 'oops\n') + docker('stdout', '1}\n'), {
        cuts,
        restart,
      }),
    ).toEqual([{ message: 'oops' }, { a: 1 }]);
  });

  test('offsets count the bytes of the file, in any encoding', () => {
    expect(decode(utf16('\ufeff{"a":"😀"}\n{"b":1}'), { cuts, restart }).map(({ offset }) => offset)).toEqual(
      [2, 24],
    );
  });

  test('a line that is too long is reported once, and reading goes on', () => {
    const found = decode(`{"n":1}\n{"n":2,"big":"${'x'.repeat(5000)}"}\n{"n":3}\n`, { cuts, restart });
    expect(found).toMatchObject([
      { value: { n: 1 } },
      { offset: 8, error: expect.stringContaining('max_line_size'), value: { message: '{"n":2,"big":"' } },
      { value: { n: 3 } },
    ]);
  });
});

test('an array may be longer than max_line_size', () => {
  const events = Array.from({ length: 1000 }, (_, n) => ({ n }));
  expect(values(JSON.stringify(events), { cuts: [100] })).toEqual(events);
});

test("a container's long record is not scanned anew for each of its short lines in pieces", () => {
  const input =
    cri('stdout', 'F', `{"a":["${'x'.repeat(100_000)}"`) +
    (cri('stdout', 'P', ',') + cri('stdout', 'F', '1')).repeat(500) +
    cri('stdout', 'F', ']}');
  const scansBefore = INDEX.lastScan.serial;
  const [{ a }] = values(input, { options: { max_line_size: 2 ** 20 } });
  expect(a).toHaveLength(501);
  expect(INDEX.lastScan.serial - scansBefore).toBeLessThan(20);
});

test('windows-1252 is read when named', () => {
  expect(
    values(Buffer.from('{"a":"\x80\xe9"}\n', 'latin1'), {
      options: { ...OPTIONS, encoding: 'windows-1252' },
    }),
  ).toEqual([{ a: '€é' }]);
});

test('invalid UTF-8 is replaced and flagged, and offsets stay raw', () => {
  expect(decode(Buffer.from('{"a":"x\xa9y"}\n{"b":1}\n', 'latin1'))).toMatchObject([
    { value: { a: 'x\ufffdy' }, repairs: ['invalid_utf8'] },
    { offset: 12 },
  ]);
});

test.each([
  ['a text prefix', '2026/04/20 08:00:00 [x] {"a":1}\n', [{ a: 1, log_prefix: '2026/04/20 08:00:00 [x]' }]],
  [
    'a stack trace',
    'Error: x\n    at main() {}\n{"a":1}\n',
    [{ message: 'Error: x' }, { message: 'at main() {}' }, { a: 1 }],
  ],
  ['a record torn after a colon', '{"a":\n{"b":1}\n{"c":2}\n', [{ message: '{"a":' }, { b: 1 }, { c: 2 }]],
  [
    'compact objects on lines of their own',
    '{"a": [\n{"b":1},\n{"b":2}\n]}\n',
    [{ a: [{ b: 1 }, { b: 2 }] }],
  ],
  [
    'a record torn among such objects',
    '{"a": [\n{"b":1},\n{"b":2},\n{"c":3}\n{"c":4}\n',
    [{ message: '{"a": [\n{"b":1},\n{"b":2},' }, { c: 3 }, { c: 4 }],
  ],
  [
    'a record damaged among such objects',
    '{"a": [\n{"b":1},\n{"b":"x},\n{"b":3},\n{"b":4}\n]}\n{"c":5}\n',
    [{ message: '{"a": [\n{"b":1},\n{"b":"x},\n{"b":3},\n{"b":4}\n]}' }, { c: 5 }],
  ],
  [
    'a pretty record glued to a torn one',
    '{\n  "a": "to{\n  "b": 1\n}\n{\n  "c": 2\n}\n',
    [{ message: '{\n  "a": "to' }, { b: 1 }, { c: 2 }],
  ],
  [
    'a pretty record after a prefix',
    'INFO {\n "a": [\n{"b":1}\n]\n}\n',
    [{ a: [{ b: 1 }], log_prefix: 'INFO' }],
  ],
  [
    'a list of strings',
    '[\n"password",\n"x"\n]\n{"a":1}\n',
    [{ message: '[\n"password",\n"x"\n]' }, { a: 1 }],
  ],
  ['code that opens a block', 'if (x) {\n{"a":1}\n', [{ message: 'if (x) {' }, { a: 1 }]],
  ['a word that is no value', '{"a":nope}\n{"b":1}\n', [{ message: '{"a":nope}' }, { b: 1 }]],
  ['a record glued to a torn one', '{"a":"to{"b":1}\n', [{ message: '{"a":"to' }, { b: 1 }]],
  [
    'the tail of a record',
    'rn","details":{"password":"x"}\n',
    [{ message: 'rn","details":{"password":"x"}' }],
  ],
  [
    'a torn pretty record',
    '{\n  "a": {\n    "b": tr\n{"c":1}\n',
    [{ message: '{\n  "a": {\n    "b": tr' }, { c: 1 }],
  ],
  [
    'values that are no objects',
    'null\n[{"a":1},2,{"b":3}]\n',
    [{ message: 'null' }, { a: 1 }, { message: '2' }, { b: 3 }],
  ],
])('%s', (_, input, expected) => {
  expect(values(input)).toEqual(expected);
  expect(values(input, { cuts: [1] })).toEqual(expected);
});

test('nesting past the limit is reported', () => {
  const [deep, next] = decode(`{"a":${'['.repeat(200)}${']'.repeat(200)}}\n{"n":1}\n`);
  expect([deep.error, next.value]).toEqual(['nested deeper than 128 levels', { n: 1 }]);
});

test('half a line waits however long the silence, and a whole torn line does not', () => {
  expect(values('{"a":"ha', { flush: 'idle' })).toEqual([]);
  expect(values('{"a":1,\n', { flush: 'idle' })).toEqual([{ message: '{"a":1,' }]);
});

test.each([
  ['/var/log/pods/shop_api-7d4b9_0f3a-11/server/0.log.20260101-101010.gz'],
  [`/var/log/containers/api-7d4b9_shop_server-${'a'.repeat(64)}.log`],
])('the pod of %s', (path) => {
  expect(podOf(path)).toEqual({ namespace: 'shop', pod: 'api-7d4b9', container: 'server' });
});

test('fuzz: no junk throws, hangs or costs a good neighbour, however reads are cut', () => {
  const pieces = [
    '{',
    '}',
    '[',
    ']',
    '"',
    ':',
    ',',
    '\\',
    ' ',
    '\r',
    '\0',
    'a',
    '1',
    'null',
    '{"a":',
    '{"a":1}',
    '"k":',
    '\xff',
    '\xe6',
    'x'.repeat(700),
    '2026-05-20T12:00:00Z stdout P ',
    '\n',
    '{\n',
    '[\n',
    '{"Records":[',
    '{"a":1},',
    '["a",',
    ']}',
    'NaN',
    '\x1b[0m',
  ];
  const junk = fc.array(fc.constantFrom(...pieces), { maxLength: 12 }).map((parts) => parts.join(''));
  fc.assert(
    fc.property(
      fc.array(junk, { maxLength: 8 }),
      fc.array(fc.integer({ min: 1, max: 900 }), { minLength: 1 }),
      (junks, cuts) => {
        const input = Buffer.from(
          `{"first":0}\n${junks.map((text, good) => `${text}\n{"good":${good}}\n`).join('')}`,
          'latin1',
        );
        const [whole, cut] = [decode(input), decode(input, { cuts, pauses: true })];
        // Junk that closes what earlier junk opened makes one valid record of all between.
        const isEnclosing = junks.some(
          (text, at) => at > 0 && /^\s*[,\]}]/.test(text.replaceAll('\x1b[0m', '')),
        );
        if (!isEnclosing) expect(whole.flatMap(({ value }) => value.good ?? [])).toEqual([...junks.keys()]);
        expect(new Set(whole.map(({ id }) => id)).size).toBe(whole.length);
        expect(cut).toEqual(whole);
        expect(decode(input, { cuts, restart: true })).toEqual(whole);
      },
    ),
    { seed: 7, numRuns: 1000 },
  );
});

describe('a container line across rotations', () => {
  /** Reads the files in turn. After each step that `restartsAfter` names, all decoders are made anew from their states. */
  function readRotated(files, step, restartsAfter = () => false) {
    const found = [];
    const open = (file, state) => {
      const handle = ({ offset, suffix, record, error }) =>
        found.push({ id: `${file}:${offset}${suffix}`, error, value: record.read() });
      return new Decoder(OPTIONS, handle, state);
    };
    let decoders = [];
    let turn = 0;
    for (const [file, text] of files.entries()) {
      decoders.push(open(file));
      if (file > 0) decoders[file].continues(decoders[file - 1]);
      for (let end = 0; end === 0 || end < text.length; end += step) {
        decoders[file].push(Buffer.from(text.slice(end, end + step)));
        if (!restartsAfter(turn++)) continue;
        const states = JSON.parse(JSON.stringify(decoders.map(({ state }) => state)));
        decoders = states.map((state, at) => open(at, state));
        for (const [at, decoder] of decoders.entries()) {
          if (at > 0) decoder.continues(decoders[at - 1]);
          decoder.push(Buffer.from(files[at].slice(states[at].offset, at === file ? end + step : undefined)));
        }
      }
    }
    return { found, decoders };
  }

  test('belongs to the file in which it starts, and pins every file that it runs through', () => {
    const first = cri('stdout', 'F', '{"n":1}');
    const files = [
      first + cri('stdout', 'P', '{"n"'),
      cri('stdout', 'P', ':2') + cri('stderr', 'F', '{"n":3}'),
    ];
    const { found, decoders } = readRotated([...files, ''], 1000);
    expect(decoders.map(({ hasOpenLine }) => hasOpenLine)).toEqual([true, true, true]);
    expect(decoders.map(({ state }) => state.offset)).toEqual([first.length, 0, 0]);
    decoders[0].flush('idle');
    decoders[2].push(Buffer.from(cri('stdout', 'F', '}')));
    expect(found.map(({ id, value }) => [id, value.n])).toEqual([
      ['0:0', 1],
      ['1:43', 3],
      [`0:${first.length}`, 2],
    ]);
    expect(decoders.map(({ hasOpenLine }) => hasOpenLine)).toEqual([false, false, false]);
    expect(decoders.slice(0, 2).map(({ state }) => state.offset)).toEqual(files.map(({ length }) => length));
  });

  test('is shipped as it is when its first file is given up', () => {
    const { found, decoders } = readRotated([cri('stdout', 'P', '{"n"'), cri('stdout', 'P', ':2')], 1000);
    decoders[0].flush('end');
    expect(found).toMatchObject([{ error: 'not valid JSON', value: { message: '{"n":2' } }]);
    expect(decoders.some(({ hasOpenLine }) => hasOpenLine)).toBe(false);
  });

  test('resumes from a state of the first release', () => {
    const text = cri('stdout', 'P', '{"n":1}{"n"') + cri('stderr', 'F', '{"n":2}');
    const idle = { inArray: false, skipping: false };
    const streams = { stdout: { ...idle, open: { offset: 0, skip: 7 } }, stderr: idle };
    const saved = { offset: 0, charset: 'utf-8', containers: { seenUntil: text.length, streams } };
    const found = [];
    const handle = ({ suffix, record }) => found.push([suffix, record.read()]);
    const [old, next] = [
      new Decoder(OPTIONS, handle, decoderState.parse(saved)),
      new Decoder(OPTIONS, handle),
    ];
    old.push(Buffer.from(text));
    next.continues(old);
    next.push(Buffer.from(cri('stdout', 'F', ':3}')));
    expect(found).toEqual([['-7', { n: 3 }]]);
  });

  test('property: any rotations and restarts give each event once, under the same id', () => {
    const turns = fc.array(
      fc.tuple(fc.constantFrom('stdout', 'stderr'), fc.integer({ min: 1, max: 600 }), fc.nat(3)),
      { minLength: 1 },
    );
    const sizes = fc.array(fc.constantFrom(0, 30, 700, 1500), { minLength: 1, maxLength: 4 });
    fc.assert(
      fc.property(
        sizes,
        turns,
        fc.boolean(),
        fc.integer({ min: 40, max: 900 }),
        fc.integer({ min: 1, max: 3 }),
        (pads, steps, isDocker, step, every) => {
          const linesOf = (stream) =>
            pads.map((size, n) => `${JSON.stringify({ n: stream + n, pad: 'x'.repeat(size) })}\n`);
          const left = { stdout: linesOf('stdout'), stderr: linesOf('stderr') };
          const files = [''];
          for (let turn = 0; left.stdout.length + left.stderr.length > 0; turn++) {
            const [wanted, size, rotation] = steps[turn % steps.length];
            const stream = left[wanted].length > 0 ? wanted : wanted === 'stdout' ? 'stderr' : 'stdout';
            const piece = left[stream][0].slice(0, turn < 8 ? size : size + 200);
            if ((left[stream][0] = left[stream][0].slice(piece.length)) === '') left[stream].shift();
            files[files.length - 1] += isDocker
              ? docker(stream, piece)
              : cri(stream, piece.endsWith('\n') ? 'F' : 'P', piece.trimEnd());
            if (rotation === 0) files.push('');
          }
          const { found } = readRotated(files, step);
          const fitting = ['stderr', 'stdout'].flatMap((stream) =>
            pads.flatMap((size, n) => (size < 1000 ? stream + n : [])),
          );
          expect(found.flatMap(({ value }) => value.n ?? []).sort()).toEqual(fitting);
          expect(found).toHaveLength(pads.length * 2);
          expect(readRotated(files, step, (turn) => turn % every === 0).found).toEqual(found);
        },
      ),
      { seed: 12, numRuns: 150 },
    );
  });
});

test.each([
  [
    '{"a": NaN, "b": [Infinity, -Infinity], "c": "NaN, \\" NaN}"}',
    { a: 'NaN', b: ['Infinity', '-Infinity'], c: 'NaN, " NaN}' },
    ['non_finite_numbers'],
  ],
  ['{\n  "a": NaN\n}', { a: 'NaN' }, ['non_finite_numbers']],
  ['{"Records":[{"a":NaN}]}', { a: 'NaN' }, ['non_finite_numbers']],
  ['\x1b[32m{"a":1}\x1b[0m', { a: 1 }, ['colour_codes']],
  ['{"a":"\x1b[31mred\x1b[m"}', { a: 'red' }, ['colour_codes']],
  ['\x1b[1;39m{\n  \x1b[0m\x1b[34;1m"a"\x1b[0m: \x1b[0;39m1\x1b[0m\n}\x1b[0m', { a: 1 }, ['colour_codes']],
  [
    '\x1b[32mINFO\x1b[0m {"a":NaN}\x1b[0m\r',
    { a: 'NaN', log_prefix: 'INFO' },
    ['non_finite_numbers', 'colour_codes'],
  ],
])('%j is repaired, and keeps its own bytes', (line, value, repairs) => {
  for (const cuts of [[Infinity], [1]]) {
    const found = decode(`${line}\n`, { cuts, restart: true });
    expect(found).toMatchObject([{ value, repairs, error: undefined }]);
    expect(line.slice(found[0].offset)).toContain(found[0].written);
    expect(found[0].written).toMatch(/^\{.*\}$/s);
  }
});

test('an object that may be the end of a torn record is marked', () => {
  const found = decode('{"users": [\n{"ssn":1}\n{"n":2}\n');
  expect(found.map(({ repairs }) => repairs)).toEqual([undefined, ['after_torn_record'], undefined]);
});

test('silence does not part the lines of a record, nor hold back a whole one after a torn one', () => {
  expect(values('{"users": [\n{"ssn":1},\n', { flush: 'idle' })).toEqual([]);
  expect(values('{"a":\n{"n":1}\n', { flush: 'idle' })).toEqual([{ message: '{"a":' }, { n: 1 }]);
});

const MANY = Array.from({ length: 120 }, (_, n) => ({ n, ssn: `s${n}` }));
const LAYOUTS = {
  compact: (value) => JSON.stringify(value),
  indented: (value) => JSON.stringify(value, null, 2),
  'with tabs and CRLF': (value) => JSON.stringify(value, null, '\t').replaceAll('\n', '\r\n'),
  flat: (value) => JSON.stringify(value, null, 1).replace(/^ +/gm, ''),
  'an element to a line': (value) => JSON.stringify(value).replace(/\{"n"|\]/g, '\n$&'),
  'commas first': (value) => JSON.stringify(value).replace(/,\{"n"/g, '\n,\n{"n"'),
};

describe.each(Object.entries(LAYOUTS))('past max_line_size, %s', (_, layOut) => {
  const ways = [{}, { cuts: [97], restart: true }];

  test('a record gives one error, and none of its pieces', () => {
    const whole = layOut({ items: MANY, action: 'export' });
    const torn = whole.slice(0, whole.indexOf('s110'));
    const damaged = whole.replace('"s100"', '"s100');
    for (const text of [whole, torn, damaged])
      for (const way of ways) {
        const found = decode(`${text}\n{"good":1}\n{"good":2}\n`, way);
        expect(found).toMatchObject([
          { error: expect.stringContaining('max_line_size') },
          { value: { good: 1 } },
          { value: { good: 2 } },
        ]);
      }
  });

  test('an envelope gives each element, and the members that are not its own', () => {
    const list = { apiVersion: 'v1', items: MANY, kind: 'EventList', metadata: {} };
    const page = { account: 'a', data: { page: 1, events: MANY, more: 'b' }, next: 'c' };
    for (const way of ways) {
      expect(values(layOut(list), way)).toEqual(MANY);
      expect(values(layOut({ Records: MANY, action: 'x' }), way)).toEqual([...MANY, { action: 'x' }]);
      expect(values(layOut(page), { ...way, options: splitting(parsePath('data.events')) })).toEqual([
        { account: 'a', data: { page: 1 } },
        ...MANY,
        { data: { more: 'b' }, next: 'c' },
      ]);
    }
  });

  test('an element that is too long costs no other', () => {
    const found = decode(
      layOut({ Records: [{ n: 1 }, { users: MANY }, 'x'.repeat(2000), { n: 2 }] }),
      ways[1],
    );
    expect(found.map(({ value, error }) => value.n ?? error.slice(0, 11))).toEqual([
      1,
      'longer than',
      'longer than',
      2,
    ]);
  });
});

test('an envelope is held only up to max_line_size', () => {
  const decoder = new Decoder(OPTIONS, () => undefined);
  const text = JSON.stringify({ Records: MANY });
  for (let at = 0; at < text.length; at += 100) {
    decoder.push(Buffer.from(text.slice(at, at + 100)));
    expect(at - decoder.state.offset).toBeLessThan(1024);
  }
});

test.each([
  [{ action: 'delete', Records: [{ n: 1 }] }],
  [{ Records: [{ n: 1 }], action: 'delete' }],
  [{ Records: [] }],
  [{ Records: [], user: 'ann' }],
  [{ Records: [], errors: ['denied'] }],
  [{ Records: [1, 2] }],
  [{ Records: [{ n: 1 }], page: '/admin' }],
  [{ Records: [{ n: 1 }], metadata: { user: 'ann' } }],
  [{ items: [{ n: 1 }] }],
  [{ kind: 'Order', items: [{ n: 1 }] }],
  [{ body: { Records: [{ n: 1 }] } }],
])('%j is an event, and stays whole', (event) => {
  expect(values(JSON.stringify(event))).toEqual([event]);
});

test.each([
  ['none', '{"Records":[{"n":1}]}', [{ Records: [{ n: 1 }] }]],
  ['auto', '{"Records":[{"n":1}],"Records":[{"n":2}]}', [{ Records: [{ n: 2 }] }]],
  ['auto', '{"Records":[{"n":1},7,{"n":2}]}', [{ n: 1 }, { message: '7' }, { n: 2 }]],
  ['auto', '{"Records":[{"n":1},{"n":"to', [{ n: 1 }, { message: '{"n":"to' }]],
  [
    'auto',
    '{"Records":[{"n":1},{"n":"to\n{"Records":[{"n":3}]}',
    [{ n: 1 }, { message: '{"n":"to' }, { n: 3 }],
  ],
  ['auto', '{"Records":[{"n":1},\n{"Records":[{"n":2}]}\n{"n":3}', [{ n: 1 }, { n: 2 }, { n: 3 }]],
  ['items', '{"total":2,"items":[\n{"items":[{"n":1}]},\n{"n":2}\n]}', [{ items: [{ n: 1 }] }, { n: 2 }]],
  ['items', '{"user":"ann","items":[{"n":1}],"action":"x"}', [{ user: 'ann', action: 'x' }, { n: 1 }]],
  ['items', '{"user":"ann","items":[]}', [{ user: 'ann', items: [] }]],
])('split: %s on %j', (setting, text, expected) => {
  const options = splitting(setting === 'items' ? parsePath(setting) : setting);
  expect(values(text, { options })).toEqual(expected);
  expect(values(text, { options, cuts: [1], restart: true })).toEqual(expected);
});

test('a link of a chain is never split', () => {
  const link = { items: [{ n: 1 }], prev: 'a', sum: 'b' };
  const options = { ...splitting(parsePath('items')), chain: { hash: parsePath('sum') } };
  expect(decode(JSON.stringify(link), { options })).toMatchObject([
    { value: link, written: JSON.stringify(link) },
  ]);
});

test('property: any cuts, pauses and restarts give the same entries, of whole and of damaged documents', () => {
  const elements = fc.nat(110).map((count) => MANY.slice(0, count));
  const shapes = [
    (list) => ({ Records: list }),
    (list) => ({ kind: 'EventList', items: list, user: 'ann' }),
    (list) => ({ Records: [{ n: 0, users: list }, { n: 1 }], next: null }),
    (list) => ({ users: list }),
    (list) => list,
  ];
  const damage = fc.tuple(
    fc.nat(3000),
    fc.constantFrom(0, 0, 1, 5000),
    fc.constantFrom('', '', '\n', '"', 'NaN', '\x1b[0m'),
  );
  const document = fc
    .tuple(
      elements,
      fc.constantFrom(...shapes),
      fc.constantFrom(...Object.values(LAYOUTS)),
      damage,
      fc.constantFrom('', '', 'INFO ', '\x1b[1m'),
    )
    .map(([list, shape, layOut, [at, lost, added], prefix]) => {
      const text = layOut(shape(list));
      return `${prefix}${text.slice(0, at)}${added}${text.slice(at + lost)}\n`;
    });
  const wrap = (text) => text.replace(/[^\n]{1,300}\n?|\n/g, (piece) => docker('stdout', piece));
  const cutting = fc.array(fc.integer({ min: 20, max: 1500 }), { minLength: 1 });
  fc.assert(
    fc.property(
      fc.array(document, { minLength: 1, maxLength: 3 }),
      fc.nat(5),
      cutting,
      (documents, form, cuts) => {
        const input = form === 0 ? wrap(documents.join('')) : documents.join('');
        const whole = JSON.stringify(decode(input));
        expect(JSON.stringify(decode(input, { cuts, pauses: true }))).toBe(whole);
        expect(JSON.stringify(decode(input, { cuts: form === 0 ? [2500] : cuts, restart: true }))).toBe(
          whole,
        );
      },
    ),
    { seed: 13, numRuns: 100 },
  );
});
