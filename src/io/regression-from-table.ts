/** A regression on the columns of a file. */
import { columnsBehind, type Cell } from '../formula/columns.js';
import { isConstant } from '../formula/frame.js';
import { parseFormula } from '../formula/parse.js';
import { namesIn } from '../formula/syntax.js';
import { withChoices, type HyperChoices } from '../library/hyper-choices.js';
import { regression, type RegressionOptions } from '../regression/regression.js';
import type { Graph } from '../regression/terms/term.js';
import type { Numbers } from '../support/arrays.js';
import { lazily } from '../support/lazy.js';
import { noteOtherCase } from './table.js';
import type { Table } from './types.js';

export interface FormulaColumns
  extends
    HyperChoices,
    Pick<RegressionOptions, 'formula' | 'likelihood' | 'zero' | 'dispersion' | 'reml' | 'dropMissing'> {
  readonly weights?: string;
  readonly trials?: string;
  readonly exposure?: string;
  readonly censored?: string;
  readonly variances?: string;
}

/** Each column is read when it is first used. A formula reads them its own way, with their labels and gaps. */
export function dataOf(table: Table): Record<string, Numbers> {
  const data = lazily(table.names.map((name) => [name, () => table.column(name)] as const));
  const kept = new Map<string, Cell | ArrayLike<Cell>>();
  columnsBehind.set(data, {
    names: table.names,
    isFile: true,
    read(name, asLabels) {
      const key = `${asLabels} ${name}`;
      if (!kept.has(key)) kept.set(key, table.cells(name, asLabels));
      return kept.get(key);
    },
    where: (row) => table.where(row),
  });
  return data;
}

export function namesInFormula(text?: string): string[] {
  if (text === undefined) return [];
  const { response, right } = parseFormula(text);
  return [...(response ? namesIn(response) : []), ...namesIn(right)].filter((name) => !isConstant(name));
}

export function regressionFrom(
  table: Table,
  chosen: FormulaColumns,
  graph?: Graph,
): ReturnType<typeof regression> {
  const { likelihood, reml, dropMissing, weights, trials, exposure, censored, variances } = chosen;
  // A file's text is read in Unicode's composed form.
  const formula = chosen.formula.normalize();
  const zero = chosen.zero?.normalize();
  const dispersion = chosen.dispersion?.normalize();
  const data = dataOf(table) as RegressionOptions['data'];
  const companions = { weights, trials, exposure, censored, variances };
  const options = { formula, data, likelihood, zero, dispersion, reml, dropMissing, graph, ...companions };
  const spec = withChoices(chosen, (hyper) => regression({ ...options, hyper }));
  for (const name of [...[formula, zero, dispersion].flatMap(namesInFormula), ...Object.values(companions)]) {
    const heading = [...table.used.keys()].find((used) => used.toLowerCase() === name?.toLowerCase());
    if (name && heading && !table.names.includes(name)) noteOtherCase(table, name, heading);
  }
  return spec;
}
