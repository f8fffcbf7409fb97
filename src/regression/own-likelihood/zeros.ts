/** Whether a user's likelihood gives the chances of counts, and extra zeros for one that does. */
import * as tf from '@tensorflow/tfjs';
import { POSITIVE } from '../../library/define.js';
import { centreOf } from '../../library/likelihoods/means.js';
import type { ObservationModel, OfRows } from '../../library/observation-models/record.js';
import { logAddExp } from '../../library/special.js';
import type { Distribution } from '../distribution/distribution.js';
import { meanTermOf, type ConstantFit } from './constant-fit.js';
import { climb } from './line-search.js';
import { overRows, rowsAt, type Rows } from './sample.js';
import type { Trial } from './trial.js';

const TOLERANCE = 1e-6;
const MOST_COUNTS = 20_000;

/** The sampled row with the largest outcome, which has the most trials if there are any, with these outcomes in its place. */
function rowWith(trial: Trial, y: Float64Array): Rows {
  const row = trial.sampled[trial.sampled.length - 1];
  return { ...rowsAt(trial.rows, Array<number>(y.length).fill(row)), y };
}

/** The chances of 0, 1, 2 and so on. They are NaN if the library's likelihoods refuse one of those outcomes. */
function chancesAt(trial: Trial, eta: number, hyper: Float64Array): Float64Array {
  const largest = trial.rows.y[trial.sampled[trial.sampled.length - 1]];
  const counts = new Float64Array(Math.min(MOST_COUNTS, 500 + 20 * largest)).map((_, count) => count);
  try {
    const terms = overRows(trial.core.logLikelihood, trial.hyper, rowWith(trial, counts));
    return terms(
      counts.map(() => eta),
      hyper,
    ).map(Math.exp);
  } catch {
    return counts.fill(NaN);
  }
}

/** Past the largest possible count, a formula may give anything. */
function addsToOne(chances: Float64Array): boolean {
  let total = 0;
  return chances.some((chance) => Math.abs((total += chance) - 1) < TOLERANCE);
}

/** Undefined for whole numbers whose terms may be densities, or may lack a constant. */
export function isDiscreteOn(
  trial: Trial,
  { call }: Distribution,
  { centre, hyper }: ConstantFit,
): boolean | undefined {
  if (call) return Boolean(centreOf(call).isDiscrete);
  if (!trial.isCounted) return trial.rows.y.every(Number.isInteger) ? undefined : false;
  const chances = chancesAt(trial, centre, hyper);
  return addsToOne(chances) || addsToOne(chances.subarray(1)) ? true : undefined;
}

/** Near the best predictor for this outcome. */
function predictorFor(trial: Trial, outcome: number, { centre, hyper }: ConstantFit): number {
  const y = Float64Array.of(outcome);
  const terms = overRows(trial.core.logLikelihood, trial.hyper, rowWith(trial, y));
  const sample = { y, offset: Float64Array.of(0), weights: Float64Array.of(1), terms };
  return climb((eta) => meanTermOf(sample, eta, hyper), centre, Math.abs(centre) / 4 || 0.5);
}

/**
 * Whether it has zeros of its own, or undefined if its terms are not the chances of counts. The formula for a truncated
 * count gives something at 0 too, so the two are told apart by their sums, at a predictor where that is not small.
 */
function hasOwnZeros(trial: Trial, { call }: Distribution, fit: ConstantFit): boolean | undefined {
  if (call && !call.family.support.holds(0)) return false;
  if (call) return centreOf(call).isDiscrete ? true : undefined;
  if (!trial.isCounted) return undefined;
  for (const eta of [fit.centre, predictorFor(trial, 2, fit)]) {
    const chances = chancesAt(trial, eta, fit.hyper);
    if (chances[0] > 0 && chances[0] < 100 * TOLERANCE) continue;
    if (addsToOne(chances.subarray(1))) return false;
    if (addsToOne(chances)) return true;
  }
  return undefined;
}

/** A mixture with the chance `h.logitZero` of a zero. For a hurdle, `standIn` is a possible outcome to put in the zeros' place. */
export function withZeros(logLikelihood: OfRows<tf.Tensor>, standIn?: number): OfRows<tf.Tensor> {
  return (y, eta, h, d) => {
    const isZero = y.equal(0);
    const possible = standIn === undefined ? y : tf.where(isZero, standIn, y);
    const kept = logLikelihood(possible, eta, h, d).add(h.logitZero.neg().logSigmoid());
    const extra = h.logitZero.logSigmoid();
    return tf.where(isZero, standIn === undefined ? logAddExp(extra, kept) : extra, kept);
  };
}

/** The parts of its record that a zero formula needs. */
export function zerosOf(
  trial: Trial,
  distribution: Distribution,
  fit: ConstantFit,
): Pick<ObservationModel, 'zeroInflated' | 'support'> {
  const { logLikelihood } = trial.core;
  const hasZeros = hasOwnZeros(trial, distribution, fit);
  if (hasZeros === undefined)
    throw new TypeError(
      "A zero formula needs a likelihood that gives the chances of counts with all their constants, and this one's do not " +
        'add up to 1. For a hurdle, it may instead be one call to a likelihood of the library that cannot give 0.',
    );
  if (hasZeros) return { zeroInflated: withZeros(logLikelihood) };
  const smallest = trial.rows.y[trial.sampled[0]];
  return { zeroInflated: withZeros(logLikelihood, smallest), support: distribution.support ?? POSITIVE };
}
