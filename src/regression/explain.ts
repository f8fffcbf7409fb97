/** What a regression adds to its optimum: plain words for a singular fit or separation, and a table to print. */
import { notesOnBounds, type Extremes } from '../fit/caveats.js';
import type { Optimum } from '../fit/optimum.js';
import { INTERCEPT } from '../formula/design.js';
import { assertUsable, descriptionOf, type ModelParts } from '../model/compiled/parts.js';
import { CompiledModel } from '../model/model.js';
import type { Model } from '../model/spec/types.js';
import { Unconstrained } from '../model/spec/unconstrained.js';
import { causeOf, noteOf, Notes, withMessage, type Note } from '../support/notes/note.js';
import { printingAs } from '../support/printing.js';
import { listOf } from '../support/words.js';
import { isLinearNormal } from './analysis/sampling.js';
import { testedCoefficients, type TestedCoefficient } from './coefficients.js';
import { categoryOf, formulasOf, type FormulaModel, type Part } from './formula-model.js';
import { notesOnNoise } from './noise.js';
import { uncentredSlopes } from './smooths/levels.js';
import { placedSmoothsOf } from './smooths/placed.js';
import { isSmooth, type SmoothTerm } from './smooths/smooth.js';
import { testedSmooths, type SmoothTest } from './smooths/smooths.js';
import { spannedEffects } from './spanned.js';
import type { LatentTerm } from './terms/term.js';
import { printoutOf, type Printout } from './printout.js';

function singularity(
  term: LatentTerm,
  part: Part,
  spanned: readonly number[],
  { atBounds }: Extremes,
): Note[] {
  const { hyper, effects } = term;
  const text = categoryOf(part) === undefined ? term.text : `${term.text} for ${part}`;
  if (!effects) return [];
  const isAtBound = (label?: string): boolean => atBounds.includes(label ?? '');
  const vanished = effects.names.filter(
    (_, j) => isAtBound(hyper[effects.sd].labels?.[j]) && !spanned.includes(j),
  );
  if (vanished.length > 0) {
    const finding = `Singular fit: in ${text}, the sd of ${listOf(vanished)} is estimated as 0, so the groups differ in that no more than chance would make them. Simplify the term.`;
    return [noteOf('singular-fit', finding, [{ option: 'prior', of: effects.sd }])];
  }
  if (spanned.length > 0 || !effects.correlation || !hyper[effects.correlation].labels?.some(isAtBound))
    return [];
  const finding = `Singular fit: the effects in ${text} are estimated as perfectly correlated, so the data cannot support them all. Simplify the term, as with ||.`;
  return [noteOf('singular-fit', finding, [{ option: 'prior', of: effects.correlation }])];
}

const singularities = ({ predictors, rows }: FormulaModel, extremes: Extremes): Note[] =>
  [...predictors].flatMap(([part, predictor]) =>
    predictor.terms.flatMap((term) =>
      singularity(term, part, spannedEffects(predictor, term, rows.frame), extremes),
    ),
  );

function separations({ response, predictors }: FormulaModel, { runningOff }: Extremes): Note[] {
  return [...predictors].flatMap(([part, { beta, fixed, hyper }]) => {
    const labels = hyper[beta ?? '']?.labels ?? [];
    const terms = new Set(fixed.terms.filter((_, j) => runningOff.has(labels[j])));
    if (terms.size > 1) terms.delete(INTERCEPT);
    if (!response.outcome.isDiscrete || part === 'dispersion' || terms.size === 0) return [];
    const cause =
      part === 'zero'
        ? 'some rows have no extra zeros, or nothing else'
        : 'some outcomes are predicted perfectly, as when a level has only zeros';
    const where = categoryOf(part) === undefined ? '' : ` for ${part}`;
    return noteOf(
      'separation',
      `Separation in ${listOf([...terms])}${where}: ${cause}. Merge levels or drop the term.`,
      [{ option: 'prior', of: beta }],
    );
  });
}

/** Of an optimum that `optimize` has just given for a regression. */
export const printoutFor = (optimum: object): Printout | undefined =>
  (optimum as { printout?: Printout }).printout;

const hasErrors = ({ hyper }: ModelParts, { status, covariance }: Optimum): boolean =>
  status === 'converged' && (covariance.names.length > 0 || new Unconstrained(hyper).elements.length === 0);

/** `notes` hears of a basis that is too small, or why there are no tests. */
async function solvedSmooths(parts: ModelParts, optimum: Optimum, notes: Note[]): Promise<SmoothTest[]> {
  if (placedSmoothsOf(parts.spec).length === 0 || !hasErrors(parts, optimum)) return [];
  try {
    const tested = await testedSmooths(parts, optimum);
    notes.push(...tested.notes);
    return tested.rows;
  } catch (error) {
    assertUsable(parts);
    const text = `The smooths have no degrees of freedom or tests, and their k was not checked. ${causeOf(error)}`;
    notes.push(noteOf('no-tests-of-smooths', text));
    return [];
  }
}

const SMOOTHS_BY_ML = noteOf(
  'smooths-by-ml',
  'Maximum likelihood tends to make a smooth too straight, and REML is the usual choice for one.',
);

/** A smooth's sd of 0 is an ordinary result, so it gets a remark in place of the warning of a bound. */
function withStraightSmooths({ spec }: ModelParts, notes: readonly Note[], { atBounds }: Extremes): Note[] {
  const labelOf = ({ hyper, sd }: SmoothTerm): string | undefined => hyper[sd].labels?.[0];
  const straight = placedSmoothsOf(spec).filter(({ term }) => atBounds.includes(labelOf(term) ?? ''));
  if (straight.length === 0) return [...notes];
  const others = atBounds.filter((name) => !straight.some(({ term }) => labelOf(term) === name));
  const text = `The data show no bend in ${listOf(
    straight.map(({ name }) => name),
    12,
  )}, so the sd of the penalised part is estimated as 0, with no standard error.`;
  return notes.flatMap((note) =>
    note.code === 'at-bound' ? [noteOf('smooth-is-straight', text), ...notesOnBounds(others)] : [note],
  );
}

/**
 * Coefficients under REML, and degrees of freedom, take some solves. If those fail, `notes` hears why. Undefined where the
 * optimum's own estimates and errors serve.
 */
async function solvedCoefficients(
  parts: ModelParts,
  formulas: FormulaModel,
  optimum: Optimum,
  notes: Note[],
): Promise<TestedCoefficient[] | undefined> {
  const { beta, reml } = formulas.main;
  const otherwise = reml ? [] : undefined;
  if (!hasErrors(parts, optimum) || !beta || !(reml || isLinearNormal(formulas))) return otherwise;
  return testedCoefficients(parts, optimum).catch((error: unknown) => {
    assertUsable(parts);
    const cause = causeOf(error);
    const what = reml ? 'coefficients' : "coefficients' degrees of freedom";
    notes.push(noteOf('no-coefficients', `The ${what} could not be worked out. ${cause}`));
    return otherwise;
  });
}

/** As in lme4 and glmmTMB, REML's AIC counts the coefficients. That holds for a changed spec too, while they are still latent. */
function restricted(model: Model, optimum: Optimum): Optimum {
  const { spec, problem } = CompiledModel.partsOf(model);
  const { main, rows } = (spec.origin as { formulas: FormulaModel }).formulas;
  if (!main.reml) return optimum;
  const count = problem.path === 'sparse' ? problem.sparse.prior.pattern.flat.length : 0;
  return {
    ...optimum,
    parameters: optimum.parameters + count,
    aic: optimum.aic + 2 * count,
    restrictedTo: main.fixed.digest(uncentredSlopes(main.terms, main.fixed, rows.frame)),
  };
}

export async function explain(model: Model, plain: Optimum, extremes: Extremes): Promise<Optimum> {
  const parts = CompiledModel.partsOf(model);
  const formulas = formulasOf(parts.spec);
  if (!formulas) return restricted(model, plain);
  const { predictors } = formulas;
  const description = descriptionOf(parts);
  const terms = [...predictors.values()].flatMap((predictor) => predictor.terms);
  const notes = [
    ...description.notes,
    // Where a search is stuck, noise can make any sd look flat.
    ...(plain.status === 'converged' ? singularities(formulas, extremes) : []),
    ...separations(formulas, extremes),
    ...(!formulas.main.reml && formulas.main.terms.some(isSmooth) ? [SMOOTHS_BY_ML] : []),
    ...(await notesOnNoise(model, formulas, plain)),
    ...(plain.status === 'converged' ? terms.flatMap((term) => term.caveatsAt?.(plain.hyper) ?? []) : []),
    ...withStraightSmooths(parts, plain.notes, extremes).filter((note) => !description.notes.includes(note)),
  ];
  const explained = { ...restricted(model, plain), notes };
  // It is made again from the notes, of which none may now be a warning.
  delete explained.message;
  return withPrintout(model, explained);
}

/** A regression's optimum with the tables that it prints. Any other is returned as it is. */
export async function withPrintout(model: Model, plain: Optimum): Promise<Optimum> {
  const parts = CompiledModel.partsOf(model);
  const formulas = formulasOf(parts.spec);
  if (!formulas || printoutFor(plain)) return plain;
  const notes = [...plain.notes];
  const tested = await solvedCoefficients(parts, formulas, plain, notes);
  const smooths = await solvedSmooths(parts, plain, notes);
  const optimum = { ...plain, ...withMessage([...new Notes(notes)]) };
  const printout = printoutOf(formulas, descriptionOf(parts), optimum, tested, smooths);
  return printingAs(Object.defineProperty(optimum, 'printout', { value: printout }), () => printout);
}
