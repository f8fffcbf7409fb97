/** Amounts that may be exactly zero: a Poisson number of gamma variables, summed. */
import * as tf from '@tensorflow/tfjs';
import { valuesOf } from '../../graph/evaluate.js';
import { fromValues, gather, reshape } from '../../trace/primitives.js';
import { nodeOf } from '../../trace/traced.js';
import { FINITE, POSITIVE, type TensorLike as T } from '../define.js';
import { drawUnitGamma } from './continuous.js';
import { drawPoisson } from './counts.js';
import { likelihood, type Family, type Likelihood } from './family.js';
import { logPeak } from './tweedie-series.js';
import { zeroInflated } from './zeros.js';

type Tensor = tf.Tensor;

/** The log of the expected number of gamma variables. */
function logRateAt(logMean: Tensor, dispersion: Tensor, power: Tensor): Tensor {
  const rest = tf.sub(2, power);
  return logMean.mul(rest).sub(dispersion.mul(rest).log());
}

/** The series is most of the work. Where rows share their parameters, each distinct outcome needs it once. */
function logPeaks(logY: Tensor, dispersion: Tensor, power: Tensor): Tensor {
  const at = (logs: Tensor): Tensor => logPeak(logRateAt(logs, dispersion, power), power);
  if (!nodeOf(logY).isConstant || dispersion.rank > 0 || power.rank > 0) return at(logY);
  const values = valuesOf(nodeOf(logY));
  const places = new Map([...new Set(values)].map((value, place) => [value, place]));
  const positions = values.map((value) => places.get(value) as number);
  return reshape(gather(at(fromValues([...places.keys()])), fromValues(positions), 0), logY.shape);
}

const family: Family<'logMean' | 'dispersion' | 'power'> = {
  name: 'tweedie',
  support: { expected: 'at least 0 and finite', holds: (y) => y >= 0 && y < Infinity },
  parameters: {
    logMean: FINITE,
    dispersion: POSITIVE,
    power: { expected: 'strictly between 1 and 2', holds: (p) => p > 1 && p < 2 },
  },
  logDensity({ y, logMean, dispersion, power }) {
    const isZero = y.equal(0);
    const logY = tf.where(isZero, 1, y).log();
    const rate = logRateAt(logY, dispersion, power).exp();
    const delta = logMean.sub(logY);
    const rising = delta.mul(tf.sub(2, power));
    const falling = tf.where(isZero, 0, delta).mul(tf.sub(1, power));
    const shape = tf.sub(2, power).div(power.sub(1));
    const halfDeviance = rate.mul(rising.expm1().add(falling.expm1().mul(shape)));
    const positive = logPeaks(logY, dispersion, power).sub(logY).sub(halfDeviance);
    return tf.where(isZero, rate.mul(rising.exp()).neg(), positive);
  },
  draw(random, { logMean, dispersion, power }) {
    const rate = Math.exp((2 - power) * logMean) / (dispersion * (2 - power));
    const count = drawPoisson(random, rate);
    if (count === 0) return 0;
    const mean = (Math.exp(logMean) * count) / rate;
    return Math.max(mean * drawUnitGamma(random, (count * (2 - power)) / (power - 1)), Number.MIN_VALUE);
  },
};

/** The variance is dispersion × mean^power, for a power between 1 and 2. At 0 the density is the chance of 0. */
export const tweedie: Likelihood<[logMean: T, dispersion: T, power: T]> = likelihood(family);

export const zeroInflatedTweedie: Likelihood<[logMean: T, dispersion: T, power: T, logitZero: T]> =
  likelihood(zeroInflated('zeroInflatedTweedie', family));
