/** Two maximum-likelihood fits of the same observations, side by side. */
import { lgamma, logNormalCdf } from '../../kernels/scalar/special.js';
import type { HyperSpec } from '../model/spec/types.js';
import { advised, noteOf, warningsOf, type Note } from '../support/notes/note.js';
import type { Optimum } from './optimum.js';
import { checkOnlyTwo, checkSameOutcomes } from './same-outcomes.js';
import { checkOptimum } from './subject.js';

export interface Comparison {
  /** Twice the log marginal of the model with more parameters, less twice the other's. */
  readonly statistic: number;
  readonly degreesOfFreedom: number;
  /** From the chi-squared distribution. It holds only if the smaller model is a special case of the larger. */
  readonly pValue: number;
  /** The first's AIC less the second's. Below zero favours the first. */
  readonly aicDifference: number;
  readonly notes: Note[];
  readonly warnings: string[];
}

/** Q(a + 1, x) = Q(a, x) + xᵃe⁻ˣ/Γ(a + 1), upwards from Q(0, x) = 0 or Q(½, x) = 2Φ(−√(2x)). */
function chiSquaredTail(statistic: number, degreesOfFreedom: number): number {
  if (statistic <= 0) return 1;
  const x = statistic / 2;
  const isOdd = degreesOfFreedom % 2 === 1;
  let tail = isOdd ? 2 * Math.exp(logNormalCdf(-Math.sqrt(statistic))) : 0;
  for (let a = isOdd ? 0.5 : 0; a < degreesOfFreedom / 2; a++)
    tail += Math.exp(a * Math.log(x) - x - lgamma(a + 1));
  return Math.min(tail, 1);
}

/** A larger model may fit this much worse than one nested in it, from the searches' tolerances. */
export const SHORTFALL = 0.02;

/** The likelihood-ratio test, and the difference in AIC. The models may come in either order. */
export function compare<A extends HyperSpec, B extends HyperSpec>(
  first: Optimum<A>,
  second: Optimum<B>,
  ...others: never[]
): Comparison {
  checkOnlyTwo('compare', others);
  checkOptimum('first', first);
  checkOptimum('second', second);
  if (first.restrictedTo !== second.restrictedTo)
    throw advised(
      new RangeError('A REML fit can be compared only with another that has the same fixed effects.'),
      'reml-not-comparable',
    );
  const notes = checkSameOutcomes(first.outcomes, second.outcomes, 'unordered');
  const [smaller, larger] = first.parameters <= second.parameters ? [first, second] : [second, first];
  const statistic = 2 * (larger.logMarginal - smaller.logMarginal);
  const degreesOfFreedom = larger.parameters - smaller.parameters;
  const isWorse = degreesOfFreedom > 0 && statistic < -SHORTFALL;
  if (degreesOfFreedom === 0)
    notes.push(
      noteOf(
        'equal-parameters',
        'The models have as many parameters as each other, so there is no test. Use the AIC.',
      ),
    );
  if (isWorse) {
    const text =
      'The larger model fits worse, so there is no test: the models are not nested, or its search missed the highest maximum.';
    notes.push(noteOf('larger-model-worse', text));
  }
  if (first.hasPrior || second.hasPrior) {
    const text =
      'Priors moved the estimates from the maximum of the likelihood, so the test and the AIC are only rough. They hold for fits with flat priors.';
    notes.push(noteOf('priors-in-comparison', text));
  }
  return {
    statistic,
    degreesOfFreedom,
    pValue: degreesOfFreedom === 0 || isWorse ? NaN : chiSquaredTail(statistic, degreesOfFreedom),
    aicDifference: first.aic - second.aic,
    notes,
    warnings: warningsOf(notes),
  };
}
