/** What a meta-analysis reports of how far its studies disagree. */
import { moved } from '../../algorithms/vectors.js';
import { mean, sum } from '../../support/statistics.js';
import { chiSquaredTail } from '../../support/tails.js';
import { FixedEffects } from '../fixed-effects.js';
import type { FormulaModel } from '../formula-model.js';

export interface Heterogeneity {
  /** Cochran's test of whether the fixed effects and the known variances account for all the scatter. */
  readonly q: number;
  readonly df: number;
  readonly pValue: number;
}

/** With Higgins and Thompson's typical variance, (k − p) / tr(W − WX(XᵀWX)⁻¹XᵀW), where W has the precisions. */
export function heterogeneityOf(
  { main, rows, response }: FormulaModel,
  variances: Float64Array,
): Heterogeneity & { typical: number } {
  const { y, weights: counts = y.map(() => 1) } = response.data;
  const weights = counts.map((count, row) => count / variances[row]);
  const fixed = new FixedEffects(main.fixed.design, rows.frame, { weights });
  const { residuals } = fixed.leastSquares(moved(y, -1, main.offsetAt(rows.frame)));
  const q = sum(weights) * mean(residuals.map((x) => x * x));
  const df = sum(counts) - fixed.names.length;
  const root = fixed.leastSquaresRoot();
  const explained = root.map((_, k) => {
    const column = fixed.fittedValues(Float64Array.from(root, (row) => row[k]));
    return sum(column.map((x, row) => (weights[row] * x * x) / variances[row]));
  });
  const pValue = Number.isInteger(df) && df > 0 ? chiSquaredTail(q, df) : NaN;
  return { q, df, pValue, typical: df / (sum(weights) - sum(explained)) };
}
