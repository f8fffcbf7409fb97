/**
 * The series in Tweedie's density. The outcome is a sum of j gamma variables of shape α = (2 − p) / (p − 1), where j is
 * Poisson with rate λ. At a mean of y, its density f has
 *
 *   y f(y) = √α / 2π × Σⱼ exp(−D(j, λ) / (p − 1) − S(j) − S(jα)),
 *
 * where D(j, λ) = j log(j / λ) − j + λ and S is the error of Stirling's formula. The terms are a bell about λ, with a
 * variance near λ(p − 1). A narrow bell is summed term by term. A wide one's sum equals its integral, which the
 * trapezoidal rule gives from as many points. So the work is the same for any λ and p, and so is the error, 1e-10 at most.
 */
import * as tf from '@tensorflow/tfjs';
import { frozen } from '../../autodiff/solver.js';
import { constant } from '../define.js';
import { halfLogTwoPi, stirlingError } from './stable.js';

type Tensor = tf.Tensor;

const TERMS = 64;

/** The variance up to which the terms cover the bell. From there on, sum and integral differ by less than e⁻²⁰/100. */
const WIDEST_SUM = 20;

/** Between the points of the integral, in standard deviations. */
const STEP = 0.3;

/** Within this, seven terms of the series for atanh have all the digits. */
const NEAR = 0.1;

/** D(j, λ). `gap` is j − λ, which has digits that j has not. */
function divergence(j: Tensor, gap: Tensor, logRate: Tensor): Tensor {
  const v = gap.div(j.add(logRate.exp()));
  const series = [15, 13, 11, 9, 7, 5, 3].reduce(
    (rest: Tensor, odd) => rest.add(constant(1 / odd)).mul(v.square()),
    tf.scalar(0),
  );
  const near = v.mul(gap.add(j.mul(series).mul(2)));
  // j / λ has more digits than log j − log λ, but overflows for a small λ.
  const isSmall = logRate.less(0);
  const logRatio = j
    .div(tf.where(isSmall, 0, logRate).exp())
    .log()
    .sub(tf.where(isSmall, logRate, 0));
  return tf.where(v.abs().less(NEAR), near, j.mul(logRatio).sub(gap));
}

/** The j at which to evaluate the terms, along a new last axis. An integral's points move with λ and p. */
function pointsFor(rate: Tensor, power: Tensor): { j: Tensor; gap: Tensor; step: Tensor } {
  const variance = rate.mul(power.sub(1));
  const isWide = variance.greater(WIDEST_SUM);
  const step = tf.where(isWide, tf.where(isWide, variance, 1).sqrt().mul(STEP), 1);
  const places = tf.range(-TERMS / 2, TERMS / 2).add(1);
  const middle = rate.round().maximum(TERMS / 2);
  const offsets = places.mul(step);
  return {
    j: tf.where(isWide, rate, middle).add(offsets),
    gap: tf.where(isWide, 0, middle.sub(rate)).add(offsets),
    step,
  };
}

/** log(y f(y)) at a mean of y, from log λ and p. */
export function logPeak(logRates: Tensor, powers: Tensor): Tensor {
  const logRate = logRates.expandDims(-1);
  const power = powers.expandDims(-1);
  const shape = tf.sub(2, power).div(power.sub(1));
  const points = pointsFor(logRate.exp(), power);
  // An integral's first points may fall below any j that counts.
  const counts = points.j.greater(0.5);
  const j = tf.where(counts, points.j, 1);
  const fall = divergence(j, points.gap, logRate).div(power.sub(1));
  const logs = tf.where(
    counts,
    fall
      .add(stirlingError(j))
      .add(stirlingError(j.mul(shape)))
      .neg(),
    -1e30,
  );
  const largest = frozen(logs.max(-1, true));
  const logSum = logs.sub(largest).exp().sum(-1, true).mul(points.step).log().add(largest);
  return logSum.add(shape.log().div(2)).sub(halfLogTwoPi().mul(2)).squeeze([-1]);
}
