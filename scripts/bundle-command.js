// The last step of the build: joins the modules of the command and the pino transport, and the large packages that
// every start needs, into a few files. Finding and reading some 450 modules one by one took half of the
// start-up time. The library stays as it is.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { bundleKafka, kafkaApart } from './bundle-kafka.js';
import { licencesOf } from './licences.js';

const root = fileURLToPath(new URL('..', import.meta.url));
const { dependencies } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
const NEEDED_AT_START = ['ipaddr.js', 'picomatch', 'pino', 'tinyglobby', 'yaml', 'zod'];

/**
 * zod's messages come in some fifty languages, and ours replace them anyway.
 * @type {import('esbuild').Plugin}
 */
const englishOnly = {
  name: 'english-only',
  setup: ({ onLoad }) =>
    onLoad({ filter: /zod[\\/]v4[\\/]locales[\\/]index\.js$/ }, () => ({
      contents: "export { default as en } from './en.js';",
    })),
};

/**
 * esbuild declares every top-level name with `var`. V8 folds only a `const` into the code that reads it, which the
 * per-event path relies on, so our own modules get theirs back. A comment names the module before each one's code.
 * @param {string} code
 */
function withConstants(code) {
  /** @type {Set<string> | undefined} */
  let variables;
  return code.replace(
    /^\/\/ (\S+\.[cm]?js)$|^var (?=([\w$]+) = |[{[]\s*([\w$]+))/gm,
    (match, module, ...names) => {
      if (module !== undefined) variables = variablesOf(module);
      if (module !== undefined || variables === undefined) return match;
      // esbuild numbers the names that two modules share.
      return variables.has((names[0] ?? names[1]).replace(/\d+$/, '')) ? match : 'const ';
    },
  );
}

/**
 * Every word in the top-level `let` statements of one of our modules, without trailing digits.
 * @param {string} module
 */
function variablesOf(module) {
  if (!module.startsWith('dist/')) return undefined;
  const statements = readFileSync(join(root, module), 'utf8').match(/^(?:export )?(?:let|var) [^;]*/gm) ?? [];
  const words = statements.flatMap((text) => text.match(/[\w$]+/g) ?? []);
  return new Set(words.map((word) => word.replace(/\d+$/, '')));
}

const { metafile, outputFiles } = await build({
  absWorkingDir: root,
  entryPoints: { 'cli/main': 'dist/cli/main.js', pino: 'dist/pino.js' },
  outdir: 'dist',
  // As deep as the modules were, so that paths relative to them still hold.
  chunkNames: 'command/[name]-[hash]',
  allowOverwrite: true,
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  external: Object.keys(dependencies).filter((name) => !NEEDED_AT_START.includes(name)),
  banner: {
    js: "import { createRequire as requireFrom } from 'node:module'; const require = requireFrom(import.meta.url);",
  },
  plugins: [englishOnly, kafkaApart],
  metafile: true,
  write: false,
  logLevel: 'warning',
});

mkdirSync(join(root, 'dist/command'), { recursive: true });
// The entry points are overwritten, so all modules are read first.
const files = outputFiles.map(({ path, text }) => ({ path, code: withConstants(text) }));
for (const { path, code } of files) writeFileSync(path, code);

const inputs = [...Object.keys(metafile.inputs), ...(await bundleKafka())];
const packages = new Set(inputs.flatMap((file) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(file) ?? []));
const joined = [...packages].sort();
writeFileSync(join(root, 'dist/command/joined.json'), JSON.stringify(joined));
writeFileSync(
  join(root, 'dist/command/LICENSES.txt'),
  licencesOf(joined.map((folder) => join(root, folder))),
);
