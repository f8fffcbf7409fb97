/** A centred smooth leaves its level to the other terms, and they may not have one. */
import { dot } from '../../algorithms/vectors.js';
import type { Frame } from '../../formula/frame.js';
import { show } from '../../formula/syntax.js';
import type { FixedEffects } from '../fixed-effects.js';
import { determines } from '../terms/groupings.js';
import type { LatentTerm } from '../terms/term.js';
import { isCentred } from './multipliers.js';
import { isSmooth } from './smooth.js';

/** Of a column's square, the share that rounding may leave after least squares. */
const ROUNDING = 1e-12;

export function noteMissingLevels(terms: readonly LatentTerm[], fixed: FixedEffects, frame: Frame): void {
  for (const { text, smooth, by } of terms.filter(isSmooth)) {
    if (!isCentred(smooth.multiplier)) continue;
    const level = smooth.multiplier.at(frame);
    const { residuals } = fixed.leastSquares(level);
    if (dot(residuals, residuals) < ROUNDING * dot(level, level)) continue;
    if (
      by &&
      terms.some(
        ({ effects, grouping }) => effects && grouping && determines(grouping.levels, frame.factor(by)),
      )
    )
      continue;
    const words = by
      ? `The smooths by ${show(by)} are centred, and no other term lets the levels of ${show(by)} differ in their means. Add ${show(by)} to the formula.`
      : `${text} is centred, and the formula has no intercept, so nothing fits the overall level. Put the intercept back.`;
    frame.notes.add('smooth-without-level', words);
  }
}
