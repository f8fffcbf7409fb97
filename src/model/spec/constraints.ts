/** The values that a hyperparameter may take, and what is wrong with one that it may not. */
import type { Shape } from '../../../kernels/memory.js';
import { subscripts } from '../../support/arrays.js';
import { sum } from '../../support/statistics.js';
import { choleskyRows } from './transforms/correlation.js';

export interface Domain {
  readonly shape: Shape;
  /** For each element. */
  readonly lower: Float64Array;
  readonly upper: Float64Array;
  readonly constraint?: 'correlation' | 'ordered' | 'simplex';
}

/** Values that were printed and read back may miss a constraint by this much. */
const ROUNDING = 1e-6;

function correlationFault(name: string, x: Float64Array, shape: Shape): string | undefined {
  const [k] = shape;
  const expected = (at: number): number => (at % (k + 1) === 0 ? 1 : x[(at % k) * k + Math.floor(at / k)]);
  const bad = x.findIndex((value, at) => Math.abs(value - expected(at)) > ROUNDING);
  if (bad >= 0)
    return `${name}${subscripts(bad, shape)} is ${x[bad]}, but a correlation matrix is symmetric, with ones on its diagonal.`;
  const root = choleskyRows(k, (i, j) => x[i * k + j] + (i === j ? ROUNDING : 0));
  return root[k - 1][k - 1] > 0
    ? undefined
    : `${name} is not positive semi-definite, as a correlation matrix must be.`;
}

/** The edges of the domain belong to it. */
export function faultIn(name: string, x: Float64Array, domain: Domain): string | undefined {
  const { shape, lower, upper, constraint } = domain;
  const outside = x.findIndex(
    (value, i) => !(Number.isFinite(value) && value >= lower[i] && value <= upper[i]),
  );
  if (outside >= 0)
    return `${name}${subscripts(outside, shape)} is ${x[outside]}, but must be a finite number from ${lower[outside]} to ${upper[outside]}.`;
  if (constraint === 'correlation') return correlationFault(name, x, shape);
  if (constraint === 'simplex' && Math.abs(sum(x) - 1) > ROUNDING)
    return `${name} sums to ${sum(x)}, but a simplex sums to 1.`;
  const fall = constraint === 'ordered' ? x.findIndex((value, i) => value < x[i - 1]) : -1;
  return fall < 0
    ? undefined
    : `${name} must increase, but ${name}[${fall}] is ${x[fall]}, after ${x[fall - 1]}.`;
}
