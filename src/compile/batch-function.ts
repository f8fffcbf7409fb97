/** A function in tfjs ops, compiled to run on many sets of arguments at once. */
import type * as tf from '@tensorflow/tfjs';
import type { Device } from '../../kernels/devices.js';
import type { Shape } from '../../kernels/memory.js';
import { GraphFunction } from '../trace/function.js';
import { Machine } from './machine.js';

const named = <T>(prefix: string, values: readonly T[]): Record<string, T> =>
  Object.fromEntries(values.map((value, i) => [prefix + i, value]));

export class BatchFunction {
  private readonly machine: Machine<'inputs' | 'outputs'>;
  private readonly inputs: number[];
  private readonly outputs: { offset: number; size: number }[];

  /** Must be called within a trace. */
  constructor(device: Device, shapes: readonly Shape[], define: (...inputs: tf.Tensor[]) => tf.Tensor[]) {
    const graph = new GraphFunction(shapes, define);
    const layout = {
      inputs: { phase: [], ...named('input', shapes) },
      outputs: named(
        'output',
        graph.outputs.map(({ shape }) => shape),
      ),
    };
    this.machine = new Machine(device, layout, [
      { run: (state) => named('output', graph.call(...shapes.map((_, i) => state[`input${i}`]))) },
    ]);
    this.inputs = shapes.map((_, i) => this.machine.offsetOf(`input${i}`));
    this.outputs = graph.outputs.map(({ size }, i) => ({
      offset: this.machine.offsetOf(`output${i}`),
      size,
    }));
  }

  /** Arguments and results are flat. All the work is queued before anything is awaited, so calls may overlap. */
  async call(calls: readonly (readonly ArrayLike<number>[])[]): Promise<Float64Array[][]> {
    const { machine } = this;
    const [inputWidth, outputWidth] = [machine.widthOf('inputs'), machine.widthOf('outputs')];
    const split = (rows: Float64Array, row: number): Float64Array[] =>
      this.outputs.map(({ offset, size }) =>
        rows.subarray(row * outputWidth + offset, row * outputWidth + offset + size),
      );
    const results: Promise<Float64Array[][]>[] = [];
    for (let first = 0; first < calls.length; first += machine.capacity) {
      const batch = calls.slice(first, first + machine.capacity);
      const rows = new Float64Array(batch.length * inputWidth);
      batch.forEach((args, row) =>
        args.forEach((arg, i) => rows.set(arg, row * inputWidth + this.inputs[i])),
      );
      machine.reserve(batch.length);
      machine.write('inputs', rows);
      machine.run([0], batch.length);
      results.push(
        machine.read('outputs', batch.length).then((outputs) => batch.map((_, row) => split(outputs, row))),
      );
    }
    return (await Promise.all(results)).flat();
  }

  dispose(): void {
    this.machine.release();
  }
}
