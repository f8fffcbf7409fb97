/** The intraclass correlation and Nakagawa's R² of a fit. */
import { valuesOverDraws, type DeriveOptions } from '../../fit/derive.js';
import { Fit } from '../../fit/fit.js';
import type { Optimum } from '../../fit/optimum.js';
import { withCompiled, type ModelParts } from '../../model/compiled/parts.js';
import { CompiledModel } from '../../model/model.js';
import type { HyperSpec, HyperValues, Model } from '../../model/spec/types.js';
import * as check from '../../support/checks.js';
import { noteOf, withMessage, type Note } from '../../support/notes/note.js';
import { printingAs } from '../../support/printing.js';
import { quantile } from '../../support/statistics.js';
import { compileCoefficients } from '../coefficients.js';
import type { FormulaModel } from '../formula-model.js';
import { conventionsOf, factsOfShares, obstacleTo, sharesAt, valuesIn, type Shares } from './shares.js';
import { doubtsAbout, formulaModelOf, ownOptimum, samplingOf } from './subject.js';

export interface ExplainedVariance extends Shares {
  readonly notes: Note[];
  readonly message?: string;
}

export interface ExplainedVarianceOptions extends Pick<DeriveOptions, 'signal'> {
  /** For a fit: how many of its draws to use, evenly spaced, and the seed for θ. 400, and the fit's, by default. */
  readonly hyperDraws?: number;
  readonly seed?: number;
}

/** Each takes a pass over the rows, and under REML a solve. */
const USUAL_DRAWS = 400;

async function ofDraws(
  parts: ModelParts,
  formulas: FormulaModel,
  fit: Fit,
  options: ExplainedVarianceOptions,
): Promise<Shares> {
  const draws = await withCompiled(parts, 'values of coefficients', compileCoefficients, (derived) =>
    valuesOverDraws(parts, derived, fit, { ...options, hyperDraws: options.hyperDraws ?? USUAL_DRAWS }),
  );
  const all = draws.map(({ hyper, values }) =>
    sharesAt(formulas, parts.hyper.unflatten(hyper) as HyperValues<HyperSpec>, values[0]),
  );
  const median = (of: (shares: Shares) => number): number => quantile(Float64Array.from(all, of).sort(), 0.5);
  return {
    ...all[0],
    icc: median(({ icc }) => icc),
    marginalR2: median(({ marginalR2 }) => marginalR2),
    conditionalR2: median(({ conditionalR2 }) => conditionalR2),
    variances: {
      fixed: median(({ variances }) => variances.fixed),
      groups: median(({ variances }) => variances.groups),
      residual: median(({ variances }) => variances.residual),
    },
  };
}

async function ofOptimum(
  parts: ModelParts,
  formulas: FormulaModel,
  subject: unknown,
  { signal }: ExplainedVarianceOptions,
): Promise<Shares> {
  const optimum = await ownOptimum(parts, subject, 'Estimates', signal);
  const { beta, reml } = formulas.main;
  const estimates =
    beta && reml
      ? (await samplingOf(parts, optimum, 'explainedVariance', signal)).estimates
      : Float64Array.from(beta ? valuesIn(optimum.hyper, beta) : []);
  return sharesAt(formulas, optimum.hyper, estimates);
}

/** For a formula whose latent terms are all group terms. For a posterior, each number is the median of its draws. */
export async function explainedVariance<H extends HyperSpec>(
  model: Model<H>,
  subject: Optimum<H> | Fit,
  options: ExplainedVarianceOptions = {},
): Promise<ExplainedVariance> {
  const parts = CompiledModel.partsOf(model);
  const formulas = formulaModelOf(parts, 'explainedVariance');
  check.checkOptions('options', options, {
    hyperDraws: check.wholeFrom(2),
    seed: check.seed,
    signal: check.WATCHING.signal,
  });
  const obstacle = obstacleTo(formulas);
  if (obstacle) throw new TypeError(`This model has no intraclass correlation or R², as ${obstacle}.`);
  const fit = Fit.contentsOf(subject) && (subject as Fit);
  const shares = fit
    ? await ofDraws(parts, formulas, fit, options)
    : await ofOptimum(parts, formulas, subject, options);
  const sentences = [...conventionsOf(formulas), ...(fit ? ['Each number is the median of its draws.'] : [])];
  const notes = [...sentences.map((text) => noteOf('shares-of-variance', text)), ...doubtsAbout(subject)];
  return printingAs({ ...shares, ...withMessage(notes) }, () => ({
    facts: factsOfShares(shares, formulas.main.terms.length > 0),
    tables: [],
    notes,
  }));
}
