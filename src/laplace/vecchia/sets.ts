/**
 * Many sets of k sites side by side, each in a column. With u = (−b, 1) as in conditionals.ts, but for K + W⁻¹, the last
 * site's residual is e = uᵀz, its variance is v, and its log density −(log v + e²/v)/2. With w = ((K + W⁻¹)(N, N)⁻¹z(N), 0),
 * the cotangent of the set's covariance is tuᵀ, where t = (e/v)w + (e²/v − 1)u/2v.
 */
import type { Tensor } from '@tensorflow/tfjs';
import { range } from '../../../kernels/sparse/indices.js';
import { gradients } from '../../autodiff/tape.js';
import { GraphFunction } from '../../trace/function.js';
import { broadcast, fill, gather, matrixOp, reshape, select, slice } from '../../trace/primitives.js';
import { tableOf } from '../../trace/sparse.js';
import { and, below, everywhere, or, not, wellDefined } from '../method/logic.js';
import { dimensions } from '../method/matrices.js';
import type { Thresholds } from '../method/thresholds.js';
import { COVARIANCE, entryOver, VARIANCE } from './kernel.js';

/** The points are `[k, axes, sets]`, and the others `[k, sets]`. A slot with no noise has no data. */
export type Sets = Readonly<Record<'points' | 'noise' | 'z', Tensor>>;

/** A slot with no data gets this many times its variance as noise, which leaves it no weight in either precision. */
const DEAFENING = 1e20;

/** The rows and the columns of a strict lower triangle, row by row. */
function pairsBelow(k: number): [Int32Array, Int32Array] {
  const entries = range(k * k).filter((at) => at % k < Math.floor(at / k));
  return [entries.map((at) => Math.floor(at / k)), entries.map((at) => at % k)];
}

const rowsAt = (x: Tensor, rows: Int32Array): Tensor => gather(x, tableOf(rows), 0);

/** K below its diagonal, and on it, as graphs of h and the points. The kernel is stationary, so it has one variance. */
function covariancesOf(kernel: GraphFunction, points: Tensor): GraphFunction {
  const [k, axes, sets] = dimensions(points);
  const [rows, columns] = pairsBelow(k);
  const ends = range(2 * rows.length).map((e) => (e % 2 ? columns : rows)[e >> 1]);
  return new GraphFunction([kernel.inputs[0].shape, points.shape], (h, x) => {
    const at = (two: Tensor): Tensor => kernel.call(h, two)[0];
    const pairs = reshape(rowsAt(x, ends), [rows.length, 2, axes, sets]).transpose([0, 3, 1, 2]);
    const variance = entryOver(at, fill(0, [1, 2, axes]), VARIANCE);
    return [entryOver(at, pairs, COVARIANCE), broadcast(variance, [k, sets])];
  });
}

function regressions(between: Tensor, variances: Tensor, z: Tensor) {
  const k = z.shape[0];
  const operands = [between, variances, z].map((x) => x.expandDims(0));
  const all = matrixOp('LastGivenOthers', operands)[0].squeeze([0]);
  const u = slice(all, 0, 0, k);
  return {
    u,
    w: slice(all, 0, k, k),
    v: slice(all, 0, 2 * k, 1),
    isDefinite: slice(all, 0, 2 * k + 1, 1),
    e: u.mul(z).sum(0, true),
  };
}

const withNoise = (variances: Tensor, noise: Tensor): Tensor =>
  variances.add(select(below(0, noise), noise, variances.mul(DEAFENING).add(1)));

/** The sum of the last sites' log densities, with its slopes in h, the noise and z; and the squares of its rounding, in units of ε. */
export function densityOf(
  kernel: GraphFunction,
  hyper: Tensor,
  { points, noise, z }: Sets,
  thresholds: Thresholds,
) {
  const [k] = dimensions(points);
  const covariances = covariancesOf(kernel, points);
  const [between, own] = covariances.call(hyper, points);
  const variances = withNoise(own, noise);
  const { u, w, v: given, isDefinite, e } = regressions(between, variances, z);
  const hasData = below(0, slice(noise, 0, k - 1, 1));
  const v = select(and(hasData, below(0, given)), given, 1);
  const ratio = hasData.mul(e).div(v);
  function slopes(): Tensor[] {
    const t = w.mul(ratio).add(u.mul(ratio.square().sub(hasData.div(v)).mul(0.5)));
    const [rows, columns] = pairsBelow(k);
    const inBetween = rowsAt(t, rows)
      .mul(rowsAt(u, columns))
      .add(rowsAt(t, columns).mul(rowsAt(u, rows)));
    const inVariances = t.mul(u);
    const [ofBetween] = gradients((h) => covariances.call(h, points)[0], [hyper], inBetween);
    const [ofOwn] = gradients((h) => covariances.call(h, points)[1], [hyper], inVariances);
    return [ofBetween.add(ofOwn), inVariances, u.mul(ratio).neg()];
  }
  const amplification = u.square().mul(variances).sum(0, true).div(v).mul(hasData);
  return {
    value: v.log().add(e.mul(ratio)).sum().mul(-0.5),
    slopes,
    isFinite: wellDefined(own, thresholds),
    succeeded: everywhere(or(not(hasData), and(isDefinite, below(0, given)))),
    squaredRounding: amplification.square().sum(),
  };
}

/** The mean and variance of θ at each set's last point, given the data at the others. That point's z must be 0. */
export function kriged(kernel: GraphFunction, hyper: Tensor, { points, noise, z }: Sets): Tensor[] {
  const [k] = dimensions(points);
  const [between, own] = covariancesOf(kernel, points).call(hyper, points);
  const isLast = reshape(tableOf(new Float64Array(k).with(k - 1, 1)), [k, 1]);
  const { e, v, isDefinite } = regressions(between, select(isLast, own, withNoise(own, noise)), z);
  return [e.neg(), v.maximum(0), everywhere(isDefinite)];
}
