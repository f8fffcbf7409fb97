/** A function in tfjs ops, compiled to run on many sets of arguments at once. */
import type * as tf from '@tensorflow/tfjs';
import type { Device } from '../../kernels/devices.js';
import type { Shape } from '../../kernels/memory.js';
import { zeroRows } from '../support/arrays.js';
import { GraphFunction } from '../trace/function.js';
import { fill } from '../trace/primitives.js';
import { Machine, type Call } from './machine.js';

const named = <T>(prefix: string, values: readonly T[]): Record<string, T> =>
  Object.fromEntries(values.map((value, i) => [prefix + i, value]));

const ENDED = -1;

export class BatchFunction {
  private readonly machine: Machine<'inputs' | 'outputs'>;
  private readonly inputs: number[];
  private readonly outputs: { offset: number; size: number }[];

  /** Must be called within a trace. `groups` says how many independent groups much of the work falls into. */
  constructor(
    device: Device,
    shapes: readonly Shape[],
    define: (...inputs: tf.Tensor[]) => tf.Tensor[],
    groups?: number,
  ) {
    const graph = new GraphFunction(shapes, define);
    const layout = {
      inputs: { phase: [], ...named('input', shapes) },
      outputs: named(
        'output',
        graph.outputs.map(({ shape }) => shape),
      ),
    };
    const run = (state: Readonly<Record<string, tf.Tensor>>) => ({
      ...named('output', graph.call(...shapes.map((_, i) => state[`input${i}`]))),
      phase: fill(ENDED, []),
    });
    this.machine = new Machine(device, layout, [{ run }], { groups });
    this.inputs = shapes.map((_, i) => this.machine.offsetOf(`input${i}`));
    this.outputs = graph.outputs.map(({ size }, i) => ({
      offset: this.machine.offsetOf(`output${i}`),
      size,
    }));
  }

  get overlap(): number {
    return this.machine.overlap;
  }

  /** Arguments and results are flat. Calls may overlap. */
  async call(
    calls: readonly (readonly ArrayLike<number>[])[],
    options: Pick<Call<never>, 'isRepeatable' | 'signal' | 'varying'> = {},
  ): Promise<Float64Array[][]> {
    const inputs = zeroRows(calls.length, this.machine.widthOf('inputs'));
    calls.forEach((args, row) => args.forEach((arg, i) => inputs[row].set(arg, this.inputs[i])));
    const rows = await this.machine.run(inputs, { ...options, given: ['inputs'], wanted: ['outputs'] });
    return rows.map((row) => this.outputs.map(({ offset, size }) => row.subarray(offset, offset + size)));
  }

  dispose(): void {
    this.machine.dispose();
  }
}
