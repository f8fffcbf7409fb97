/** A regression on the columns of a file. */
import { columnsBehind, type Cell } from '../formula/columns.js';
import { regressionSpec, type RegressionOptions } from '../regression/regression.js';
import type { Graph } from '../regression/terms/term.js';
import type { Numbers } from '../support/arrays.js';
import { DataError, lazily } from '../support/lazy.js';
import type { Table } from './types.js';

export interface FormulaColumns extends Pick<
  RegressionOptions,
  'formula' | 'likelihood' | 'zero' | 'dispersion' | 'reml' | 'dropMissing'
> {
  readonly weights?: string;
  readonly trials?: string;
  readonly exposure?: string;
  readonly censored?: string;
}

/** Each column is read when it is first used. A formula reads them its own way, with their labels and gaps. */
export function dataOf(table: Table): Record<string, Numbers> {
  const data = lazily(table.names.map((name) => [name, () => table.column(name)] as const));
  const kept = new Map<string, Cell | ArrayLike<Cell>>();
  columnsBehind.set(data, {
    ...{ names: table.names, isFile: true },
    read(name, asLabels) {
      const key = `${asLabels} ${name}`;
      if (!kept.has(key)) kept.set(key, table.cells(name, asLabels));
      return kept.get(key);
    },
    where: (row) => table.where(row),
  });
  return data;
}

/** A row for each pair of neighbours. */
export function graphFrom(table: Table, file: string): Graph {
  if (table.names.length !== 2)
    throw new DataError(
      `${file} must have two columns, with a row for each pair of neighbours, but has ${table.names.length}.`,
    );
  const [from, to] = table.names.map((name) => table.cells(name, true) as string[]);
  return { from, to };
}

export function regressionFrom(
  table: Table,
  chosen: FormulaColumns,
  howToDrop: string,
  graph?: Graph,
): ReturnType<typeof regressionSpec> {
  const { likelihood, reml, dropMissing, weights, trials, exposure, censored } = chosen;
  // A file's text is read in Unicode's composed form.
  const [formula, zero, dispersion] = [chosen.formula, chosen.zero, chosen.dispersion].map((text) =>
    text?.normalize(),
  );
  const data = dataOf(table) as RegressionOptions['data'];
  const options = {
    likelihood,
    zero,
    dispersion,
    reml,
    dropMissing,
    weights,
    trials,
    exposure,
    censored,
    graph,
  };
  return regressionSpec({ ...options, formula: formula as string, data }, howToDrop);
}
