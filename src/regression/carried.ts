/**
 * How a `linearPredictor` on new subjects finds the one that was fitted. A user's function makes both, and is given
 * nothing but its data, so the fitted ones are kept here while it runs.
 */
import type { Frame } from '../formula/frame.js';
import type { Predictor } from './predictor.js';

/** One formula of a model that was written by hand. */
export interface UsedFormula {
  /** Its name and its text, by which it is known in another model. */
  readonly text: string;
  readonly predictor: Predictor;
  /** The rows that it has values for. */
  readonly frame: Frame;
  /** The rows that gave it its levels, centres and columns. They are the same, unless it was carried over. */
  readonly fittedFrame: Frame;
}

let used: Set<UsedFormula> | undefined;
let carried: readonly UsedFormula[] = [];

export function noteUse(formula: UsedFormula): void {
  used?.add(formula);
}

export function formulasUsedBy(work: () => void): UsedFormula[] {
  const outer = used;
  const found = new Set<UsedFormula>();
  used = found;
  try {
    work();
    return [...found];
  } finally {
    used = outer;
  }
}

/** Undefined if several have this text, as they cannot be told apart. */
export function formulaWith(text: string, formulas: readonly UsedFormula[]): UsedFormula | undefined {
  const found = formulas.filter((formula) => formula.text === text);
  return found.length === 1 ? found[0] : undefined;
}

/** Until the result is called, a predictor that is made with the text of one of these keeps what that took from its rows. */
export function startCarrying(formulas: readonly UsedFormula[]): () => void {
  const outer = carried;
  carried = formulas;
  return () => void (carried = outer);
}

/** A series, a process or a map lays its latent values out over the fitted rows, so a formula that has one starts afresh. */
export function frameCarriedTo(text: string): Frame | undefined {
  const fitted = formulaWith(text, carried);
  const hasOnlyGroups = fitted?.predictor.terms.every(({ description }) => description.kind === 'groups');
  return hasOnlyGroups ? fitted?.fittedFrame : undefined;
}
