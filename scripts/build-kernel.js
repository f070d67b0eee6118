// Compiles assembly/ into dist/kernel/: as WebAssembly with SIMD, and as JavaScript for hosts that cannot run that.
import { Buffer } from 'node:buffer';
import { mkdirSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import asc from 'assemblyscript/asc';
import binaryen from 'assemblyscript/binaryen';

const root = new URL('..', import.meta.url);
const folder = new URL('dist/kernel/', root);
const OPTIONS = [
  '-O3',
  '--runtime',
  'stub',
  '--noAssert',
  '--importMemory',
  '--noExportMemory',
  '--use',
  'abort=',
];

/** @param {string[]} features */
async function compile(features) {
  /** @type {Uint8Array[]} */
  const outputs = [];
  const { error, stderr } = await asc.main(
    [
      'assembly/index.ts',
      '--baseDir',
      fileURLToPath(root),
      '--outFile',
      'kernel.wasm',
      ...OPTIONS,
      ...features,
    ],
    { writeFile: (_, content) => void outputs.push(Buffer.from(content)) },
  );
  const [binary] = outputs;
  if (error || !binary) throw new Error(`${error?.message ?? 'the compiler wrote nothing'}\n${stderr}`);
  return binary;
}

mkdirSync(folder, { recursive: true });
writeFileSync(new URL('kernel.wasm', folder), await compile(['--enable', 'simd']));
const portable = binaryen.readBinary(
  await compile(['--disable', 'sign-extension,bulk-memory,nontrapping-f2i']),
);
// What follows the function would run it once, on a memory of no size.
const [factory] = /^[^]*?^function asmFunc\([^]*?^\}$/m.exec(portable.emitAsmjs()) ?? [];
if (factory === undefined) throw new Error('the JavaScript kernel has no asmFunc');
writeFileSync(new URL('kernel.cjs', folder), `${factory}\nmodule.exports = asmFunc;\n`);
