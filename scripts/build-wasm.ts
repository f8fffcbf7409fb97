/** Compiles the AssemblyScript routines and bundles the worker, and embeds each in a module so that no host has to fetch it. */
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { buildSync } from 'esbuild';

// Warning 112 is about exporting SIMD types, which only generated modules call.
const FLAGS =
  '-O3 --runtime stub --noAssert --use abort= --importMemory --zeroFilledMemory --noExportMemory --disableWarning 112 --outFile routines.wasm';

const ASSEMBLY = 'kernels/float64/assembly';
const ROUTINES = 'kernels/float64/wasm.generated.ts';
const WORKER = 'kernels/float64/threads/worker.generated.ts';

const textOf = (file: string): string => (existsSync(file) ? readFileSync(file, 'utf8') : '');

async function compile(features: string): Promise<string> {
  const { default: asc } = await import('assemblyscript/asc');
  let encoded = '';
  const { error } = await asc.main([`${ASSEMBLY}/index.ts`, '--enable', features, ...FLAGS.split(' ')], {
    stderr: process.stderr,
    writeFile: (_name, binary) => void (encoded = Buffer.from(binary).toString('base64')),
  });
  if (error) throw error;
  return encoded;
}

// The compiler is slow, so it runs only if something that it reads has changed.
const inputs = [
  ...readdirSync(ASSEMBLY).map((name) => `${ASSEMBLY}/${name}`),
  'kernels/float64/table-layout.ts',
  'scripts/build-wasm.ts',
  'package-lock.json',
];
const digest = createHash('sha256').update(inputs.map(textOf).join('\0')).digest('hex');
if (!textOf(ROUTINES).includes(digest))
  writeFileSync(
    ROUTINES,
    `// Written by \`npm run build:wasm\`, from sources with the digest ${digest}.
export const PLAIN_BASE64: string = '${await compile('simd')}';
export const FUSED_BASE64: string = '${await compile('simd,relaxed-simd')}';
`,
  );

const [worker] = buildSync({
  entryPoints: ['kernels/float64/threads/worker.ts'],
  bundle: true,
  minify: true,
  format: 'iife',
  target: 'es2022',
  write: false,
  // A worker is told where the packages are.
  define: { 'import.meta.url': '""' },
}).outputFiles;

const source = `// Written by \`npm run build:wasm\`.
export const WORKER_SOURCE: string = ${JSON.stringify(worker.text)};
`;
if (source !== textOf(WORKER)) writeFileSync(WORKER, source);
