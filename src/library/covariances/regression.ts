/** Covariances of regressions whose coefficients are integrated out. */
import type { Tensor } from '@tensorflow/tfjs';
import { matrixOp } from '../../trace/primitives.js';
import { nodeOf } from '../../trace/traced.js';
import { apply, type TensorLike as T } from '../define.js';
import { asRows, perAxis, scalar, valid } from './inputs.js';

function weightedProduct(a: Tensor, b: Tensor, weights: Tensor): Tensor {
  const factors = [a.mul(weights), b.transpose()].map((x) => x.expandDims(0));
  return matrixOp('MatMul', factors, { symmetric: nodeOf(a) === nodeOf(b) })[0].squeeze([0]);
}

/** x·β, where βⱼ has sd `scale`: a scalar, or `[d]` for one per covariate. */
export const linear = (x1: T, x2: T, scale: T): Tensor =>
  apply('covariances.linear', { x1, x2, scale }, (t) => {
    const [a, b] = asRows(t.x1, t.x2);
    return valid(weightedProduct(a, b, perAxis('scale', t.scale, a.shape[1] as number).square()), t);
  });

/**
 * The sparse kernel interaction model. Main effect j has variance η₁²λⱼ, and the interaction of i and j has
 * η₂²λᵢλⱼ. Add a constant for an intercept.
 */
export const skim = (x1: T, x2: T, lambda: T, eta1: T, eta2: T): Tensor =>
  apply('covariances.skim', { x1, x2, lambda, eta1, eta2 }, (t) => {
    const [a, b] = asRows(t.x1, t.x2);
    const weights = perAxis('lambda', t.lambda, a.shape[1] as number);
    const main = weightedProduct(a, b, weights);
    const pairs = main.square().sub(weightedProduct(a.square(), b.square(), weights.square()));
    return main.mul(scalar('eta1', t.eta1).square()).add(pairs.mul(scalar('eta2', t.eta2).square().mul(0.5)));
  });
