/** What the analyses of a regression start from. */
import { Fit } from '../../fit/fit.js';
import type { Optimum } from '../../fit/optimum.js';
import { solveOptimum } from '../../fit/subject.js';
import type { ModelParts } from '../../model/compiled/parts.js';
import { notMadeBy } from '../../model/spec/origin.js';
import { noteOf, Notes, type Note } from '../../support/notes/note.js';
import { formulasOf, type FormulaModel } from '../formula-model.js';
import { samplingOfField } from './of-field.js';
import { samplingOfHyperparameters } from './of-hyperparameters.js';
import { isLinearNormal, type Sampling } from './sampling.js';

export function formulaModelOf({ spec }: ModelParts, caller: string): FormulaModel {
  const found = formulasOf(spec);
  if (found) return found;
  throw notMadeBy('regression()', caller, spec);
}

/** Throws unless the subject is an optimum of this model. `what` is a plural, such as "Tests of terms". */
export async function ownOptimum(
  parts: ModelParts,
  subject: unknown,
  what: string,
  signal?: AbortSignal,
): Promise<Optimum> {
  if (Fit.contentsOf(subject)) throw new TypeError(`${what} belong to an optimum, and not to a posterior.`);
  await solveOptimum(parts, subject as Optimum, signal, 'value');
  return subject as Optimum;
}

/** Satterthwaite's where the outcome is normal, and otherwise Wald's. The main formula must have coefficients. */
export async function samplingOf(
  parts: ModelParts,
  optimum: Optimum,
  caller: string,
  signal?: AbortSignal,
): Promise<Sampling> {
  const formulas = formulaModelOf(parts, caller);
  const { main, mains } = formulas;
  const keys = mains.map(({ beta }) => beta as string);
  const options = { caller, isConditional: isLinearNormal(formulas), signal };
  return main.reml
    ? await samplingOfField(parts, optimum, options)
    : samplingOfHyperparameters(parts, optimum, keys, options);
}

/** The fit's own warnings hold for all that is worked out from it. */
export const doubtsAbout = ({ notes }: Optimum | Fit): Note[] =>
  [...new Notes(notes)].filter(({ level }) => level === 'warning');

const SATTERTHWAITE = "Degrees of freedom are Satterthwaite's.";

export function noteOnDegrees(formulas: FormulaModel, sampling?: Sampling): Note {
  if (!sampling?.logRates)
    return noteOf(
      'wald-tests',
      "Tests and intervals are Wald's, which are too hopeful for an effect that rests on few groups.",
    );
  if (formulas.main.reml) return noteOf('satterthwaite', SATTERTHWAITE);
  return noteOf(
    'satterthwaite',
    `${SATTERTHWAITE} Maximum likelihood makes the errors too small in a small sample.`,
    [{ option: 'reml', value: true }],
  );
}
