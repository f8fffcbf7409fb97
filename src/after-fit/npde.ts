/**
 * Normalised prediction distribution errors (Brendel and others, 2006). The data count as one more simulation in each
 * mean and covariance. If the model is right, all are then exchangeable, and each rank is exactly uniform.
 */
import { dot } from '../algorithms/vectors.js';
import { normalQuantile } from '../support/normal.js';
import type { Random } from '../support/random.js';
import { mean } from '../support/statistics.js';

/** Where a value falls among its simulations, in (0, 1). Ties are broken at random. */
export function rankAmong(value: number, simulated: Float64Array, random: Random): number {
  let below = 0;
  let equal = 0;
  for (const each of simulated) {
    below += Number(each < value);
    equal += Number(each === value);
  }
  return (below + Math.floor(random() * (equal + 1)) + 0.5) / (simulated.length + 1);
}

/** For the observations of one group, in order. Gram and Schmidt's process gives L⁻¹(y − Ey), where LLᵀ = Var y. */
export function npdeOf(
  observed: readonly number[],
  simulated: readonly Float64Array[],
  random: Random,
): number[] {
  const earlier: Float64Array[] = [];
  return observed.map((y, row) => {
    const values = new Float64Array(simulated[row].length + 1);
    values[0] = y;
    values.set(simulated[row], 1);
    const centre = mean(values);
    for (let i = 0; i < values.length; i++) values[i] -= centre;
    for (const direction of earlier) {
      const along = dot(direction, values);
      for (let i = 0; i < values.length; i++) values[i] -= along * direction[i];
    }
    const length = Math.sqrt(dot(values, values));
    if (!(length > 0 && length < Infinity)) return NaN;
    earlier.push(values.map((value) => value / length));
    return normalQuantile(rankAmong(values[0], values.subarray(1), random));
  });
}
