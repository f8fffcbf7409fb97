/** A spec from a formula. */
import { columnsIn, type Cell } from '../formula/columns.js';
import { commentaries } from '../fit/commentary.js';
import * as fields from '../library/fields/index.js';
import { LIKELIHOOD_NAMES, type AnyShape, type Scalar } from '../library/gaussian-process.js';
import type { LikelihoodName } from '../library/observation-models.js';
import type { Data, FieldModelSpec, Fields, HyperOptions, Prior } from '../model/spec/types.js';
import type { Numbers } from '../support/arrays.js';
import * as check from '../support/checks.js';
import { explain } from './explain.js';
import { FormulaModel, formulaModels } from './formula-model.js';
import { termsOf } from './likelihood.js';
import { overridden } from './overridden.js';
import { checkText } from './rows.js';
import type { Graph } from './terms/term.js';

export const REGRESSION_LIKELIHOODS = [...LIKELIHOOD_NAMES, 'orderedLogistic'];

export interface RegressionOptions {
  /** In the language of R and lme4, such as `'y ~ x + (1 | g)'`. */
  readonly formula: string;
  /** Columns of numbers, text, booleans or dates. Those that are not named may hold anything. */
  readonly data: Readonly<Record<string, Cell | ArrayLike<Cell>>>;
  /** `'normal'` by default. */
  readonly likelihood?: LikelihoodName | 'orderedLogistic';
  /** A formula such as `'~ x'` for the logit of the chance of an extra zero. */
  readonly zero?: string;
  /** A formula for the log of the likelihood's `sigma`, `dispersion`, `shape` or `precision`. */
  readonly dispersion?: string;
  /** Each of these four is a column's name, or its numbers. A weight of 2 counts a row twice. */
  readonly weights?: string | Numbers;
  readonly trials?: string | Numbers;
  readonly exposure?: string | Numbers;
  /** 1 where the outcome is known only to lie above the value given, and −1 where below. */
  readonly censored?: string | Numbers;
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

const OPTION_CHECKS = {
  ...{ formula: checkText, data: check.anything, likelihood: check.oneOf(REGRESSION_LIKELIHOODS) },
  ...{ zero: checkText, dispersion: checkText },
  ...{ weights: check.anything, trials: check.anything, exposure: check.anything, censored: check.anything },
  ...{ graph: check.checkObject, reml: check.boolean, dropMissing: check.boolean, hyper: check.checkObject },
};

/** From this many rows, a log-concave likelihood with group terms alone is searched from one start, as lme4 does always. */
const MANY_ROWS = 1000;

function hasOneMaximum({ rows, response, predictors, main }: FormulaModel): boolean {
  const isOrdinary = predictors.size === 1 && main.terms.every(({ effects }) => effects);
  return isOrdinary && Boolean(response.outcome.isConcave) && rows.frame.rows >= MANY_ROWS;
}

/** `howToDrop` names the way to have incomplete rows dropped, for one who has not. */
export function regressionSpec(
  options: RegressionOptions,
  howToDrop: string,
): FieldModelSpec<Data, RegressionHyper> {
  check.checkOptions('regression: options', options, OPTION_CHECKS);
  checkText('regression: options.formula', options.formula);
  const advice = options.dropMissing ? undefined : `Fill them in, or ${howToDrop} to leave those rows out.`;
  const model = new FormulaModel(columnsIn('data', options.data), options, advice);
  const { predictors, response, rows } = model;
  const fitted = new Map([...predictors].map(([part, predictor]) => [part, predictor.at(rows.frame)]));
  // A user's own choice for sigma is not held to the default floor.
  const defaults = {
    ...model.hyper,
    ...(options.hyper?.sigma && model.hyper.sigma && { sigma: { ...model.hyper.sigma, lower: 0 } }),
  };
  const spec: FieldModelSpec<Data, RegressionHyper> = {
    data: { ...response.data },
    hyper: overridden('regression: options.hyper', defaults, options.hyper) as RegressionHyper,
    latent(h) {
      const all = Object.assign(
        {},
        ...[...predictors.values()].map((predictor) => predictor.latent(h)),
      ) as Fields;
      // A model needs a latent value. One that nothing reads changes no result.
      return Object.keys(all).length > 0 ? all : { unused: fields.independent(1, 1) };
    },
    logLikelihood: (theta, h, d) =>
      termsOf(
        response,
        fitted.get('mean')?.mean(theta, h) as typeof d.y,
        model.parametersFrom(fitted, theta, h),
        d,
      ),
  };
  formulaModels.set(spec, model);
  commentaries.set(spec, { notes: [...rows.frame.notes], hasOneMaximum: hasOneMaximum(model), explain });
  return spec;
}

/** A spec for `createModel`, from a formula and columns of data. */
export const regression = (options: RegressionOptions): FieldModelSpec<Data, RegressionHyper> =>
  regressionSpec(options, 'pass `dropMissing: true`');
