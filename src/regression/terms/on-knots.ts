/** A `gp` term with one dense covariance: exact at its distinct inputs, or interpolated on a grid. */
import type { Tensor } from '@tensorflow/tfjs';
import { Entries } from '../../../kernels/sparse/matrix.js';
import { cholesky, choleskySolve } from '../../laplace/method/matrices.js';
import { pointsIn, type Points } from '../../laplace/vecchia/points.js';
import * as covariances from '../../library/covariances/index.js';
import * as fields from '../../library/fields/index.js';
import { LARGEST_SWEEP, withCommas } from '../../model/spec/limits.js';
import { fromValues, reshape } from '../../trace/primitives.js';
import { numbersTimes, take } from '../../trace/sparse.js';
import { knotsAt, type Knots } from './knots.js';
import type { Process, ProcessValues } from './process-values.js';
import type { Effect, Named } from './term.js';

/** White noise of this share of the sd keeps K's Cholesky factor, which predictions need, from failing. */
const JITTER = 1e-5;

export const listed = ({ count, axes, values }: Points): number[][] =>
  Array.from({ length: count }, (_, i) => Array.from(values.subarray(i * axes, (i + 1) * axes)));

const tensorOf = ({ points }: Knots): Tensor => fromValues(points.flat(), [points.length, points[0].length]);

export function onKnots(process: Process, knots: Knots): ProcessValues {
  const { spacings } = knots;
  const size = knots.points.length;
  function covariance(h: Named): Tensor {
    const x = tensorOf(knots);
    return process.between(x, x, h).add(covariances.whiteNoise(x, x, process.sd(h).mul(JITTER)));
  }

  /** Points that the knots do not cover take the process's conditional mean and variance, given the knots. */
  function at(rows: Points): Effect {
    const points = listed(rows);
    const stencils = points.map((point) => knots.stencilAt(point));
    const others = knotsAt(points.filter((_, row) => !stencils[row]));
    const count = others.points.length;
    if (count * size > LARGEST_SWEEP)
      throw new RangeError(
        `${process.text} can predict ${withCommas(Math.floor(LARGEST_SWEEP / size))} new inputs at a time, but there are ${withCommas(count)}.`,
      );
    const known = new Entries();
    const unknown = new Entries();
    stencils.forEach((stencil, row) => {
      for (const [knot, weight] of stencil ?? others.stencilAt(points[row]) ?? [])
        (stencil ? known : unknown).add(row, knot, weight);
    });
    const S = known.matrix(rows.count, size);
    const T = unknown.matrix(rows.count, count);
    if (count === 0) return { mean: (theta) => (spacings ? numbersTimes(S, theta) : take(theta, S.columns)) };
    const cross = (h: Named): Tensor => process.between(tensorOf(knots), tensorOf(others), h);
    return {
      weights(h) {
        const { factor } = cholesky(covariance(h).expandDims(0), 0);
        return reshape(choleskySolve(factor, cross(h).expandDims(0)), [size, count]);
      },
      mean(theta, _, weights) {
        const atOthers = theta.expandDims(0).matMul(weights as Tensor);
        return numbersTimes(S, theta).add(numbersTimes(T, atOthers.flatten()));
      },
      variance(h, weights) {
        const explained = cross(h).mul(weights as Tensor);
        return numbersTimes(T, process.sd(h).square().sub(explained.sum(0)).maximum(0));
      },
    };
  }

  return {
    points: pointsIn(Float64Array.from(knots.points.flat()), process.rows.axes),
    spacings,
    description: spacings ? { approximation: 'cubic interpolation' } : {},
    words: spacings
      ? `is interpolated between ${withCommas(size)} knots`
      : `is exact at its ${withCommas(size)} distinct inputs`,
    field: (h) => fields.process(() => covariance(h)),
    at,
  };
}
