/** Pareto-smoothed importance sampling (Vehtari, Simpson, Gelman, Yao and Gabry 2024), as R's loo has it. */
import { largest, logSumExp, mean, sum, type Sample } from '../../support/statistics.js';

export interface SmoothedWeights {
  /** They sum to 1. */
  readonly weights: Float64Array;
  /** The tail's shape. −∞ if the weights are all equal, and ∞ if the tail is too degenerate to fit. */
  readonly paretoK: number;
  readonly ess: number;
  /** The log of the mean ratio, and its Monte Carlo standard error. */
  readonly logMean: number;
  readonly mcse: number;
}

/** With fewer, the tail would hold under five draws. */
export const FEWEST_DRAWS = 25;

/** Above this, no practical number of draws gives a reliable estimate. */
export const HIGHEST_PARETO_K = 0.7;

/** The generalised Pareto fit of Zhang and Stephens (2009), with a weak prior towards k = ½. */
function fitPareto(sorted: readonly number[]): { k: number; scale: number } {
  const n = sorted.length;
  const size = 30 + Math.floor(Math.sqrt(n));
  const quartile = sorted[Math.floor(n / 4 + 0.5) - 1];
  const shapeFor = (theta: number): number => mean(sorted.map((x) => Math.log1p(-theta * x)));
  const grid = Array.from(
    { length: size },
    (_, j) => 1 / sorted[n - 1] + (1 - Math.sqrt(size / (j + 0.5))) / (3 * quartile),
  );
  const profile = grid.map((theta) => {
    const k = shapeFor(theta);
    return n * (Math.log(-theta / k) - k - 1);
  });
  const normaliser = logSumExp(profile);
  const theta = sum(grid.map((value, j) => value * Math.exp(profile[j] - normaliser)));
  const k = shapeFor(theta);
  return { k: (k * n + 5) / (n + 10), scale: -k / theta };
}

/**
 * Log ratios that differ by less than `noise` count as equal: there is no tail in rounding error. Ratios of up to
 * `spared` times the mean are left as they are, and no other is smoothed to below that.
 */
export function smooth(logRatios: Sample, noise = 1e-9, spared = 0): SmoothedWeights {
  const count = logRatios.length;
  if (count < FEWEST_DRAWS) {
    throw new RangeError(
      `There are too few draws to judge importance weights: ${count}, and at least ${FEWEST_DRAWS} are needed.`,
    );
  }
  const shift = largest(logRatios);
  const ratios = Float64Array.from(logRatios, (x) => Math.exp(x - shift));
  const order = [...ratios.keys()].sort((i, j) => ratios[i] - ratios[j]);
  const tail = order.slice(-Math.ceil(Math.min(0.2 * count, 3 * Math.sqrt(count))));
  const cutoff = ratios[order[count - tail.length - 1]];
  let paretoK = -Infinity;
  if (!(cutoff >= 1 - noise)) {
    const { k, scale } = fitPareto(tail.map((i) => ratios[i] - cutoff));
    paretoK = Number.isFinite(k) ? k : Infinity;
    const quantileAt = (p: number): number => cutoff + (scale * Math.expm1(-k * Math.log1p(-p))) / k;
    const floor = spared * mean(ratios);
    if (Number.isFinite(k))
      tail.forEach((i, rank) => {
        if (ratios[i] >= floor)
          ratios[i] = Math.min(1, Math.max(floor, quantileAt((rank + 0.5) / tail.length)));
      });
  }
  const total = sum(ratios);
  const weights = ratios.map((ratio) => ratio / total);
  const ess = 1 / sum(weights.map((weight) => weight ** 2));
  return {
    weights,
    paretoK,
    ess,
    logMean: shift + Math.log(total / count),
    mcse: Math.sqrt(Math.max(0, 1 / ess - 1 / count)),
  };
}
