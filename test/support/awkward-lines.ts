/** Lines whose values a careless conversion would change. */
export const AWKWARD_LINES = Buffer.concat([
  Buffer.from(
    [
      '{"time":"2026-03-05T14:22:31.123456789Z","level":"warn","big":9007199254740993,"price":0.10}',
      '{"over":9223372036854775808,"far":-123456789012345678901234567890,"huge":1e999,"zero":-0.0}',
      String.raw`{"lone":"\ud800 \udc00","nul":"\u0000","script":"日本 😀","quoted":"\"\\\n","\ud800":1}`,
      '{"time":"1969-07-20T20:17:40.5Z"}',
      '{"time":"9999-12-31T23:59:59.999999999Z"}',
      `${'{"a":'.repeat(127)}[]${'}'.repeat(127)}`,
      '{ "spaced" :\t[ 1 ,\r2 ] , "__proto__" : { } }',
      `{"long":"${'\\"é'.repeat(30_000)}"}`,
      'plain \t text with \u0001 and "quotes"',
      '{"broken":"',
    ].join('\n'),
  ),
  Buffer.from([0xff, 0xc3, 0xed, 0xa0, 0x80]),
  Buffer.from('"}\n'),
]);
export const AWKWARD_COUNT = 10;
