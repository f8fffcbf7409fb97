/** Checks the reference cases up to an order on Deno's WebGPU, and prints the verdicts as JSON. */
import * as tf from '@tensorflow/tfjs';
import { checkOnWebGpu } from '../../benchmarks/accuracy.js';
import { CASE_NAMES, loadCase } from '../../reference/load.js';
import { specOf } from '../../reference/models.js';
import { createModel } from '../../src/index.js';

tf.env().set('PROD', true);
const { device } = await createModel(specOf(loadCase('cbpp')), { backend: 'webgpu' });
const checks = [];
for (const name of CASE_NAMES) {
  const reference = loadCase(name);
  if (reference.points[0].mode.length <= Number(process.argv[2]))
    checks.push(await checkOnWebGpu(name, reference));
}
console.log(JSON.stringify({ device, checks }));
