/** A spec from a formula. */
import { columnsIn, type Tabular } from '../formula/columns.js';
import type { Commentary } from '../fit/commentary.js';
import * as fields from '../library/fields/index.js';
import type { AnyShape, Scalar } from '../library/gaussian-process.js';
import { LIKELIHOOD_NAMES, type LikelihoodName } from '../library/observation-models.js';
import type { OwnLikelihood } from '../library/observation-models/record.js';
import { described } from '../model/spec/origin.js';
import type { Data, FieldModelSpec, Fields, HyperOptions, Prior } from '../model/spec/types.js';
import type { Numbers } from '../support/arrays.js';
import * as check from '../support/checks.js';
import { summariseIntegrated } from './coefficients.js';
import { describeRegression } from './description.js';
import { explain } from './explain.js';
import { FormulaModel, OF_CATEGORIES } from './formula-model.js';
import { startedFor } from './integrated-start.js';
import { overridden } from './overridden.js';
import { checkOwnLikelihood } from './own-likelihood/options.js';
import { checkText } from './rows.js';
import type { Graph } from './terms/term.js';

export const REGRESSION_LIKELIHOODS = [...LIKELIHOOD_NAMES, ...Object.keys(OF_CATEGORIES)];

export interface RegressionOptions {
  /** In the language of R and lme4, such as `'y ~ x + (1 | g)'`. */
  readonly formula: string;
  /** Columns of numbers, text, booleans or dates, or an object for each row. Those that are not named may hold anything. */
  readonly data: Tabular;
  /** A name, or a likelihood of one's own. `'normal'` by default. */
  readonly likelihood?: LikelihoodName | 'orderedLogistic' | 'categorical' | OwnLikelihood;
  /** A formula such as `'~ x'` for the logit of the chance of an extra zero. */
  readonly zero?: string;
  /** A formula for the log of the likelihood's `sigma`, `dispersion`, `shape` or `precision`, or of one's own likelihood's `dispersion`. With a normal likelihood, `'~ 0'` means no noise. */
  readonly dispersion?: string;
  /** Each of these four is a column's name, or its numbers. A weight of 2 counts a row twice, and one of 0 leaves it out. */
  readonly weights?: string | Numbers;
  readonly trials?: string | Numbers;
  readonly exposure?: string | Numbers;
  /** 1 where the outcome is known only to lie above the value given, and −1 where below. */
  readonly censored?: string | Numbers;
  /** For a meta-analysis: each row's known sampling variance, as a column's name or its numbers. It takes the place of `sigma`. */
  readonly variances?: string | Numbers;
  /** For `bym2(area)`. */
  readonly graph?: Graph;
  /** Integrates the coefficients out, with a flat prior. */
  readonly reml?: boolean;
  /** Drops the rows with a missing value in a column that the model reads. They are an error by default. */
  readonly dropMissing?: boolean;
  /** Priors or other options, by name. These priors count in `optimize` too, and the default ones do not. */
  readonly hyper?: Record<string, Prior | HyperOptions>;
}

type Vector = HyperOptions & { shape: readonly [number] };

/** Only those of the formulas and the likelihood are there. */
type RegressionHyper = Record<'beta' | 'zero_beta' | 'dispersion_beta' | 'cutpoints', Vector> &
  Record<'sigma' | 'nu' | 'dispersion' | 'logitZero' | 'shape' | 'precision', Scalar> &
  Record<string, AnyShape>;

const checkLikelihood: check.Check = (name, value) =>
  typeof value === 'object' && value !== null
    ? checkOwnLikelihood(name, value)
    : check.oneOf(REGRESSION_LIKELIHOODS)(name, value);

const OPTION_CHECKS = {
  formula: checkText,
  data: check.anything,
  likelihood: checkLikelihood,
  zero: checkText,
  dispersion: checkText,
  weights: check.anything,
  trials: check.anything,
  exposure: check.anything,
  censored: check.anything,
  variances: check.anything,
  graph: check.checkObject,
  reml: check.boolean,
  dropMissing: check.boolean,
  hyper: check.checkObject,
};

/** From this many rows, a model with group terms and smooths alone is searched from one start, as lme4, glmmTMB and mgcv do always. */
const MANY_ROWS = 500;

function hasOneMaximum({ rows, response, predictors }: FormulaModel): boolean {
  const terms = [...predictors.values()].flatMap((predictor) => predictor.terms);
  // Extra zeros may gather at either end of a slope.
  return (
    terms.every(({ effects, description }) => effects ?? description.kind === 'smooth') &&
    !response.outcome.hasManyMaxima &&
    !predictors.get('zero')?.fixed.hasSlopes &&
    rows.frame.rows >= MANY_ROWS
  );
}

/** A spec for `createModel`, from a formula and columns of data. */
export function regression(options: RegressionOptions): FieldModelSpec<Data, RegressionHyper> {
  check.checkOptions('regression: options', options, OPTION_CHECKS);
  checkText('regression: options.formula', options.formula);
  const model = new FormulaModel(columnsIn('data', options.data), options);
  const { predictors, response, rows } = model;
  const fitted = new Map([...predictors].map(([part, predictor]) => [part, predictor.at(rows.frame)]));
  if (model.isNoiseless && options.hyper?.sigma)
    throw new TypeError(
      'An empty dispersion formula leaves no noise, so there is no sigma to give options for.',
    );
  // A user's own choice for sigma is not held to the default floor.
  const defaults = {
    ...model.hyper,
    ...(options.hyper?.sigma &&
      model.hyper.sigma &&
      response.outcome.hasNoise && { sigma: { ...model.hyper.sigma, lower: 0 } }),
  };
  const started = startedFor(model);
  const spec: FieldModelSpec<Data, RegressionHyper> = {
    data: { ...response.data },
    hyper: overridden('regression: options.hyper', defaults, options.hyper) as RegressionHyper,
    latent(h) {
      const all = Object.assign(
        {},
        ...[...predictors.values()].map((predictor) => predictor.latent(h)),
      ) as Fields;
      // A model needs a latent value. One that nothing reads changes no result.
      return Object.keys(all).length > 0 ? started(all) : { unused: fields.independent(1, 1) };
    },
    logLikelihood: (theta, h, d) => model.termsFrom(fitted, theta, h, d),
  };
  const commentary: Commentary = { hasOneMaximum: hasOneMaximum(model), explain, summariseIntegrated };
  return described(spec, describeRegression(model), { formulas: model, commentary });
}
