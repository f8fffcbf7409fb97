/** The options and data from which `regression` or `gaussianProcess` made a spec, as plain data. */
import { columnsIn, recordOf, type Cell, type Columns } from '../formula/columns.js';
import { gaussianProcess, type GaussianProcessOptions } from '../library/gaussian-process.js';
import { priorFrom } from '../library/prior-calls.js';
import type { ModelParts } from '../model/compiled/parts.js';
import type { HyperOptions, Prior, Spec } from '../model/spec/types.js';
import { formulasOf, type FormulaModel } from '../regression/formula-model.js';
import { regression, type RegressionOptions } from '../regression/regression.js';
import { toNested } from '../support/arrays.js';
import { DataError } from '../support/lazy.js';
import type { Note } from '../support/notes/note.js';

type Choices = Record<string, Prior | HyperOptions>;

/** A file's column may be read in two ways, and one of them may fail. */
interface SavedColumn {
  readonly name: string;
  readonly labels: Cell | Cell[];
  /** Left out if they are the labels. */
  readonly values?: Cell | Cell[];
  readonly fault?: string;
}

export type Recipe =
  | {
      readonly kind: 'regression';
      readonly options: Omit<RegressionOptions, 'data'>;
      readonly columns: readonly SavedColumn[];
      /** On how the columns were read. */
      readonly notes: readonly Note[];
    }
  | { readonly kind: 'gaussianProcess'; readonly options: GaussianProcessOptions };

const mapValues = (record: object, change: (value: unknown) => unknown): Record<string, unknown> =>
  Object.fromEntries(Object.entries(record).map(([key, value]) => [key, change(value)]));

/** JSON drops a prior's function, which is made again from its call. Its other entries may have been changed. */
function withDensities(value: unknown): unknown {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return value;
  const { call } = value as Partial<Prior>;
  return call ? { ...priorFrom(call), ...value } : mapValues(value, withDensities);
}

function savedColumn(columns: Columns, name: string): SavedColumn {
  const labels = columns.read(name, true) as Cell[];
  try {
    const values = columns.read(name, false) as Cell[];
    const isSame =
      values === labels || values.every((cell, row) => cell?.valueOf() === labels[row]?.valueOf());
    return isSame ? { name, labels } : { name, labels, values };
  } catch (error) {
    if (error instanceof DataError) return { name, labels, fault: error.message };
    throw error;
  }
}

function ofFormulas(
  { options, companions, columnNames, rows }: FormulaModel,
  notes: readonly Note[],
): Recipe {
  const { formula, likelihood, zero, dispersion, reml, dropMissing, hyper } = options as RegressionOptions;
  const edges = options.graph && columnsIn('graph', options.graph);
  const graph = edges && {
    from: edges.read('from', true) as string[],
    to: edges.read('to', true) as string[],
  };
  return {
    kind: 'regression',
    options: { formula, likelihood, zero, dispersion, reml, dropMissing, hyper, graph, ...companions },
    columns: columnNames.map((name) => savedColumn(rows.given, name)),
    notes,
  };
}

/** Undefined for a spec that was written by hand. Whether it gives the same model again has yet to be checked. */
export function recipeOf({ spec, data }: ModelParts): Recipe | undefined {
  const formulas = formulasOf(spec);
  // A likelihood of one's own is code, which a file does not hold.
  if (typeof formulas?.options.likelihood === 'object') return undefined;
  if (formulas) return ofFormulas(formulas, formulas.readingNotes);
  if (spec.description?.kind !== 'gaussianProcess') return undefined;
  const { options } = spec.origin as { options: GaussianProcessOptions };
  const columns = [...data].map(([name, { values, shape }]) => [name, toNested(values, shape)] as const);
  return { kind: 'gaussianProcess', options: { ...options, ...Object.fromEntries(columns) } };
}

function columnsFrom(saved: readonly SavedColumn[], notes: readonly Note[]): Columns {
  const byName = new Map(saved.map((column) => [column.name, column]));
  return {
    names: [...byName.keys()],
    read(name, asLabels) {
      const { labels, values = labels, fault } = byName.get(name) as SavedColumn;
      if (!asLabels && fault !== undefined) throw new DataError(fault);
      return asLabels ? labels : values;
    },
    where: (row) => `the saved data, at index ${row}`,
    notes: () => notes,
  };
}

export function specFrom(recipe: Recipe): Spec {
  const hyper = withDensities(recipe.options.hyper) as Choices | undefined;
  if (recipe.kind === 'gaussianProcess') return gaussianProcess({ ...recipe.options, hyper });
  const data = recordOf(columnsFrom(recipe.columns, recipe.notes));
  return regression({ ...recipe.options, hyper, data });
}

export const columnNamesIn = (recipe: Recipe): string[] =>
  recipe.kind === 'regression'
    ? recipe.columns.map(({ name }) => name)
    : ['x', 'y', 'trials', 'exposure', 'censored'].filter(
        (name) => Reflect.get(recipe.options, name) !== undefined,
      );
