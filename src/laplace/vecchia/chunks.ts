/** A function of many small sets of sites, compiled for one chunk of them. Threads or workgroups share the chunks. */
import type { Tensor } from '@tensorflow/tfjs';
import type { Device } from '../../../kernels/devices.js';
import { ABREAST } from '../../../kernels/matrix/routines.js';
import { trace } from '../../autodiff/tape.js';
import { BatchFunction } from '../../compile/batch-function.js';
import type { Sets } from './sets.js';
import type { Points } from './points.js';

/**
 * The numbers in a chunk's matrices, and the chunks in one call. A processor's chunk is worth a message, and its threads should
 * not wait while the next are gathered. A GPU's calls should be few.
 */
const SIZES = { serial: { chunk: 2 ** 18, call: 8 }, parallel: { chunk: 2 ** 22, call: 8 } };

const CALLS_AT_ONCE = 2;

/** Empty slots lie this far apart, where no site is likely to. At a distance of 0 a kernel's slope may not be finite. */
const APART = Math.PI;

/** The sets, each of k slots. A slot holds a site, or −1 for none. */
export interface Slots {
  readonly count: number;
  /** Writes the sites of a set into its slots, which start at `first` and lie `stride` apart. */
  fill(set: number, sites: Int32Array, first: number, stride: number): void;
  /** A point for each set, which is that of its last slot. The set's coordinates are measured from there. */
  readonly origins: Points;
}

/** What is known at each site. */
export interface Observed {
  readonly points: Points;
  readonly noise: Float64Array;
  readonly z: Float64Array;
}

export interface Chunk {
  /** The number of its first set, and the site in each of its slots. */
  readonly first: number;
  readonly sites: Int32Array;
  readonly outputs: readonly Float64Array[];
}

export class Chunks {
  private readonly lanes: number;
  private readonly perCall: number;
  private readonly compiled: BatchFunction;

  constructor(
    device: Device,
    private readonly sizes: { hyperSize: number; sets: number; k: number; axes: number },
    define: (hyper: Tensor, sets: Sets) => Tensor[],
  ) {
    const { hyperSize, sets, k, axes } = sizes;
    const { chunk, call } = device.name === 'float64' ? SIZES.serial : SIZES.parallel;
    const lanes = Math.min(sets, ABREAST * Math.ceil(chunk / k ** 2 / ABREAST));
    this.lanes = lanes;
    this.perCall = call;
    const shapes = [[hyperSize], [k, axes, lanes], [k, lanes], [k, lanes]];
    const run = (hyper: Tensor, points: Tensor, noise: Tensor, z: Tensor): Tensor[] =>
      define(hyper, { points, noise, z });
    this.compiled = trace(() => new BatchFunction(device, shapes, run));
  }

  /** The chunks come in order, so that sums over them do not depend on timing. */
  async *over(
    hyper: Float64Array,
    slots: Slots,
    observed: Observed,
    signal?: AbortSignal,
  ): AsyncGenerator<Chunk> {
    const step = this.lanes * this.perCall;
    const running: Promise<Chunk[]>[] = [];
    for (let first = 0; first < slots.count || running.length > 0; first += step) {
      if (first < slots.count) {
        const call = this.call(hyper, slots, observed, first, signal);
        // If an earlier call fails, nothing will wait for this one.
        call.catch(() => undefined);
        running.push(call);
      }
      if (running.length === CALLS_AT_ONCE || first + step >= slots.count)
        yield* await (running.shift() as Promise<Chunk[]>);
    }
  }

  dispose(): void {
    this.compiled.dispose();
  }

  private async call(
    hyper: Float64Array,
    slots: Slots,
    observed: Observed,
    start: number,
    signal?: AbortSignal,
  ): Promise<Chunk[]> {
    const count = Math.min(this.perCall, Math.ceil((slots.count - start) / this.lanes));
    const chunks: Omit<Chunk, 'outputs'>[] = [];
    const write = (args: Float64Array[], i: number): void => {
      const first = start + i * this.lanes;
      args[0].set(hyper);
      chunks.push({ first, sites: this.gather(slots, observed, first, args) });
    };
    const outputs = await this.compiled.callInPlace(count, write, { signal, isRepeatable: true });
    return chunks.map(({ first, sites }, i) => ({ first, sites, outputs: outputs[i] }));
  }

  /** Writes the arguments after h, and returns the site in each slot. */
  private gather(
    slots: Slots,
    { points, noise, z }: Observed,
    first: number,
    args: Float64Array[],
  ): Int32Array {
    const { lanes } = this;
    const { k, axes } = this.sizes;
    const [, ownPoints, ownNoise, ownZ] = args;
    const sites = new Int32Array(k * lanes).fill(-1);
    const count = Math.min(lanes, slots.count - first);
    for (let lane = 0; lane < count; lane++) slots.fill(first + lane, sites, lane, lanes);
    const { values } = points;
    const origins = slots.origins.values;
    for (let slot = 0; slot < k; slot++) {
      for (let lane = 0; lane < lanes; lane++) {
        const site = sites[slot * lanes + lane];
        if (site < 0) {
          ownPoints[slot * axes * lanes + lane] = (k - 1 - slot) * APART;
          continue;
        }
        ownNoise[slot * lanes + lane] = noise[site];
        ownZ[slot * lanes + lane] = z[site];
        for (let axis = 0; axis < axes; axis++) {
          const origin = origins[(first + lane) * axes + axis];
          ownPoints[(slot * axes + axis) * lanes + lane] = values[site * axes + axis] - origin;
        }
      }
    }
    return sites;
  }
}
