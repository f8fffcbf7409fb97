/**
 * The series in Tweedie's density. The outcome is a sum of j gamma variables of shape α = (2 − p) / (p − 1), where j is
 * Poisson with rate λ. At a mean of y, its density f has
 *
 *   y f(y) = √α / 2π × Σⱼ exp(−D(j, λ) / (p − 1) − S(j) − S(jα)),
 *
 * where D(j, λ) = j log(j / λ) − j + λ and S is the error of Stirling's formula. The terms are a bell about λ, with a
 * variance near λ(p − 1). A bell that is near 0, or narrow, is summed term by term. Any other's sum equals its integral,
 * which the trapezoidal rule gives from a few points. So the work is the same for any λ and p, and the error below 1e-10.
 */
import * as tf from '@tensorflow/tfjs';
import { frozen } from '../../autodiff/solver.js';
import { constant } from '../define.js';
import { halfLogTwoPi, stirlingError, stirlingSeries } from './stable.js';

type Tensor = tf.Tensor;

/** Up to this λ, so many terms from j = 1 cover any bell. Past it, a bell's height at 0 is below e⁻³². */
const FROM_START = { rate: 32, terms: 84 };

/** A power near 1 magnifies their rounding. Its bells are narrow, and are clear of 0 from this λ on. */
const SPIKY_RATE = 8;

/** Past that λ, so many points about it. */
const POINTS = 24;

/** From this variance on, the bell is smooth between the terms: sum and integral differ by exp(−2π² variance). */
const LEAST_VARIANCE = 2;

/** Between the points of the integral, in standard deviations. Its error is exp(−2π² / step²). */
const STEP = 0.75;

/** Within this, seven terms of the series for atanh have all the digits. */
const NEAR = 0.1;

const shapeAt = (power: Tensor): Tensor => tf.sub(2, power).div(power.sub(1));

/** Over the last axis, which is kept. */
function logSumExp(logs: Tensor): Tensor {
  const largest = frozen(logs.max(-1, true));
  return logs.sub(largest).exp().sum(-1, true).log().add(largest);
}

/** All rows have the same j, so that those with one power share the special functions. */
function logSumFromStart(logRate: Tensor, power: Tensor): Tensor {
  const j = tf.range(1, FROM_START.terms + 1);
  const errors = stirlingError(j).add(stirlingError(j.mul(shapeAt(power))));
  const divergence = j.mul(j.log().sub(logRate)).sub(j.sub(logRate.exp()));
  return logSumExp(divergence.mul(tf.div(-1, power.sub(1))).sub(errors));
}

/** D(j, λ), with no cancellation however large λ is. `gap` is j − λ, which has digits that j has not. */
function divergenceAt(j: Tensor, gap: Tensor, rate: Tensor): Tensor {
  const v = gap.div(j.add(rate));
  const series = [15, 13, 11, 9, 7, 5, 3].reduce(
    (rest: Tensor, odd) => rest.add(constant(1 / odd)).mul(v.square()),
    tf.scalar(0),
  );
  const near = v.mul(gap.add(j.mul(series).mul(2)));
  return tf.where(v.abs().less(NEAR), near, j.mul(j.div(rate).log()).sub(gap));
}

/** An integral's points move with λ and p, so that its derivatives do not cancel. */
function logSumAbout(rate: Tensor, power: Tensor): Tensor {
  const variance = rate.mul(power.sub(1));
  const isWide = variance.greater(LEAST_VARIANCE);
  const step = tf.where(isWide, variance.sqrt().mul(STEP), 1);
  const toMiddle = tf.where(isWide, 0, rate.round().sub(rate));
  const gap = tf
    .range(1 - POINTS / 2, 1 + POINTS / 2)
    .mul(step)
    .add(toMiddle);
  // The first points may fall near 0 or below, where the bell is nothing and Stirling's series fails.
  const counts = rate.add(gap).greater(2);
  const j = tf.where(counts, rate.add(gap), 2);
  const errors = stirlingSeries(j).add(stirlingError(j.mul(shapeAt(power))));
  const logs = divergenceAt(j, gap, rate)
    .mul(tf.div(-1, power.sub(1)))
    .sub(errors);
  return logSumExp(tf.where(counts, logs, -1e30)).add(step.log());
}

/** log(y f(y)) at a mean of y, from log λ and p. */
export function logPeak(logRates: Tensor, powers: Tensor): Tensor {
  const logRate = logRates.expandDims(-1);
  const power = powers.expandDims(-1);
  const isSpiky = power.sub(1).less(LEAST_VARIANCE / FROM_START.rate);
  const limit = tf.where(isSpiky, SPIKY_RATE, FROM_START.rate).log();
  const isSmall = logRate.less(limit);
  const logSum = tf.where(
    isSmall,
    logSumFromStart(tf.where(isSmall, logRate, limit), power),
    logSumAbout(tf.where(isSmall, limit, logRate).exp(), power),
  );
  return logSum.add(shapeAt(power).log().div(2)).sub(halfLogTwoPi().mul(2)).squeeze([-1]);
}
