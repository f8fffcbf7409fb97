/** A user's function of θ and the hyperparameters, compiled in float64, with the variance that θ gives its results. */
import type { Tensor } from '@tensorflow/tfjs';
import { float64Device } from '../../../kernels/float64/device.js';
import type { Shape } from '../../../kernels/memory.js';
import { along, gradients, trace } from '../../autodiff/tape.js';
import { BatchFunction } from '../../compile/batch-function.js';
import { variableAncestry } from '../../graph/node.js';
import { posteriorRoot } from '../../laplace/method/latent.js';
import { checkObject } from '../../support/checks.js';
import { pause } from '../../support/progress.js';
import { GraphFunction } from '../../trace/function.js';
import { fromValues, gather } from '../../trace/primitives.js';
import type { Dataset } from '../spec/data.js';
import { withTheta, type Theta } from '../spec/field.js';
import { runsRead } from './runs-read.js';
import { SparseVariance } from './sparse-variance.js';
import { tensorsAt } from './new-inputs.js';
import type { ModelParts, Result } from '../compiled/parts.js';
import { traceUserFunction } from '../spec/user-function.js';

export type Definition = (theta: Theta, h: Record<string, Tensor>, d: Record<string, Tensor>) => unknown;

/** Numbers in one batch of sweeps. */
const WORKING_SIZE = 2 ** 22;

/** Points that are evaluated between two looks at the signal. */
const POINTS_AT_ONCE = 64;

export class Derived {
  readonly outputs: readonly { name: string; shape: Shape; size: number; readsTheta: boolean }[];
  readonly readsTheta: boolean;
  /** Of θ in the user's order, and of θ as the solver arranges it. */
  private readonly given: GraphFunction;
  private readonly arranged: GraphFunction;
  private readonly compiled: BatchFunction[] = [];
  private evaluate?: BatchFunction;
  /** By output. */
  private readonly sparseVariances = new Map<number, SparseVariance>();

  constructor(
    private readonly parts: ModelParts,
    define: Definition,
    at: Dataset,
    private readonly signal?: AbortSignal,
  ) {
    const { hyper, problem, data } = parts;
    let names: string[] = [];
    const byName = (result: unknown): unknown[] => {
      const isTensor = typeof result === 'object' && result !== null && 'dataId' in result;
      if (isTensor) throw new TypeError('it must name its results, as in ({ name: tensor }).');
      checkObject('its result', result);
      names = Object.keys(result);
      return Object.values(result);
    };
    this.given = trace(() =>
      traceUserFunction(
        'the function given to derive',
        [[problem.latentSize], [hyper.size]],
        (theta, h) =>
          withTheta(problem.layout, theta, (named) => define(named, hyper.tensors(h), tensorsAt(at, data))),
        byName,
      ),
    );
    this.arranged = trace(
      () =>
        new GraphFunction([[problem.order.length], [hyper.size]], (theta, h) =>
          this.given.call(gather(theta, fromValues(problem.positions), 0), h),
        ),
    );
    this.outputs = this.given.outputs.map((output, i) => ({
      name: names[i],
      shape: output.shape,
      size: output.size,
      readsTheta: variableAncestry([output]).includes(this.given.inputs[0]),
    }));
    this.readsTheta = this.outputs.some(({ readsTheta }) => readsTheta);
  }

  /** For each pair of θ, in the user's order, and hyperparameters: each output's elements. */
  async valuesAt(
    points: readonly (readonly [ArrayLike<number>, Float64Array])[],
    varying?: Float64Array,
  ): Promise<Float64Array[][]> {
    const shapes = this.given.inputs.map(({ shape }) => shape);
    this.evaluate ??= this.compile(shapes, (theta, h) => this.given.call(theta, h));
    const values: Float64Array[][] = [];
    for (let first = 0; first < points.length; first += POINTS_AT_ONCE) {
      this.signal?.throwIfAborted();
      const some = points.slice(first, first + POINTS_AT_ONCE);
      values.push(...(await this.evaluate.call(some, { varying: some.map(() => varying) })));
    }
    return values;
  }

  /** The diagonal of JAJᵀ for each output, where J is its Jacobian in θ and A is θ's covariance given h. */
  async variancesAt(mode: Result): Promise<Float64Array[]> {
    const variances: Float64Array[] = this.outputs.map(({ size }) => new Float64Array(size));
    if (!this.readsTheta) return variances;
    const { problem, options } = this.parts;
    const varying = [...this.outputs.entries()].filter(([, { readsTheta }]) => readsTheta);
    if (problem.path === 'sparse') {
      for (const [i, { size }] of varying) {
        if (problem.ofOutcome && runsRead(this.arranged.outputs[i], this.arranged.inputs[0], 1)) {
          // Each element reads one value, whose own variance is then all that it needs.
          variances[i] = await this.byColumns(i, mode, mode.variance.map(Math.sqrt), 1);
          continue;
        }
        const f = (theta: Tensor, h: Tensor): Tensor => this.given.call(theta, h)[i].flatten();
        const sparse =
          this.sparseVariances.get(i) ?? new SparseVariance(problem.sparse, f, size, options, this.signal);
        this.sparseVariances.set(i, sparse);
        variances[i] = await sparse.at(mode);
      }
      return variances;
    }
    const { groups, groupSize, blockSize, hyperSize, covariance } = problem;
    const blocks = [(groups * groupSize) / blockSize, blockSize, blockSize];
    const factorise = this.compile([[hyperSize], blocks], (h, W) => [posteriorRoot(covariance(h), W)]);
    const [[root]] = await factorise.call([[mode.hyper, mode.curvature]]);
    for (const [i, { size }] of varying) {
      // If no element reads two groups, one sweep carries a column of every group's root.
      const isSeparable =
        runsRead(this.arranged.outputs[i], this.arranged.inputs[0], groupSize) !== undefined;
      const columns = isSeparable ? groupSize : groups * groupSize;
      variances[i] = await (size < columns
        ? this.byRows(i, mode, root)
        : this.byColumns(i, mode, root, columns));
    }
    return variances;
  }

  dispose(): void {
    for (const compiled of [...this.compiled, ...this.sparseVariances.values()]) compiled.dispose();
  }

  /** Σⱼ (JCⱼ)², from a forward sweep for each column of A's root C. */
  private async byColumns(
    output: number,
    mode: Result,
    root: Float64Array,
    columns: number,
  ): Promise<Float64Array> {
    const k = root.length / mode.mode.length;
    const column = (j: number): Float64Array =>
      mode.mode.map((_, row) =>
        columns === k || Math.floor(row / k) === Math.floor(j / k) ? root[row * k + (j % k)] : 0,
      );
    const sweep = this.compileSweep(output, [mode.mode.length], (f, theta, v) => along(f, v)(theta));
    const variance = new Float64Array(this.outputs[output].size);
    for await (const slopes of this.sweeps(sweep, mode, columns, column))
      slopes.forEach((slope, i) => (variance[i] += slope * slope));
    return variance;
  }

  /** |CᵀJᵢ|², from a reverse sweep for each element i. */
  private async byRows(output: number, mode: Result, root: Float64Array): Promise<Float64Array> {
    const k = root.length / mode.mode.length;
    const { shape, size } = this.outputs[output];
    const sweep = this.compileSweep(
      output,
      shape,
      (f, theta, cotangent) => gradients(f, [theta], cotangent)[0],
    );
    const variances: number[] = [];
    for await (const slopes of this.sweeps(sweep, mode, size, (i) => new Float64Array(size).with(i, 1))) {
      const whitened = new Float64Array(slopes.length);
      slopes.forEach((slope, row) => {
        for (let j = 0; slope !== 0 && j < k; j++) whitened[row - (row % k) + j] += slope * root[row * k + j];
      });
      variances.push(whitened.reduce((total, x) => total + x * x, 0));
    }
    return Float64Array.from(variances);
  }

  private compileSweep(
    output: number,
    seed: Shape,
    sweep: (f: (theta: Tensor) => Tensor, theta: Tensor, seed: Tensor) => Tensor,
  ): BatchFunction {
    return this.compile([...this.arranged.inputs.map(({ shape }) => shape), seed], (theta, h, v) => [
      sweep((x) => this.arranged.call(x, h)[output], theta, v),
    ]);
  }

  private async *sweeps(
    sweep: BatchFunction,
    { mode, hyper }: Result,
    count: number,
    seedOf: (i: number) => Float64Array,
  ): AsyncGenerator<Float64Array> {
    const batch = Math.ceil(WORKING_SIZE / Math.max(mode.length, ...this.outputs.map(({ size }) => size)));
    for (let first = 0; first < count; first += batch) {
      await pause();
      this.signal?.throwIfAborted();
      const calls = Array.from({ length: Math.min(batch, count - first) }, (_, i) => [
        mode,
        hyper,
        seedOf(first + i),
      ]);
      for (const [result] of await sweep.call(calls)) yield result;
    }
  }

  private compile(shapes: readonly Shape[], define: (...inputs: Tensor[]) => Tensor[]): BatchFunction {
    const device = float64Device(this.parts.options);
    const compiled = trace(() => new BatchFunction(device, shapes, define));
    this.compiled.push(compiled);
    return compiled;
  }
}
