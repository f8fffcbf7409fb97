/**
 * One component of a mixture: x = mean + Lv, for a lower triangle L. Each vᵢ is eᵢ plus a parabola in each earlier e,
 * as on a bent ridge. Each eᵢ is a skewed yᵢ times a scale whose log is linear in the earlier e, as in a funnel. Just
 * over half of y's mass is normal, and the rest is a Student-t with four degrees of freedom, which keeps the weights bounded.
 */
import { HALF_LOG_TWO_PI, lgamma } from '../../../kernels/scalar/special.js';
import { zeroRows } from '../../support/arrays.js';
import { normalQuantile } from '../../support/normal.js';
import { dot, lowerTimes, moved, scaled, type Triangle } from '../vectors.js';

export interface Component {
  readonly mean: Float64Array;
  readonly root: Triangle;
  /** Row i has the coefficients of vᵢ's parabolas, and then a zero. */
  readonly bends: Triangle;
  /** Row i has the slopes of eᵢ's log scale in the earlier e, and then its intercept. */
  readonly flares: Triangle;
  /** From −1 to 1. The slope in yᵢ tends to 1 + skew on the right, and to 1 − skew on the left. */
  readonly skews: Float64Array;
}

const TAIL_SHARE = 0.45;

/** y is a little wider than the target, so that the largest weights lie in the bulk. */
const wideningFor = (size: number): number => 1 + 0.35 / Math.sqrt(size);

/** The mean and variance of √(1 + y²) for a standard normal y. */
const HYPERBOLA = { mean: 1.3545, variance: 0.1653 };

const sdFor = (skew: number): number => Math.sqrt(1 + HYPERBOLA.variance * skew * skew);

/** What a log scale is linear in. It levels off at ±4, so that no draw in the tail can overflow. */
export const levelled = (e: number): number => e / Math.sqrt(1 + (e * e) / 16);

/** e² − 1, which straightens far out for the same reason. */
export const parabola = (e: number): number => (2 * e * e) / (1 + Math.sqrt(1 + (e * e) / 100)) - 1;

/** The plain one with the covariance BBᵀ, given B's rows. Forming BBᵀ could lose every digit of a narrow ridge. */
export function componentFrom(mean: Float64Array, rows: readonly Float64Array[]): Component {
  const basis: Float64Array[] = [];
  const root = rows.map((row) => {
    let rest = row;
    const shares = basis.map((axis) => {
      const share = dot(rest, axis);
      rest = moved(rest, -share, axis);
      return share;
    });
    const length = Math.sqrt(dot(rest, rest));
    basis.push(scaled(rest, 1 / length));
    return Float64Array.of(...shares, length);
  });
  const zeros = root.map((row) => scaled(row, 0));
  return { mean, root, bends: zeros, flares: zeros, skews: mean.map(() => 0) };
}

/** Of a gamma variable of shape 2, whose distribution function is 1 − (1 + g)e⁻ᵍ. By Newton's method. */
function gammaQuantile(p: number): number {
  const level = -Math.log1p(-p);
  let g = level + Math.sqrt(2 * level);
  for (let i = 0; i < 5; i++) g -= ((g - Math.log1p(g) - level) * (1 + g)) / g;
  return g;
}

/** `radial` and each of `uniforms` lie between 0 and 1. The first picks the normal or the t, and the t's scale. */
export function drawFrom(component: Component, radial: number, uniforms: ArrayLike<number>): Float64Array {
  const { mean, root, bends, flares, skews } = component;
  const size = mean.length;
  const radius =
    wideningFor(size) * (radial < TAIL_SHARE ? Math.sqrt(2 / gammaQuantile(radial / TAIL_SHARE)) : 1);
  const [v, parabolas, levels] = zeroRows(3, size);
  for (let i = 0; i < size; i++) {
    const y = radius * normalQuantile(uniforms[i]);
    const skewed = (y + skews[i] * (Math.sqrt(1 + y * y) - HYPERBOLA.mean)) / sdFor(skews[i]);
    const e = skewed * Math.exp(flares[i][i] + dot(flares[i], levels));
    v[i] = e + dot(bends[i], parabolas);
    parabolas[i] = parabola(e);
    levels[i] = levelled(e);
  }
  return moved(mean, 1, lowerTimes(root, v));
}

export function logDensities(component: Component, positions: readonly Float64Array[]): Float64Array {
  const { mean, root, bends, flares, skews } = component;
  const size = mean.length;
  const sds = skews.map(sdFor);
  const widening = wideningFor(size);
  const constant = root.reduce(
    (total, row, i) => total + Math.log(sds[i] / row[i] / widening) - HALF_LOG_TWO_PI,
    0,
  );
  const core = Math.log(1 - TAIL_SHARE);
  const tail = Math.log(TAIL_SHARE) + lgamma(2 + size / 2) - (size / 2) * Math.LN2;

  const [v, parabolas, levels] = zeroRows(3, size);
  const result = new Float64Array(positions.length);
  for (let n = 0; n < positions.length; n++) {
    const x = positions[n];
    let square = 0;
    let slopes = 1;
    let logScales = 0;
    for (let i = 0; i < size; i++) {
      const row = root[i];
      const bend = bends[i];
      const flare = flares[i];
      const skew = skews[i];
      let rest = x[i] - mean[i];
      let curve = 0;
      let logScale = flare[i];
      for (let j = 0; j < i; j++) {
        rest -= row[j] * v[j];
        curve += bend[j] * parabolas[j];
        logScale += flare[j] * levels[j];
      }
      v[i] = rest / row[i];
      const e = v[i] - curve;
      parabolas[i] = parabola(e);
      levels[i] = levelled(e);
      const skewed = e * Math.exp(-logScale) * sds[i] + skew * HYPERBOLA.mean;
      const y = (skewed - skew * Math.sqrt(skewed * skewed + 1 - skew * skew)) / (1 - skew * skew);
      square += (y * y) / (widening * widening);
      slopes *= 1 + (skew * y) / Math.sqrt(1 + y * y);
      logScales += logScale;
    }
    const normal = core - square / 2;
    const student = tail - (2 + size / 2) * Math.log1p(square / 4);
    const radial = Math.max(normal, student) + Math.log1p(Math.exp(-Math.abs(normal - student)));
    result[n] = constant + radial - logScales - Math.log(slopes);
  }
  return result;
}
