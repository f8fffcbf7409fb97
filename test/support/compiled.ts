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
  const machine = new Machine(float64Device(), { control: { phase: [] }, results }, [{ run: () => tensors }]);
  machine.reserve(1);
  machine.write('control', Float64Array.of(0));
  // Past tfjs's engine, which the trace has taken over.
  const { programs, arenas } = machine.executor;
  machine.device.execute(programs, arenas, 1);
  const row = arenas[1].dataSync();
  machine.release();
  const valuesOf = (name, size) => row.subarray(machine.offsetOf(name), machine.offsetOf(name) + size);
  return Object.fromEntries(
    entries.map(([name, { size, shape }]) => [name, fromValues(valuesOf(name, size), shape)]),
  );
}
