/** A regression's coefficients, and the values of its latent terms, by name. */
import type { Tensor } from '@tensorflow/tfjs';
import { atOptimum, derive, type DeriveOptions, type Quantity } from '../fit/derive.js';
import type { Fit } from '../fit/fit.js';
import type { Optimum } from '../fit/optimum.js';
import { withCompiled, type ModelParts } from '../model/compiled/parts.js';
import { CompiledModel } from '../model/model.js';
import { Derived } from '../model/prediction/derived.js';
import { notMadeBy } from '../model/spec/origin.js';
import type { FieldModel, HyperSpec, Model } from '../model/spec/types.js';
import * as check from '../support/checks.js';
import { listOf } from '../support/words.js';
import { formulasOf, type FormulaModel } from './formula-model.js';
import { checkText } from './rows.js';
import type { Named } from './terms/term.js';

export interface Coefficient {
  readonly name: string;
  readonly estimate: number;
  /** For a fit, the posterior sd. NaN if the data do not determine the estimate. */
  readonly standardError: number;
  readonly lower: number;
  readonly upper: number;
}

export interface CoefficientOptions extends Omit<DeriveOptions, 'at'> {
  /** In place of the main formula's: `'zero'`, `'dispersion'`, `'cutpoints'`, or one of `model.fields` for each group's effects. */
  readonly of?: string;
}

function formulaModelOf(model: unknown, caller: string): FormulaModel {
  const { spec } = CompiledModel.partsOf(model);
  const found = formulasOf(spec);
  if (found) return found;
  throw notMadeBy('regression()', caller, spec);
}

interface Block {
  names(): readonly string[];
  value(theta: Named, h: Named): Tensor;
}

function blocksOf({ predictors, hyper: { cutpoints } }: FormulaModel): Map<string | undefined, Block> {
  const blocks = new Map<string | undefined, Block>();
  for (const { terms } of predictors.values())
    for (const term of terms)
      blocks.set(term.key, { names: () => term.labels(), value: (theta) => theta[term.key].flatten() });
  for (const [part, predictor] of predictors)
    blocks.set(part === 'mean' ? undefined : part, {
      names: () => predictor.fixed.names,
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

/** The main formula's coefficients as a function of θ, which is what they are under REML. */
export function compileCoefficients(parts: ModelParts): Derived {
  const { main } = formulasOf(parts.spec) as FormulaModel;
  return new Derived(parts, (theta, h) => ({ values: main.coefficients(theta as Named, h) }), parts.data);
}

/** As `coefficients` gives them, for a fit by REML that has some. */
export function integratedCoefficients(parts: ModelParts, optimum: Optimum): Promise<Coefficient[]> {
  const { names } = (formulasOf(parts.spec) as FormulaModel).main.fixed;
  return withCompiled(parts, 'coefficients', compileCoefficients, async (derived) =>
    rowsOf(names, (await atOptimum(parts, derived, optimum, {}))[0]),
  );
}

/** A row for each coefficient, in the order of R's `model.matrix`. The numbers are those that `derive` would give. */
export async function coefficients<H extends HyperSpec>(
  model: Model<H>,
  subject: Optimum<H> | Fit,
  options: CoefficientOptions = {},
): Promise<Coefficient[]> {
  const blocks = blocksOf(formulaModelOf(model, 'coefficients'));
  const passed = {
    level: check.anything,
    hyperDraws: check.anything,
    seed: check.anything,
    ...check.WATCHING,
  };
  check.checkOptions('options', options, { of: checkText, ...passed });
  const { of, ...rest } = options;
  const block = blocks.get(of);
  const choices = [...blocks.keys()].flatMap((key) => (key ? JSON.stringify(key) : []));
  if (!block)
    throw check.misuse(
      'options.of',
      choices.length > 0 ? `one of ${listOf(choices, 12)}` : 'left out for this model',
      of,
    );
  const names = block.names();
  if (names.length === 0) return [];
  const { values } = await derive(
    model as FieldModel<H>,
    subject,
    (theta, h) => ({ values: block.value(theta, h) }),
    rest,
  );
  return rowsOf(names, values as Record<keyof Quantity, number[]>);
}
