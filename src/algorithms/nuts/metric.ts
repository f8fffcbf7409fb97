/** The covariance Σ that the sampler takes the target to have. Momenta have covariance Σ⁻¹. */
import { cholesky, entrywise, lowerTimes, moved, solveUpper, upperTimes } from '../vectors.js';

export interface Metric {
  /** Σ's diagonal. */
  readonly variances: Float64Array;
  /** Σp */
  velocity(momentum: Float64Array): Float64Array;
  momentum(normals: Float64Array): Float64Array;
}

export function diagonalMetric(variances: Float64Array): Metric {
  const precisions = variances.map((variance) => 1 / Math.sqrt(variance));
  return { variances, velocity: (p) => entrywise(variances, p), momentum: (z) => entrywise(precisions, z) };
}

/** The covariance of some draws, shrunk a little towards a small multiple of the identity, as in Stan. */
export function estimateMetric(positions: readonly Float64Array[], dense: boolean): Metric {
  const n = positions.length;
  const mean = positions.reduce((total, x) => moved(total, 1 / n, x), new Float64Array(positions[0].length));
  const centred = positions.map((x) => moved(x, -1, mean));
  const entry = (i: number, j: number): number => {
    const covariance = centred.reduce((total, x) => total + x[i] * x[j], 0) / (n - 1);
    // Stan adds a fixed 1e-3, which would swamp a coordinate in small units.
    const floor = i === j ? 1e-3 * Math.min(1, 1000 * covariance || 1) : 0;
    return (n * covariance + 5 * floor) / (n + 5);
  };
  const variances = mean.map((_, i) => entry(i, i));
  if (!dense) return diagonalMetric(variances);
  const root = cholesky(
    Array.from(mean, (_, i) => Float64Array.from({ length: i + 1 }, (__, j) => entry(i, j))),
  );
  return {
    variances,
    velocity: (p) => lowerTimes(root, upperTimes(root, p)),
    momentum: (z) => solveUpper(root, z),
  };
}
