/** A regression's likelihood in tensors, and its own hyperparameters with their default priors. */
import type { Tensor } from '@tensorflow/tfjs';
import { censoredOn, TAILS } from '../library/likelihoods/continuous.js';
import * as likelihoods from '../library/likelihoods/index.js';
import { OBSERVATION_MODELS, type ObservationModel } from '../library/observation-models.js';
import * as priors from '../library/priors.js';
import type { HyperOptions, Prior } from '../model/spec/types.js';
import { mean, sum } from '../support/statistics.js';
import type { Outcome } from './outcome.js';
import type { Location, Predictor } from './predictor.js';
import type { Response } from './response.js';
import { WEAK, type Named } from './terms/term.js';

/** The likelihoods that can have extra zeros. */
export const INFLATED: Partial<Record<Outcome['name'], ObservationModel['terms']>> = {
  poissonLog: OBSERVATION_MODELS.zeroInflatedPoissonLog.terms,
  negativeBinomialLog: OBSERVATION_MODELS.zeroInflatedNegativeBinomialLog.terms,
  binomialLogit: (f, h, d) => likelihoods.zeroInflatedBinomialLogit(d.y, d.trials, f, h.logitZero),
};

/** `h` has a value for each row in place of a hyperparameter that has a formula. */
export function termsOf({ outcome, data }: Response, f: Tensor, h: Named, d: Named): Tensor {
  const { name, isInflated, dispersion } = outcome;
  let terms =
    name === 'orderedLogistic'
      ? likelihoods.orderedLogistic(d.y, f, h.cutpoints)
      : ((isInflated ? INFLATED[name] : undefined) ?? OBSERVATION_MODELS[name].terms)(f, h, {
          y: d.y,
          ...(data.trials && { trials: d.trials }),
        });
  if (data.censored)
    terms = censoredOn(d.censored, terms, () =>
      TAILS[name as keyof typeof TAILS](d.y, f, h[dispersion as string]),
    );
  return data.weights ? terms.mul(d.weights) : terms;
}

/** On the logit scale. */
const ORDERED: Location = { centre: 0, spread: 2 };

export function locationOf(
  { outcome: { name, link, isDiscrete }, data: { y, trials } }: Response,
  offset: Float64Array,
): Location {
  if (name === 'orderedLogistic') return ORDERED;
  const model: ObservationModel = OBSERVATION_MODELS[name];
  if (model.reads === 'exposure') return model.extent(y, offset.map(Math.exp));
  if (isDiscrete) {
    const { centre, spread } = model.extent(y, trials ?? y.map(() => 1));
    return { centre: centre - mean(offset), spread };
  }
  const working = y.map((value, row) => link.apply(value) - offset[row]);
  const { centre, spread, isConstant } = OBSERVATION_MODELS.normal.extent(working);
  if (isConstant)
    throw new RangeError(
      `The outcome does not vary (${y.length > 1 ? 'every' : 'its one'} value is ${y[0]}), so there is nothing to fit.`,
    );
  return { centre, spread, working };
}

function cutpointsOf(
  { outcome, data: { y } }: Response,
  { fixed }: Predictor,
  offset: Float64Array,
): HyperOptions {
  const labels = outcome.categories?.labels ?? [];
  const shares = labels.slice(1).map((_, j) => mean(y.map((category) => Number(category <= j))));
  const centres = shares.map((share) => Math.log(share / (1 - share)) + sum(offset) / y.length);
  return {
    ...{
      ordered: true,
      shape: [shares.length],
      labels: shares.map((_, j) => `${labels[j]}|${labels[j + 1]}`),
    },
    // The cutpoints move with the mean of Xβ.
    samplingPrior: priors.normal(centres, WEAK * ORDERED.spread * fixed.leverageOfOrigin),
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

/** Those of the likelihood itself. The noise starts near all that least squares leaves. */
export function ownHyperOf(
  response: Response,
  main: Predictor,
  location: Location,
  offset: Float64Array,
): Record<string, HyperOptions> {
  const { name, isInflated } = response.outcome;
  if (name === 'orderedLogistic') return { cutpoints: cutpointsOf(response, main, offset) };
  const model: ObservationModel = OBSERVATION_MODELS[name];
  const [weak, near] = [location.spread, location.working && NOISE_START * Number(main.unexplained)].map(
    (spread) => model.priors?.({ ...location, spread: spread ?? location.spread }),
  );
  const all: Record<string, Prior> = {
    ...weak,
    ...(isInflated && OBSERVATION_MODELS.zeroInflatedPoissonLog.priors()),
  };
  return Object.fromEntries(
    Object.entries(all).map(([key, prior]) => [
      key,
      {
        lower: key === 'sigma' ? floorOfNoise(main) : prior.lower,
        samplingPrior: { ...prior, typical: (near?.[key] ?? prior).typical },
      },
    ]),
  );
}
