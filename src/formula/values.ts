/** What a part of a formula is worth for some rows of data. */
import { asLevel } from './arithmetic.js';
import { isNumeral, sortedLabels } from './labels.js';
import { errorAt, show, showNumber, type Expression } from './syntax.js';

export { isNumeral };

/** One value stands for every row. Truth values are 0 and 1, and dates are days since 1970. */
export interface Vector {
  readonly kind: 'numbers' | 'logical' | 'dates';
  readonly values: Float64Array;
}

export interface Factor {
  /** It is `'text'` until the formula has asked for a factor. */
  readonly kind: 'text' | 'factor';
  /** The level's identity, by which 308 and '308' are one; and its name as R shows it. */
  readonly keys: readonly string[];
  readonly labels: readonly string[];
  readonly codes: Int32Array;
}

interface Matrix {
  readonly kind: 'matrix';
  readonly columns: readonly Float64Array[];
}

export type Value = Vector | Factor | Matrix;

export const isFactor = (value: Value): value is Factor => 'codes' in value;

export const MS_PER_DAY = 86_400_000;

export const dateOf = (days: number): Date => new Date(Math.round(days * MS_PER_DAY));

export const showDate = (days: number): string => dateOf(days).toISOString().replace('T00:00:00.000Z', '');

/** Each cell's place among the levels. */
function codesOf<T>(cells: ArrayLike<T>, levels: readonly T[]): Int32Array {
  const numbers = new Map(levels.map((level, code) => [level, code]));
  const codes = new Int32Array(cells.length);
  for (let row = 0; row < codes.length; row++) codes[row] = numbers.get(cells[row]) as number;
  return codes;
}

function coded(values: ArrayLike<number> & Iterable<number>): { levels: number[]; codes: Int32Array } {
  const levels = [...new Set(values)].sort((a, b) => a - b);
  return { levels, codes: codesOf(values, levels) };
}

export function textOf(cells: readonly string[]): Factor {
  const keys = sortedLabels(cells);
  return { kind: 'text', keys, labels: keys, codes: codesOf(cells, keys) };
}

/** A column is made a factor for its term and for its description, and again for each outcome of many. */
const factors = new WeakMap<Vector, Factor>();

/** Numbers become levels in increasing order. */
export function asFactor(value: Value, expression: Expression): Factor {
  if (isFactor(value)) return value;
  if (value.kind === 'matrix')
    throw errorAt(expression, `${show(expression)} has several columns, so it cannot be a factor.`);
  if (!factors.has(value)) factors.set(value, factorOf(value));
  return factors.get(value) as Factor;
}

function factorOf(value: Vector): Factor {
  const { levels, codes } = coded(value.kind === 'numbers' ? value.values.map(asLevel) : value.values);
  const keyOf = { numbers: String, dates: showDate, logical: (x: number) => (x ? 'TRUE' : 'FALSE') }[
    value.kind
  ];
  const keys = levels.map((level) => keyOf(level));
  const shown = value.kind === 'numbers' ? levels.map(showNumber) : keys;
  return { kind: 'factor', keys, labels: new Set(shown).size === shown.length ? shown : keys, codes };
}

/** For each row, its place among these levels, or −1. */
export function codesAmong(levels: readonly string[], { keys, codes }: Factor): Int32Array {
  const numbers = new Map(levels.map((key, code) => [key, code]));
  const recoded = keys.map((key) => numbers.get(key) ?? -1);
  return codes.map((code) => recoded[code]);
}

/** The combinations that occur, with the first factor varying slowest. */
export function interactionOf(factors: readonly Factor[]): Factor {
  return factors.reduce((a, b) => {
    const width = b.keys.length;
    const { levels: pairs, codes } = coded(Array.from(a.codes, (code, row) => code * width + b.codes[row]));
    const parts = (of: 'keys' | 'labels'): string[][] =>
      pairs.map((pair) => [a[of][Math.floor(pair / width)], b[of][pair % width]]);
    return {
      kind: 'factor',
      keys: parts('keys').map((pair) => JSON.stringify(pair)),
      labels: parts('labels').map((pair) => pair.join(':')),
      codes,
    };
  });
}

export function numbersOf(value: Value, expression: Expression): Float64Array {
  if ('values' in value) return value.values;
  if (value.kind === 'matrix')
    throw errorAt(expression, `${show(expression)} has several columns, but one is needed.`);
  const word = value.labels.find((label) => !isNumeral(label));
  throw errorAt(
    expression,
    `${show(expression)} must hold numbers, but holds text such as ${JSON.stringify(word ?? value.labels[0])}.` +
      (word === undefined ? ' Write as.numeric() around it, or convert the column.' : ''),
  );
}
