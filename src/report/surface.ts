/** What a map needs to know of a formula's `gp` term. */
import type { Frame } from '../formula/frame.js';
import { showName } from '../formula/syntax.js';
import type { ProcessDescription } from '../model/spec/term-description.js';
import { oneSided } from '../regression/rows.js';
import { largest, smallest } from '../support/statistics.js';
import type { MapAxis, Surface } from './map-layout.js';

/** As a share of an input's range. */
const ROUNDING = 1e-6;

/** The factor, if the process's input is the column in other units, as `east / 1000` is. Otherwise NaN. */
function unitOf(input: Float64Array, { values }: MapAxis): number {
  const column = Float64Array.from(values);
  const low = column.indexOf(smallest(column));
  const high = column.indexOf(largest(column));
  const range = input[high] - input[low];
  const slope = range / (column[high] - column[low]);
  const isLinear = column.every(
    (x, row) => Math.abs(input[low] + slope * (x - column[low]) - input[row]) <= ROUNDING * Math.abs(range),
  );
  return isLinear ? Math.abs(slope) : NaN;
}

/** `axes` are the two columns that the process reads, which its inputs may be functions of. */
export function surfaceOf(
  { inputs, isotropic, sphere, approximation }: ProcessDescription,
  axes: readonly MapAxis[],
  frame: Frame,
  isPosterior: boolean,
): Surface {
  // A dense process predicts each cell from all its points, and a posterior does so at every draw.
  const isFine = approximation === 'vecchia' && !isPosterior;
  if (!isotropic || inputs.length !== 2) return { isFine };
  if (sphere) return { isFine, isSphere: axes.every(({ name }, axis) => showName(name) === inputs[axis]) };
  const units = inputs.map((input, axis) => unitOf(frame.numbers(oneSided(input, `~ ${input}`)), axes[axis]));
  return units.every((unit) => unit > 0) ? { isFine, units } : { isFine };
}
