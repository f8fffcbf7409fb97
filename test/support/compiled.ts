import { trace } from '../../src/autodiff/tape.js';
import { BatchFunction } from '../../src/compile/batch-function.js';

/** Compiles a function of one vector for a device, and runs it on each input. Its outputs are joined. */
export async function runCompiled(device, define, inputs) {
  const compiled = trace(() => new BatchFunction(device, [[inputs[0].length]], define));
  try {
    const results = await compiled.call(inputs.map((input) => [input]));
    return results.map((outputs) => outputs.flatMap((output) => [...output]));
  } finally {
    compiled.dispose();
  }
}
