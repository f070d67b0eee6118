// Each short cut must give what the plain way gives.
import { readdirSync, readFileSync } from 'node:fs';
import { isIPv4 } from 'node:net';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Reading } from '../../src/detect/field.js';
import { matcherOf } from '../../src/detect/matcher.js';
import { Shortlist } from '../../src/detect/shortlist.js';
import { isIpv4 } from '../../src/event/address.js';
import { EventRecord } from '../../src/event/record.js';
import { compileCondition } from '../../src/rules/condition.js';
import { Cues } from '../../src/rules/redact/cues.js';
import { ByteWriter, Fragment } from '../../src/support/byte-writer.js';
import { CUE_TEXT } from '../../src/support/kernel-layout.js';
import { memoizeBytes } from '../../src/support/memo.js';
import { rules } from '../support/rules.js';
import { sample, ship } from '../support/workspace.js';

test.each([
  [{ builtin: ['secrets'] }],
  [{ fields: ['a', 'k.b'] }],
  [{ fields: ['k.b'], with: 'hash', key: 'k' }],
  [{ builtin: ['secrets'], fields: ['k.b'] }],
])("redacting %j from a line's bytes gives what walking the record gives", (rule) => {
  const word = fc.constantFrom(
    ...'password token key value name Bearer eyJabcdefghij .x.y = : %3D -- -u a:b :// @ ghp_ 0123456789abcdef AKIA ABCDEFGHIJKLMNOP T Z é'.split(
      ' ',
    ),
    ' ',
  );
  const text = fc.array(word, { maxLength: 4 }).map((words) => words.join(''));
  const event = fc.record(
    { a: text, name: text, k: fc.dictionary(fc.oneof(fc.constant('b'), word), text, { maxKeys: 2 }) },
    { requiredKeys: ['k'] },
  );
  const enrich = [{ set: { note: 'passwordtoken' } }];
  const [quick, plain] = [rule, { ...rule, keys: ['^no such key$'] }].map((one) =>
    rules({ enrich, redact: [one] }),
  );
  const events = fc
    .sample(event, { seed: 42, numRuns: 1500 })
    .flatMap((one) => [1, 2].map(() => ({ ...one, time: 1786356000 })));
  expect(quick.texts(events)).toEqual(plain.texts(events));
});

test('replacing a secret within the bytes gives what walking the record gives', () => {
  const word = fc.constantFrom(
    ...[
      'canary-0123',
      'see canary-0123',
      'canary\\u002d0123',
      '%63anary-0123',
      'Bearer canary-0123',
      'x',
      '',
      'none',
    ],
    ...['2026-03-05T00:00:00.987Z', '7z', 'password', 'Secret', 'say "no"', 'aB3dE5gH7jK9mN1p'],
  );
  const key = fc.constantFrom(
    ...'password password user.password token cookie key bucket name value kind a a.b a secret credentials.expiration'.split(
      ' ',
    ),
  );
  const { event } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 2 },
      word,
      word,
      word,
      tie('event'),
      fc.array(tie('value'), { maxLength: 2 }),
    ),
    event: fc.dictionary(key, tie('value'), { minKeys: 1, maxKeys: 2 }),
  }));
  const rule = { builtin: ['secrets'] };
  const [quick, plain] = [rule, { ...rule, keys: ['^no such key$'] }].map((one) => rules({ redact: [one] }));
  const events = fc.sample(event, { seed: 48, numRuns: 1000 }).map((one) => ({ ...one, time: 1786356000 }));
  expect(quick.texts(events)).toEqual(plain.texts(events));
});

test('the kernel finds the end of every cue, also on the borders of its stretches', () => {
  const words = ['ab', 'bab', 'cccccccccd'];
  const cues = new Cues([words]);
  const piece = fc.constantFrom('a', 'b', 'ccccc', 'cccccd', '"');
  const lead = fc.constantFrom(0, CUE_TEXT - 20, CUE_TEXT * 2 - 40);
  fc.assert(
    fc.property(lead, fc.array(piece, { maxLength: 60, size: 'max' }), (count, pieces) => {
      const text = '-'.repeat(count) + pieces.join('');
      const ends = [...text.matchAll(/[bd]/g)].map(({ index }) => index + 1);
      expect(cues.endsIn(Buffer.from(`a${text}b`), 1, text.length + 1)).toEqual(
        ends.filter((end) => words.some((word) => text.endsWith(word, end))),
      );
    }),
    { seed: 49, numRuns: 500 },
  );
});

test('bytes are an IPv4 address just if Node says so', () => {
  const part = fc.constantFrom('0', '9', '10', '199', '255', '7', '256', '00', '01', '', '1/', '1:', '1000');
  fc.assert(
    fc.property(fc.array(part, { minLength: 3, maxLength: 5 }), (parts) => {
      const text = parts.join('.');
      return isIpv4(Buffer.from(`1${text}1`), 1, text.length + 1) === isIPv4(text);
    }),
    { seed: 50, numRuns: 2000 },
  );
});

test.each([['k.secret'], ['secret', 'k.other']])(
  'redacting the field %s through the index gives what walking the record gives',
  (...fields) => {
    const hidden = 'open/sesame now';
    const word = fc.constantFrom(
      ...[
        hidden,
        'canary-0123',
        'x',
        encodeURIComponent(hidden),
        hidden.replace('/', '\\/'),
        'q=open/sesame+now',
      ],
      ...[
        'canary\\u002d0123',
        '%63anary-0123',
        "{'secret': 'x'}",
        '&quot;secret&quot;: 1',
        'said "no"',
        '100%',
      ],
      ...[
        '{"secret":1}',
        '{"\\u0073ecret":1}',
        '{"k":{"s\\u0065cret":2}}',
        'a=%22s%65cret%22%3A1',
        'a=%2522s%2565cret%2522:1',
        'a=%22b%22%20secre',
        '"\\x73ecret":1',
      ],
    );
    const key = fc.constantFrom('k', 'secret', 'k.secret', 'secret.x', 'k.secret.x', 'a.b', 'other');
    const { event } = fc.letrec((tie) => ({
      value: fc.oneof({ maxDepth: 2 }, word, word, tie('event'), fc.array(tie('value'), { maxLength: 2 })),
      event: fc.dictionary(key, tie('value'), { maxKeys: 3 }),
    }));
    const [quick, plain] = [{ fields }, { fields, keys: ['^no such key$'] }].map((one) =>
      rules({ redact: [one] }),
    );
    const events = fc.sample(event, { seed: 46, numRuns: 1500 }).map((one) => ({ ...one, time: 1786356000 }));
    expect(quick.texts(events)).toEqual(plain.texts(events));
  },
);

test.each(['original', 'ecs'])(
  "the agent's %s documents of every sample, and their alerts, are those made the plain way",
  async (schema) => {
    const files = readdirSync(sample(''), { recursive: true }).filter((name) => name.endsWith('.jsonl'));
    const input = files
      .map((name) => readFileSync(sample(name), 'utf8').replace(/^\{"chain_continue.*\n/, ''))
      .join('');
    const config = {
      detect: [{ name: 'all', when: {} }],
      sinks: { out: { type: 'file', path: 'out.jsonl', schema } },
    };
    const withoutPlace = (documents) =>
      JSON.parse(
        JSON.stringify(documents, (key, value) =>
          ['file', 'offset'].includes(key) && !value.path
            ? undefined
            : /^(?:s0|[\da-f]{20})-\d/.test(value?.slice?.(0, 30))
              ? 'id'
              : value,
        ),
      );
    expect(withoutPlace(await ship(config, input))).toEqual(withoutPlace(rules(config).all([input])));
  },
);

test('the shortlist never leaves out a condition that holds', () => {
  const value = fc.constantFrom('a', 'A', 'b', 'true', true, 1, '1', null);
  const values = fc.oneof(value, fc.array(value, { maxLength: 2 }));
  const { condition } = fc.letrec((tie) => ({
    condition: fc.oneof(
      { maxDepth: 2 },
      fc.dictionary(
        fc.constantFrom('x', 'y'),
        fc.oneof(
          values,
          fc.record({ equals: values, ignore_case: fc.boolean() }),
          fc.constant({ exists: false }),
        ),
      ),
      fc.dictionary(fc.constantFrom('any', 'all', 'not'), fc.array(tie('condition'), { maxLength: 2 })),
    ),
  }));
  fc.assert(
    fc.property(
      fc.array(condition, { maxLength: 4 }),
      fc.dictionary(fc.constantFrom('x', 'y'), values),
      (written, tree) => {
        const [conditions, record] = [written.map((one) => compileCondition(one)), EventRecord.of(tree)];
        const fields = new Map();
        const listed = new Shortlist(conditions.map((one) => matcherOf(one, fields))).draw(
          new Reading(record as never),
        );
        return conditions.every(({ test: holds }, at) => listed.includes(at) || !holds(record));
      },
    ),
    { seed: 43, numRuns: 1000 },
  );
});

test('remembering by bytes tells every two texts apart', () => {
  const decode = memoizeBytes(20, (text) => text);
  fc.assert(
    fc.property(
      fc.string({ unit: fc.constantFrom('a', 'b', 'é'), maxLength: 22, size: 'max' }),
      (text) => decode(Buffer.from(`x${text}y`), 1, 1 + Buffer.byteLength(text)) === text,
    ),
    { seed: 44, numRuns: 20_000 },
  );
});

test('the byte writer writes what concatenation gives', () => {
  const hex48 = (number) => (number % 2 ** 48).toString(16).padStart(12, '0');
  fc.assert(
    fc.property(
      fc.array(
        fc.tuple(fc.string({ unit: 'grapheme', maxLength: 60, size: 'max' }), fc.maxSafeNat(), fc.nat(99)),
      ),
      (parts) => {
        const out = new ByteWriter();
        for (const [text, large, small] of parts) {
          out.put(new Fragment(text));
          out.digits(large);
          out.copy(Buffer.from(`x${text}y`), 1, 1 + Buffer.byteLength(text));
          out.digits(small);
          out.hex48(large % 2 ** 48);
        }
        expect(out.view().toString()).toBe(
          parts.map(([text, large, small]) => text + large + text + small + hex48(large)).join(''),
        );
      },
    ),
    { seed: 45 },
  );
});
