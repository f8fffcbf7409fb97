/** Likelihoods for real observations. */
import * as tf from '@tensorflow/tfjs';
import { randomBeta, randomGamma, randomNormal, randomWeibull } from 'd3-random';
import { sigmoid } from '../../../kernels/scalar/special.js';
import { withInformation } from '../../autodiff/information.js';
import { observationsBeingNoted, type Observed } from '../../model/spec/observations.js';
import { BETWEEN } from '../../model/spec/outcomes.js';
import type { Random } from '../../support/random.js';
import { checkSupport, FINITE, POSITIVE, type Support, type TensorLike as T } from '../define.js';
import { logNormalCdf } from '../special.js';
import { likelihood, type Likelihood } from './family.js';
import { logChanceBetween, type Distribution, type Tails } from './intervals.js';
import { binomialFall, halfLogTwoPi, logChanceOfAny, peakOfBetaKernel, stirlingError } from './stable.js';

const standardNormal = (z: tf.Tensor): tf.Tensor => z.square().mul(-0.5).sub(halfLogTwoPi());

/** Fisher's, on the mean and on the sd. */
const normalInformation = (_: tf.Tensor, sd: tf.Tensor): tf.Tensor[] => [
  tf.div(1, sd.square()),
  tf.div(2, sd.square()),
];

const drawNormal = (random: Random, mean: number, sd: number): number =>
  randomNormal.source(random)(mean, sd)();

/** With mean 1. */
export const drawUnitGamma = (random: Random, shape: number): number =>
  randomGamma.source(random)(shape, 1 / shape)();

export const uncensoredNormal: Likelihood<[mean: T, sd: T]> = likelihood({
  name: 'normal',
  support: FINITE,
  parameters: { mean: FINITE, sd: POSITIVE },
  logDensity: ({ y, mean, sd }) =>
    withInformation(standardNormal(y.sub(mean).div(sd)).sub(sd.log()), [mean, sd], normalInformation),
  draw: (random, { mean, sd }) => drawNormal(random, mean, sd),
});

export const normalLogScale: Likelihood<[mean: T, logSd: T]> = likelihood({
  name: 'normalLogScale',
  support: FINITE,
  parameters: { mean: FINITE, logSd: FINITE },
  logDensity({ y, mean, logSd }) {
    const terms = standardNormal(y.sub(mean).mul(logSd.neg().exp())).sub(logSd);
    return withInformation(terms, [mean, logSd], (_, x) => [x.mul(-2).exp(), tf.scalar(2)]);
  },
  draw: (random, { mean, logSd }) => drawNormal(random, mean, Math.exp(logSd)),
});

export const uncensoredLogNormal: Likelihood<[meanLog: T, sdLog: T]> = likelihood({
  name: 'logNormal',
  support: POSITIVE,
  parameters: { meanLog: FINITE, sdLog: POSITIVE },
  logDensity: ({ y, meanLog, sdLog }) => uncensoredNormal(y.log(), meanLog, sdLog).sub(y.log()),
  draw: (random, { meanLog, sdLog }) => Math.exp(drawNormal(random, meanLog, sdLog)),
});

export const studentT: Likelihood<[nu: T, mean: T, scale: T]> = likelihood({
  name: 'studentT',
  support: FINITE,
  parameters: { nu: POSITIVE, mean: FINITE, scale: POSITIVE },
  logDensity({ y, nu, mean, scale }) {
    const half = nu.mul(0.5);
    const excess = half
      .mul(nu.reciprocal().log1p())
      .sub(0.5)
      .add(stirlingError(half.add(0.5)).sub(stirlingError(half)));
    const normaliser = excess.sub(halfLogTwoPi()).sub(scale.log());
    return normaliser.sub(half.add(0.5).mul(y.sub(mean).div(scale).square().div(nu).log1p()));
  },
  draw: (random, { nu, mean, scale }) =>
    drawNormal(random, mean, scale / Math.sqrt(drawUnitGamma(random, nu / 2))),
});

/** The variance is mean² / shape. */
export const gammaLog: Likelihood<[logMean: T, shape: T]> = likelihood({
  name: 'gammaLog',
  support: POSITIVE,
  parameters: { logMean: FINITE, shape: POSITIVE },
  logDensity({ y, logMean, shape }) {
    const delta = y.log().sub(logMean);
    const peak = shape.log().mul(0.5).sub(halfLogTwoPi()).sub(stirlingError(shape));
    return peak.sub(y.log()).add(shape.mul(delta.sub(delta.expm1())));
  },
  draw: (random, { logMean, shape }) => Math.exp(logMean) * drawUnitGamma(random, shape),
});

/** Beta(mean × precision, (1 − mean) × precision). */
export const betaLogit: Likelihood<[logitMean: T, precision: T]> = likelihood({
  name: 'betaLogit',
  support: { expected: 'strictly between 0 and 1', holds: (y) => y > 0 && y < 1 },
  parameters: { logitMean: FINITE, precision: POSITIVE },
  logDensity({ y, logitMean, precision }) {
    const [a, b] = [logitMean, logitMean.neg()].map((f) => f.sigmoid().mul(precision));
    const logY = y.log();
    const logRest = y.neg().log1p();
    const logitY = logY.sub(logRest);
    const delta = logitMean.sub(logitY);
    const fall = binomialFall(a, b, logitY, delta);
    return peakOfBetaKernel(a, b).add(fall).sub(logY.add(logRest));
  },
  draw(random, { logitMean, precision }) {
    const y = randomBeta.source(random)(sigmoid(logitMean) * precision, sigmoid(-logitMean) * precision)();
    return Math.min(Math.max(y, Number.MIN_VALUE), 1 - Number.EPSILON / 2);
  },
});

const logCumulativeHazard = (y: tf.Tensor, logScale: tf.Tensor, shape: tf.Tensor): tf.Tensor =>
  y.log().sub(logScale).mul(shape);

export const uncensoredWeibull: Likelihood<[logScale: T, shape: T]> = likelihood({
  name: 'weibullLog',
  support: POSITIVE,
  parameters: { logScale: FINITE, shape: POSITIVE },
  logDensity({ y, logScale, shape }) {
    const z = logCumulativeHazard(y, logScale, shape);
    return shape.log().sub(y.log()).add(z).sub(z.exp());
  },
  draw: (random, { logScale, shape }) => randomWeibull.source(random)(shape, 0, Math.exp(logScale))(),
});

/** The terms that `mixed` gives in place of the density, which was worked out last. */
export function withCensoring(density: tf.Tensor, isCensored: boolean, mixed: () => tf.Tensor): tf.Tensor {
  const noted = observationsBeingNoted();
  // Simulated times are uncensored, and so cannot stand in for censored data.
  if (noted && isCensored) noted.push({ ...(noted.pop() as Observed), y: undefined });
  return noted ? density : mixed();
}

export type { Tails };

/** −(log Φ)″ = λ(z + λ), where λ = φ / Φ. */
function tailInformation(z: tf.Tensor): tf.Tensor[] {
  const hazard = standardNormal(z).sub(logNormalCdf(z)).exp();
  return [hazard.mul(hazard.add(z))];
}

const normalTail = (z: tf.Tensor): tf.Tensor => withInformation(logNormalCdf(z), [z], tailInformation);

export const normalTails = (y: tf.Tensor, mean: tf.Tensor, sd: tf.Tensor): Tails => ({
  below: normalTail(y.sub(mean).div(sd)),
  above: normalTail(mean.sub(y).div(sd)),
});

export function weibullTails(y: tf.Tensor, logScale: tf.Tensor, shape: tf.Tensor): Tails {
  const z = logCumulativeHazard(y, logScale, shape);
  return { below: logChanceOfAny(z), above: z.exp().neg() };
}

export const SIDE: Support = {
  expected: '0 or 1 (the outcome lies above the value given) or −1 (below)',
  holds: (x) => x === 0 || Math.abs(x) === 1,
};

/** Where `side` is 1 the outcome is known only to lie above y, and where it is −1, below. */
export const censoredOn = (side: tf.Tensor, density: tf.Tensor, tails: () => Tails): tf.Tensor =>
  withCensoring(density, true, () => {
    checkSupport('censored', side, SIDE);
    const { below, above } = tails();
    return tf.where(side.equal(0), density, tf.where(side.greater(0), above, below));
  });

const SIDE_OR_BETWEEN: Support = {
  expected: `${SIDE.expected} or ${BETWEEN} (between it and the upper end)`,
  holds: (x) => x === BETWEEN || SIDE.holds(x),
};

/** As `censoredOn`, and where `side` is 2 the outcome lies between y and `upper`. Elsewhere `upper` is not read. */
export function censoredWithin(
  side: tf.Tensor,
  y: tf.Tensor,
  upper: tf.Tensor,
  density: tf.Tensor,
  distribution: Distribution,
): tf.Tensor {
  return withCensoring(density, true, () => {
    checkSupport('censored', side, SIDE_OR_BETWEEN);
    const isBetween = side.equal(BETWEEN);
    checkSupport('(upper − y)', tf.where(isBetween, upper.sub(y), 1), POSITIVE);
    const between = logChanceBetween(y, tf.where(isBetween, upper, y), distribution);
    const others = censoredOn(tf.where(isBetween, 0, side), density, () => distribution.tails(y));
    return tf.where(isBetween, between, others);
  });
}
