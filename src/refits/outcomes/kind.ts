/** How a model is made again with another outcome, which depends on who made it. */
import type { Definition, VaryingData } from '../../model/compiled/varying.js';
import type { SpecDescription } from '../../model/spec/description.js';
import type { Outcomes } from '../../model/spec/outcomes.js';
import type { HyperSpec, Spec } from '../../model/spec/types.js';
import { DataError } from '../../support/lazy.js';
import { noteOf, type Note } from '../../support/notes/note.js';

/** By name, what takes the place of a column or of an entry of the data. */
export type Replacements = Readonly<Record<string, ArrayLike<unknown>>>;

export interface Remade extends Definition {
  readonly outcomes: () => Outcomes;
  /** Its values of the varying data; or, as a clause, why the shared model cannot stand for it. */
  readonly varying: Float64Array | string;
  /** Whether `spec` and `data` are a whole model, which can be compiled by itself. */
  readonly standsAlone: boolean;
}

export interface Kind {
  readonly varying: VaryingData;
  /** Throws if no model can be made with this outcome. */
  remake(replacements: Replacements): Promise<Remade>;
}

/** The hyperparameters of a spec that was made again, but for those that the user changed after it was first made. */
export function withChanges(spec: Spec, made: Spec, remade: Spec): HyperSpec {
  const entries = Object.entries(spec.hyper).map(([name, given]) => [
    name,
    given === made.hyper[name] ? remade.hyper[name] : given,
  ]);
  return { ...remade.hyper, ...(Object.fromEntries(entries.filter(([, each]) => each)) as HyperSpec) };
}

export const isMissing = (cell: unknown): boolean =>
  cell === null || cell === undefined || Number.isNaN(cell);

/** The rows in which no column has a missing value. */
export function completeRows(columns: readonly ArrayLike<unknown>[]): number[] {
  const all = [...Array(columns[0].length).keys()];
  const rows = all.filter((row) => !columns.some((column) => isMissing(column[row])));
  if (rows.length === 0) throw new DataError('All its values are missing.');
  return rows;
}

export function withNote(spec: Spec, note: Note): Spec {
  const description = spec.description as SpecDescription;
  return { ...spec, description: { ...description, notes: [...description.notes, note] } };
}

/** The spec, with a description that says so if any were. */
export function withRowsDropped(spec: Spec, dropped: number, total: number): Spec {
  const text = `Dropped ${dropped} of ${total} rows, for missing values in the outcome.`;
  return dropped > 0 ? withNote(spec, noteOf('rows-dropped', text)) : spec;
}
