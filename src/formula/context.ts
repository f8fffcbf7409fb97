/** What functions and operators need of the rows that they are worked out on. */
import type { Notes } from '../support/notes/note.js';
import { largest } from '../support/statistics.js';
import type { Columns } from './columns.js';
import { spellingAmong } from './labels.js';
import { errorAt, isCallTo, type Expression } from './syntax.js';
import { asFactor, numbersOf, type Factor, type Value } from './values.js';

export interface Context {
  readonly columns: Pick<Columns, 'names' | 'where'>;
  readonly notes: Notes;
  evaluate(expression: Expression, asLabels?: boolean): Value;
  /** A constant of the rows that were fitted, which new rows keep. */
  learned<T>(expression: Expression, learn: (fitted: Context) => T): T;
  /** The same for one that depends on all of those rows, as a mean does. */
  summarised<T>(expression: Expression, learn: (fitted: Context) => T): T;
}

/** Row by row, of up to three columns. One value stands for every row. */
export function combine(
  columns: readonly Float64Array[],
  f: (a: number, b: number, c: number) => number,
): Float64Array {
  const [a, b = a, c = a] = columns;
  const rows = largest(columns.map(({ length }) => length));
  return new Float64Array(rows).map((_, i) => f(a[i % a.length], b[i % b.length], c[i % c.length]));
}

export const numbersAt = (expression: Expression | undefined, context: Context): Float64Array =>
  numbersOf(context.evaluate(expression as Expression), expression as Expression);

export const factorAt = (expression: Expression, context: Context): Factor =>
  asFactor(context.evaluate(expression, true), expression);

/** Those of `c(…)`, or the one value. */
export const itemsOf = (list: Expression): Expression[] =>
  isCallTo(list, 'c') ? list.args.map(({ value }) => value) : [list];

/** A name under which to learn it, apart from whatever `expression` itself learns. */
const asSpellingOf = (expression: Expression): Expression => ({
  ...expression,
  kind: 'call',
  name: 'levels',
  args: [{ value: expression }],
});

/** The keys of the values in a list, spelt as those of `among` were in the fit. */
export function keysListedIn(list: Expression, among: Expression, context: Context): string[] {
  const spelt = context.learned(asSpellingOf(among), (fitted) => spellingAmong(factorAt(among, fitted).keys));
  return itemsOf(list).map((item) => {
    const { keys, codes } = asFactor(context.evaluate(item), item);
    if (codes.length !== 1) throw errorAt(item, 'this must be one value, such as "low" or 2.');
    return spelt(keys[codes[0]]);
  });
}
