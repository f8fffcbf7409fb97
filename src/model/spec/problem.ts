/** A spec becomes the problem that the Laplace stages solve. */
import type { Tensor } from '@tensorflow/tfjs';
import { sameShape, type Shape } from '../../../kernels/memory.js';
import { derivativesOf, score } from '../../autodiff/likelihood.js';
import { couplings } from '../../autodiff/sparsity.js';
import { isSymmetric, SMALLEST_TRIANGLE, withSymmetricProducts } from '../../compile/symmetry.js';
import { showShape } from '../../graph/node.js';
import type { Problem } from '../../laplace/method/problem.js';
import { GraphFunction } from '../../trace/function.js';
import { add, broadcast, fill, fromValues, gather, reshape, select } from '../../trace/primitives.js';
import { nodeOf, Traced } from '../../trace/traced.js';
import { arrange, PADDING, type Arrangement } from './arrangement.js';
import { tensorsOf, usedTensors, type Dataset } from './data.js';
import type { Hyperparameters } from './hyperparameters.js';
import { isKnownToBeValid } from './known-covariances.js';
import { LARGEST_GROUP, LARGEST_SWEEP, withCommas } from './limits.js';
import { observedIn, outcomesOf, type Outcomes } from './outcomes.js';
import { rolesIn, type Role } from './roles.js';
import type { ModelSpec } from './types.js';
import { traceUserFunction } from './user-function.js';

export interface ArrangedProblem extends Problem, Arrangement {
  readonly latentSize: number;
  /** The entries of the data that the covariance and mean read. */
  readonly priorEntries: readonly string[];
  /** Those that any of the functions reads, and those that are the y of one of the library's likelihoods. */
  readonly entries: readonly string[];
  readonly outcomeEntries: readonly string[];
  /** The internal position of each of the user's latent values. */
  readonly positions: readonly number[];
  readonly outcomes: () => Outcomes;
  /** For each of the flat hyperparameters. */
  readonly roles: readonly Role[];
}

/** The number of latent values, and the order of K's blocks. */
export function structureOf(shape: Shape): { n: number; covarianceBlock: number } {
  if (shape.length === 1) return { n: shape[0], covarianceBlock: 1 };
  if (shape.length === 2 && shape[0] === shape[1]) return { n: shape[0], covarianceBlock: shape[0] };
  if (shape.length === 3 && shape[1] === shape[2])
    return { n: shape[0] * shape[1], covarianceBlock: shape[1] };
  throw new TypeError(
    `covariance must return shape [n, n], [n] or [groups, k, k], but returned ${showShape(shape)}.`,
  );
}

function checkGroupSize(size: number, cause: string): void {
  if (size <= LARGEST_GROUP) return;
  throw new RangeError(
    `${cause} ${withCommas(size)} latent values in one dense matrix, and the limit is ${withCommas(LARGEST_GROUP)}. ` +
      'Use fewer (bin the inputs, or use basis functions), or independent groups: a covariance of shape [n] or ' +
      '[groups, k, k], with shared effects as hyperparameters.',
  );
}

function checkSweep(blockSize: number, likelihood: GraphFunction): void {
  const largest = likelihood.body.reduce((size, node) => Math.max(size, node.size), 0);
  if (blockSize === 1 || blockSize * largest <= LARGEST_SWEEP) return;
  throw new RangeError(
    `W has blocks of ${withCommas(blockSize)} and the likelihood a tensor of ${withCommas(largest)} elements. Their ` +
      `product may be at most ${withCommas(LARGEST_SWEEP)}. Aggregate the observations, or make theta the linear ` +
      'predictor and move the effects into the covariance, which makes W diagonal.',
  );
}

/** x's entries at `sources`, and zero where that is PADDING. */
export function pick(x: Tensor, sources: readonly number[], axis: number): Tensor {
  const isPresent = fromValues(
    sources.map((source) => Number(source !== PADDING)),
    x.shape.map((_, i) => (i === axis ? sources.length : 1)),
  );
  return select(isPresent, gather(x, fromValues(sources.map((source) => Math.max(source, 0))), axis), 0);
}

/** The user's K as a stack of one matrix per group. */
function arrangeCovariance(K: Tensor, block: number, { groups, groupSize, order }: Arrangement): Tensor {
  const shape = [groups, groupSize, groupSize];
  if (block === groupSize && order.every((index, i) => index === i)) return reshape(K, shape);
  if (K.rank === 2) return reshape(pick(pick(K, order, 0), order, 1), shape);
  const sources = order.flatMap((i, position) => {
    const first = position - (position % groupSize);
    return order.slice(first, first + groupSize).map((j) => {
      const sharesBlock = i !== PADDING && j !== PADDING && Math.floor(i / block) === Math.floor(j / block);
      return sharesBlock ? i * block + (j % block) : PADDING;
    });
  });
  return reshape(pick(reshape(K, [K.size]), sources, 0), shape);
}

export function traceMean(
  spec: ModelSpec,
  hyper: Hyperparameters,
  data: Record<string, Tensor>,
  n: number,
): GraphFunction {
  const mean = traceUserFunction('mean', [[hyper.size]], (h) =>
    spec.mean ? spec.mean(hyper.tensors(h), data) : fill(0, []),
  );
  const [{ shape }] = mean.outputs;
  if ([[], [1], [n]].some((allowed) => sameShape(shape, allowed))) return mean;
  throw new TypeError(`mean must return a scalar or shape [${n}], but returned ${showShape(shape)}.`);
}

/** Calls each of the user's functions once. Must be called within a trace. */
export function problemOf(spec: ModelSpec, dataset: Dataset, hyper: Hyperparameters): ArrangedProblem {
  const data = tensorsOf(dataset);
  const hyperShape = [hyper.size];
  const covariance = traceUserFunction('covariance', [hyperShape], (h) =>
    spec.covariance(hyper.tensors(h), data, data),
  );
  const { n, covarianceBlock } = structureOf(covariance.outputs[0].shape);
  checkGroupSize(covarianceBlock, 'The covariance has');

  const mean = traceMean(spec, hyper, data, n);
  const priorEntries = [...usedTensors(data).keys()];
  const meanOf = (h: Tensor): Tensor => broadcast(mean.call(h)[0], [n]);

  const likelihood = traceUserFunction('logLikelihood', [[n], hyperShape], (theta, h) =>
    spec.logLikelihood(theta, hyper.tensors(h), data),
  );
  const terms = (theta: Tensor, h: Tensor): Tensor => likelihood.call(theta, h)[0];
  const g = new GraphFunction([[n], hyperShape], (theta, h) => [score(terms, theta, h)]);
  const arrangement = arrange(couplings(g.outputs[0], g.inputs[0]), covarianceBlock, spec.blockSize);
  checkGroupSize(arrangement.groupSize, 'The likelihood couples');
  checkSweep(arrangement.blockSize, likelihood);

  const [used, observed] = [usedTensors(data), observedIn(likelihood.outputs[0])];
  const positions = Array<number>(n);
  arrangement.order.forEach((index, position) => index !== PADDING && (positions[index] = position));
  const inUserOrder = fromValues(positions);
  // One graph for the rearrangement, so that its index tables are built and stored once.
  const arranged = new GraphFunction([hyperShape], (h) => [
    arrangeCovariance(
      new Traced(withSymmetricProducts(nodeOf(covariance.call(h)[0]))),
      covarianceBlock,
      arrangement,
    ),
  ]);
  const { groupSize } = arrangement;
  const logLikelihood = (theta: Tensor, h: Tensor): Tensor =>
    terms(add(gather(reshape(theta, [theta.size]), inUserOrder, 0), meanOf(h)), h);
  return {
    ...arrangement,
    latentSize: n,
    priorEntries,
    entries: [...used.keys()],
    outcomeEntries: [...used].flatMap(([name, tensor]) => (observed.includes(nodeOf(tensor)) ? [name] : [])),
    roles: rolesIn(covariance, mean, likelihood),
    needsCovarianceTest: covarianceBlock > 1 && !isKnownToBeValid(covariance.outputs[0]),
    isSymmetric: groupSize >= SMALLEST_TRIANGLE && isSymmetric(arranged.outputs[0], groupSize),
    positions,
    outcomes: () => outcomesOf(likelihood.outputs[0], used.get('y')),
    hyperSize: hyper.size,
    covariance: (h) => arranged.call(h)[0],
    mean: (h) =>
      reshape(pick(meanOf(h), arrangement.order, 0), [arrangement.groups, arrangement.groupSize, 1]),
    logLikelihood,
    derivatives: derivativesOf(logLikelihood, arrangement.blockSize),
  };
}
