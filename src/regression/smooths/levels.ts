/** A centred smooth leaves its level to the other terms, and they may not have one. */
import { entrywise } from '../../algorithms/vectors.js';
import type { Frame } from '../../formula/frame.js';
import { show } from '../../formula/syntax.js';
import type { FixedEffects } from '../fixed-effects.js';
import { determines } from '../terms/groupings.js';
import type { LatentTerm } from '../terms/term.js';
import { isCentred } from './multipliers.js';
import { isSmooth } from './smooth.js';

export function noteMissingLevels(terms: readonly LatentTerm[], fixed: FixedEffects, frame: Frame): void {
  for (const { text, smooth, by } of terms.filter(isSmooth)) {
    if (!isCentred(smooth.multiplier)) continue;
    if (fixed.spans(smooth.multiplier.at(frame))) continue;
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

/** Where the level is fitted, a smooth's centred slope makes the same model as the slope that a formula would have. These are the latter. */
export function uncentredSlopes(
  terms: readonly LatentTerm[],
  fixed: FixedEffects,
  frame: Frame,
): Map<string, Float64Array> {
  const slopes = terms.filter(isSmooth).flatMap(({ smooth }) => {
    const multiples = smooth.multiplier.at(frame);
    const inputs = fixed.spans(multiples) ? smooth.settings.inputs : [];
    return inputs.map(
      (input) => [smooth.nameOfSlope(input), entrywise(frame.numbers(input), multiples)] as const,
    );
  });
  return new Map(slopes);
}
