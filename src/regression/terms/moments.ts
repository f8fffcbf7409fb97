/** A first guess at the sd of one effect by group, from a one-way analysis of variance. */
import { dot } from '../../algorithms/vectors.js';
import { mean, sum } from '../../support/statistics.js';
import type { Grouping } from './groupings.js';

/** The guess is made only if the groups' mean square is this many times the noise's, with two rows a group or more. */
const LEAST_RATIO = 2;

/** The effect multiplies `column`. The residuals have been multiplied by the roots of the weights over their mean. */
export function sdByMoments(
  residuals: Float64Array,
  column: Float64Array,
  { codes, keys }: Grouping['levels'],
  weights: Float64Array,
): number | undefined {
  const meanWeight = mean(weights);
  const squares = new Float64Array(keys.length);
  const products = new Float64Array(keys.length);
  for (let row = 0; row < residuals.length; row++) {
    const z = column[row] * Math.sqrt(weights[row] / meanWeight);
    squares[codes[row]] += z * z;
    products[codes[row]] += z * residuals[row];
  }
  const groups = squares.filter((square) => square > 0).length;
  const freedom = sum(weights) - groups;
  const between = sum(squares.map((square, g) => (square > 0 ? products[g] ** 2 / square : 0)));
  const noise = (dot(residuals, residuals) - between) / freedom;
  if (!(freedom >= groups && noise > 0 && between > LEAST_RATIO * groups * noise)) return undefined;
  // E[between] = groups × noise + sd² Σz²
  return Math.sqrt((between - groups * noise) / sum(squares));
}
