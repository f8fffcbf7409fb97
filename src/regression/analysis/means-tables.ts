/** Marginal means and their contrasts as tables, to print and to keep. */
import { brief, endsOf, shownDf, shownP, withDecimals, type Tables } from '../../support/printing.js';
import { listOf } from '../../support/words.js';
import { shownLevel } from './means-grid.js';
import type { Contrast, MarginalMean, MarginalMeans } from './means-result.js';

export function titleOfMeans({ of, slope }: MarginalMeans): string {
  const what = slope === undefined ? 'Marginal means' : `Slopes along ${slope}`;
  return of.length > 0 ? `${what}, for ${listOf(of, Infinity)}` : what;
}

export function tablesOfMeans(result: MarginalMeans): Tables {
  const { means, contrasts, of, by, level, notes } = result;
  const isPosterior = notes.some(({ code }) => code === 'from-draws');
  const hasDf =
    means.some(({ df }) => Number.isFinite(df)) || contrasts.some(({ df }) => Number.isFinite(df));
  const header = [
    ...(isPosterior ? ['Mean', 'Sd'] : ['Estimate', 'Std. error']),
    ...endsOf(level),
    ...(hasDf ? ['df'] : []),
  ];
  const cellsOf = (row: MarginalMean, names: readonly string[]): string[] => [
    ...names.map((name) => shownLevel(row[name] ?? '')),
    ...[row.estimate, row.standardError, row.lower, row.upper].map(brief),
    ...(hasDf ? [shownDf(row.df)] : []),
  ];
  const testOf = ({ statistic, pValue, probability = NaN }: Contrast): string[] =>
    isPosterior ? [withDecimals(probability, 3)] : [withDecimals(statistic, 2), shownP(pValue)];
  const levels = [...of, ...by];
  const tables = [
    {
      title: titleOfMeans(result),
      rows: [[...levels, ...header], ...means.map((row) => cellsOf(row, levels))],
      labelColumns: levels.length,
    },
    {
      title: 'Contrasts',
      rows: [
        ['', ...by, ...header, ...(isPosterior ? ['P(higher)'] : [hasDf ? 't' : 'z', 'p'])],
        ...contrasts.map((row) => [...cellsOf(row, ['contrast', ...by]), ...testOf(row)]),
      ],
      labelColumns: 1 + by.length,
    },
  ];
  return { facts: [], tables: tables.filter(({ rows }) => rows.length > 1), notes };
}
