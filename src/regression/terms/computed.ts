/** Variables of terms that were added to a formula, which the formula's own functions cannot work out. */
import { designOf, type Design } from '../../formula/design.js';
import type { Frame } from '../../formula/frame.js';
import type { Expression } from '../../formula/syntax.js';
import type { Terms } from '../../formula/terms.js';
import type { Value } from '../../formula/values.js';

/** By the very node of the tree, so that the same text elsewhere in the formula keeps its usual meaning. */
export type Computed = ReadonlyMap<Expression, (frame: Frame) => Value>;

/** The same rows and notes, with these variables too. */
export function withComputed(frame: Frame, computed: Computed): Frame {
  if (computed.size === 0) return frame;
  const evaluate: Frame['evaluate'] = (expression, ...rest) =>
    computed.get(expression)?.(frame) ?? frame.evaluate(expression, ...rest);
  return Object.assign(Object.create(frame) as Frame, { evaluate });
}

/** The columns of each in turn. */
export const joinedDesigns = (designs: readonly Design[]): Design => ({
  names: designs.flatMap(({ names }) => names),
  terms: designs.flatMap(({ terms }) => terms),
  structure: designs.flatMap(({ structure }) => structure),
  columnsAt: (frame) => designs.flatMap((design) => design.columnsAt(frame)),
});

export function designWith(terms: Terms, fitted: Frame, computed: Computed): Design {
  const design = designOf(terms, withComputed(fitted, computed));
  return {
    ...design,
    structure: design.structure.map((term) => ({
      ...term,
      indicatorsAt: (frame) => term.indicatorsAt(withComputed(frame, computed)),
    })),
    columnsAt: (frame) => design.columnsAt(withComputed(frame, computed)),
  };
}
