/** What `by` makes of a smooth: one for each level of a factor, or one that multiplies a number. */
import { designOf } from '../../formula/design.js';
import type { Frame } from '../../formula/frame.js';
import { errorAt, show, type Expression } from '../../formula/syntax.js';
import type { SmoothDescription } from '../../model/spec/term-description.js';

export interface Multiplier {
  /** What follows the smooth's name, as in mgcv. */
  readonly suffix: string;
  readonly description?: SmoothDescription['by'];
  /** Whether it is the first of those that one `s()` makes. */
  readonly isFirst: boolean;
  at(frame: Frame): Float64Array;
}

/** A smooth that multiplies a number is not, as no other term has its level. */
export const isCentred = ({ description }: Multiplier): boolean =>
  !description || description.level !== undefined;

const MOST_LEVELS = 100;

export function multipliersOf(by: Expression | undefined, fitted: Frame): Multiplier[] {
  if (!by) return [{ suffix: '', isFirst: true, at: ({ rows }) => new Float64Array(rows).fill(1) }];
  const name = show(by);
  const value = fitted.variable(by);
  if (value.kind === 'matrix' || value.kind === 'dates')
    throw errorAt(by, 'by must be a factor or a number.');
  if (value.kind === 'numbers' && value.values.every((x) => x === value.values[0]))
    throw errorAt(by, `${name} does not vary. Leave by out.`);
  const design = designOf({ hasIntercept: false, variables: [by], terms: [[0]], specials: [] }, fitted);
  if (design.names.length > MOST_LEVELS)
    throw errorAt(
      by,
      `${name} has ${design.names.length} levels, and the limit is ${MOST_LEVELS}. For many groups, write gp(x | ${name}).`,
    );
  const known = new WeakMap<Frame, Float64Array[]>();
  return design.names.map((label, j) => ({
    suffix: `:${label}`,
    isFirst: j === 0,
    description: value.kind === 'numbers' ? { name } : { name, level: label.slice(name.length) },
    at(frame) {
      const columns = known.get(frame) ?? design.columnsAt(frame);
      known.set(frame, columns);
      return columns[j];
    },
  }));
}
