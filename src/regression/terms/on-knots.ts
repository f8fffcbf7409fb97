/** A `gp` term with one dense covariance: exact at its distinct inputs, or interpolated on a grid. */
import type { Tensor } from '@tensorflow/tfjs';
import { Entries } from '../../../kernels/sparse/matrix.js';
import { cholesky, choleskySolve } from '../../laplace/method/matrices.js';
import { pointsIn, type Points } from '../../laplace/vecchia/points.js';
import * as covariances from '../../library/covariances/index.js';
import * as fields from '../../library/fields/index.js';
import { LARGEST_SWEEP, withCommas } from '../../model/spec/limits.js';
import { range } from '../../support/arrays.js';
import { broadcast, fromValues, reshape } from '../../trace/primitives.js';
import { numbersTimes, take } from '../../trace/sparse.js';
import { knotsAt, type Knots } from './knots.js';
import type { Process, ProcessValues } from './process-values.js';
import type { Effect, Named } from './term.js';

/** White noise of this share of the sd keeps K's Cholesky factor, which predictions need, from failing. */
const JITTER = 1e-5;

export const listed = ({ count, axes, values }: Points): number[][] =>
  Array.from({ length: count }, (_, i) => Array.from(values.subarray(i * axes, (i + 1) * axes)));

const tensorOf = ({ points }: Knots): Tensor => fromValues(points.flat(), [points.length, points[0].length]);

/** With `copies`, each of so many groups has values at all the knots, and a row's last axis is its group. */
export function onKnots(process: Process, knots: Knots, copies?: number): ProcessValues {
  const { spacings } = knots;
  const size = knots.points.length;
  const curves = copies ?? 1;
  const widest = Math.max(size, curves);
  function covariance(h: Named): Tensor {
    const x = tensorOf(knots);
    return process.between(x, x, h).add(covariances.whiteNoise(x, x, process.sd(h).mul(JITTER)));
  }

  /** Points that the knots do not cover take the process's conditional mean and variance, given the knots. */
  function at(rows: Points): Effect {
    const points = listed(rows);
    const groups = points.map((point) => (copies ? (point.pop() as number) : 0));
    // A new group reads nothing, and has the prior's variance.
    const stencils = points.map((point, row) => (groups[row] < 0 ? [] : knots.stencilAt(point)));
    const isNew = Float64Array.from(groups, (group) => Number(group < 0));
    const ofNewGroups = isNew.includes(1)
      ? (h: Named) => process.sd(h).square().mul(fromValues(isNew))
      : undefined;
    const others = knotsAt(points.filter((_, row) => !stencils[row]));
    const count = others.points.length;
    if (count * widest > LARGEST_SWEEP)
      throw new RangeError(
        `${process.text} can predict ${withCommas(Math.floor(LARGEST_SWEEP / widest))} new inputs at a time, but there are ${withCommas(count)}.`,
      );
    const known = new Entries();
    const unknown = new Entries();
    stencils.forEach((stencil, row) => {
      for (const [knot, weight] of stencil ?? others.stencilAt(points[row]) ?? [])
        (stencil ? known : unknown).add(row, groups[row] * (stencil ? size : count) + knot, weight);
    });
    const S = known.matrix(rows.count, curves * size);
    const T = unknown.matrix(rows.count, curves * count);
    const atKnots = (theta: Tensor): Tensor =>
      spacings || S.columns.length < rows.count
        ? numbersTimes(S, theta.flatten())
        : take(theta.flatten(), S.columns);
    if (count === 0) return { mean: atKnots, variance: ofNewGroups };
    const cross = (h: Named): Tensor => process.between(tensorOf(knots), tensorOf(others), h);
    return {
      weights(h) {
        const { factor } = cholesky(covariance(h).expandDims(0), 0);
        return reshape(choleskySolve(factor, cross(h).expandDims(0)), [size, count]);
      },
      mean(theta, _, weights) {
        const atOthers = reshape(theta, [curves, size]).matMul(weights as Tensor);
        return atKnots(theta).add(numbersTimes(T, atOthers.flatten()));
      },
      variance(h, weights) {
        const explained = cross(h).mul(weights as Tensor);
        const left = process.sd(h).square().sub(explained.sum(0)).maximum(0);
        const variances = numbersTimes(T, broadcast(left, [curves, count]).flatten());
        return ofNewGroups ? variances.add(ofNewGroups(h)) : variances;
      },
    };
  }

  const points = copies
    ? range(copies).flatMap((group) => knots.points.map((point) => [...point, group]))
    : knots.points;
  return {
    points: pointsIn(Float64Array.from(points.flat()), points[0].length),
    spacings,
    description: spacings ? { approximation: 'cubic interpolation' } : {},
    words: spacings
      ? `is interpolated between ${withCommas(size)} knots`
      : `is exact at its ${withCommas(size)} distinct inputs`,
    field(h) {
      const own = fields.process(() => covariance(h));
      return copies ? fields.kronecker(fields.independent(copies, 1), own) : own;
    },
    at,
  };
}
