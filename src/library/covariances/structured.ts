/** Covariances with zeros: noise, group effects, and independent processes side by side. */
import * as tf from '@tensorflow/tfjs';
import { sameShape } from '../../../kernels/memory.js';
import { showShape } from '../../graph/node.js';
import { vouchFor } from '../../model/spec/known-covariances.js';
import * as check from '../../support/checks.js';
import { nodeOf } from '../../trace/traced.js';
import { apply, type TensorLike as T } from '../define.js';
import { asRows, correlationMatrix, differences, identity, perAxis, scalar, valid } from './inputs.js';

type Tensor = tf.Tensor;

/** sd² I if x1 and x2 are the same data set, and zero between different ones. Repeated inputs stay independent. */
export const whiteNoise = (x1: T, x2: T, sd: T): Tensor =>
  apply('covariances.whiteNoise', { x1, x2, sd }, (t) => {
    const [n1, n2] = asRows(t.x1, t.x2).map(({ shape }) => shape[0]);
    const isSame = x1 === x2 || nodeOf(t.x1) === nodeOf(t.x2);
    return isSame
      ? valid(tf.where(identity(n1), perAxis('sd', t.sd, n1).square(), 0), t)
      : tf.fill([n1, n2], 0);
  });

/** sd² between observations in the same group: a random intercept that can be added to a dense covariance. */
export const sameGroup = (group1: T, group2: T, sd: T): Tensor =>
  apply('covariances.sameGroup', { group1, group2, sd }, (t) => {
    const isSame = tf.addN(differences(t.group1, t.group2).map((gap) => gap.abs())).equal(0);
    return valid(tf.where(isSame, scalar('sd', t.sd).square(), 0), { x1: t.group1, x2: t.group2 });
  });

/** A diagonal K. `sd` is a scalar, or `[k]` for k effects a group; θ is then ordered as `[groups, k]`. */
export const independentEffects = (groups: number, sd: T): Tensor =>
  apply('covariances.independentEffects', { sd }, (t) => {
    check.wholeFrom(1)('groups', groups);
    return perAxis('sd', t.sd, t.sd.size).square().tile([groups]);
  });

/** A block-diagonal K. `sd` is `[k]`, and `correlation` is `[k, k]` or one scalar for all pairs. */
export const correlatedEffects = (groups: number, sd: T, correlation: T): Tensor =>
  apply('covariances.correlatedEffects', { sd, correlation }, (t) => {
    check.wholeFrom(1)('groups', groups);
    const k = t.sd.size;
    const scales = perAxis('sd', t.sd, k);
    const matrix = correlationMatrix(t.correlation, k);
    return scales.expandDims(1).mul(scales.expandDims(0)).mul(matrix).expandDims(0).tile([groups, 1, 1]);
  });

/** Independent processes, with θ ordered as `[n, processes]`. The parts are all dense, or all diagonal. */
export function interleave(parts: readonly T[]): Tensor {
  if (!check.isList(parts) || parts.length === 0)
    throw check.misuse("covariances.interleave's argument", 'an array of covariances', parts);
  return apply(
    'covariances.interleave',
    Object.fromEntries(parts.map((part, i) => [`parts[${i}]`, part])),
    (t) => {
      const matrices = Object.values(t);
      const { shape, rank } = matrices[0];
      if (rank < 1 || rank > 2 || matrices.some((K) => !sameShape(K.shape, shape))) {
        const shapes = matrices.map((K) => showShape(K.shape)).join(', ');
        throw new TypeError(`the parts must be matrices or vectors of one shape, but have shapes ${shapes}.`);
      }
      if (rank === 1) return tf.stack(matrices, 1).flatten();
      const count = matrices.length;
      const slots = identity(count)
        .unstack()
        .map((unit) => unit.reshape([count, 1, 1]).logicalAnd(unit));
      const spread = matrices.reduce(
        (rest: Tensor, K, i) => tf.where(slots[i], K.reshape([shape[0], 1, -1, 1]), rest),
        tf.scalar(0),
      );
      const K = spread.reshape([shape[0] * count, -1]);
      if (count > 1) vouchFor(nodeOf(K), matrices.map(nodeOf));
      return K;
    },
  );
}
