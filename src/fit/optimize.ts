import { CompiledModel } from '../model/model.js';
import { descriptionOf, helpful } from '../model/compiled/parts.js';
import { checkNodes, withQuadrature } from '../model/compiled/quadrature.js';
import { kindOfVecchia } from '../model/spec/method-notes.js';
import { isGaussNewton } from '../model/spec/problem.js';
import type { HyperInput, HyperSpec, HyperValues, Model } from '../model/spec/types.js';
import { Unconstrained } from '../model/spec/unconstrained.js';
import * as check from '../support/checks.js';
import { noteOf, withMessage } from '../support/notes/note.js';
import type { Watching } from '../support/progress.js';
import { biasOfMaximum } from './bias.js';
import { ACROSS_JUMPS, caveatsOf, disagreementOf, extremesOf, failureOf } from './caveats.js';
import { commentaryOf } from './commentary.js';
import { endFromInit, notesOnStarts, withMaxima } from './maxima.js';
import { NOT_NEEDED } from './nodes.js';
import type { Optimum, SearchStep } from './optimum.js';
import { stepsOf } from './search-log.js';
import { covarianceAt, noCovariance } from './uncertainty.js';

export interface OptimizeOptions<H extends HyperSpec = HyperSpec> extends Watching {
  /**
   * How many, or the starts themselves. The default is 4, or fewer on a large model or on dosing records, which a note says. The first is each `init`,
   * or the middle of each prior, or failing those the data's own scale. The others are chosen from a batch of values around it.
   */
  readonly starts?: number | readonly HyperInput<H>[];
  /** For the other starts. 1 by default. */
  readonly seed?: number;
  /** L-BFGS steps from each start. 1,000 by default. */
  readonly maxIterations?: number;
  /** `false` gives none. With over 100 hyperparameters it also skips the Hessian, which confirms the maximum. */
  readonly standardErrors?: boolean;
  /** Whether the result has a `log` of the search's decisions. */
  readonly log?: boolean;
  /** Adaptive Gauss–Hermite quadrature with so many nodes an axis, in place of the Laplace approximation. It needs independent groups of up to three effects. */
  readonly quadrature?: number;
}

export const OPTIMIZE_CHECKS: Record<keyof OptimizeOptions, check.Check> = {
  starts: (name, starts) =>
    Array.isArray(starts) && starts.length > 0 ? undefined : check.wholeFrom(1)(name, starts),
  seed: check.seed,
  maxIterations: check.wholeFrom(1),
  standardErrors: check.boolean,
  log: check.boolean,
  quadrature: checkNodes,
  ...check.WATCHING,
};

const REPEATED = noteOf(
  'search-repeated',
  'Single precision could not confirm a maximum, so the search was repeated on the float64 backend.',
);

/** Maximises marginal × prior, with no Jacobian: with flat priors, this is maximum likelihood. */
export async function optimize<H extends HyperSpec>(
  model: Model<H>,
  options: OptimizeOptions<H> = {},
): Promise<Optimum<H>> {
  const parts = CompiledModel.partsOf(model);
  check.checkOptions('options', options, OPTIMIZE_CHECKS);
  const space = new Unconstrained(parts.hyper);
  const { quadrature, signal } = options;
  const { found, isRedone, bias } = await withQuadrature(parts, quadrature, (objective) =>
    withMaxima(objective, space, options, async (used, maxima) => ({
      found: maxima,
      isRedone: used !== objective,
      bias: await biasOfMaximum(used, space, maxima, signal),
    })),
  );
  const isExact = parts.problem.isGaussian();
  const vecchia = kindOfVecchia(parts.problem);
  const isByQuadrature = quadrature !== undefined && !isExact;

  const { best, ends, degeneracy, solutions } = found;
  const { point, ending, curvature, iterations } = best;
  const hasConverged = ending === 'converged';
  const named = (flat: Float64Array): HyperValues<H> => parts.hyper.unflatten(flat) as HyperValues<H>;
  const covariance =
    hasConverged && curvature && options.standardErrors !== false
      ? covarianceAt(point, curvature, degeneracy, space)
      : noCovariance();
  const errors = new Float64Array(parts.hyper.size);
  space.elements.forEach(({ index }, i) => (errors[index] = Math.sqrt(covariance.values[i]?.[i])));
  const logMarginal = hasConverged ? solutions[0].logMarginal : NaN;
  const parameters = space.coordinates.length - degeneracy.ridges.length;
  const failure = failureOf(best, space, parts);
  const fromInit = endFromInit(found, parts, options);
  const notes = [
    // A search that was repeated has had its turn on float64.
    ...(failure
      ? [helpful(parts, failure, isRedone || isByQuadrature ? 64 : undefined)]
      : caveatsOf(degeneracy, point, space)),
    ...(best.isAcrossJumps ? [ACROSS_JUMPS] : []),
    ...disagreementOf(best, ends, fromInit),
    ...notesOnStarts(found, parts, options),
    ...bias,
    ...(isRedone ? [REPEATED] : []),
    ...(quadrature !== undefined && isExact ? [NOT_NEEDED] : []),
  ];
  const optimum: Optimum<H> = {
    status: ending,
    hyper: named(space.toNatural(point.position)),
    logMarginal,
    ...(parts.problem.route === 'iterative' && {
      logMarginalError: hasConverged ? solutions[0].logMarginalError : NaN,
    }),
    standardErrors: named(errors),
    covariance,
    maxima: ends
      .filter((end) => end.ending === 'converged')
      .map((end, i) => ({
        hyper: named(space.toNatural(end.point.position)),
        logMarginal: solutions[i].logMarginal,
        starts: end.starts,
        ...(end === fromInit && solutions.length > 1 && { fromInit: true }),
      })),
    parameters,
    aic: 2 * parameters - 2 * logMarginal,
    hasPrior: !parts.penalty.isFlat,
    outcomes: parts.problem.outcomes(),
    ...(isByQuadrature && { quadrature, quadratureCorrection: hasConverged ? solutions[0].correction : NaN }),
    ...(isExact && { isExact }),
    ...(vecchia && { vecchia }),
    ...(isGaussNewton(parts.problem) && { curvature: 'gauss-newton' }),
    iterations,
    ...(options.log && { log: stepsOf(found.decisions, parts, space) as SearchStep<H>[] }),
    ...withMessage([...descriptionOf(parts).notes, ...notes]),
  };
  const explained = commentaryOf(parts.spec)?.explain(model, optimum, extremesOf(degeneracy, point, space));
  return ((await explained) as Optimum<H> | undefined) ?? optimum;
}
