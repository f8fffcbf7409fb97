import { encodeProgram } from '../../kernels/float64/codegen/program.js';
import { float64Device } from '../../kernels/float64/device.js';
import { trace } from '../../src/autodiff/tape.js';
import { BatchFunction } from '../../src/compile/batch-function.js';
import { Machine } from '../../src/compile/machine.js';
import { fromValues } from '../../src/trace/primitives.js';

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

/** Within a trace, works named tensors out at once on float64, and returns them as constants. */
export function now(tensors) {
  const entries = Object.entries(tensors);
  const results = Object.fromEntries(entries.map(([name, { shape }]) => [name, shape]));
  const layout = { control: { phase: [] }, results };
  const machine = new Machine(float64Device({ blas: false }), layout, [{ run: () => tensors }]);
  // A machine's own `run` is asynchronous, and a trace cannot wait.
  const runner = machine.executor.open();
  const row = new Float64Array(machine.widthOf('results'));
  runner.add(0, new WebAssembly.Module(encodeProgram(machine.executor.image.programs[0], false)));
  runner.programs[0]();
  runner.read({ wanted: [1] }, row);
  machine.dispose();
  const valuesOf = (name, size) => row.subarray(machine.offsetOf(name), machine.offsetOf(name) + size);
  return Object.fromEntries(
    entries.map(([name, { size, shape }]) => [name, fromValues(valuesOf(name, size), shape)]),
  );
}
