/** A traced model becomes the problem that the dense stages solve. */
import type { Tensor } from '@tensorflow/tfjs';
import { gaussNewton } from '../../autodiff/information.js';
import { derivativesOf, score } from '../../autodiff/likelihood.js';
import { couplings } from '../../autodiff/sparsity.js';
import { isSymmetric, SMALLEST_TRIANGLE, withSymmetricProducts } from '../../compile/symmetry.js';
import type { Problem } from '../../laplace/method/problem.js';
import { GraphFunction } from '../../trace/function.js';
import { add, fromValues, gather, reshape, select } from '../../trace/primitives.js';
import { nodeOf, Traced } from '../../trace/traced.js';
import { arrange, PADDING, type Arrangement } from './arrangement.js';
import { isKnownToBeValid } from './known-covariances.js';
import type { TracedModel } from './traced-model.js';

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

export function arrangementOf({ likelihood, prior }: TracedModel, blockSize?: number): Arrangement {
  const terms = (theta: Tensor, h: Tensor): Tensor => likelihood.call(theta, h)[0];
  const shapes = likelihood.inputs.map(({ shape }) => shape);
  const g = new GraphFunction(shapes, (theta, h) => [score(terms, theta, h)]);
  return arrange(couplings(g.outputs[0], g.inputs[0]), prior.covarianceBlock, blockSize);
}

export function denseProblemOf(
  {
    facts: { latentSize, hyperSize },
    prior: { covarianceBlock },
    likelihood,
    information,
    meanAt,
  }: TracedModel,
  covariance: GraphFunction,
  arrangement: Arrangement,
): Problem & Arrangement & { readonly positions: readonly number[] } {
  const { groups, groupSize, blockSize, order } = arrangement;
  const positions = Array<number>(latentSize);
  order.forEach((index, position) => index !== PADDING && (positions[index] = position));
  const inUserOrder = fromValues(positions);
  // One graph for the rearrangement, so that its index tables are built and stored once.
  const arranged = new GraphFunction([[hyperSize]], (h) => [
    arrangeCovariance(
      new Traced(withSymmetricProducts(nodeOf(covariance.call(h)[0]))),
      covarianceBlock,
      arrangement,
    ),
  ]);
  const asWritten = (theta: Tensor, h: Tensor): Tensor =>
    add(gather(reshape(theta, [theta.size]), inUserOrder, 0), meanAt(h));
  const logLikelihood = (theta: Tensor, h: Tensor): Tensor => likelihood.call(asWritten(theta, h), h)[0];
  return {
    ...arrangement,
    needsCovarianceTest: covarianceBlock > 1 && !isKnownToBeValid(covariance.outputs[0]),
    isSymmetric: groupSize >= SMALLEST_TRIANGLE && isSymmetric(arranged.outputs[0], groupSize),
    positions,
    hyperSize,
    covariance: (h) => arranged.call(h)[0],
    mean: (h) => reshape(pick(meanAt(h), order, 0), [groups, groupSize, 1]),
    logLikelihood,
    derivatives: derivativesOf(logLikelihood, blockSize),
    gaussNewton:
      information && gaussNewton((theta, h) => information.call(asWritten(theta, h), h), blockSize),
  };
}
