/**
 * Moments and draws of θ for proposals that have been solved. Beyond the mean and sd at the data, this work is
 * done in float64 on every backend: a predictive variance is a small difference of large terms.
 */
import type * as tf from '@tensorflow/tfjs';
import { randomNormal } from 'd3-random';
import { float64Device } from '../../kernels/float64/device.js';
import { trace } from '../autodiff/tape.js';
import { BatchFunction } from '../compile/batch-function.js';
import { GraphFunction } from '../trace/function.js';
import { atNewInputs, correlate, covarianceAtData } from '../laplace/conditional.js';
import { expandBlocks } from '../laplace/algebra.js';
import { pause } from '../support/progress.js';
import type { Random } from '../support/random.js';
import { fill, flip, reshape } from '../trace/primitives.js';
import type { Dataset } from './data.js';
import { LARGEST_GROUP, withCommas } from './limits.js';
import { pointsIn, priorAt, someOf } from './new-inputs.js';
import type { ModelParts, Result } from './parts.js';
import { pick } from './problem.js';

type Tensor = tf.Tensor;

export interface LatentRequest {
  readonly at?: Dataset;
  readonly covariance: boolean;
  /** For each proposal. */
  readonly draws: number;
  readonly random: Random;
  readonly signal?: AbortSignal;
}

/** In the user's order. The last two are row-major matrices, with a draw to a row, and empty unless asked for. */
export interface Moments {
  readonly mean: Float64Array;
  readonly variance: Float64Array;
  readonly covariance: Float64Array;
  readonly draws: Float64Array;
}

/** Up to this many new points are handled at once. More are taken a piece at a time. */
const WHOLE = 1024;
const PIECE = 256;

function checkSquare(size: number, what: string): void {
  if (size <= LARGEST_GROUP) return;
  throw new RangeError(
    `${what} of ${withCommas(size)} latent values would need a matrix of that order, and the limit is ` +
      `${withCommas(LARGEST_GROUP)}. Ask for fewer points, or for the mean and sd alone.`,
  );
}

/** Outputs are in the order of `Moments`, with a placeholder for each that is not wanted. */
function graphFor(parts: ModelParts, { at, covariance, draws }: LatentRequest): GraphFunction {
  const { problem } = parts;
  const { groups, groupSize, blockSize, hyperSize, positions, latentSize } = problem;
  const vector = [groups, groupSize, 1];
  const shapes = [
    [hyperSize],
    vector,
    [(groups * groupSize) / blockSize, blockSize, blockSize],
    vector,
    vector,
  ];
  return new GraphFunction(shapes, (h, a, W, mode, variance) => {
    const K = problem.covariance(h);
    if (!at) {
      if (covariance) checkSquare(latentSize, 'The covariance');
      const inUserOrder = (x: Tensor): Tensor => pick(x.flatten(), positions, 0);
      return [
        inUserOrder(mode),
        inUserOrder(variance),
        covariance || draws ? covarianceAtData(K, W) : fill(0, []),
      ];
    }
    const prior = priorAt(parts, at, h);
    const { mean, explainedVariance, explainedCovariance } = atNewInputs(K, W, a, prior.cross);
    if (covariance || draws) checkSquare(mean.size, 'The covariance or draws');
    const joint = covariance || draws ? prior.covariance().sub(explainedCovariance) : fill(0, []);
    return [prior.mean.add(mean), prior.variance.sub(explainedVariance), joint];
  });
}

async function inOnePiece(
  parts: ModelParts,
  results: readonly Result[],
  request: LatentRequest,
): Promise<Moments[]> {
  const { at, covariance, draws, random } = request;
  const { positions } = parts.problem;
  const device = float64Device();
  const { compiled, normalCount } = trace(() => {
    const graph = graphFor(parts, request);
    const [count = 1, order = 1] = graph.outputs[2].shape;
    const noiseShape = [count, order, Math.max(draws, 1)];
    const userRows = (x: Tensor): Tensor => (at ? x : pick(x, positions, 1));
    const shapes = [...graph.inputs.map(({ shape }) => shape), noiseShape];
    const define = (...inputs: Tensor[]): Tensor[] => {
      const [mean, variance, joint] = graph.call(...inputs);
      const size = count * order;
      const full = (): Tensor => userRows(flip(userRows(expandBlocks(joint, fill(0, [1, size, size])))));
      const drawn = (): Tensor =>
        flip(userRows(reshape(correlate(joint, inputs[5]), [1, size, draws]))).add(mean);
      return [mean, variance, covariance ? full() : fill(0, []), draws ? drawn() : fill(0, [])];
    };
    return {
      compiled: new BatchFunction(device, shapes, define),
      normalCount: draws ? count * order * draws : 1,
    };
  });

  const normal = randomNormal.source(random)();
  const moments: Moments[] = [];
  try {
    for (const { hyper, weights, curvature, mode, variance } of results) {
      await pause();
      request.signal?.throwIfAborted();
      const noise = new Float64Array(normalCount).map(() => (draws ? normal() : 0));
      const [outputs] = await compiled.call([[hyper, weights, curvature, mode, variance, noise]]);
      const none = new Float64Array(0);
      moments.push({
        mean: outputs[0],
        variance: outputs[1].map((value) => Math.max(value, 0)),
        covariance: covariance ? outputs[2] : none,
        draws: draws ? outputs[3] : none,
      });
    }
  } finally {
    compiled.dispose();
  }
  if (
    moments.some(({ mean, variance }) => !mean.every(Number.isFinite) || !variance.every(Number.isFinite))
  ) {
    throw new Error('The covariance or the mean is not finite at some of the new inputs.');
  }
  return moments;
}

/** Pieces are right only if each point's latent values are its own, and follow those of the point before. */
async function checkSplits(
  parts: ModelParts,
  result: Result,
  request: LatentRequest & { at: Dataset },
): Promise<void> {
  const meansAt = async (first: number, count: number): Promise<number[]> => {
    const [{ mean, variance }] = await inOnePiece(parts, [result], {
      ...request,
      at: someOf(request.at, first, count),
    });
    return [...mean].flatMap((value, i) => [value, variance[i]]);
  };
  const [together, ...halves] = [
    await meansAt(0, 2 * PIECE),
    await meansAt(0, PIECE),
    await meansAt(PIECE, PIECE),
  ];
  const apart = halves.flat();
  const scale = together.reduce((largest, value) => Math.max(largest, Math.abs(value)), 0);
  if (
    apart.length === together.length &&
    apart.every((value, i) => Math.abs(value - together[i]) <= 1e-6 * scale)
  )
    return;
  throw new RangeError(
    `More than ${withCommas(WHOLE)} new points are predicted in pieces, but this model gives other values in pieces ` +
      'than it does whole. Order theta point by point, as covariances.interleave does, or pass fewer points at a time.',
  );
}

/** Hands over the moments a piece of the points at a time, in order. */
export async function* momentsOf(
  parts: ModelParts,
  results: readonly Result[],
  request: LatentRequest,
): AsyncGenerator<Moments[]> {
  const { at, covariance, draws } = request;
  const points = at ? pointsIn(at) : 0;
  if (covariance || draws) checkSquare(points, 'The covariance or draws');
  if (!at || points <= WHOLE || covariance || draws) {
    yield await inOnePiece(parts, results, request);
    return;
  }
  await checkSplits(parts, results[0], { ...request, at });
  for (let first = 0; first < points; first += PIECE) {
    yield await inOnePiece(parts, results, { ...request, at: someOf(at, first, PIECE) });
  }
}
