import { CompiledModel } from '../model/model.js';
import { descriptionOf, helpful, inFloat64 } from '../model/compiled/parts.js';
import type { HyperInput, HyperSpec, HyperValues, Model } from '../model/spec/types.js';
import { Unconstrained } from '../model/spec/unconstrained.js';
import * as check from '../support/checks.js';
import { noteOf, withMessage, type Note } from '../support/notes/note.js';
import type { Progress, Watching } from '../support/progress.js';
import { biasOfMaximum } from './bias.js';
import { caveatsOf, disagreementOf, extremesOf, failureOf } from './caveats.js';
import { commentaryOf } from './commentary.js';
import { findMaxima, notesOnStarts, type Found } from './maxima.js';
import type { Optimum, SearchStep } from './optimum.js';
import { stepsOf } from './search-log.js';
import { covarianceAt, noCovariance } from './uncertainty.js';

export interface OptimizeOptions<H extends HyperSpec = HyperSpec> extends Watching {
  /**
   * How many, or the starts themselves. The default is 4, or fewer on a large model, which a note says. The first is each `init`,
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
}

/** Third derivatives go as the cube of a scale, which single precision holds only within this factor of 1. */
const SINGLE_RANGE = 1e10;

/** In single precision a covariate far from zero looks like a ridge, and extreme units underflow in silence. */
function needsFloat64({ best, degeneracy }: Found, space: Unconstrained): boolean {
  if (best.ending !== 'converged') return best.ending !== 'max-iterations';
  const natural = space.toNatural(best.point.position);
  const isExtreme = space.coordinates.some(({ index, link }, i) => {
    const size = link === 'identity' ? best.curvature?.scales[i] : Math.abs(natural[index]);
    return (
      link !== 'logit' && !degeneracy.atAnEnd.has(i) && Math.abs(Math.log(size ?? 1)) > Math.log(SINGLE_RANGE)
    );
  });
  return isExtreme || (best.curvature?.flat.length ?? 0) > 0 || degeneracy.undetermined.length > 0;
}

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
  check.checkOptions('options', options, {
    starts: (name, starts) =>
      Array.isArray(starts) && starts.length > 0 ? undefined : check.wholeFrom(1)(name, starts),
    seed: check.seed,
    maxIterations: check.wholeFrom(1),
    standardErrors: check.boolean,
    log: check.boolean,
    ...check.WATCHING,
  });
  const space = new Unconstrained(parts.hyper);
  const { precision } = parts.backend.device;
  let found = await findMaxima(parts, space, options);
  const isRedone = precision === 32 && needsFloat64(found, space);
  let bias: Note[] = [];
  if (isRedone) {
    const again = {
      ...(options as OptimizeOptions),
      onProgress: ({ completed, total }: Progress) =>
        options.onProgress?.({ completed: total + completed, total: 2 * total }),
    };
    await inFloat64(parts, async (twin) => {
      found = await findMaxima(twin, space, again);
      bias = await biasOfMaximum(twin, space, found, options.signal);
    });
  } else bias = await biasOfMaximum(parts, space, found, options.signal);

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
  const failure = failureOf(best, space);
  const notes = [
    // A search that was repeated has had its turn on float64.
    ...(failure ? [helpful(parts, failure, isRedone ? 64 : undefined)] : caveatsOf(degeneracy, point, space)),
    ...disagreementOf(best, ends),
    ...notesOnStarts(found, options),
    ...bias,
    ...(isRedone ? [REPEATED] : []),
  ];
  const optimum: Optimum<H> = {
    status: ending,
    hyper: named(space.toNatural(point.position)),
    logMarginal,
    standardErrors: named(errors),
    covariance,
    maxima: ends
      .filter((end) => end.ending === 'converged')
      .map((end, i) => ({
        hyper: named(space.toNatural(end.point.position)),
        logMarginal: solutions[i].logMarginal,
        starts: end.starts,
      })),
    parameters,
    aic: 2 * parameters - 2 * logMarginal,
    hasPrior: !parts.penalty.isFlat,
    outcomes: parts.problem.outcomes(),
    iterations,
    ...(options.log && { log: stepsOf(found.decisions, parts, space) as SearchStep<H>[] }),
    ...withMessage([...descriptionOf(parts).notes, ...notes]),
  };
  const explained = commentaryOf(parts.spec)?.explain(model, optimum, extremesOf(degeneracy, point, space));
  return ((await explained) as Optimum<H> | undefined) ?? optimum;
}
