/** Effects of groups, and coefficients with no prior. */
import * as tf from '@tensorflow/tfjs';
import { range } from '../../../kernels/sparse/indices.js';
import { lowerRoots, priorOf, scaling, triangles } from '../../laplace/sparse/compose.js';
import { defineField, type Field } from '../../model/spec/field.js';
import { reshape } from '../../trace/primitives.js';
import { correlationMatrix, perAxis } from '../covariances/inputs.js';
import type { TensorLike } from '../define.js';
import { countOf, realOf, type Size } from './arguments.js';

/** n independent normal effects. `sd` is a scalar or `[n]`. */
export const independent = (n: Size, sd: TensorLike): Field =>
  defineField('independent', () => {
    const size = countOf('n', n);
    const scales = perAxis('sd', realOf('sd', sd), size);
    return {
      shape: [size],
      form: 'blocks',
      block: 1,
      covariance: () => reshape(scales.square(), [size, 1, 1]),
      sparse: () => priorOf(scaling(size, scales)),
    };
  });

/** `[groups, k]` effects, correlated within a group. `sd` is `[k]`, and `correlation` is `[k, k]` or one scalar for all pairs. */
export const correlated = (groups: Size, sd: TensorLike, correlation: TensorLike): Field =>
  defineField('correlated', () => {
    const count = countOf('groups', groups);
    const given = realOf('sd', sd);
    const k = given.size;
    const scales = reshape(perAxis('sd', given, k), [k, 1]);
    const R = correlationMatrix(realOf('correlation', correlation), k).expandDims(0);
    return {
      shape: [count, k],
      form: 'blocks',
      block: k,
      covariance: () => tf.tile(R.mul(scales.mul(scales.transpose())), [count, 1, 1]),
      sparse: () => priorOf(triangles(lowerRoots(R).mul(scales), count), { untested: [R] }),
    };
  });

/** n values with density 1. Integrating out the coefficients of a linear mixed model in this way gives REML. */
export const flat = (n: Size): Field =>
  defineField('flat', () => {
    const size = countOf('n', n);
    return {
      shape: [size],
      form: 'flat',
      block: 1,
      covariance() {
        throw new TypeError('it has no covariance.');
      },
      // With no prior to bring (2π)^(−n/2), the integral's own (2π)^(n/2) is left.
      sparse: () =>
        priorOf(scaling(size, 1), {
          precision: scaling(size, 0),
          logDet: size * Math.log(2 * Math.PI),
          flat: range(size),
        }),
    };
  });
