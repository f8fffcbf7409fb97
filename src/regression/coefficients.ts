/** A regression's coefficients, and the values of its latent terms, by name. */
import type { Tensor } from '@tensorflow/tfjs';
import { summarise, type Summary } from '../draws/convergence.js';
import { derive, drawsThatFit, valuesOverDraws, type DeriveOptions, type Quantity } from '../fit/derive.js';
import type { Fit } from '../fit/fit.js';
import type { Optimum } from '../fit/optimum.js';
import { withCompiled, type ModelParts } from '../model/compiled/parts.js';
import { CompiledModel } from '../model/model.js';
import { Derived } from '../model/prediction/derived.js';
import type { FieldModel, HyperSpec, Model } from '../model/spec/types.js';
import * as check from '../support/checks.js';
import { listOf } from '../support/words.js';
import { fill } from '../trace/primitives.js';
import {
  combinationsOf,
  intervalOf,
  isLinearNormal,
  pValueOf,
  unitRows,
  type Estimated,
} from './analysis/sampling.js';
import { formulaModelOf, ownOptimum, samplingOf } from './analysis/subject.js';
import { formulasOf, isSide, type FormulaModel } from './formula-model.js';
import { checkText } from './rows.js';
import type { Named } from './terms/term.js';

export interface Coefficient {
  readonly name: string;
  readonly estimate: number;
  /** For a fit, the posterior sd. NaN if the data do not determine the estimate. */
  readonly standardError: number;
  readonly lower: number;
  readonly upper: number;
  /** With the option `df`: the degrees of freedom, and the two-sided t test against 0. */
  readonly df?: number;
  readonly pValue?: number;
}

export type TestedCoefficient = Required<Coefficient>;

export interface CoefficientOptions extends Omit<DeriveOptions, 'at'> {
  /** In place of the main formula's: `'zero'`, `'dispersion'`, `'cutpoints'`, or one of `model.fields` for each group's effects. */
  readonly of?: string;
  /** For an optimum with a normal likelihood: lmerTest's errors, with t intervals and tests. */
  readonly df?: 'satterthwaite';
  /** Gives odds ratios under the logit link, and rate ratios under the log link. */
  readonly exponentiate?: boolean;
}

interface Block {
  names(): readonly string[];
  value(theta: Named, h: Named): Tensor;
}

function blocksOf(formulas: FormulaModel): Map<string | undefined, Block> {
  const { predictors } = formulas;
  const { cutpoints } = formulas.hyper;
  const blocks = new Map<string | undefined, Block>();
  for (const { terms } of predictors.values())
    for (const term of terms)
      blocks.set(term.key, { names: () => term.labels(), value: (theta) => theta[term.key].flatten() });
  blocks.set(undefined, {
    names: () => formulas.coefficientNames,
    value: (theta, h) => formulas.coefficientsFrom(theta, h),
  });
  for (const [part, predictor] of predictors)
    if (isSide(part))
      blocks.set(part, {
        names: () => predictor.fixed.parametric,
        value: (theta, h) => predictor.coefficients(theta, h),
      });
  if (cutpoints)
    blocks.set('cutpoints', { names: () => cutpoints.labels ?? [], value: (_, h) => h.cutpoints });
  return blocks;
}

function rowsOf(
  names: readonly string[],
  { estimate, standardError, lower, upper }: Record<keyof Quantity, ArrayLike<number>>,
): Coefficient[] {
  return names.map((name, i) => ({
    name,
    estimate: estimate[i],
    standardError: standardError[i],
    lower: lower[i],
    upper: upper[i],
  }));
}

/** The main formula's coefficients as a function of θ, which is what they are under REML. With none, it gives one 0. */
export function compileCoefficients(parts: ModelParts): Derived {
  const formulas = formulaModelOf(parts, 'coefficients');
  const values = (theta: Named, h: Named): Tensor =>
    formulas.coefficientNames.length > 0 ? formulas.coefficientsFrom(theta, h) : fill(0, [1]);
  return new Derived(parts, (theta, h) => ({ values: values(theta as Named, h) }), parts.data);
}

/** The draws that a posterior's coefficients under REML come from. Each takes a solve. */
const MOST_DRAWS = 1000;

export async function summariseIntegrated(
  parts: ModelParts,
  fit: Fit,
  signal?: AbortSignal,
): Promise<Record<string, Summary> | undefined> {
  const formulas = formulasOf(parts.spec);
  if (!formulas?.main.reml || !formulas.main.beta) return undefined;
  const hyperDraws = Math.min(MOST_DRAWS, drawsThatFit(parts.problem.latentSize));
  const draws = await withCompiled(parts, 'values of coefficients', compileCoefficients, (derived) =>
    valuesOverDraws(parts, derived, fit, { hyperDraws, signal }),
  );
  // The chains are run together, so there is no R-hat.
  const summaryOf = (j: number): Summary => ({
    ...summarise([draws.map(({ values }) => values[0][j])]),
    rhat: NaN,
  });
  return Object.fromEntries(formulas.coefficientNames.map((name, j) => [name, summaryOf(j)]));
}

/** The main formula's, each with its test: Satterthwaite's where the outcome is normal, and otherwise Wald's. */
export async function testedCoefficients(
  parts: ModelParts,
  optimum: Optimum,
  { level = 0.95, signal }: Pick<DeriveOptions, 'level' | 'signal'> = {},
): Promise<TestedCoefficient[]> {
  const { coefficientNames: names, coefficientPlaces } = formulaModelOf(parts, 'coefficients');
  const sampling = await samplingOf(parts, optimum, 'coefficients', signal);
  const units = unitRows(sampling.estimates.length);
  const found = await combinationsOf(
    sampling,
    coefficientPlaces.map((place) => units[place]),
  );
  return found.map((each, j) => withTest(names[j], each, level));
}

export function withTest(name: string, estimated: Estimated, level = 0.95): TestedCoefficient {
  const { estimate, standardError, df } = estimated;
  return { name, estimate, standardError, ...intervalOf(estimated, level), df, pValue: pValueOf(estimated) };
}

/** The interval's ends are carried over, and the error is by the delta method. */
export const exponentiated = <Row extends Coefficient>(row: Row): Row => ({
  ...row,
  estimate: Math.exp(row.estimate),
  standardError: Math.exp(row.estimate) * row.standardError,
  lower: Math.exp(row.lower),
  upper: Math.exp(row.upper),
});

const OPTION_CHECKS: Record<keyof CoefficientOptions, check.Check> = {
  of: checkText,
  df: check.oneOf(['satterthwaite']),
  exponentiate: check.boolean,
  level: check.probability,
  hyperDraws: check.anything,
  seed: check.anything,
  ...check.WATCHING,
};

function checkSatterthwaite(formulas: FormulaModel, of?: string): void {
  if (of !== undefined)
    throw new TypeError(
      "Satterthwaite's degrees of freedom are for the coefficients of the main formula alone.",
    );
  if (!isLinearNormal(formulas))
    throw new TypeError(
      "Satterthwaite's degrees of freedom need a normal or log-normal likelihood, with no censoring and no latent terms in its dispersion.",
    );
}

/** A row for each coefficient, in the order of R's `model.matrix`. By default the numbers are those that `derive` would give. */
export async function coefficients<H extends HyperSpec>(
  model: Model<H>,
  subject: Optimum<H> | Fit,
  options: CoefficientOptions = {},
): Promise<Coefficient[]> {
  const parts = CompiledModel.partsOf(model);
  const formulas = formulaModelOf(parts, 'coefficients');
  const blocks = blocksOf(formulas);
  check.checkOptions('options', options, OPTION_CHECKS);
  const { of, df, exponentiate, ...rest } = options;
  const block = blocks.get(of);
  const choices = [...blocks.keys()].flatMap((key) => (key ? JSON.stringify(key) : []));
  if (!block)
    throw check.misuse(
      'options.of',
      choices.length > 0 ? `one of ${listOf(choices, 12)}` : 'left out for this model',
      of,
    );
  if (df) checkSatterthwaite(formulas, of);
  const names = block.names();
  if (names.length === 0) return [];
  const scaled = (rows: Coefficient[]): Coefficient[] => (exponentiate ? rows.map(exponentiated) : rows);
  if (df) {
    const optimum = await ownOptimum(parts, subject, 'Degrees of freedom', rest.signal);
    return scaled(await testedCoefficients(parts, optimum, rest));
  }
  const { values } = await derive(
    model as FieldModel<H>,
    subject,
    (theta, h) => ({ values: block.value(theta, h) }),
    rest,
  );
  return scaled(rowsOf(names, values as Record<keyof Quantity, number[]>));
}
