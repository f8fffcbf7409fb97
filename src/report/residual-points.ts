/** What a fit's residuals are plotted against. */
import type { Residuals } from '../regression/prediction/residuals.js';
import { largest, smallest, thinned } from '../support/statistics.js';

const MOST_POINTS = 2000;

/** Predictions that span less than this share of the outcomes' range differ by rounding, which follows the residuals. */
const ROUNDING = 1e-5;

export function residualPoints({ observed, predicted, quantile }: Residuals): {
  label: string;
  points: [place: number, quantile: number][];
} {
  const known = [...quantile.keys()].filter((row) => !Number.isNaN(quantile[row]));
  const rows = thinned(known, MOST_POINTS);
  function rangeOf(column: readonly number[]): number {
    const values = rows.map((row) => column[row]);
    return largest(values) - smallest(values);
  }
  if (rangeOf(predicted) <= ROUNDING * rangeOf(observed))
    return { label: 'order in the data', points: rows.map((row) => [row + 1, quantile[row]]) };
  return {
    label: 'prediction from the other rows',
    points: rows.map((row) => [predicted[row], quantile[row]]),
  };
}
