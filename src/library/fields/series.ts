/** Fields over equally spaced times. */
import type { Tensor } from '@tensorflow/tfjs';
import { joined, range } from '../../../kernels/sparse/indices.js';
import { Entries, type Sparse } from '../../../kernels/sparse/matrix.js';
import { priorOf, safeRoot, scaling, together } from '../../laplace/sparse/compose.js';
import { defineField, type Field } from '../../model/spec/field.js';
import * as check from '../../support/checks.js';
import { largest, mean } from '../../support/statistics.js';
import { broadcast, fill, fromValues, map, reshape, select, sequence } from '../../trace/primitives.js';
import { withTensor } from '../../trace/sparse.js';
import { concat } from '../../trace/structural.js';
import type { TensorLike } from '../define.js';
import { countOf, scalarOf, type Size } from './arguments.js';

/** φ to these whole powers, with the right slope at φ = 0. */
function powersOf(phi: Tensor, powers: Tensor): Tensor {
  const sizes = phi.abs().add(1e-30).log().mul(powers).exp();
  const signed = select(map('less', phi, 0), powers.mod(2).mul(-2).add(1), 1).mul(sizes);
  return select(map('equal', powers, 1), phi, signed);
}

/** A stationary autoregression of order 1. `sd` is the marginal one, and `phi` the correlation of neighbours. */
export const ar1 = (n: Size, sd: TensorLike, phi: TensorLike): Field =>
  defineField('ar1', () => {
    const size = countOf('n', n);
    const scale = scalarOf('sd', sd);
    const rho = scalarOf('phi', phi);
    return {
      shape: [size],
      form: 'sparse',
      block: size,
      covariance: () =>
        powersOf(
          rho,
          reshape(sequence(size), [1, size, 1])
            .sub(reshape(sequence(size), [1, 1, size]))
            .abs(),
        ).mul(scale.square()),
      // θₜ/sd = φᵗ⁺¹v + √(1 − φ²)wₜ, where v is the value before the first and w starts from 0. This holds at φ = ±1.
      sparse() {
        const times = range(size);
        const later = range(size - 1, 1);
        const before = { height: size, width: 1, rows: times, columns: new Int32Array(size) };
        const onDiagonal = select(map('less', sequence(size), size - 1), rho.square().add(1), 1);
        const precision = {
          height: size,
          width: size,
          rows: joined([times, later]),
          columns: joined([times, range(size - 1)]),
          values: size > 1 ? concat([onDiagonal, broadcast(rho.neg(), [size - 1])], 0) : fill(1, [1]),
        };
        const innovation = safeRoot(rho.neg().add(1).mul(rho.add(1))).mul(scale);
        return together(
          [
            priorOf({ ...before, values: powersOf(rho, sequence(size, 1)).mul(scale) }),
            priorOf(scaling(size, innovation), { precision, unsteady: times }),
          ],
          'across',
        );
      },
    };
  });

/** Σₖ (the k-th difference of this order)², as a lower triangle. */
function structureOf(n: number, order: number): Sparse {
  const weights = order === 1 ? [-1, 1] : [1, -2, 1];
  const entries = new Entries();
  for (let i = 0; i < n; i++)
    for (let j = Math.max(0, i - order); j <= i; j++) {
      let value = 0;
      for (let k = Math.max(0, i - order); k <= Math.min(j, n - 1 - order); k++)
        value += weights[i - k] * weights[j - k];
      entries.add(i, j, value);
    }
  return entries.matrix(n, n);
}

/**
 * The covariance of a walk of n steps with standard normal differences, less the level, and for order 2 the line, that
 * is fitted to its first `anchored` values. G is that of a walk from zero, and this is (I − BᵀR)G(I − RᵀB).
 */
function walkOf(n: number, order: number, anchored: number) {
  const level = new Float64Array(n).fill(1 / Math.sqrt(anchored));
  const line = level.map(
    (_, t) => (t - (anchored - 1) / 2) / Math.sqrt((anchored * (anchored ** 2 - 1)) / 12),
  );
  const B = [level, line].slice(0, order);
  const R = B.map((row) => row.slice().fill(0, anchored));
  const G = (i: number, j: number): number => (order === 1 ? i : ((i - 1) * i * (3 * j - i - 1)) / 6);
  const GR = R.map((row) => {
    const x = row.slice();
    for (let pass = 0; pass < order; pass++) for (let t = n - 2; t >= 0; t--) x[t] += x[t + 1];
    x.fill(0, 0, order);
    for (let pass = 0; pass < order; pass++) for (let t = 1; t < n; t++) x[t] += x[t - 1];
    return x;
  });
  const RGR = R.map((row) => GR.map((x) => row.reduce((total, value, t) => total + value * x[t], 0)));
  const covariance = (i: number, j: number): number =>
    B.reduce(
      (total, b, r) =>
        total - b[i] * GR[r][j] - GR[r][i] * b[j] + B.reduce((sum, c, s) => sum + b[i] * RGR[r][s] * c[j], 0),
      G(Math.min(i, j), Math.max(i, j)),
    );
  return { R, covariance };
}

/** The geometric mean of the first n variances of a walk from `walkOf`. Its steps have variance sd² over this. */
export const typicalVariance = (n: number, order: number, { covariance } = walkOf(n, order, n)): number =>
  Math.exp(mean(Float64Array.from(range(n), (t) => Math.log(covariance(t, t)))));

/** The variances at some steps of a `randomWalk` of n with an sd of 1. It is the same backwards, so they may be negative. */
export function variancesOfWalk(n: number, order: number, steps: Float64Array): Float64Array {
  const forwards = steps.map((t) => (t < 0 ? n - 1 - t : t));
  const walk = walkOf(Math.max(n, largest(forwards) + 1), order, n);
  const typical = typicalVariance(n, order, walk);
  return forwards.map((t) => walk.covariance(t, t) / typical);
}

/**
 * A random walk of order 1 or 2 that sums to zero, and for order 2 has no linear trend. `sd` is the geometric mean of
 * the values' standard deviations.
 */
export const randomWalk = (n: Size, sd: TensorLike, order: 1 | 2 = 1): Field =>
  defineField('randomWalk', (_, fitted) => {
    if (order !== 1 && order !== 2) throw check.misuse('order', '1 or 2', order);
    const size = countOf('n', n, order + 1);
    const scale = scalarOf('sd', sd);
    // A forecast carries on with the fitted steps, and the constraints stay on the fitted values.
    const anchored = Math.min(fitted?.shape[0] ?? size, size);
    const describe = () => {
      const walk = walkOf(size, order, anchored);
      return { ...walk, typical: typicalVariance(anchored, order, walk) };
    };
    return {
      shape: [size],
      form: 'sparse',
      block: size,
      covariance() {
        const { covariance, typical } = describe();
        const values = new Float64Array(size * size).map(
          (_, at) => covariance(Math.floor(at / size), at % size) / typical,
        );
        return fromValues(values, [1, size, size]).mul(scale.square());
      },
      sparse() {
        const { R, typical } = describe();
        const directions = new Entries();
        R.forEach((row, r) => row.forEach((value, t) => value !== 0 && directions.add(r, t, value)));
        const pins = Int32Array.of(anchored - 1, 0).slice(0, order);
        return priorOf(scaling(size, scale.div(Math.sqrt(typical))), {
          precision: withTensor(structureOf(size, order)),
          constraints: {
            directions: directions.matrix(order, size),
            pins,
            weights: new Float64Array(order).fill(1 / typical),
          },
          logDet: Math.log(order === 1 ? size : (size ** 2 * (size ** 2 - 1)) / 12),
        });
      },
    };
  });
