// The built-in `secrets` over every syntax that it knows: what must go, and what must stay.
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { findSecrets, SYNTAXES } from '../../src/rules/redact/secrets.js';
import { TOKEN_PREFIXES } from '../../src/rules/redact/tables/tokens.js';
import { rules } from '../support/rules.js';
import { own, sample } from '../support/workspace.js';

const M = '[REDACTED]';
const SECRETS = { redact: [{ builtin: ['secrets'] }] };
const inProject = (path) => new URL(`../../${path}`, import.meta.url);
const json = JSON.stringify;
const joined = (write, joint) => (pairs) => pairs.map(([name, value]) => write(name, value)).join(joint);
const around = (before, write, after) => (pairs) => before + write(pairs) + after;
const each = (make) => (pairs) => pairs.map(([name, value]) => make(name, value));

/** Ways to write pairs as text. Those that quote or delimit their values can hold any value. */
const DELIMITED = {
  python: around(
    '{',
    joined((n, v) => `'${n}': '${v}'`, ', '),
    '}',
  ),
  tuples: around(
    '[',
    joined((n, v) => `(b'${n}', b'${v}')`, ', '),
    ']',
  ),
  ruby: around(
    '{',
    joined((n, v) => `"${n}"=>"${v}"`, ', '),
    '}',
  ),
  goSyntax: around(
    'main.C{',
    joined((n, v) => `${n}:"${v}"`, ', '),
    '}',
  ),
  serialised: around(
    'a:3:{',
    joined((n, v) => `s:${n.length}:"${n}";s:${v.length}:"${v}";`, ''),
    '}',
  ),
  logfmt: joined((n, v) => `${n}="${v}"`, ' '),
  form: joined((n, v) => `${encodeURIComponent(n)}=${encodeURIComponent(v)}`, '&'),
  elements: joined((n, v) => `<${n}>${v.replaceAll('&', '&amp;')}</${n}>`, ''),
  attributes: around(
    '<a ',
    joined((n, v) => `${n}="${v}"`, ' '),
    '/>',
  ),
  settings: joined((n, v) => `<add key="${n}" value="${v}"/>`, ''),
  yaml: joined((n, v) => `${n}: ${v}`, '\n'),
  yamlBlock: joined((n, v) => `${n}: |\n  ${v}`, '\n'),
  yamlPairs: joined((n, v) => `- name: ${n}\n  value: "${v}"`, '\n'),
  multipart: around(
    '',
    joined((n, v) => `--b\r\nContent-Disposition: form-data; name="${n}"\r\n\r\n${v}`, '\r\n'),
    '\r\n--b--',
  ),
  options: around(
    'run ',
    joined((n, v) => `--${n} '${v}'`, ' '),
    '',
  ),
  sql: around(
    'UPDATE t SET ',
    joined((n, v) => `${n} = '${v}'`, ', '),
    '',
  ),
};
const BARE = {
  words: joined((n, v) => `${n}=${v}`, ' '),
  commas: joined((n, v) => `${n}=${v}`, ','),
  connection: joined((n, v) => `${n}=${v}`, ';'),
  query: around(
    '/x?',
    joined((n, v) => `${n}=${v}`, '&'),
    '',
  ),
  http: joined((n, v) => `${n}: ${v}`, '\r\n'),
  go: around(
    '{',
    joined((n, v) => `${n}:${v}`, ' '),
    '}',
  ),
  goMap: around(
    'map[',
    joined((n, v) => `${n}:[${v}]`, ' '),
    ']',
  ),
  php: around(
    'Array ( ',
    joined((n, v) => `[${n}] => ${v}`, ' '),
    ' )',
  ),
  java: around(
    'Login[',
    joined((n, v) => `${n}=${v}`, ', '),
    ']',
  ),
};
const STRUCTURES = {
  object: Object.fromEntries,
  lists: (pairs) => pairs,
  flat: (pairs) => ({ rawHeaders: pairs.flat() }),
  named: each((name, value) => ({ name, value })),
  reversed: each((Name, Value) => ({ Value, Name })),
  parameters: each((ParameterKey, ParameterValue) => ({ ParameterKey, ParameterValue })),
  changes: each((field, value) => ({ field, old: value, new: value })),
  otel: each((key, stringValue) => ({ key, value: { stringValue } })),
  patch: each((name, value) => ({ op: 'replace', path: `/spec/${name}`, value })),
  argv: (pairs) => ['run', ...pairs.flatMap(([name, value]) => [`--${name}`, value])],
};
/** How a text reaches the log. */
const CARRIERS = {
  field: (text) => json({ text }),
  embedded: (text) => json({ body: json({ text }) }),
  afterText: (text) => json({ message: `got ${json({ text })} today` }),
  torn: (text) => json({ text, n: 12 }).slice(0, -1) + ',"t',
  inUrl: (text) => json({ url: `/go?next=${encodeURIComponent(text)}&n=1` }),
};

const oneOf = (table) => fc.constantFrom(...Object.entries(table));
const styled = (words) =>
  fc.constantFrom(
    words.join('_'),
    words.join('-'),
    words.join('_').toUpperCase(),
    words.map((word, at) => (at > 0 ? word[0].toUpperCase() + word.slice(1) : word)).join(''),
  );
const nameAmong = (names) => fc.constantFrom(...names).chain((name) => styled(name.split(' ')));
const secretName = nameAmong(
  'password,db passwd,new password,client secret,api key,x auth token,private key,pwd,user pin,passwort,mot de passe,password hash'.split(
    ',',
  ),
);
const harmlessName = nameAmong(
  'user,action,region,token type,tenant key,secret name,password policy,session id'.split(','),
);
const marks = (...units) => fc.string({ unit: fc.constantFrom(...units), maxLength: 4 });
const written = fc.oneof(
  fc.tuple(oneOf(DELIMITED), marks(...'aZ9 !@#$%^&*()+=,;:/?[]{}é')),
  fc.tuple(oneOf(BARE), marks(...'aZ9!@$^*+/.~_-é')),
  fc.tuple(
    oneOf(STRUCTURES).map(([name, make]) => [name, (pairs) => json(make(pairs))]),
    marks(...'aZ9 !@&=,;:"\'\\[]{}é\n'),
  ),
);
/** A secret between two harmless neighbours, in some syntax. Both ends of the secret are marked. */
const planted = fc
  .tuple(
    written,
    secretName,
    fc.uniqueArray(harmlessName, { minLength: 2, maxLength: 2 }),
    fc.nat(2),
    fc.option(oneOf(CARRIERS), { freq: 4 }),
  )
  .map(([[[syntax, write], middle], name, [first, second], place, carrier]) => {
    const pairs = [
      [first, 'kept1'],
      [second, 'kept2'],
    ].toSpliced(place, 0, [name, `zq1${middle}2qz`]);
    const asRecord = (text) => (syntax in STRUCTURES ? `{"it":${text}}` : json({ text }));
    return { syntax, names: [name, first, second], line: (carrier?.[1] ?? asRecord)(write(pairs)) };
  });

function shipped(seed) {
  const { all } = rules(SECRETS);
  const cases = fc.sample(planted, { seed, numRuns: 1500 });
  const results = all(cases.map(({ line }) => line));
  expect(results).toHaveLength(cases.length);
  return cases.map((one, at) => ({ ...one, result: json(own(results[at])) }));
}

test('no syntax, name and value together leak', () => {
  expect(
    shipped(1)
      .filter(({ result }) => /zq1|2qz/.test(result))
      .slice(0, 8),
  ).toEqual([]);
});

test('no harmless neighbour, and no name, is lost', () => {
  const isWhole = ({ result, names }) => ['kept1', 'kept2', ...names].every((text) => result.includes(text));
  expect(
    shipped(2)
      .filter((one) => !isWhole(one))
      .slice(0, 8),
  ).toEqual([]);
});

/** Everyday forms, one to a line. `«` and `»` stand around what must go, and `⏎` for a line break. */
const FORMS = readFileSync(new URL('secret-forms.txt', import.meta.url), 'utf8')
  .split(/\r?\n/)
  .filter((line) => line !== '' && !line.startsWith('# '))
  .map((line) => line.replaceAll('⏎', '\n').replaceAll('␍', '\r'));
const filled = (form) => form.replace(/«(.*?)»/gs, (_, value) => value || 'Zqw8Kd3mPx7x');
const recordOf = (text) => (text.startsWith('record ') ? JSON.parse(text.slice(7)) : { text });

test('everyday forms lose their secret and nothing else', () => {
  const results = rules(SECRETS).all(FORMS.map((form) => recordOf(filled(form))));
  expect(results.map(own)).toEqual(FORMS.map((form) => recordOf(form.replace(/«.*?»/gs, M))));
});

test("every vendor's token goes", () => {
  const tokens = Object.values(TOKEN_PREFIXES).flatMap((prefixes) =>
    prefixes.map((prefix) => prefix + 'a1B2'.repeat(9)),
  );
  const results = rules(SECRETS).all(tokens.map((token) => ({ text: `used ${token}.` })));
  expect(results.map(({ text }) => text)).toEqual(tokens.map(() => `used ${M}.`));
});

/** The forms, cut and joined at random, so that most only nearly hold a secret. */
const piece = fc
  .tuple(fc.constantFrom(...FORMS.map(filled)), fc.nat(40), fc.nat(80))
  .map(([form, start, length]) => form.slice(start, start + length));
const nearMiss = fc.array(piece, { minLength: 1, maxLength: 2 }).map((pieces) => pieces.join(''));

test('a syntax finds nothing in text without its cues', () => {
  const spansOf = (finders, text) => {
    const spans = [];
    for (const find of finders) find(text, spans);
    return json(spans);
  };
  const all = SYNTAXES.map(({ find }) => find);
  const texts = fc.sample(nearMiss, { seed: 3, numRuns: 3000 });
  expect(texts.filter((text) => spansOf([findSecrets], text) !== spansOf(all, text))).toEqual([]);
});

test('the screen passes only what the walk leaves alone', () => {
  const word = fc.constantFrom(
    ...'password key auth tokens name type path value old kind Secret data stringData /stringData/a objectRef resource secrets command args a0 a1 env mysql net user -pa1 --pin пароль a x1 Zqw8Kd3mPx7x'.split(
      ' ',
    ),
    'PWD=/a pwd',
  );
  const { object } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 2 },
      word,
      word,
      nearMiss,
      fc.constantFrom(1234, true),
      tie('object'),
      fc.array(word, { maxLength: 4 }),
    ),
    object: fc.dictionary(word, tie('value'), { maxKeys: 3 }),
  }));
  const spellings = fc.constantFrom(
    (text) => text,
    (text) =>
      text
        .replaceAll('/', '\\/')
        .replaceAll('s', '\\u0073')
        .replace(/fal\\u0073e/g, 'false'),
    (text) => json(JSON.parse(text), null, 1).replaceAll('\n', ' '),
    (text) => json({ time: 1786356000, held: `${text.slice(0, -1)},"long":"${'-'.repeat(256)}"}` }),
  );
  const lines = [
    ...fc
      .sample(fc.tuple(object, spellings), { seed: 4, numRuns: 1500 })
      .map(([it, spell]) => spell(json({ time: 1786356000, it }))),
    ...FORMS.map((form) => json({ time: 1786356000, ...recordOf(filled(form)) })),
  ];
  const quick = rules(SECRETS).texts(lines);
  const plain = rules({ redact: [{ builtin: ['secrets'], keys: ['^no such key$'] }] }).texts(lines);
  expect(lines.filter((_, at) => quick[at] !== plain[at]).slice(0, 8)).toEqual([]);
  expect(quick.filter((text) => !text.includes(M)).length).toBeGreaterThan(300);
});

test("only secrets change in the profiles' records and the varied workload", () => {
  const profiles = readdirSync(inProject('conf/profiles')).flatMap((name) =>
    (parse(readFileSync(inProject(`conf/profiles/${name}`), 'utf8'), { merge: true }).tests ?? []).flatMap(
      ({ input }) => input,
    ),
  );
  const samples = readdirSync(sample(''), { recursive: true })
    .filter((name) => /\.jsonl?$/.test(name))
    .map((name) => readFileSync(sample(name), 'utf8'));
  const varied = execFileSync(process.execPath, [inProject('bench/varied.mjs').pathname, '300']).toString();
  const { fates } = rules({ redact: [{ builtin: ['secrets', 'cards'] }] });
  const all = [...profiles, ...samples, varied].flatMap((input) => fates(input));
  const changed = all.flatMap(({ steps }) => steps.flatMap(({ changes }) => changes.map(({ path }) => path)));
  expect(all.length).toBeGreaterThan(400);
  expect([...new Set(changed)].sort()).toEqual(['details.password']);
});
