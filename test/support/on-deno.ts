/** Checks the reference cases that are named on Deno's WebGPU, and prints the verdicts as JSON. */
import * as tf from '@tensorflow/tfjs';
import { checkOnWebGpu } from '../../benchmarks/accuracy.js';
import { loadCase } from '../../reference/load.js';
import { specOf } from '../../reference/models.js';
import { createModel } from '../../src/index.js';

tf.env().set('PROD', true);
const { device } = await createModel(specOf(loadCase('cbpp')), { backend: 'webgpu' });
const checks = [];
for (const name of process.argv.slice(2)) checks.push(await checkOnWebGpu(name, loadCase(name)));
console.log(JSON.stringify({ device, checks }));
