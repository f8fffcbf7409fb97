/** Runs in Node for Windows. It compiles the shaders that it is given, and prints a line of JSON for each. */
import { readFileSync, writeSync } from 'node:fs';
import { createRequire } from 'node:module';
import { setTimeout } from 'node:timers/promises';

const load = createRequire(import.meta.url);
const [addon, dawnFile, ...files] = process.argv.slice(2);
load(addon);
const gpu = load(dawnFile).create([
  'backend=d3d12',
  // Without the dump, Dawn leaves out what the compiler said.
  `enable-dawn-features=dump_shaders_on_failure${process.env.COMPILER === 'dxc' ? ',use_dxc' : ''}`,
]);

/** What no-driver.c answers to a shader that has compiled. */
const COMPILED = /creating pipeline state failed.*0x80004001/;

const MOST_SECONDS = Number(process.env.MOST_SECONDS);
const LATE = `It took more than ${MOST_SECONDS} s.`;

async function refusalOf(code) {
  const device = await (await gpu.requestAdapter()).requestDevice();
  const compute = { module: device.createShaderModule({ code }) };
  const said = await device.createComputePipelineAsync({ layout: 'auto', compute }).catch(String);
  device.destroy();
  return COMPILED.test(said) ? undefined : String(said);
}

for (const file of files) {
  const start = performance.now();
  const late = setTimeout(1000 * MOST_SECONDS, LATE);
  const refusal = await Promise.race([refusalOf(readFileSync(file, 'utf8')), late]);
  writeSync(1, `${JSON.stringify({ file, ms: performance.now() - start, refusal })}\n`);
  if (refusal === LATE) break;
}
// A compiler's thread cannot be stopped, and an exit would wait for it.
process.kill(process.pid, 'SIGKILL');
