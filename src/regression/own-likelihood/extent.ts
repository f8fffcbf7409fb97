/** Where the outcomes lie on the scale of a user's predictor, and weak priors for the likelihood's hyperparameters. */
import { gradient } from '../../autodiff/tape.js';
import { ofMeasurements, type Extent, type Observations } from '../../library/extents.js';
import { IDENTITY, type Link } from '../../library/links.js';
import * as priors from '../../library/priors.js';
import type { Hyperparameter } from '../../model/spec/hyperparameters.js';
import type { Prior } from '../../model/spec/types.js';
import { toNested } from '../../support/arrays.js';
import { variance } from '../../support/statistics.js';
import { tracedOnce } from '../../trace/function.js';
import { WEAK } from '../terms/term.js';
import { meanTermOf, type ConstantFit, type Sample } from './constant-fit.js';
import { reachOf } from './line-search.js';
import { isPositive } from './options.js';
import { at, overRows, rowsAt } from './sample.js';
import type { Trial } from './trial.js';

export interface FoundExtent extends Extent {
  readonly priors: Record<string, Prior>;
}

/** The usual spread of a predictor on these scales, as the built-in likelihoods have it. */
const SPREADS: Partial<Record<string, number>> = { log: 1, logit: 2, probit: 1.2, cloglog: 2 };

const DOUBLINGS = 12;
const BISECTIONS = 16;

/** The predictor, less its offset, that each row alone would choose. It is NaN for a row that has none, as a count of 0 has not. */
function bestByRow(
  trial: Trial,
  places: readonly number[],
  offset: Float64Array,
  fit: ConstantFit,
  reach: number,
) {
  const { core, hyper, rows } = trial;
  const scores = overRows(
    (y, eta, h, d) =>
      gradient(
        tracedOnce(eta.shape, (x) => core.logLikelihood(y, x, h, d).sum()),
        eta,
      ),
    hyper,
    rowsAt(rows, places),
  );
  const start = at(offset, places).map((x) => x + fit.centre);
  const sides = scores(start, fit.hyper).map((score) => (score < 0 ? -1 : 1));
  const near = new Float64Array(places.length);
  const far = near.map(() => Infinity);
  const isTurned = new Uint8Array(places.length);
  for (let step = 0; step < DOUBLINGS + BISECTIONS; step++) {
    const tried = near.map((x, i) => (far[i] < Infinity ? (x + far[i]) / 2 : Math.max(2 * x, reach)));
    const eta = start.map((x, i) => x + sides[i] * tried[i]);
    scores(eta, fit.hyper).forEach((score, i) => {
      const slope = sides[i] * score;
      if (step >= DOUBLINGS && far[i] === Infinity) return;
      if (slope >= 0) near[i] = tried[i];
      else far[i] = tried[i];
      if (slope < 0 && slope > -Infinity) isTurned[i] = 1;
    });
  }
  return near.map((x, i) => (isTurned[i] ? fit.centre + (sides[i] * (x + far[i])) / 2 : NaN));
}

/** A least squares fit may pass the rows' own values, and so leave the domain of a predictor that must be positive. */
function isFreeToPass(sample: Sample, values: Float64Array, fit: ConstantFit): boolean {
  const low = Math.min(...values);
  const high = Math.max(...values);
  const ends = [low - (high - low), high + (high - low)];
  return ends.every(
    (end) =>
      !sample
        .terms(
          sample.offset.map((x) => x + end),
          fit.hyper,
        )
        .some(Number.isNaN),
  );
}

/** The sd of the log of a positive hyperparameter. The constant fit counts all that the formula explains as noise. */
const LOG_SD = 2;

function priorOf(each: Hyperparameter, sample: Sample, fit: ConstantFit): Prior {
  const { offset, size, shape, lower, upper } = each;
  const values = fit.hyper.slice(offset, offset + size);
  const typical = toNested(values, shape);
  if (isPositive(each) && !values.includes(0))
    return { ...priors.logNormal(toNested(values.map(Math.log), shape), LOG_SD), typical };
  const scales = values.map((value, i) => {
    if (upper[i] - lower[i] < Infinity) return upper[i] - lower[i];
    const line = (x: number): number => meanTermOf(sample, fit.centre, fit.hyper.with(offset + i, x));
    return WEAK * Math.max(reachOf(line, value) ?? 1, Math.abs(value));
  });
  return priors.normal(typical, toNested(scales, shape));
}

function locationOf(trial: Trial, observations: Observations, sample: Sample, fit: ConstantFit): Extent {
  const { centre } = fit;
  const reach = reachOf((x) => meanTermOf(sample, x, fit.hyper), centre) ?? 1;
  const { offset } = observations;
  const best = bestByRow(trial, trial.sampled, offset, fit, reach).filter(Number.isFinite);
  if (best.length === sample.y.length && isFreeToPass(sample, best, fit)) {
    const working = bestByRow(trial, trial.places, offset, fit, reach);
    if (working.length === offset.length && working.every(Number.isFinite))
      return ofMeasurements({ ...observations, y: working, offset: offset.map(() => 0) }, IDENTITY);
  }
  return { centre, spread: Math.max(reach, Math.sqrt(variance(best)) || 0) };
}

export function extentOf(
  trial: Trial,
  observations: Observations,
  link: Link,
  isDiscrete: boolean,
): FoundExtent {
  const { y, offset } = observations;
  const { sample, fit } = trial.fitWith(offset);
  // An order, a simplex or a correlation has no one default.
  const plain = trial.hyper.list.filter(({ constraint }) => !constraint);
  const hasFreeHyper = trial.hyper.list.some(({ isFixed }) => !isFixed);
  const usual = isDiscrete ? SPREADS[link.name] : undefined;
  return {
    ...(usual ? { centre: fit.centre, spread: usual } : locationOf(trial, observations, sample, fit)),
    isConstant: hasFreeHyper && !isDiscrete && y.every((value) => value === y[0]),
    priors: Object.fromEntries(plain.map((each) => [each.name, priorOf(each, sample, fit)])),
  };
}
