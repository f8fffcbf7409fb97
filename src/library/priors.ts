/** Priors for hyperparameters. Each argument is a number, or an array of the hyperparameter's shape. */
import * as tf from '@tensorflow/tfjs';
import { sameShape } from '../../kernels/memory.js';
import { showShape } from '../graph/node.js';
import type { Prior } from '../model/spec/types.js';
import { checkEntries, toDense, toNested, type Numbers } from '../support/arrays.js';
import { misuse, positive, wholeFrom } from '../support/checks.js';
import { sum } from '../support/statistics.js';
import { listOf } from '../support/words.js';
import { apply, constant, FINITE, POSITIVE, type Support } from './define.js';
import * as likelihoods from './likelihoods/index.js';
import { lgamma } from './special.js';

type Tensor = tf.Tensor;

interface Definition<Name extends string> {
  readonly bounds: readonly [number, number];
  readonly parameters: Record<Name, readonly [Numbers, Support]>;
  typical(values: Record<Name, number>): number;
  logDensity(tensors: Record<Name | 'x', Tensor>): Tensor;
}

function named(name: string, ...args: Numbers[]): Pick<Prior, 'description' | 'call'> {
  const brief = (value: Numbers): string =>
    typeof value === 'number'
      ? String(Number(value.toPrecision(3)))
      : `[${listOf(Array.from(value, brief), 6).replace(/ and (?!\d+ others)/, ', ')}]`;
  return { description: `${name}(${args.map(brief).join(', ')})`, call: { name, args } };
}

function prior<Name extends string>(name: string, definition: Definition<Name>): Prior {
  const [lower, upper] = definition.bounds;
  const parameters = Object.entries<readonly [Numbers, Support]>(definition.parameters).map(
    ([key, [value, support]]) => {
      const dense = toDense(`priors.${name}: ${key}`, value);
      checkEntries(`priors.${name}: ${key}`, dense, support.expected, support.holds);
      return { key, ...dense };
    },
  );
  const [{ shape, values }, ...others] = parameters.toSorted((a, b) => b.shape.length - a.shape.length);
  const misfit = others.find((other) => other.shape.length > 0 && !sameShape(other.shape, shape));
  if (misfit)
    throw new TypeError(`priors.${name}: shapes ${showShape(shape)} and ${showShape(misfit.shape)} differ.`);
  const byName = <T>(pick: (parameter: (typeof parameters)[number]) => T): Record<Name, T> =>
    Object.fromEntries(parameters.map((parameter) => [parameter.key, pick(parameter)])) as Record<Name, T>;
  const typical = values.map((_, i) => definition.typical(byName((p) => p.values[i % p.values.length])));
  return {
    lower,
    upper,
    typical: toNested(typical, shape),
    ...named(name, ...parameters.map((p) => toNested(p.values, p.shape))),
    logDensity: (x) =>
      apply<Name | 'x'>(`priors.${name}`, { x, ...byName((p) => toNested(p.values, p.shape)) }, (t) =>
        tf.where(
          t.x.less(constant(lower)).logicalOr(t.x.greater(constant(upper))),
          -Infinity,
          definition.logDensity(t),
        ),
      ),
  };
}

const REAL_LINE = [-Infinity, Infinity] as const;
const HALF_LINE = [0, Infinity] as const;

const doubled = (logDensity: Tensor): Tensor => logDensity.add(constant(Math.LN2));

export const normal = (mean: Numbers, sd: Numbers): Prior =>
  prior('normal', {
    bounds: REAL_LINE,
    parameters: { mean: [mean, FINITE], sd: [sd, POSITIVE] },
    typical: (p) => p.mean,
    logDensity: (t) => likelihoods.normal(t.x, t.mean, t.sd),
  });

export const studentT = (nu: Numbers, location: Numbers, scale: Numbers): Prior =>
  prior('studentT', {
    bounds: REAL_LINE,
    parameters: { nu: [nu, POSITIVE], location: [location, FINITE], scale: [scale, POSITIVE] },
    typical: (p) => p.location,
    logDensity: (t) => likelihoods.studentT(t.x, t.nu, t.location, t.scale),
  });

export const cauchy = (location: Numbers, scale: Numbers): Prior =>
  prior('cauchy', {
    bounds: REAL_LINE,
    parameters: { location: [location, FINITE], scale: [scale, POSITIVE] },
    typical: (p) => p.location,
    logDensity: (t) => likelihoods.studentT(t.x, 1, t.location, t.scale),
  });

export const halfNormal = (sd: Numbers): Prior =>
  prior('halfNormal', {
    bounds: HALF_LINE,
    parameters: { sd: [sd, POSITIVE] },
    typical: (p) => 0.67 * p.sd,
    logDensity: (t) => doubled(likelihoods.normal(t.x, 0, t.sd)),
  });

export const halfStudentT = (nu: Numbers, scale: Numbers): Prior =>
  prior('halfStudentT', {
    bounds: HALF_LINE,
    parameters: { nu: [nu, POSITIVE], scale: [scale, POSITIVE] },
    typical: (p) => p.scale,
    logDensity: (t) => doubled(likelihoods.studentT(t.x, t.nu, 0, t.scale)),
  });

export const halfCauchy = (scale: Numbers): Prior =>
  prior('halfCauchy', {
    bounds: HALF_LINE,
    parameters: { scale: [scale, POSITIVE] },
    typical: (p) => p.scale,
    logDensity: (t) => doubled(likelihoods.studentT(t.x, 1, 0, t.scale)),
  });

/** The mean and sd are those of the logarithm. */
export const logNormal = (mean: Numbers, sd: Numbers): Prior =>
  prior('logNormal', {
    bounds: HALF_LINE,
    parameters: { mean: [mean, FINITE], sd: [sd, POSITIVE] },
    typical: (p) => Math.exp(p.mean),
    logDensity: (t) => likelihoods.normal(t.x.log(), t.mean, t.sd).sub(t.x.log()),
  });

export const gamma = (shape: Numbers, rate: Numbers): Prior =>
  prior('gamma', {
    bounds: HALF_LINE,
    parameters: { shape: [shape, POSITIVE], rate: [rate, POSITIVE] },
    typical: (p) => p.shape / p.rate,
    logDensity: (t) =>
      t.shape.mul(t.rate.log()).sub(lgamma(t.shape)).add(t.shape.sub(1).mul(t.x.log())).sub(t.rate.mul(t.x)),
  });

export const inverseGamma = (shape: Numbers, scale: Numbers): Prior =>
  prior('inverseGamma', {
    bounds: HALF_LINE,
    parameters: { shape: [shape, POSITIVE], scale: [scale, POSITIVE] },
    typical: (p) => p.scale / p.shape,
    logDensity: (t) =>
      t.shape
        .mul(t.scale.log())
        .sub(lgamma(t.shape))
        .sub(t.shape.add(1).mul(t.x.log()))
        .sub(t.scale.div(t.x)),
  });

export const exponential = (rate: Numbers): Prior =>
  prior('exponential', {
    bounds: HALF_LINE,
    parameters: { rate: [rate, POSITIVE] },
    typical: (p) => Math.LN2 / p.rate,
    logDensity: (t) => t.rate.log().sub(t.rate.mul(t.x)),
  });

export const beta = (a: Numbers, b: Numbers): Prior =>
  prior('beta', {
    bounds: [0, 1],
    parameters: { a: [a, POSITIVE], b: [b, POSITIVE] },
    typical: (p) => p.a / (p.a + p.b),
    logDensity(t) {
      const normaliser = lgamma(t.a.add(t.b)).sub(lgamma(t.a)).sub(lgamma(t.b));
      return normaliser.add(t.a.sub(1).mul(t.x.log())).add(t.b.sub(1).mul(t.x.neg().log1p()));
    },
  });

/** The bounds are numbers, shared by all elements. */
export function uniform(lower: number, upper: number): Prior {
  if (!Number.isFinite(lower)) throw misuse('priors.uniform: lower', 'a finite number', lower);
  if (!Number.isFinite(upper) || upper <= lower)
    throw misuse('priors.uniform: upper', `a finite number above ${lower}`, upper);
  const made = prior('uniform', {
    bounds: [lower, upper],
    parameters: { width: [upper - lower, POSITIVE] },
    typical: () => (lower + upper) / 2,
    logDensity: (t) => t.x.zerosLike().sub(t.width.log()),
  });
  return { ...made, ...named('uniform', lower, upper) };
}

/** The log determinant, as the product of the pivots of Gaussian elimination. */
function logDeterminant(matrix: Tensor): Tensor {
  const pivot = matrix.slice([0, 0], [1, 1]);
  if (matrix.size === 1) return pivot.log().sum();
  const explained = matrix.slice([1, 0], [-1, 1]).mul(matrix.slice([0, 1], [1, -1]).div(pivot));
  return logDeterminant(matrix.slice([1, 1]).sub(explained)).add(pivot.log().sum());
}

/** On k × k correlation matrices, in proportion to det^(eta − 1). An eta of 1 is uniform, and more favours zeros. */
export function lkj(k: number, eta: number): Prior & { readonly correlation: number } {
  wholeFrom(1)('priors.lkj: k', k);
  positive('priors.lkj: eta', eta);
  const indices = [...Array(k).keys()];
  // A partial correlation given j other variables is Beta(b, b) on (−1, 1), and there are k − 1 − j of them.
  const counts = indices.map((j) => k - 1 - j);
  const b = indices.map((j) => eta + Math.max(k - 2 - j, 0) / 2);
  return {
    lower: -1,
    upper: 1,
    correlation: k,
    ...named('lkj', k, eta),
    typical: indices.map((i) => indices.map((j) => Number(i === j))),
    logDensity: (x) =>
      apply('priors.lkj', { x, b, counts }, (t) => {
        if (!sameShape(t.x.shape, [k, k]))
          throw new TypeError(`x must have shape [${k}, ${k}], but has ${showShape(t.x.shape)}.`);
        const logBeta = lgamma(t.b)
          .mul(2)
          .sub(lgamma(t.b.mul(2)));
        const logVolume = t.b.mul(2).sub(1).mul(constant(Math.LN2)).add(logBeta).mul(t.counts).sum();
        return eta === 1
          ? logVolume.neg()
          : logDeterminant(t.x)
              .mul(constant(eta - 1))
              .sub(logVolume);
      }),
  };
}

/** On a simplex, with a concentration for each weight. All ones are uniform. */
export function dirichlet(concentration: Numbers): Prior & { readonly simplex: true } {
  const name = 'priors.dirichlet: concentration';
  const dense = toDense(name, concentration);
  if (dense.shape.length !== 1) throw misuse(name, 'an array of numbers', concentration);
  checkEntries(name, dense, POSITIVE.expected, POSITIVE.holds);
  const { values } = dense;
  return {
    lower: 0,
    upper: 1,
    simplex: true,
    ...named('dirichlet', concentration),
    typical: Array.from(values, (value) => value / sum(values)),
    logDensity: (x) =>
      apply('priors.dirichlet', { x, alpha: values }, (t) => {
        const powers = tf.where(t.alpha.equal(1), 0, t.alpha.sub(1).mul(t.x.log()));
        return powers.sub(lgamma(t.alpha)).add(lgamma(t.alpha.sum()).div(values.length));
      }),
  };
}
