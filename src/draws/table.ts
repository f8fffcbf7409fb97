/** A summary as aligned text. */
import { formatTable } from '../support/printing.js';
import type { Summary } from './convergence.js';

export const SUMMARY_COLUMNS = [
  'mean',
  'sd',
  'q5',
  'median',
  'q95',
  'mcse',
  'essBulk',
  'essTail',
  'rhat',
] as const;

/** Values get as many decimals as show three digits of their sd. */
function summaryCells(summary: Summary): string[] {
  const decimals = 2 - Math.floor(Math.log10(summary.sd || Math.abs(summary.mean) || 1));
  const value = (x: number): string => (decimals > 8 ? x.toExponential(3) : x.toFixed(Math.max(decimals, 0)));
  const format = {
    essBulk: (x: number) => x.toFixed(0),
    essTail: (x: number) => x.toFixed(0),
    rhat: (x: number) => x.toFixed(3),
  };
  return SUMMARY_COLUMNS.map((column) =>
    Number.isNaN(summary[column])
      ? '-'
      : (column in format ? format[column as keyof typeof format] : value)(summary[column]),
  );
}

/** A correlation matrix holds each value twice. Even in a file, the second is known by the first's very draws and the letters of its name. */
export function withoutMirrors(summary: Record<string, Summary>): [string, Summary][] {
  const seen = new Set<string>();
  return Object.entries(summary).filter(([name, { mean, sd, q5, median, q95 }]) => {
    const key = [mean, sd, q5, median, q95, ...name.split('').sort()].join();
    const isMirror = sd > 0 && seen.has(key);
    seen.add(key);
    return !isMirror;
  });
}

/** With a header. */
export const summaryTable = (summary: Record<string, Summary>): string[][] => [
  ['', ...SUMMARY_COLUMNS],
  ...withoutMirrors(summary).map(([name, row]) => [name, ...summaryCells(row)]),
];

export const formatSummary = (summary: Record<string, Summary>): string => formatTable(summaryTable(summary));

export const remarkOnSuperchains = (chains: number, superchains = 0): string[] =>
  superchains > 1
    ? [`R-hat is the nested one, for ${chains} pooled chains in ${superchains} superchains.`]
    : [];
