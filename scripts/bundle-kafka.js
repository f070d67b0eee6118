// A step of the build: replaces dist/net/kafka-library.js with one file that holds the parts of the Kafka client that
// we use. As a package it takes ten times as long to load and 40 MB more, brings a native addon, and makes npm warn
// on Node 20.
import { writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const root = fileURLToPath(new URL('..', import.meta.url));
const LIBRARY = 'dist/net/kafka-library.js';

/** What stands in for each import that we can do without. */
const STAND_INS = new Map([
  // Avro, Protobuf and JSON Schema, for schema registries.
  ['./confluent-schema-registry.js', ''],
  // It compiles every client's schema on import, though options are checked only under `strict`.
  [
    'ajv/dist/2020.js',
    `export class Ajv2020 {
      addKeyword() {}
      compile() { return () => { throw new Error('this build of the Kafka client cannot check options'); }; }
    }`,
  ],
  // With DEBUG=* in the environment it would print requests, and with them events and the password.
  ['debug', 'export default () => () => {};'],
  // It looks for a native addon this way, and falls back on WebAssembly.
  ['node:module', "export const createRequire = () => { throw new Error('no native addon'); };"],
  ['mnemonist', "export const LRUCache = require('mnemonist/lru-cache');"],
  ['@platformatic/wasm-utils', "export * from '@platformatic/wasm-utils/bundled';"],
]);

/** @type {import('esbuild').Plugin} */
const slim = {
  name: 'slim',
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /./ }, ({ path, resolveDir }) =>
      STAND_INS.has(path) ? { path, namespace: 'stand-in', pluginData: resolveDir } : undefined,
    );
    onLoad({ filter: /./, namespace: 'stand-in' }, ({ path, pluginData }) => ({
      contents: STAND_INS.get(path),
      resolveDir: pluginData,
    }));
  },
};

/**
 * For the bundle of the command, which is to load that file and not to copy it.
 * @type {import('esbuild').Plugin}
 */
export const kafkaApart = {
  name: 'kafka-apart',
  setup: ({ onResolve }) =>
    onResolve({ filter: /\/kafka-library\.js$/ }, () => ({
      path: '../net/kafka-library.js',
      external: true,
    })),
};

/** Gives the files that went in, whose licences must go along. */
export async function bundleKafka() {
  const { metafile, outputFiles } = await build({
    absWorkingDir: root,
    entryPoints: ['@platformatic/kafka'],
    outfile: LIBRARY,
    bundle: true,
    format: 'esm',
    platform: 'node',
    minifyWhitespace: true,
    plugins: [slim],
    metafile: true,
    write: false,
    logLevel: 'warning',
  });
  for (const { path, text } of outputFiles) writeFileSync(path, text);
  return Object.keys(metafile.inputs);
}
