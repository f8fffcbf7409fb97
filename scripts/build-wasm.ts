/** Compiles the AssemblyScript routines, and embeds the binary in a module so that no host has to fetch it. */
import { writeFileSync } from 'node:fs';
import asc from 'assemblyscript/asc';

// Warning 112 is about exporting SIMD types, which only generated modules call.
const FLAGS =
  '-O3 --enable simd --runtime stub --noAssert --use abort= --disableWarning 112 --outFile routines.wasm';

const { error } = await asc.main(['kernels/float64/assembly/index.ts', ...FLAGS.split(' ')], {
  stderr: process.stderr,
  writeFile(_name, binary) {
    writeFileSync(
      'kernels/float64/wasm.generated.ts',
      `// Written by \`npm run build:wasm\`.\nexport const WASM_BASE64: string = '${Buffer.from(binary).toString('base64')}';\n`,
    );
  },
});
if (error) throw error;
