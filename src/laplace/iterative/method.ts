/** When to solve by products, and when by a factor. */
import { TooLarge } from '../../../kernels/sparse/matrix.js';
import { sum } from '../../support/statistics.js';
import type { SparsePrior } from '../sparse/prior.js';
import { byFactor, type Method, type SparseProblem } from '../sparse/problem.js';
import { IterativeSystem } from './system.js';

/** A factor that takes more operations than this for each pair of values that are read together is some ten times slower. */
const FAR_SLOWER = 30_000;

/** One that takes fewer than this in all takes less than a second, and has no Monte Carlo error. */
const QUICK = 1e10;

export const byProducts =
  (seed: number): Method =>
  ({ precision, constraints, process }, patterns) => {
    if (constraints.pins.length > 0 || process)
      throw new TypeError(
        `The iterative solver does not take ${process ? 'a dense process' : 'a field that sums to zero, as walks and maps do'}. ` +
          'Leave the solver out, so that a factor is used.',
      );
    return new IterativeSystem(
      precision,
      patterns.map((pattern) => pattern.whole().cliques),
      seed,
    );
  };

/** Whether it has only the effects of groups, and flat fields. On those the preconditioner is known to be good. */
export const isOfGroups = ({ precision, process, unsteady }: SparsePrior): boolean =>
  !process && unsteady.length === 0 && precision.rows.every((row, e) => row === precision.columns[e]);

export const byWhicheverSuits =
  (seed: number): Method =>
  (prior, patterns, isQuadratic) => {
    if (!isOfGroups(prior)) return byFactor(prior, patterns, isQuadratic);
    const mostWork = Math.max(QUICK, FAR_SLOWER * sum(patterns.map(({ pairs }) => pairs)));
    try {
      return byFactor(prior, patterns, isQuadratic, mostWork);
    } catch (error) {
      if (!(error instanceof TooLarge)) throw error;
      return byProducts(seed)(prior, patterns, isQuadratic);
    }
  };

/** For a problem that must be solved as this one is. */
export const methodOf = ({ system }: SparseProblem): Method =>
  system instanceof IterativeSystem ? byProducts(system.seed) : byFactor;
