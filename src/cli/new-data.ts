/** A second file of data, read as the first was: new rows to predict at, or new subjects for a model file. */
import { carryOver } from '../after-fit/carry-over.js';
import { formulasIn } from '../after-fit/same-formulas.js';
import { numeralsIn } from '../after-fit/same-meaning.js';
import type { Table } from '../io/types.js';
import { CompiledModel } from '../model/model.js';
import { isWrittenByHand } from '../model/spec/origin.js';
import { startCarrying } from '../regression/carried.js';
import type { Estimate } from '../report/estimate.js';
import { DataError } from '../support/lazy.js';
import type { Note } from '../support/notes/note.js';
import { asInput, EXIT, Failure } from './failure.js';
import { loadModel, openTable, type Loaded } from './load.js';
import { withRecorded } from './recorded.js';
import type { FromFlags } from './result-commands.js';
import { readEstimate } from './saved-run.js';
import { note } from './terminal.js';

export type NewFlags = FromFlags & { readonly new?: string };

export interface Opened {
  readonly loaded: Loaded;
  readonly estimate: Estimate;
  /** On new data: that the estimates are held, and any doubts about them. */
  readonly notes: readonly Note[];
}

/** Read as the data were. */
export function openRows(path: string, { flags, table, indexing }: Loaded): Promise<Table> {
  const dateOrder = flags.dateOrder ?? [...(table?.dates.values() ?? [])].find(Boolean);
  const carried = { dateOrder, levels: table?.levels, indexing: (name: string) => indexing.get(name) };
  return openTable(path, { ...flags, headerRow: undefined, sheet: undefined, ...carried });
}

/** A year taken for a number of days would give a prediction that looks right. */
export function checkSameDates(rows: Table, fitted: Table): void {
  const odd = [...rows.used.keys()].find(
    (name) =>
      fitted.used.has(name) && !fitted.levels.has(name) && rows.dates.has(name) !== fitted.dates.has(name),
  );
  if (odd !== undefined)
    throw new DataError(
      `${odd} holds ${rows.dates.has(odd) ? 'dates in the new rows but not in the data' : 'dates in the data but not in the new rows'}.`,
    );
}

/** Labels and indices keep the codes that they were fitted with, but for those of the groups, which are all new. */
function openSubjects(path: string, fitted: Loaded): Promise<Table> {
  const { flags, table, usage } = fitted;
  const groupings = new Set([...usage.groups.values()].map(({ entry }) => entry));
  const parts = CompiledModel.partsOf(fitted.model);
  const numerals = [...usage.indices].map((name) => [name, numeralsIn(parts, name)] as const);
  const all = [...numerals, ...(table?.levels ?? [])];
  const levels = new Map(all.filter(([name, labels]) => labels.length > 0 && !groupings.has(name)));
  const dateOrder = flags.dateOrder ?? [...(table?.dates.values() ?? [])].find(Boolean);
  const text = [...(flags.text ?? []), ...[...groupings].filter((name) => table?.levels.has(name))];
  return openTable(path, { ...flags, headerRow: undefined, sheet: undefined, dateOrder, levels, text });
}

/** With --new, the model file's model of those data, and the estimates held in it. */
export async function withNewSubjects(flags: NewFlags, fitted: Loaded, estimate: Estimate): Promise<Opened> {
  const path = flags.new;
  if (path === undefined) return { loaded: fitted, estimate, notes: [] };
  if (!isWrittenByHand(fitted.model))
    throw new Failure('--new needs a model that is written by hand. For any other, use --at.', EXIT.badInput);
  return asInput(async () => {
    const table = await openSubjects(path, fitted);
    // A model file may wait, which is safe here as the command makes no other model meanwhile.
    const stop = startCarrying(formulasIn(CompiledModel.partsOf(fitted.model)));
    const loaded = await loadModel({ ...fitted.flags, data: path }, note, table).finally(stop);
    if (!loaded.table?.used.size)
      throw new DataError(`The model reads nothing from ${path}, so it would be the model that was fitted.`);
    if (fitted.table) checkSameDates(loaded.table, fitted.table);
    const held = await carryOver(fitted.model, estimate, loaded.model);
    return { loaded, estimate: held, notes: held.notes };
  });
}

/** For the commands that take only a model that was written by hand. */
export async function openWritten<Flags extends NewFlags>(typed: Flags): Promise<Opened & { flags: Flags }> {
  const flags = withRecorded(typed, typed.from, note);
  const fitted = await loadModel(flags, note);
  if (!isWrittenByHand(fitted.model))
    throw new Failure('This command needs a model that is written by hand, in a model file.', EXIT.badInput);
  const estimate = await asInput(() => readEstimate(flags.from, fitted));
  return { flags, ...(await withNewSubjects(flags, fitted, estimate)) };
}
