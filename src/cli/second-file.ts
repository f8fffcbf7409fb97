/** Some flags apply to the data alone, and so must not be offered for a graph or for new rows. */
import { wordedError, type Note } from '../support/notes/note.js';
import type { OptionRemedy } from '../support/notes/remedies.js';
import { EXIT, Failure } from './failure.js';
import { COMMAND } from './vocabulary.js';

type Option = OptionRemedy['option'];

export const NOT_FOR_NEW_ROWS: readonly Option[] = ['sheet', 'headerRow', 'dropMissing'];

export const NOT_FOR_GRAPH: readonly Option[] = [
  ...NOT_FOR_NEW_ROWS,
  'delimiter',
  'decimal',
  'text',
  'dates',
  'dateOrder',
];

/** Does the work, and takes these options out of the remedies of its notes and of its error. */
export async function notOffering<T extends { readonly notes: readonly Note[] }>(
  options: readonly Option[],
  work: () => Promise<T>,
): Promise<T> {
  try {
    const result = await work();
    const notes = result.notes.map((note) => ({
      ...note,
      remedies: note.remedies.filter((remedy) => !('option' in remedy && options.includes(remedy.option))),
    }));
    return { ...result, notes };
  } catch (error) {
    if (error instanceof Failure) throw error;
    const unsaid = Object.fromEntries(options.map((option) => [option, null]));
    const vocabulary = { ...COMMAND, options: { ...COMMAND.options, ...unsaid } };
    throw new Failure(wordedError(error, vocabulary), EXIT.badInput);
  }
}
