/** Where the solver starts the coefficients that REML integrates out. */
import { defineField, distributionOf, type Field } from '../model/spec/field.js';
import type { Fields } from '../model/spec/types.js';
import { range } from '../support/arrays.js';
import type { FixedEffects } from './fixed-effects.js';
import type { FormulaModel } from './formula-model.js';

/** Solves β = Tθ, where T is a unit upper triangle. */
function coordinatesOf(fixed: FixedEffects, beta: Float64Array): Float64Array {
  const theta = beta.slice();
  for (const j of range(beta.length).reverse()) {
    const column = fixed.fromCoordinates(new Float64Array(beta.length).with(j, 1));
    for (let i = 0; i < j; i++) theta[i] -= column[i] * theta[j];
  }
  return theta;
}

const startingAt = (start: Float64Array, field: Field): Field =>
  defineField('flat', (data, fitted) => ({ ...distributionOf('beta', field, data, fitted), start }));

/** The fields, with the coefficients at a constant predictor's if the likelihood may have no value at 0. */
export function startedFor({ main, response, rows }: FormulaModel): (fields: Fields) => Fields {
  const { beta, fixed, location, reml } = main;
  if (!reml || !beta || !location || !response.outcome.mayFailAtZero) return (fields) => fields;
  const { coefficients } = fixed.leastSquares(new Float64Array(rows.frame.rows).fill(location.centre));
  const start = coordinatesOf(fixed, coefficients);
  return (fields) => ({ ...fields, [beta]: startingAt(start, fields[beta]) });
}
