/** The groups of a term: one column, or several that are nested or joined. */
import type { Frame } from '../../formula/frame.js';
import { errorAt, isOperation, show, type Expression } from '../../formula/syntax.js';
import { expandTerms } from '../../formula/terms.js';
import { codesAmong, interactionOf, type Factor } from '../../formula/values.js';
import type { GroupsDescription } from '../../model/spec/term-description.js';
import { noteOf, type Note } from '../../support/notes/note.js';
import { listOf } from '../../support/words.js';

export interface Grouping {
  readonly name: string;
  /** A group is a combination of their levels. */
  readonly parts: readonly Expression[];
  readonly levels: Factor;
  readonly at: (frame: Frame) => Factor;
}

function groupingBy(parts: readonly Expression[], fitted: Frame): Grouping {
  const at = (frame: Frame): Factor => interactionOf(parts.map((part) => frame.factor(part)));
  return { name: parts.map(show).join(':'), parts, levels: at(fitted), at };
}

/** One for each term of a bar's right side, so `a/b` gives `a` and `a:b`. */
export function groupingsOf(right: Expression, fitted: Frame): Grouping[] {
  const { terms, variables } = expandTerms(right);
  if (terms.length === 0) throw errorAt(right, 'the groups must be given by a column.');
  return terms.map((term) =>
    groupingBy(
      term.map((i) => variables[i]),
      fitted,
    ),
  );
}

/** Whether it joins columns as a formula does. `10 * a + b` and `g %in% c(1, 2)` are worked out instead. */
function joinsColumns(expression: Expression): boolean {
  if (expression.kind === 'name') return true;
  if (expression.kind === 'call') return expression.name !== 'c';
  return isOperation(expression, '(', ':', '/', '+', '*', '%in%') && expression.operands.every(joinsColumns);
}

/** The same for a function's argument, which may also be arithmetic. */
export const groupingsIn = (argument: Expression, fitted: Frame): Grouping[] =>
  joinsColumns(argument) ? groupingsOf(argument, fitted) : [groupingBy([argument], fitted)];

/** Whether each level of the first occurs with only one level of the second. */
export function determines(first: Factor, second: Factor): boolean {
  const partners = new Int32Array(first.keys.length);
  first.codes.forEach((code, row) => (partners[code] = second.codes[row]));
  return first.codes.every((code, row) => partners[code] === second.codes[row]);
}

export const describeGroups = ({ name, levels }: Grouping, isFixed = false): GroupsDescription => ({
  name,
  count: levels.keys.length,
  isFixed,
});

/** Each row's group among the fitted ones, which is −1 for a new one; and a note on those. */
export function groupsAt({ name, levels, at }: Grouping, frame: Frame): { codes: Int32Array; notes: Note[] } {
  const found = at(frame);
  const codes = codesAmong(levels.keys, found);
  const unseen = new Set(
    Array.from(
      found.codes.filter((_, row) => codes[row] < 0),
      (code) => found.labels[code],
    ),
  );
  if (unseen.size === 0) return { codes, notes: [] };
  const outcome = unseen.size > 1 ? 'they are predicted as new groups' : 'it is predicted as a new group';
  return {
    codes,
    notes: [noteOf('new-group', `The fit had no ${name} of ${listOf([...unseen])}, so ${outcome}.`)],
  };
}
