import fc from 'fast-check';

// Few keys, so that they repeat and nest. `Aa` and `BB` have the same hash.
const key = fc.constantFrom(
  ...[
    'a',
    'b',
    'a',
    'b',
    'Aa',
    'BB',
    'é',
    'a.b',
    '\\u0061',
    '',
    '_x',
    '__proto__',
    'auditship',
    '@timestamp',
    'user',
    '7',
  ].map((name) => `"${name}"`),
);
const scalar = fc.oneof(
  fc.constantFrom(
    '0',
    '-0',
    '0.10',
    '1e400',
    '-1E+2',
    '9007199254740993',
    '12',
    'true',
    'false',
    'null',
    '"\\u00e9\\n\\/\\ud800"',
    '"{\\"a\\":{\\"b\\":1}}"',
  ),
  fc.string({ unit: 'grapheme', maxLength: 8 }).map((text) => JSON.stringify(text)),
  fc.string().map((text) => JSON.stringify(text)),
);
const gap = fc.constantFrom('', '', '', '', '', ' ', '\t', '\r\n ');

/** JSON objects as text, with what `JSON.stringify` never writes: duplicate keys, odd numbers, escapes and white space. */
export const { object: objectText } = fc.letrec((tie) => ({
  value: fc.oneof({ maxDepth: 3 }, scalar, tie('object'), tie('array')),
  array: fc.array(tie('value'), { maxLength: 3 }).map((values) => `[${values}]`),
  object: fc
    .tuple(fc.array(fc.tuple(key, tie('value')), { maxLength: 4 }), gap)
    .map(
      ([members, space]) =>
        `{${space}${members.map(([name, value]) => `${name}${space}:${space}${value}`)}${space}}`,
    ),
}));
