/** Comparisons among the marginal means of one group, and the allowance for making several. */
import { isNumeral } from '../../formula/values.js';
import { range } from '../../support/arrays.js';
import * as check from '../../support/checks.js';
import { sum } from '../../support/statistics.js';
import { criticalValue, rangeTail, twoSidedTail } from '../../support/tails.js';
import { levelsAt, sizeOfGrid, type Axis } from './grid.js';

type Weights = readonly number[];

export type ContrastChoice =
  'pairs' | 'reference' | Weights | readonly Weights[] | Readonly<Record<string, Weights>>;

/** Σ weights × cells */
export type Combination = readonly { readonly cell: number; readonly weight: number }[];

export interface Family {
  /** `operator` goes between two levels' names. */
  readonly contrasts: readonly { readonly name: (operator: string) => string; readonly parts: Combination }[];
  /** Whether each one's weights sum to 0. */
  readonly areDifferences: boolean;
  /** The chance that the largest of the family's statistics is as far out as t. */
  readonly tail: (t: number, df: number) => number;
  /** What that allows for, if anything. */
  readonly method?: string;
}

export const MOST_CONTRASTS = 5000;

/** As emmeans has them: a number after its column's name, and a label that holds an operator in brackets. */
function nameOf(axes: readonly Axis[], cell: number): string {
  const words = levelsAt(axes, cell).map(({ label }, a) => {
    const text = typeof label === 'number' ? String(Number(label.toPrecision(7))) : label;
    return isNumeral(text) ? axes[a].name + text : text;
  });
  const name = words.join(' ');
  return /[-+*/]/.test(name) ? `(${name})` : name;
}

/** An adjusted p lies between the plain one and Bonferroni's, which also serves where there is no other. */
function adjusted(count: number, approximation: Family['tail']): Family['tail'] {
  return (t, df) => {
    const plain = twoSidedTail(t, df);
    const most = Math.min(1, count * plain);
    if (count === 1 || Number.isNaN(plain)) return plain;
    const p = approximation(t, df);
    return Number.isNaN(p) || most < SMALLEST_TAIL ? most : Math.max(plain, Math.min(p, most));
  };
}

/** Below this, the tail of the range is lost in its rounding. */
const SMALLEST_TAIL = 1e-8;

/** emmeans's approximation to Dunnett's distribution: between Tukey's for as many pairs, and Šidák's. */
const dunnettTail =
  (count: number): Family['tail'] =>
  (t, df) => {
    const ofRange = rangeTail(t, (1 + Math.sqrt(1 + 8 * count)) / 2, df);
    const ofIndependent = -Math.expm1(count * Math.log1p(-twoSidedTail(t, df)));
    return ((count - 1) * ofRange + ofIndependent) / count;
  };

function differences(axes: readonly Axis[], choice: 'pairs' | 'reference'): Family {
  const means = sizeOfGrid(axes);
  const count = choice === 'pairs' ? (means * (means - 1)) / 2 : means - 1;
  if (count === 0)
    throw new RangeError(
      'There is only one mean in each group, so there is nothing to compare. Give a covariate several values.',
    );
  if (count > MOST_CONTRASTS)
    throw new RangeError(`That would be ${count} contrasts, and the limit is ${MOST_CONTRASTS}.`);
  const pairs =
    choice === 'pairs'
      ? range(means).flatMap((a) =>
          range(means)
            .slice(a + 1)
            .map((b) => [a, b]),
        )
      : range(count).map((i) => [i + 1, 0]);
  const methods = {
    pairs: `Tukey's method for ${means} means`,
    reference: `an approximation to Dunnett's method for ${count} comparisons`,
  };
  return {
    contrasts: pairs.map(([a, b]) => ({
      name: (operator) => `${nameOf(axes, a)} ${operator} ${nameOf(axes, b)}`,
      parts: [
        { cell: a, weight: 1 },
        { cell: b, weight: -1 },
      ],
    })),
    areDifferences: true,
    tail: adjusted(count, choice === 'pairs' ? (t, df) => rangeTail(t, means, df) : dunnettTail(count)),
    method: count > 1 ? methods[choice] : undefined,
  };
}

function weighted(axes: readonly Axis[], choice: Exclude<ContrastChoice, string>): Family {
  const means = sizeOfGrid(axes);
  const lists = check.isList(choice) && typeof choice[0] === 'number' ? [choice] : choice;
  const named = Object.entries(lists as Record<string, Weights>).map(([key, weights]) => {
    const isValid =
      check.isList(weights) && weights.length === means && Array.from(weights).every(Number.isFinite);
    if (!isValid || weights.every((weight) => weight === 0)) {
      const order = range(Math.min(means, 8)).map((cell) => nameOf(axes, cell));
      throw check.misuse(
        'A contrast',
        `${means} weights that are not all 0, for ${order.join(', ')}${means > 8 ? ', …' : ''}`,
        weights,
      );
    }
    return { name: check.isList(lists) ? weights.join(', ') : key, weights: Array.from(weights) };
  });
  if (named.length === 0) throw new RangeError('There are no contrasts among those that were given.');
  return {
    contrasts: named.map(({ name, weights }) => ({
      name: () => name,
      parts: weights.map((weight, cell) => ({ cell, weight })).filter(({ weight }) => weight !== 0),
    })),
    areDifferences: named.every(({ weights }) => Math.abs(sum(weights)) < 1e-6 * sum(weights.map(Math.abs))),
    tail: twoSidedTail,
  };
}

export const familyOf = (axes: readonly Axis[], choice: ContrastChoice): Family =>
  typeof choice === 'string' ? differences(axes, choice) : weighted(axes, choice);

/** How many standard errors the intervals reach, if all of them are to hold with this probability. By secants on log p. */
export function familyReach({ tail, method, contrasts }: Family, level: number, df: number): number {
  let before = criticalValue(level, df);
  if (!method || Number.isNaN(before)) return before;
  const gapAt = (t: number): number => Math.log(tail(t, df) / (1 - level));
  let t = criticalValue(1 - (1 - level) / contrasts.length, df);
  let gapBefore = gapAt(before);
  for (let step = 0, gap = gapAt(t); Math.abs(gap) > 1e-7 && step < 20; step++, gap = gapAt(t)) {
    const next = t - (gap * (t - before)) / (gap - gapBefore);
    before = t;
    gapBefore = gap;
    t = next;
  }
  return t;
}
