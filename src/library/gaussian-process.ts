import type * as tf from '@tensorflow/tfjs';
import { showShape } from '../graph/node.js';
import { SpecMap } from '../model/spec/spec-map.js';
import type { Data, HyperOptions, ModelSpec, Prior } from '../model/spec/types.js';
import { checkEntries, toDense, type Dense, type Numbers } from '../support/arrays.js';
import * as check from '../support/checks.js';
import { listOf } from '../support/words.js';
import * as covariances from './covariances/index.js';
import { FINITE, POSITIVE } from './define.js';
import {
  fullNameOf,
  OBSERVATION_MODELS,
  SHORT_NAMES,
  type LikelihoodName,
  type ObservationModel,
} from './observation-models.js';
import * as priors from './priors.js';

export const KERNELS = [
  'squaredExponential',
  'matern12',
  'matern32',
  'matern52',
  'rationalQuadratic',
  'periodic',
] as const;

export const LIKELIHOOD_NAMES = [...Object.keys(SHORT_NAMES), ...Object.keys(OBSERVATION_MODELS)];

export interface GaussianProcessOptions<X extends Numbers = Numbers> {
  /** `[n]`, or `[n, d]` with a row per observation. */
  readonly x: X;
  readonly y: ArrayLike<number>;
  /** `'normal'` by default. */
  readonly likelihood?: LikelihoodName;
  /** `'matern52'` by default. */
  readonly kernel?: (typeof KERNELS)[number];
  /** One length scale for all columns of x, as on a map. By default each has its own. */
  readonly isotropic?: boolean;
  /** Roughly the period, which the periodic kernel needs. */
  readonly period?: number;
  /** For a binomial likelihood. */
  readonly trials?: Numbers;
  /** For counts: the population, time or expected count that multiplies the rate. */
  readonly exposure?: Numbers;
  /** For a Weibull likelihood: 1 where the event is known only to come later. */
  readonly censored?: Numbers;
  /** Replaces the default priors, by name. */
  readonly hyper?: Record<string, Prior | HyperOptions>;
}

export type Scalar = HyperOptions & { shape: readonly [] };
export type AnyShape = HyperOptions & { shape: readonly number[] };
type ScalarName =
  | 'mean'
  | 'alpha'
  | 'sigma'
  | 'nu'
  | 'dispersion'
  | 'logitZero'
  | 'shape'
  | 'precision'
  | 'period'
  | 'kernelShape';

/** Only those of the likelihood and kernel are there. `rho` is an array if x has several columns and is not isotropic. */
type ProcessHyper<X> = Record<ScalarName, Scalar> & {
  rho: X extends ArrayLike<number> ? Scalar : AnyShape;
} & Record<string, AnyShape>;

/** A length scale of a quarter of the inputs' range, give or take a factor of e. */
export function lengthScalePrior({ values, shape: [, d = 1] }: Dense, isotropic: boolean): HyperOptions {
  const ranges = Array.from({ length: d }, (_, axis) => {
    const column = values.filter((__, i) => i % d === axis).sort();
    return column[column.length - 1] - column[0];
  });
  const centre = (range: number): number => Math.log((range || 1) / 4);
  if (isotropic || d === 1) return { prior: priors.logNormal(centre(Math.max(...ranges)), 1) };
  return { prior: priors.logNormal(ranges.map(centre), 1), shape: [d] };
}

function readExtra(
  options: GaussianProcessOptions,
  { reads }: ObservationModel,
  n: number,
): Dense | undefined {
  for (const key of ['trials', 'exposure', 'censored'] as const) {
    if (key !== reads && options[key] !== undefined) {
      throw new TypeError(
        `gaussianProcess: the ${options.likelihood ?? 'normal'} likelihood takes no ${key}.`,
      );
    }
  }
  if (!reads || (reads !== 'trials' && options[reads] === undefined)) return undefined;
  const extra = toDense(`gaussianProcess: ${reads}`, options[reads]);
  if (extra.shape.length > 1 || (extra.shape[0] ?? n) !== n) {
    throw new TypeError(
      `gaussianProcess: ${reads} must be a number or have shape [${n}], but has ${showShape(extra.shape)}.`,
    );
  }
  if (reads === 'exposure')
    checkEntries('gaussianProcess: exposure', extra, POSITIVE.expected, POSITIVE.holds);
  return extra;
}

/** Of the specs that `gaussianProcess` made, for `predict`. */
export const likelihoodNames = new SpecMap<LikelihoodName>();

/** A spec for `createModel`, with weak priors scaled to the data. θ is the latent function, its mean included. */
export function gaussianProcess<X extends Numbers>(
  options: GaussianProcessOptions<X>,
): ModelSpec<Data, ProcessHyper<X>> {
  check.checkOptions('gaussianProcess: options', options, {
    ...{
      x: check.anything,
      y: check.anything,
      trials: check.anything,
      exposure: check.anything,
      censored: check.anything,
    },
    likelihood: check.oneOf(LIKELIHOOD_NAMES),
    kernel: check.oneOf(KERNELS),
    isotropic: check.boolean,
    period: check.positive,
    hyper: check.checkObject,
  });
  const { likelihood = 'normal', kernel = 'matern52', isotropic = false, period } = options;
  const [x, y] = [toDense('gaussianProcess: x', options.x), toDense('gaussianProcess: y', options.y)];
  if (y.shape.length !== 1 || x.shape.length > 2 || x.shape[0] !== y.shape[0]) {
    throw new TypeError(
      `gaussianProcess: x and y must have shapes [n] or [n, d], and [n], but have ${showShape(x.shape)} and ${showShape(y.shape)}.`,
    );
  }
  checkEntries('gaussianProcess: x', x, FINITE.expected, FINITE.holds);
  if ((kernel === 'periodic') !== (period !== undefined)) {
    throw new TypeError('gaussianProcess: the periodic kernel needs a `period`, and no other takes one.');
  }

  const observations: ObservationModel = OBSERVATION_MODELS[fullNameOf(likelihood)];
  const { reads } = observations;
  const extra = readExtra(options, observations, y.shape[0]);
  const sizes = y.values.map((_, i) =>
    extra && reads !== 'censored' ? extra.values[i % extra.values.length] : 1,
  );
  const extent = observations.extent(y.values, sizes);
  const defaults: Record<string, Prior | HyperOptions> = {
    mean: priors.normal(extent.centre, 2 * extent.spread),
    alpha: priors.halfNormal(1.5 * extent.spread),
    // The periodic kernel's rho is a share of the period, and has no units.
    rho: period ? priors.logNormal(0, 1) : lengthScalePrior(x, isotropic),
    ...(period && { period: priors.logNormal(Math.log(period), 0.05) }),
    ...(kernel === 'rationalQuadratic' && { kernelShape: priors.logNormal(0, 1) }),
    ...observations.priors?.(extent),
  };
  check.checkKeys('gaussianProcess: options.hyper', options.hyper ?? {}, Object.keys(defaults));
  const scaledToY = ['alpha', 'sigma', 'shape', 'precision'].filter(
    (name) => name in defaults && !options.hyper?.[name],
  );
  if (extent.isConstant && scaledToY.length > 0) {
    throw new RangeError(
      `gaussianProcess: y does not vary (${y.values.length > 1 ? 'every' : 'its one'} value is ${y.values[0]}), so there is nothing to fit, ` +
        `and no scale for the priors. Check that it is the right column, or give ${listOf(scaledToY)} in \`hyper\`.`,
    );
  }
  const hyper = Object.entries(defaults).map(([name, standard]) => {
    const chosen = options.hyper?.[name] ?? standard;
    const shape = 'shape' in standard ? standard.shape : [];
    return [name, { shape, ...('logDensity' in chosen ? { prior: chosen } : overDefault(standard, chosen)) }];
  });

  const spec: ModelSpec<Data, ProcessHyper<X>> = {
    data: { x: options.x, y: options.y, ...(reads && extra && { [reads]: options[reads] }) },
    hyper: Object.fromEntries(hyper) as ProcessHyper<X>,
    mean: (h) => h.mean,
    covariance: (h, a, b): tf.Tensor =>
      covariances[kernel](a.x, b.x, h.alpha, h.rho, h.period ?? h.kernelShape),
    logLikelihood(theta, h, d) {
      // New data may bring an exposure that the fit had none of, but may not leave out one that it had.
      const isExposed = reads === 'exposure' && (extra !== undefined || 'exposure' in d);
      return observations.terms(isExposed ? theta.add(d.exposure.log()) : theta, h, d);
    },
  };
  likelihoodNames.set(spec, likelihood);
  return spec;
}

/** Options that name no prior keep the default one, and so its bounds. */
const overDefault = (standard: Prior | HyperOptions, chosen: HyperOptions): HyperOptions => ({
  prior: 'logDensity' in standard ? standard : standard.prior,
  ...chosen,
});
