/** `simulate`: a model file's observations for new subjects, under the fitted design or another. */
import { observationsFor } from '../after-fit/observations.js';
import { newDataSets } from '../after-fit/replicates.js';
import { toCsv } from '../io/csv.js';
import { CompiledModel } from '../model/model.js';
import { labelled } from '../support/notes/note.js';
import { freshSeed } from '../support/random.js';
import { asInput, EXIT, Failure } from './failure.js';
import { openWritten, type NewFlags } from './new-data.js';
import { apartFrom, labelsOfObservations } from './observation-labels.js';
import { checkFree, save } from './results-folder.js';
import { note, printResult, withProgressBar } from './terminal.js';
import { COMMAND } from './vocabulary.js';

/** The text is made in memory. */
const MOST_LINES = 2_000_000;

const OWN_COLUMNS = ['draw', 'index', 'simulated'];

export async function simulateCommand(typed: NewFlags & { readonly draws: number }): Promise<number> {
  const { flags, loaded, estimate, notes } = await openWritten(typed);
  const { draws, seed = freshSeed(), out } = flags;
  const parts = CompiledModel.partsOf(loaded.model);
  const observations = await asInput(() => observationsFor('simulate', parts));
  const count = observations.rows.length;
  if (draws * count > MOST_LINES)
    throw new Failure(
      `With ${count} observations, --draws may be at most ${Math.floor(MOST_LINES / count)}.`,
      EXIT.badInput,
    );
  if (out !== undefined) checkFree([out], flags);
  const byRow = await asInput(() =>
    withProgressBar('Simulating', (onProgress) =>
      newDataSets(parts, observations, estimate, { draws, seed, onProgress, withMasked: true }),
    ),
  );
  const simulated = Array.from({ length: draws }, (_, draw) => byRow.map((values) => values[draw]));
  const columns = apartFrom(OWN_COLUMNS, labelsOfObservations(loaded, observations));
  const lines = simulated.flatMap((values, draw) =>
    values.map((value, row) => [draw + 1, row, value, ...columns.map(([, cells]) => cells[row])]),
  );
  const csv = toCsv([[...OWN_COLUMNS, ...columns.map(([name]) => name)], ...lines]);
  for (const each of notes) note(labelled(each, COMMAND));
  note(`Each draw has new latent values, and nothing is censored. The seed is ${seed}.`);
  if (out !== undefined) save(out, csv);
  const json = { simulated, seed, inputs: Object.fromEntries(columns), notes: [...loaded.notes, ...notes] };
  printResult(flags.json, json, out === undefined ? csv.trimEnd() : `Wrote ${lines.length} rows to ${out}`);
  return EXIT.success;
}
