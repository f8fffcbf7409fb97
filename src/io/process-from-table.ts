/** A Gaussian process on named columns. */
import { gaussianProcess, type GaussianProcessOptions } from '../library/gaussian-process.js';
import { withChoices, type HyperChoices } from '../library/hyper-choices.js';
import type { ModelSpec } from '../model/spec/types.js';
import type { Numbers } from '../support/arrays.js';
import { DataError } from '../support/lazy.js';
import type { Table } from './types.js';

export interface ProcessColumns
  extends HyperChoices, Pick<GaussianProcessOptions, 'likelihood' | 'kernel' | 'isotropic' | 'period'> {
  readonly x: readonly string[];
  readonly y: string;
  readonly trials?: string;
  readonly exposure?: string;
  readonly censored?: string;
}

export function inputsFrom(table: Table, names: readonly string[]): Numbers {
  const columns = names.map((name) => table.column(name, true) as ArrayLike<number>);
  if (columns.length === 1) return columns[0];
  const uneven = columns.findIndex(({ length }) => length !== columns[0].length);
  if (uneven >= 0)
    throw new DataError(
      `${names[0]} has ${columns[0].length} values, but ${names[uneven]} has ${columns[uneven].length}.`,
    );
  return Array.from(columns[0], (_, row) => columns.map((column) => column[row]));
}

/** The entries besides x and y that the table has a column for. */
function extrasFrom(
  table: Table,
  columns: ProcessColumns,
): Pick<GaussianProcessOptions, 'trials' | 'exposure' | 'censored'> {
  const given = (['trials', 'exposure', 'censored'] as const).flatMap((key) =>
    columns[key] ? [[key, table.column(columns[key], true)] as const] : [],
  );
  return Object.fromEntries(given);
}

export function processFrom(table: Table, columns: ProcessColumns): ModelSpec {
  const { likelihood, kernel, isotropic, period } = columns;
  // A binary outcome may be two labels.
  const y = table.column(columns.y, !likelihood?.startsWith('bernoulli')) as ArrayLike<number>;
  const options = { likelihood, kernel, isotropic, period, ...extrasFrom(table, columns) };
  const x = inputsFrom(table, columns.x);
  return withChoices(columns, (hyper) => gaussianProcess({ ...options, x, y: Array.from(y), hyper }));
}
