/** How the solvers in a likelihood make its search take fewer starts by default. */
import type { ModelParts } from '../model/compiled/parts.js';
import type { NoteCode } from '../support/notes/note.js';

const says = ({ problem }: ModelParts, code: NoteCode): boolean =>
  problem.notesOnLikelihood.some((note) => note.code === code);

export const hasEquations = (parts: ModelParts): boolean => says(parts, 'adaptive-steps');

/** As a pharmacometrician gives them, to pick one of the maxima that swapped rates make. */
export const hasAllInits = (parts: ModelParts): boolean =>
  says(parts, 'dosing-records') && parts.hyper.list.every(({ init, isFixed }) => init || isFixed);

/** The candidates for other starts lie far out, where solvers take hundreds of times as long. */
export const hasSolver = (parts: ModelParts): boolean => says(parts, 'dosing-records') || hasEquations(parts);

export const takesOneStart = (parts: ModelParts): boolean =>
  hasAllInits(parts) || hasEquations(parts) || parts.problem.kinked.length > 0;

export function reasonForFewerStarts(parts: ModelParts): string {
  if (hasAllInits(parts)) return 'As every value of this dosing model has an init';
  return hasSolver(parts)
    ? 'As this model is slow to solve far from its estimates'
    : 'To save time on a large model';
}
