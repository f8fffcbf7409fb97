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

type Options = Pick<Call<never>, 'isRepeatable' | 'signal' | 'varying'>;

type Place = Readonly<Record<'offset' | 'size', number>>;

const partsOf = (row: Float64Array, places: readonly Place[]): Float64Array[] =>
  places.map(({ offset, size }) => row.subarray(offset, offset + size));

export class BatchFunction {
  private readonly machine: Machine<'inputs' | 'outputs'>;
  private readonly inputs: Place[];
  private readonly outputs: Place[];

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
    const placeOf = (name: string): Place => ({
      offset: this.machine.offsetOf(name),
      size: this.machine.sizeOf(name),
    });
    this.inputs = shapes.map((_, i) => placeOf(`input${i}`));
    this.outputs = graph.outputs.map((_, i) => placeOf(`output${i}`));
  }

  get overlap(): number {
    return this.machine.overlap;
  }

  /** Arguments and results are flat. Calls may overlap. */
  call(calls: readonly (readonly ArrayLike<number>[])[], options: Options = {}): Promise<Float64Array[][]> {
    return this.callInPlace(
      calls.length,
      (room, row) => calls[row].forEach((arg, i) => room[i].set(arg)),
      options,
    );
  }

  /** The same, for arguments that are worth not copying. `write` is given zeros to write each call's into. */
  async callInPlace(
    count: number,
    write: (args: Float64Array[], call: number) => void,
    options: Options = {},
  ): Promise<Float64Array[][]> {
    const inputs = zeroRows(count, this.machine.widthOf('inputs'));
    inputs.forEach((row, call) => write(partsOf(row, this.inputs), call));
    const rows = await this.machine.run(inputs, { ...options, given: ['inputs'], wanted: ['outputs'] });
    return rows.map((row) => partsOf(row, this.outputs));
  }

  dispose(): void {
    this.machine.dispose();
  }
}
