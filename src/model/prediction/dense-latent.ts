/**
 * Moments and draws of θ on the dense path. Beyond the mean and sd at the data, this work is done in
 * float64 on every backend: a predictive variance is a small difference of large terms.
 */
import type { Tensor } from '@tensorflow/tfjs';
import { float64Device } from '../../../kernels/float64/device.js';
import { trace } from '../../autodiff/tape.js';
import { BatchFunction } from '../../compile/batch-function.js';
import { expandBlocks } from '../../laplace/method/blocks.js';
import * as gaussian from '../../laplace/method/latent.js';
import { pause } from '../../support/progress.js';
import { normals } from '../../support/random.js';
import { GraphFunction } from '../../trace/function.js';
import { fill, flip, reshape } from '../../trace/primitives.js';
import type { Dataset } from '../spec/data.js';
import { checkSquare, withCommas } from '../spec/limits.js';
import { betweenOf, checkPriorAt, pointsIn, priorAt, someOf } from './new-inputs.js';
import type { DenseParts } from '../compiled/parts.js';
import { pick } from '../spec/dense-problem.js';
import type { LatentRequest, LatentState, Moments } from './moments.js';

/** Up to this many new points are handled at once. More are taken a piece at a time. */
const WHOLE = 1024;
const PIECE = 256;

const NONE = new Float64Array(0);

/** The mean, the variance, and if they are needed the blocks of the covariance. */
function graphFor(
  parts: DenseParts,
  isThetaKnown: boolean,
  { at, covariance, draws }: LatentRequest,
): GraphFunction {
  const { problem } = parts;
  const { groups, groupSize, blockSize, hyperSize, positions, latentSize } = problem;
  const vector = [groups, groupSize, 1];
  const shapes = [
    [hyperSize],
    vector,
    vector,
    vector,
    [(groups * groupSize) / blockSize, blockSize, blockSize],
  ];
  return new GraphFunction(shapes, (h, mode, variance, a, W) => {
    const K = problem.covariance(h);
    if (!at) {
      if (covariance) checkSquare(latentSize, 'The covariance');
      const inUserOrder = (x: Tensor): Tensor => pick(x.flatten(), positions, 0);
      return [
        inUserOrder(mode),
        inUserOrder(variance),
        isThetaKnown ? K.zerosLike() : gaussian.covarianceAtData(K, W),
      ];
    }
    const prior = priorAt(parts, at, h);
    const evidence = isThetaKnown
      ? gaussian.givenTheta(K, mode.sub(problem.mean(h)))
      : gaussian.givenApproximation(K, W, a);
    const { mean, explainedVariance, explainedCovariance } = gaussian.atNewInputs(evidence, prior.cross);
    if (covariance || draws) checkSquare(mean.size, 'The covariance or draws');
    const joint = covariance || draws ? prior.covariance().sub(explainedCovariance) : fill(0, [1, 1, 1]);
    return [prior.mean.add(mean), prior.variance.sub(explainedVariance), joint];
  });
}

function compile(
  parts: DenseParts,
  isThetaKnown: boolean,
  request: LatentRequest,
): [BatchFunction, normalCount: number] {
  const { at, covariance, draws } = request;
  const device = float64Device(parts.options);
  return trace(() => {
    const graph = graphFor(parts, isThetaKnown, request);
    const [count, order] = graph.outputs[2].shape;
    const size = count * order;
    const userRows = (x: Tensor): Tensor => (at ? x : pick(x, parts.problem.positions, 1));
    const shapes = [[count, order, Math.max(draws, 1)], ...graph.inputs.map(({ shape }) => shape)];
    const compiled = new BatchFunction(device, shapes, (noise, ...state) => {
      const [mean, variance, joint] = graph.call(...state);
      const full = (): Tensor => userRows(flip(userRows(expandBlocks(joint, fill(0, [1, size, size])))));
      const drawn = (): Tensor =>
        flip(userRows(reshape(gaussian.correlate(joint, noise), [1, size, draws]))).add(mean);
      return [mean, variance.maximum(0), covariance ? full() : fill(0, []), draws ? drawn() : fill(0, [])];
    });
    return [compiled, size * draws];
  });
}

async function* inOnePiece(
  parts: DenseParts,
  states: readonly LatentState[],
  request: LatentRequest,
): AsyncGenerator<Moments> {
  const [compiled, normalCount] = compile(parts, !states[0].curvature, request);
  try {
    for (const { hyper, mode, variance: own = NONE, weights = NONE, curvature = NONE } of states) {
      await pause();
      request.signal?.throwIfAborted();
      const noise = normals(request.random, normalCount);
      const [[mean, variance, covariance, draws]] = await compiled.call([
        [noise, hyper, mode, own, weights, curvature],
      ]);
      if (!mean.every(Number.isFinite) || !variance.every(Number.isFinite)) {
        throw new Error('The covariance or the mean is not finite at some of the new inputs.');
      }
      yield {
        mean,
        variance,
        covariance: request.covariance ? covariance : NONE,
        draws: request.draws ? draws : NONE,
      };
    }
  } finally {
    compiled.dispose();
  }
}

/** Pieces are right only if each point's latent values are its own, and follow those of the point before. */
async function checkSplits(
  parts: DenseParts,
  state: LatentState,
  request: LatentRequest,
  at: Dataset,
): Promise<void> {
  const momentsAt = async (first: number, count: number): Promise<number[]> => {
    const values: number[] = [];
    for await (const { mean, variance } of inOnePiece(parts, [state], {
      ...request,
      at: someOf(at, first, count),
    })) {
      mean.forEach((value, i) => values.push(value, Math.sqrt(variance[i])));
    }
    return values;
  };
  const together = await momentsAt(0, 2 * PIECE);
  const apart = [...(await momentsAt(0, PIECE)), ...(await momentsAt(PIECE, PIECE))];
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

/** For each piece of the points in order, the moments under each state in order. */
export async function* denseMoments(
  parts: DenseParts,
  states: readonly LatentState[],
  request: LatentRequest,
): AsyncGenerator<AsyncGenerator<Moments>> {
  const { covariance, draws, at } = request;
  const points = at ? pointsIn(at) : 0;
  if (covariance || draws) checkSquare(points, 'The covariance or draws');
  if (at) trace(() => checkPriorAt(parts, betweenOf(parts), at, states[0].hyper));
  if (!at || points <= WHOLE || covariance || draws) {
    yield inOnePiece(parts, states, request);
    return;
  }
  await checkSplits(parts, states[0], request, at);
  for (let first = 0; first < points; first += PIECE)
    yield inOnePiece(parts, states, { ...request, at: someOf(at, first, PIECE) });
}
