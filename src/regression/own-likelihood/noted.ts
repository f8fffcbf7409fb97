/** Lets `calibrate` and predictive draws, which listen for the library's likelihoods, hear a user's as a whole. */
import { observationsBeingNoted } from '../../model/spec/observations.js';
import { broadcast, fill } from '../../trace/primitives.js';
import { checkGives, type Outcome } from '../outcome.js';

/** Any calls within it are only parts of it, and would simulate something else. */
export function notedWhole(outcome: Outcome): Outcome {
  const { dispersion, isInflated, columns = [], size } = outcome;
  return {
    ...outcome,
    logLikelihood(y, eta, h, d) {
      const noted = observationsBeingNoted();
      if (!noted) return outcome.logLikelihood(y, eta, h, d);
      checkGives(outcome, 'simulate', 'Simulating outcomes');
      const { shape } = eta;
      const u = [
        eta,
        dispersion === undefined ? 0 : h[dispersion].log(),
        isInflated ? h.logitZero : 0,
        ...(outcome.others?.(h) ?? []),
        ...columns.map(({ entry }) => d[entry]),
      ];
      noted.push({
        y,
        shape,
        parameters: [size === 'trials' ? d.trials : 1, ...u].map((x) => broadcast(x, shape)),
        draw: ([sizes, ...places], random) =>
          Array.from(sizes, (trials, row) =>
            outcome.draw(
              random,
              Float64Array.from(places, (values) => values[row]),
              trials,
            ),
          ),
      });
      return fill(0, shape);
    },
  };
}
