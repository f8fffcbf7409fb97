/** Compiles the AssemblyScript routines and bundles the worker, and embeds each in a module so that no host has to fetch it. */
import { writeFileSync } from 'node:fs';
import asc from 'assemblyscript/asc';
import { buildSync } from 'esbuild';

// Warning 112 is about exporting SIMD types, which only generated modules call.
const FLAGS =
  '-O3 --runtime stub --noAssert --use abort= --importMemory --zeroFilledMemory --noExportMemory --disableWarning 112 --outFile routines.wasm';

async function compile(features: string): Promise<string> {
  let encoded = '';
  const { error } = await asc.main(
    ['kernels/float64/assembly/index.ts', '--enable', features, ...FLAGS.split(' ')],
    {
      stderr: process.stderr,
      writeFile: (_name, binary) => void (encoded = Buffer.from(binary).toString('base64')),
    },
  );
  if (error) throw error;
  return encoded;
}

writeFileSync(
  'kernels/float64/wasm.generated.ts',
  `// Written by \`npm run build:wasm\`.
export const PLAIN_BASE64: string = '${await compile('simd')}';
export const FUSED_BASE64: string = '${await compile('simd,relaxed-simd')}';
`,
);

const [worker] = buildSync({
  entryPoints: ['kernels/float64/threads/worker.ts'],
  ...{ bundle: true, minify: true, format: 'iife', target: 'es2022', write: false },
}).outputFiles;

writeFileSync(
  'kernels/float64/threads/worker.generated.ts',
  `// Written by \`npm run build:wasm\`.
export const WORKER_SOURCE: string = ${JSON.stringify(worker.text)};
`,
);
