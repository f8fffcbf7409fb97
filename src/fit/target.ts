/** A model as a target for inference: marginal × prior, as a function of the unconstrained hyperparameters. */
import type { Target } from '../inference/target.js';
import { solve, type ModelParts } from '../model/parts.js';
import type { Unconstrained } from '../model/unconstrained.js';

/** The error of a log marginal: from Newton's tolerance, and in proportion to its size. */
const NOISE = { 64: { absolute: 1e-8, relative: 1e-13 }, 32: { absolute: 1e-3, relative: 2e-6 } };

/** There is no Jacobian, so the maximum is that of the natural scale. */
export function targetOf(parts: ModelParts, space: Unconstrained, signal?: AbortSignal): Target {
  const { absolute, relative } = NOISE[parts.device.precision];
  return {
    noise: (value) => absolute + relative * Math.abs(value),
    async evaluate(positions) {
      const points = positions.map((position) => space.toNatural(position));
      parts.approximation.assertUsable(signal);
      const [results, priors] = await Promise.all([
        solve(parts, points, [], { goal: 'gradient', signal }),
        parts.logPrior.evaluate(points),
      ]);
      return results.map(({ logMarginal, gradient: ofMarginal, message }, row) => {
        const [[logPrior], ofPrior] = priors[row];
        const value = logMarginal + logPrior;
        const gradient = Float64Array.from(
          space.coordinates,
          (coordinate, i) =>
            (ofMarginal[coordinate.index] + ofPrior[coordinate.index]) * coordinate.slope(positions[row][i]),
        );
        if (Number.isFinite(value) && gradient.every(Number.isFinite)) return { value, gradient };
        return {
          value: NaN,
          gradient: gradient.fill(NaN),
          failure: message ?? 'The log prior or its gradient is not finite.',
        };
      });
    },
  };
}
