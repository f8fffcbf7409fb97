import type * as tf from '@tensorflow/tfjs';
import { showShape } from '../graph/node.js';
import type { SpecDescription } from '../model/spec/description.js';
import { described } from '../model/spec/origin.js';
import { censoringOf } from '../model/spec/outcomes.js';
import type { Data, HyperOptions, ModelSpec, Prior } from '../model/spec/types.js';
import { checkEntries, toDense, type Dense, type Numbers } from '../support/arrays.js';
import * as check from '../support/checks.js';
import { advised, noteOf } from '../support/notes/note.js';
import { listOf } from '../support/words.js';
import * as covariances from './covariances/index.js';
import { notesOnNormal } from './default-likelihood.js';
import { FINITE, POSITIVE } from './define.js';
import type { Extent } from './extents.js';
import { baseOf, LIKELIHOOD_NAMES, type LikelihoodName } from './observation-models.js';
import type { ObservationModel } from './observation-models/record.js';
import {
  checkTakes,
  EXTRA_COLUMNS,
  logLikelihoodOf,
  withExtraZeros,
  type ExtraColumn,
} from './observation-options.js';
import * as priors from './priors.js';

export const KERNELS = [
  'squaredExponential',
  'matern12',
  'matern32',
  'matern52',
  'rationalQuadratic',
  'periodic',
] as const;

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
  /** Roughly the period, which the periodic kernel needs. It is estimated, unless `hyper` fixes it. */
  readonly period?: number;
  /** For a binomial likelihood. */
  readonly trials?: Numbers;
  /** For counts: the population, time or expected count that multiplies the rate. */
  readonly exposure?: Numbers;
  /** For a normal, log-normal or Weibull likelihood: 1 where y is known only to lie above the value given, and −1 below. */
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
  | 'power'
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

function checkLikelihood(name: string, value: unknown): void {
  if (typeof value === 'object' && value !== null && 'logLikelihood' in value)
    throw new TypeError(
      `${name} must be a name. For a likelihood of your own, use regression with a gp(x) term.`,
    );
  check.oneOf(LIKELIHOOD_NAMES)(name, value);
}

const OPTION_CHECKS = {
  x: check.anything,
  y: check.anything,
  trials: check.anything,
  exposure: check.anything,
  censored: check.anything,
  likelihood: checkLikelihood,
  kernel: check.oneOf(KERNELS),
  isotropic: check.boolean,
  period: check.positive,
  hyper: check.checkObject,
};

/** The options with their defaults, and the columns as numbers. Those besides x have one for each row. */
interface Settings extends Required<Pick<GaussianProcessOptions, 'likelihood' | 'kernel' | 'isotropic'>> {
  readonly period?: number;
  readonly observationModel: ObservationModel;
  readonly x: Dense;
  readonly y: Float64Array;
  readonly extras: Partial<Record<ExtraColumn, Float64Array>>;
}

function readExtra(name: ExtraColumn, given: Numbers | undefined, n: number): Float64Array {
  const extra = toDense(`gaussianProcess: ${name}`, given);
  if (extra.shape.length > 1 || (extra.shape[0] ?? n) !== n) {
    throw new TypeError(
      `gaussianProcess: ${name} must be a number or have shape [${n}], but has ${showShape(extra.shape)}.`,
    );
  }
  if (name === 'exposure')
    checkEntries('gaussianProcess: exposure', extra, POSITIVE.expected, POSITIVE.holds);
  return extra.shape.length === 0 ? new Float64Array(n).fill(extra.values[0]) : extra.values;
}

function settingsOf(options: GaussianProcessOptions): Settings {
  check.checkOptions('gaussianProcess: options', options, OPTION_CHECKS);
  const { likelihood = 'normal', kernel = 'matern52', isotropic = false, period } = options;
  const x = toDense('gaussianProcess: x', options.x);
  const y = toDense('gaussianProcess: y', options.y);
  if (y.shape.length !== 1 || x.shape.length > 2 || x.shape[0] !== y.shape[0]) {
    throw new TypeError(
      `gaussianProcess: x and y must have shapes [n] or [n, d], and [n], but have ${showShape(x.shape)} and ${showShape(y.shape)}.`,
    );
  }
  checkEntries('gaussianProcess: x', x, FINITE.expected, FINITE.holds);
  if ((kernel === 'periodic') !== (period !== undefined)) {
    const error = new TypeError(
      'gaussianProcess: the periodic kernel needs a period, and no other takes one.',
    );
    throw advised(error, 'period-and-kernel', [
      period ? { option: 'period', value: false } : { option: 'period' },
    ]);
  }
  const [base, isInflated] = baseOf(likelihood);
  const hurdle = likelihood.startsWith('truncated') && likelihood.replace('truncated', 'hurdle');
  if (hurdle && y.values.includes(0)) {
    const text = `gaussianProcess: y[${y.values.indexOf(0)}] is 0, which a truncated likelihood allows only as a hurdle.`;
    throw advised(new RangeError(text), 'unsuited-likelihood', [{ option: 'likelihood', value: hurdle }]);
  }
  const given = EXTRA_COLUMNS.filter((key) => options[key] !== undefined);
  for (const key of given) checkTakes(`gaussianProcess: the ${likelihood} likelihood`, base, key);
  const read = base.size === 'trials' ? [base.size] : given;
  return {
    likelihood,
    kernel,
    isotropic,
    period,
    observationModel: isInflated ? withExtraZeros(base) : base,
    x,
    y: y.values,
    extras: Object.fromEntries(read.map((key) => [key, readExtra(key, options[key], y.shape[0])])),
  };
}

function extentOf({ observationModel, y, extras }: Settings): Extent {
  const ones = y.map(() => 1);
  const size = extras.trials ?? extras.exposure ?? ones;
  const offset = new Float64Array(y.length);
  return observationModel.extent({ y, size, offset, weights: ones }, observationModel.link);
}

/** Options that name no prior keep the default one, and so its bounds. */
const overDefault = (standard: Prior | HyperOptions, chosen: HyperOptions): HyperOptions => ({
  prior: 'logDensity' in standard ? standard : standard.prior,
  ...chosen,
});

function hyperOf(
  settings: Settings,
  choices: GaussianProcessOptions['hyper'] = {},
): Record<string, HyperOptions> {
  const { observationModel, kernel, isotropic, period, x, y } = settings;
  const extent = extentOf(settings);
  const defaults: Record<string, Prior | HyperOptions> = {
    mean: priors.normal(extent.centre, 2 * extent.spread),
    alpha: priors.halfNormal(1.5 * extent.spread),
    // The periodic kernel's rho is a share of the period, and has no units.
    rho: period ? priors.logNormal(0, 1) : lengthScalePrior(x, isotropic),
    ...(period && { period: priors.logNormal(Math.log(period), 0.05) }),
    ...(kernel === 'rationalQuadratic' && { kernelShape: priors.logNormal(0, 1) }),
    ...observationModel.priors?.(extent),
  };
  check.checkKeys('gaussianProcess: options.hyper', choices, Object.keys(defaults));
  const scaledToY = ['alpha', observationModel.dispersion ?? []].flat().filter((name) => !choices[name]);
  if (extent.isConstant && scaledToY.length > 0) {
    const error = new RangeError(
      `gaussianProcess: y does not vary (${y.length > 1 ? 'every' : 'its one'} value is ${y[0]}), so there is nothing to fit, ` +
        `and no scale for the prior${scaledToY.length > 1 ? 's' : ''} of ${listOf(scaledToY)}. It may be the wrong column.`,
    );
    throw advised(error, 'constant-outcome');
  }
  const entries = Object.entries(defaults).map(([name, standard]): [string, HyperOptions] => {
    const chosen = choices[name] ?? standard;
    const shape = 'shape' in standard ? standard.shape : [];
    return [name, { shape, ...('logDensity' in chosen ? { prior: chosen } : overDefault(standard, chosen)) }];
  });
  return Object.fromEntries(entries);
}

function summaryOf({ kernel, x }: Settings, hyper: Record<string, HyperOptions>): string {
  const inputs = x.shape[1] ?? 1;
  const scales = hyper.rho.shape?.length ? 'a length scale for each' : 'one length scale for all';
  const choices = [`the ${kernel} kernel`, ...(inputs > 1 ? [`${scales} of its ${inputs} inputs`] : [])];
  return `The process has ${listOf(choices)}.`;
}

function descriptionOf(
  settings: Settings,
  hyper: Record<string, HyperOptions>,
  isDefault: boolean,
): SpecDescription {
  const { likelihood, observationModel, kernel, period, x, extras } = settings;
  const width = x.shape[1] ?? 1;
  const inputs = width > 1 ? Array.from({ length: width }, (_, axis) => `x[${axis}]`) : ['x'];
  const notes = isDefault ? notesOnNormal('the outcome', settings.y) : [];
  if (period)
    notes.push(noteOf('period-estimated', `The period of ${period} is only a start: the fit estimates it.`));
  if (extras.censored) notes.push(noteOf('censoring', censoringOf(extras.censored)));
  return {
    kind: 'gaussianProcess',
    likelihood: {
      name: likelihood,
      link: observationModel.link.name,
      isDefault,
      isDiscrete: Boolean(observationModel.isDiscrete),
    },
    kernel,
    columns: ['y', ...inputs, ...Object.keys(extras)].map((name) => ({ name, kind: 'numbers' })),
    terms: [{ text: 'gp(x)', field: 'theta', kind: 'gp', summary: summaryOf(settings, hyper) }],
    notes,
  };
}

/** A spec for `createModel`, with weak priors scaled to the data. θ is the latent function, its mean included. */
export function gaussianProcess<X extends Numbers>(
  options: GaussianProcessOptions<X>,
): ModelSpec<Data, ProcessHyper<X>> {
  const settings = settingsOf(options);
  const { observationModel, kernel, extras } = settings;
  const hyper = hyperOf(settings, options.hyper);
  const termsAt = logLikelihoodOf(observationModel, extras);
  const columns = ['x', 'y', ...Object.keys(extras)] as ('x' | 'y' | ExtraColumn)[];
  const spec: ModelSpec<Data, ProcessHyper<X>> = {
    data: Object.fromEntries(columns.map((name) => [name, options[name] as Numbers])),
    hyper: hyper as ProcessHyper<X>,
    mean: (h) => h.mean,
    covariance: (h, a, b): tf.Tensor =>
      covariances[kernel](a.x, b.x, h.alpha, h.rho, h.period ?? h.kernelShape),
    logLikelihood(theta, h, d) {
      // New data may bring an exposure that the fit had none of, but may not leave out one that it had.
      const isExposed = observationModel.size === 'exposure' && ('exposure' in extras || 'exposure' in d);
      return termsAt(isExposed ? theta.add(d.exposure.log()) : theta, h, d);
    },
  };
  return described(spec, descriptionOf(settings, hyper, options.likelihood === undefined), {
    options: { ...options },
  });
}
