/** How a table names the rows of data. */
import { cellsOf, columnsIn, type Cell } from '../../formula/columns.js';
import { MS_PER_DAY, showDate } from '../../formula/values.js';
import type { FormulaModel } from '../formula-model.js';

export interface RowLabels {
  readonly header: readonly string[];
  readonly cellsOf: (row: number) => string[];
}

/** By their numbers, and these columns. A single cell stands for all rows. */
export const labelsFrom = (
  columns: readonly (readonly [name: string, cells: readonly Cell[]])[],
): RowLabels => ({
  header: ['Row', ...columns.map(([name]) => name)],
  cellsOf: (row) =>
    [row, ...columns.map(([, cells]) => cells[row % cells.length])].map((cell) =>
      cell instanceof Date ? showDate(Number(cell) / MS_PER_DAY) : String(cell),
    ),
});

/** With the inputs that a formula reads in the new rows, if there are any. */
export function labelsAt(formulas: FormulaModel | undefined, at: unknown): RowLabels {
  if (!formulas || at === undefined) return labelsFrom([]);
  const columns = columnsIn('at', at);
  const names = columns.names.filter((name) => formulas.inputs.includes(name));
  return labelsFrom(names.map((name) => [name, cellsOf(columns, name, true)]));
}
