/** Moments and draws of θ on the sparse path. No n × n matrix is made unless the covariance is asked for. */
import { range } from '../../../kernels/sparse/indices.js';
import { trace } from '../../autodiff/tape.js';
import { blocksTimes } from '../../laplace/method/blocks.js';
import type { SparseProblem } from '../../laplace/sparse/problem.js';
import { once } from '../../support/once.js';
import { normals } from '../../support/random.js';
import { take } from '../../trace/sparse.js';
import type { ModelParts } from '../compiled/parts.js';
import { checkSquare } from '../spec/limits.js';
import type { LatentRequest, LatentState, Moments } from './moments.js';
import { extendedTo } from './new-fields.js';
import { axes, SparseGaussian } from './sparse-gaussian.js';

const NONE = new Float64Array(0);

/** Throws unless the grown fields leave the fitted values as they were. */
function checkUnmoved(
  { mode, variance = NONE }: LatentState,
  known: Int32Array,
  means: Float64Array,
  variances: Float64Array,
): void {
  const floor = 1e-12 * variance.reduce((most, value) => Math.max(most, value), 0) + 1e-150;
  const isKept = (at: number, i: number): boolean =>
    (means[at] - mode[i]) ** 2 <= 1e-6 * variance[i] + 1e-12 * mode[i] ** 2 + floor &&
    Math.abs(variances[at] - variance[i]) <= 1e-3 * variance[i] + floor;
  if (!means.every(Number.isFinite) || !variances.every(Number.isFinite))
    throw new Error(
      'A field is not finite at some of the new inputs, or is flat where no observation reads it.',
    );
  if (!known.every(isKept))
    throw new RangeError(
      '`at` changes the prior of the values that were fitted, as a new area does to its neighbours on a map. Declare ' +
        'the whole field in the model, and let the likelihood read only the part that was observed.',
    );
}

export async function* sparseMoments(
  parts: ModelParts,
  original: SparseProblem,
  states: readonly LatentState[],
  request: LatentRequest,
): AsyncGenerator<Moments> {
  const { at, random } = request;
  const whole = range(original.latentSize);
  const { problem, known, wanted } = at
    ? trace(() => extendedTo(parts, original, at, states[0].hyper))
    : { problem: original, known: whole, wanted: whole };
  const { system, loadings, latentSize, vector } = problem;
  const n = wanted.length;
  if (request.covariance) checkSquare(n, 'The covariance');
  const gaussian = new SparseGaussian(problem, parts.options, request.signal);
  const [drawLanes, rowLanes] = [request.draws, n].map((count) => gaussian.lanesFor(count));
  // One Newton step from the fitted mode, which that leaves where it is.
  const marginals = once(() =>
    gaussian.compile(
      [[original.latentSize], vector, vector.with(2, problem.blockSize)],
      (root, mode, g, W) => {
        const response = blocksTimes(W, original.predictorsOf(mode, root.hyper)).add(g);
        const v = system.solve(root, system.contract(root, problem.rows.transposeTimes(root.M, response)));
        return [
          gaussian.toLatent(root, v),
          loadings.blocksOfCovariance(root.C, system.inverse(root)).maximum(0),
        ];
      },
    ),
  );
  const drawn = once(() =>
    gaussian.compile([[drawLanes, system.size]], (root, z) => [
      take(gaussian.toLatent(root, system.timesRoot(root, z)), wanted),
    ]),
  );
  const rowsOfCovariance = once(() =>
    gaussian.compile([[rowLanes, latentSize]], (root, x) => [
      take(gaussian.toLatent(root, system.solve(root, gaussian.fromLatent(root, x))), wanted),
    ]),
  );

  async function momentsAt(state: LatentState): Promise<Moments> {
    const { hyper, mode, weights = NONE, curvature } = state;
    let mean = mode;
    let variance = state.variance ?? new Float64Array(n);
    const [draws, covariance] = [request.draws, request.covariance ? n : 0].map(
      (rows) => new Float64Array(rows * n),
    );
    if (curvature && (at || draws.length + covariance.length > 0)) {
      await gaussian.moveTo(hyper, curvature);
      if (at) {
        const [means, variances] = await marginals()(mode, weights, curvature);
        checkUnmoved(state, known, means, variances);
        [mean, variance] = [means, variances].map((all) => Float64Array.from(wanted, (i) => all[i]));
      }
      for (let row = 0; row < request.draws; row += drawLanes) {
        const [rows] = await drawn()(normals(random, drawLanes * system.size));
        draws.set(rows.subarray(0, draws.length - row * n), row * n);
      }
      for (let row = 0; row * n < covariance.length; row += rowLanes) {
        const [rows] = await rowsOfCovariance()(axes(latentSize, rowLanes, row, wanted));
        covariance.set(rows.subarray(0, (n - row) * n), row * n);
      }
      for (let i = 0; i * n < covariance.length; i++)
        for (let j = 0; j < i; j++) covariance[j * n + i] = covariance[i * n + j];
    }
    return { mean, variance, covariance, draws: draws.map((delta, i) => mean[i % n] + delta) };
  }

  try {
    for (const state of states) yield await momentsAt(state);
  } finally {
    gaussian.dispose();
  }
}
