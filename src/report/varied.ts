/** Rows in which one input varies at a time, for figures that have several curves for each. */
import type { Cell } from '../formula/columns.js';
import type { Note } from '../support/notes/note.js';
import { listOf } from '../support/words.js';
import { heldAt, type Input } from './effects.js';

export const MOST_VARIED = 8;

export interface Variation {
  readonly input: Input;
  readonly cells: readonly Cell[];
}

/** The rows of each variation in turn. With none, there is one typical row. */
export function rowsOf(
  inputs: readonly Input[],
  variations: readonly Variation[],
): Record<string, Cell | Cell[]> {
  const columnOf = ({ name, typical }: Input): Cell[] =>
    variations.flatMap(({ input, cells }) => cells.map((cell) => (input.name === name ? cell : typical)));
  return Object.fromEntries(
    inputs.map((input) => [input.name, variations.length > 0 ? columnOf(input) : input.typical]),
  );
}

/** What a caption says of the inputs and terms that do not vary. `varied` are all those that could. */
export function remarksOnHeld(
  inputs: readonly Input[],
  varied: readonly Input[],
  notes: readonly Note[],
): string[] {
  const held = inputs.filter((input) => !input.isLeftOut && (varied.length > 1 || !varied.includes(input)));
  const sentences = [
    held.length > 0 &&
      `Other inputs are held at their medians or commonest levels: ${listOf(held.map(heldAt), 8)}.`,
    varied.length > MOST_VARIED && `The first ${MOST_VARIED} of ${varied.length} inputs are shown.`,
    ...notes
      .filter(({ code }) => code === 'terms-left-out' || code === 'conditional-on-groups')
      .map(({ text }) => text),
  ];
  return sentences.filter((sentence) => typeof sentence === 'string');
}
