import { degeneracyOf, type Degeneracy } from '../algorithms/search/degeneracy.js';
import { maximise, type Maximum, type SearchSettings } from '../algorithms/search/maximise.js';
import { run } from '../algorithms/target.js';
import { CompiledModel } from '../model/model.js';
import { inFloat64, solve, type ModelParts } from '../model/compiled/parts.js';
import type { HyperInput, HyperSpec, HyperValues, Model } from '../model/spec/types.js';
import { Unconstrained } from '../model/spec/unconstrained.js';
import * as check from '../support/checks.js';
import type { Progress, Watching } from '../support/progress.js';
import { caveatsOf, disagreementOf, extremesOf, failureOf } from './caveats.js';
import { commentaries, notesOn } from './commentary.js';
import type { Optimum } from './optimum.js';
import { readStart, searchSettings } from './starts.js';
import { marginalTarget } from './target.js';
import { covarianceAt, noCovariance } from './uncertainty.js';

export interface OptimizeOptions<H extends HyperSpec = HyperSpec> extends Watching {
  /**
   * How many (4 by default), or the starts themselves. The first is each `init`, or the middle of each prior, or
   * failing those the data's own scale. The others are chosen from a batch of values around it.
   */
  readonly starts?: number | readonly HyperInput<H>[];
  /** For the other starts. 1 by default. */
  readonly seed?: number;
  /** L-BFGS steps from each start. 1,000 by default. */
  readonly maxIterations?: number;
  /** `false` gives none. With over 100 hyperparameters it also skips the Hessian, which confirms the maximum. */
  readonly standardErrors?: boolean;
}

interface Found {
  readonly best: Maximum;
  readonly ends: readonly Maximum[];
  readonly degeneracy: Degeneracy;
  readonly logMarginals: readonly number[];
}

const isPeak = ({ ending, curvature, point }: Maximum): boolean =>
  ending === 'converged' && (!curvature || curvature.curved.length === point.position.length);

/** From this much work in a solve, the default starts stop once two of them agree. */
const LARGE = { order: 200, observations: 10_000 };

/** There, a candidate that is this far below the first maximum, per observation, is not climbed. */
const HOPELESS = 0.6;

const isLarge = ({ problem: { work, distributions, outcomes } }: ModelParts): boolean =>
  work >= LARGE.order ** 3 || Math.max(distributions.vector[0], outcomes().count) >= LARGE.observations;

async function search(parts: ModelParts, space: Unconstrained, options: OptimizeOptions): Promise<Found> {
  const { seed = 1, maxIterations = 1000, standardErrors = true, signal, onProgress } = options;
  const { starts = commentaries.get(parts.spec)?.hasOneMaximum ? 1 : 4 } = options;
  const target = marginalTarget(parts, space, { jacobian: false, signal });
  const usual = searchSettings(target, space, seed);
  const isGiven = typeof starts !== 'number';
  const settings: SearchSettings = {
    ...{ ...usual, maxIterations, onProgress },
    confirm: usual.confirm || standardErrors,
    leavesSaddles: !isGiven,
    thrift:
      options.starts === undefined && isLarge(parts)
        ? {
            enough: 2,
            hopeless: HOPELESS * Math.max(parts.problem.outcomes().count, parts.problem.latentSize),
          }
        : undefined,
  };
  const positions = isGiven
    ? starts.map((h, i) => readStart(`options.starts[${i}]`, h, parts, space))
    : starts;
  const { ends } = await run(target, maximise(positions, settings));
  // A clear peak is worth having even if a start ran off above it. A plateau below such a start is not.
  const converged = ends.filter(({ ending }) => ending === 'converged');
  const best = converged.length > 0 && isPeak(converged[0]) ? converged[0] : ends[0];
  const estimates = converged.map(({ point }) => space.toNatural(point.position));
  return {
    best,
    ends,
    degeneracy: await run(target, degeneracyOf(best, settings)),
    logMarginals: (await solve(parts, estimates, [], { goal: 'value', signal })).map(
      ({ logMarginal }) => logMarginal,
    ),
  };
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
    ...check.WATCHING,
  });
  const space = new Unconstrained(parts.hyper);
  let found = await search(parts, space, options);
  const isRedone = parts.device.precision === 32 && needsFloat64(found, space);
  if (isRedone) {
    const again = {
      ...(options as OptimizeOptions),
      onProgress: ({ completed, total }: Progress) =>
        options.onProgress?.({ completed: total + completed, total: 2 * total }),
    };
    found = await inFloat64(parts, (twin) => search(twin, space, again));
  }

  const { best, ends, degeneracy, logMarginals } = found;
  const { point, ending, curvature, iterations } = best;
  const hasConverged = ending === 'converged';
  const named = (flat: Float64Array): HyperValues<H> => parts.hyper.unflatten(flat) as HyperValues<H>;
  const covariance =
    hasConverged && curvature && options.standardErrors !== false
      ? covarianceAt(point, curvature, degeneracy, space)
      : noCovariance();
  const errors = new Float64Array(parts.hyper.size);
  space.elements.forEach(({ index }, i) => (errors[index] = Math.sqrt(covariance.values[i]?.[i])));
  const logMarginal = hasConverged ? logMarginals[0] : NaN;
  const parameters = space.coordinates.length - degeneracy.ridges.length;
  const commentary = commentaries.get(parts.spec);
  const message = [
    // A commentary gives the notes itself, each as a warning of its own.
    commentary ? [] : notesOn(parts.spec),
    failureOf(best, space) ?? caveatsOf(degeneracy, point, space),
    disagreementOf(best, ends),
    isRedone
      ? [`Single precision could not confirm a maximum, so the search was repeated on backend 'float64'.`]
      : [],
  ]
    .flat()
    .join(' ');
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
        logMarginal: logMarginals[i],
        starts: end.starts,
      })),
    parameters,
    aic: 2 * parameters - 2 * logMarginal,
    hasPrior: !parts.penalty.isFlat,
    outcomes: parts.problem.outcomes(),
    iterations,
    ...(message && { message }),
  };
  const explained = commentary?.explain(model, optimum, extremesOf(degeneracy, point, space));
  return ((await explained) as Optimum<H> | undefined) ?? optimum;
}
