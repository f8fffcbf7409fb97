/** A regression's likelihood in tensors, and its own hyperparameters with their default priors. */
import type { Tensor } from '@tensorflow/tfjs';
import { weightedMean } from '../library/extents.js';
import { LOGIT } from '../library/links.js';
import { logLikelihoodOf } from '../library/observation-options.js';
import * as priors from '../library/priors.js';
import type { HyperOptions, Prior } from '../model/spec/types.js';
import type { Numbers } from '../support/arrays.js';
import { asOptions } from './overridden.js';
import type { Location, Predictor } from './predictor.js';
import type { Response } from './response.js';
import { WEAK, type Named } from './terms/term.js';

/** `h` has a value for each row in place of a hyperparameter that has a formula. */
export const termsOf = ({ outcome, data }: Response, f: Tensor, h: Named, d: Named): Tensor =>
  logLikelihoodOf(outcome, data)(f, h, d);

const onesFor = (y: Float64Array): Float64Array => new Float64Array(y.length).fill(1);

/** The offset includes the log of any exposure. */
export function locationOf({ outcome, data }: Response, offset: Float64Array): Location {
  const { y, trials = onesFor(y), weights = onesFor(y) } = data;
  const { isConstant, ...location } = outcome.extent({ y, size: trials, offset, weights }, outcome.link);
  if (isConstant)
    throw new RangeError(
      `The outcome does not vary (${y.length > 1 ? 'every' : 'its one'} value is ${y[0]}), so there is nothing to fit.`,
    );
  return location;
}

function cutpointsOf(
  labels: readonly string[],
  { data }: Response,
  { fixed }: Predictor,
  { spread }: Location,
  offset: Float64Array,
): HyperOptions {
  const { y, weights = onesFor(y) } = data;
  const centres = labels.slice(1).map((_, j) => {
    const isAtOrBelow = y.map((category) => Number(category <= j));
    return LOGIT.apply(weightedMean(isAtOrBelow, weights)) + weightedMean(offset, weights);
  });
  return {
    ordered: true,
    shape: [centres.length],
    labels: centres.map((_, j) => `${labels[j]}|${labels[j + 1]}`),
    // The cutpoints move with the mean of Xβ.
    samplingPrior: priors.normal(centres, WEAK * spread * fixed.leverageOfOrigin),
  };
}

/** A prior's middle is below its scale, and a search recovers from too much noise far sooner than from too little. */
const NOISE_START = 1.3;

/** Nearer to 0 than this share of the unexplained sd, rounding would swamp the gradient before a search could end. */
const LEAST_NOISE = 1e-4;

/**
 * A term that sums to zero leaves the rows' mean to the noise alone. If it can fit all else, the likelihood then rises
 * without end as sigma falls. REML integrates that mean out.
 */
export const mayBeUnbounded = ({ terms, reml }: Predictor): boolean =>
  !reml && terms.some(({ sparse }) => sparse?.sumsToZero);

/** A floor would turn an endless rise into a false maximum, so there is none where that may be. */
const floorOfNoise = (main: Predictor): number =>
  main.terms.some(({ sparse }) => sparse) && !mayBeUnbounded(main)
    ? LEAST_NOISE * Number(main.unexplained)
    : 0;

/** A variance of 0 has no density. At this share of the unexplained sd, searches still work well away from the maximum. */
const STANDS_FOR_NONE = 5e-4;

/** sigma for a model with no noise. */
export function noNoiseFor({ data }: Response, main: Predictor): HyperOptions {
  if (data.censored?.some((side) => side !== 0))
    throw new TypeError(
      'An empty dispersion formula leaves no noise, and the Laplace approximation of a censored outcome needs some.',
    );
  if (main.terms.length === 0)
    throw new TypeError(
      'An empty dispersion formula leaves no noise, so the formula needs a latent term to take its place.',
    );
  return { lower: 0, fixed: Number((STANDS_FOR_NONE * Number(main.unexplained)).toPrecision(1)) };
}

/** The middles of the likelihood's own priors, were the outcome's spread a little more than least squares leaves. */
function middlesOf({ outcome }: Response, main: Predictor, location: Location): Record<string, Numbers> {
  const spread = location.working ? NOISE_START * Number(main.unexplained) : location.spread;
  const own = Object.entries(outcome.priors?.({ ...location, spread }) ?? {});
  return Object.fromEntries(own.map(([key, { typical }]) => [key, typical]));
}

function startsOf(response: Response, main: Predictor, location: Location): Record<string, Numbers> {
  const middles = middlesOf(response, main, location);
  const { dispersion, startOfDispersion } = response.outcome;
  if (!dispersion || !startOfDispersion) return middles;
  return { ...middles, [dispersion]: startOfDispersion(location, Number(middles[dispersion])) };
}

/** Where a formula for the log of the dispersion lies. */
export function locationOfDispersion(response: Response, main: Predictor, location: Location): Location {
  const key = response.outcome.dispersion as string;
  const centre = Math.log(Number(middlesOf(response, main, location)[key]));
  return {
    centre,
    spread: 1,
    startAbove: Math.log(Number(startsOf(response, main, location)[key])) - centre,
  };
}

/** Those of the likelihood itself. */
export function ownHyperOf(
  response: Response,
  main: Predictor,
  location: Location,
  offset: Float64Array,
): Record<string, HyperOptions> {
  const { categories, hyper = {}, priors: priorsFor, hasNoise, dispersion } = response.outcome;
  if (categories) return { cutpoints: cutpointsOf(categories.labels, response, main, location, offset) };
  const defaults: Partial<Record<string, Prior>> = priorsFor?.(location) ?? {};
  const starts = startsOf(response, main, location);
  return Object.fromEntries(
    Object.entries(hyper).map(([key, declared]) => {
      const prior = defaults[key];
      const options: HyperOptions = {
        ...(prior && { samplingPrior: { ...prior, typical: starts[key] } }),
        ...asOptions(declared),
        ...(hasNoise && key === dispersion && { lower: floorOfNoise(main) }),
      };
      return [key, options];
    }),
  );
}
