/** What the fields take. */
import { Tensor } from '@tensorflow/tfjs';
import { valuesOf } from '../../graph/evaluate.js';
import { showShape } from '../../graph/node.js';
import { LARGEST_FIELD, withCommas } from '../../model/spec/limits.js';
import { checkEntries } from '../../support/arrays.js';
import * as check from '../../support/checks.js';
import { nodeOf } from '../../trace/traced.js';
import { scalar } from '../covariances/inputs.js';
import { toTensor, type TensorLike } from '../define.js';

/** A number, or a scalar worked out from the data. */
export type Size = number | Tensor;

export const realOf = (name: string, value: TensorLike): Tensor => toTensor(name, value).toFloat();

export const scalarOf = (name: string, value: TensorLike): Tensor => scalar(name, realOf(name, value));

export function numbersOf(name: string, x: Tensor): Float64Array {
  const node = nodeOf(x);
  if (!node.isConstant)
    throw new TypeError(`${name} must depend on the data alone, and not on the hyperparameters.`);
  return valuesOf(node);
}

export function countOf(name: string, value: Size, least = 1): number {
  const count = value instanceof Tensor ? numbersOf(name, scalar(name, value))[0] : value;
  check.wholeFrom(least)(name, count);
  if (count > LARGEST_FIELD)
    throw new RangeError(`${name} is ${withCommas(count)}, and the limit is ${withCommas(LARGEST_FIELD)}.`);
  return count;
}

/** Two lists of equal length, whose entries are below n. */
export function pairsOf(lists: Record<string, TensorLike>, n: number): Int32Array[] {
  const [first, second] = Object.entries(lists).map(([name, list]) => {
    if (check.isList(list) && list.length === 0) return new Int32Array(0);
    const x = toTensor(name, list);
    if (x.rank !== 1) throw new TypeError(`${name} must be a vector, but has shape ${showShape(x.shape)}.`);
    const values = numbersOf(name, x);
    const hint = values.includes(n) && !values.includes(n + 1) ? ' (subtract 1 if they count from 1)' : '';
    checkEntries(
      name,
      { values, shape: x.shape },
      `a whole number from 0 to ${n - 1}${hint}`,
      (i) => Number.isInteger(i) && i >= 0 && i < n,
    );
    return new Int32Array(values);
  });
  if (first.length === second.length) return [first, second];
  const names = Object.keys(lists);
  throw new TypeError(`${names[0]} has ${first.length} entries, but ${names[1]} has ${second.length}.`);
}
