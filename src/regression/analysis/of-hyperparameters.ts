/** The sampling distribution of coefficients that are hyperparameters, as they are by maximum likelihood. */
import { orthogonalised, residualOf, type Row } from '../../algorithms/rows.js';
import { dot, moved } from '../../algorithms/vectors.js';
import { directionsOf } from '../../fit/delta-method.js';
import type { Optimum } from '../../fit/optimum.js';
import { solve, type ModelParts } from '../../model/compiled/parts.js';
import type { Hyperparameter } from '../../model/spec/hyperparameters.js';
import { Unconstrained } from '../../model/spec/unconstrained.js';
import { range } from '../../support/arrays.js';
import { sumOfRows, type Sampling } from './sampling.js';

const NO_SOURCE = new Float64Array(0);

const asRow = (image: Float64Array): Row => ({ image, source: NO_SOURCE });

/** In standard errors. The second is for a coefficient that is near a bound. */
const STEPS = [1, 1e-3];

/** Solves that are made at once. */
const BATCH = 256;

/**
 * The log likelihood is quadratic in β, with Hessian −C⁻¹. So where c is Cl over lᵀβ̂'s error, the second difference
 * along c of its gradient in φ is exactly the gradient of log lᵀCl.
 */
async function logGradients(
  parts: ModelParts,
  best: Float64Array,
  shifts: readonly Float64Array[],
  signal?: AbortSignal,
): Promise<Float64Array[]> {
  const request = { goal: 'gradient', isRepeatable: true, signal } as const;
  const [{ gradient: centre }] = await solve(parts, [best], [], request);
  const gradients: Float64Array[] = [];
  for (let first = 0; first < shifts.length; first += BATCH) {
    const some = shifts.slice(first, first + BATCH).map((shift) => {
      const sidesAt = (step: number): Float64Array[] => [step, -step].map((by) => moved(best, by, shift));
      const step = STEPS.find((each) => !sidesAt(each).some((side) => parts.hyper.fault(side))) ?? STEPS[0];
      return { step, points: sidesAt(step) };
    });
    const sides = await solve(
      parts,
      some.flatMap(({ points }) => points),
      [],
      request,
    );
    for (const [i, { step }] of some.entries())
      gradients.push(
        centre.map((g, j) => (sides[2 * i].gradient[j] + sides[2 * i + 1].gradient[j] - 2 * g) / step ** 2),
      );
  }
  return gradients;
}

/** The coefficients are the elements of the hyperparameters with these `keys`. */
export function samplingOfHyperparameters(
  parts: ModelParts,
  optimum: Optimum,
  keys: readonly string[],
  { caller, isConditional, signal }: { caller: string; isConditional: boolean; signal?: AbortSignal },
): Sampling {
  const best = parts.hyper.flatten('optimum.hyper', optimum.hyper);
  const places = keys.flatMap((key) => {
    const { offset, size } = parts.hyper.list.find(({ name }) => name === key) as Hyperparameter;
    return range(size).map((j) => offset + j);
  });
  const directions = directionsOf(parts, optimum, caller);
  const curved = directions.filter(({ isFlat }) => !isFlat).map(({ vector }) => vector);
  const loose = directions.filter(({ isFlat }) => isFlat).map(({ vector }) => vector);
  const rowOf = (columns: readonly Float64Array[], index: number): Float64Array =>
    Float64Array.from(columns, (column) => column[index]);
  const wald = {
    estimates: Float64Array.from(places, (place) => best[place]),
    root: places.map((place) => rowOf(curved, place)),
    flat: places.map((place) => rowOf(loose, place)),
  };
  if (!isConditional) return wald;

  const isOther = (index: number): boolean => !places.includes(index);
  // An estimate at a bound has a row of rounding errors.
  const given = new Unconstrained(parts.hyper).elements.filter(
    ({ index }, i) => isOther(index) && !Number.isNaN(optimum.covariance.values[i][i]),
  );
  const ofOthers = orthogonalised(given.map(({ index }) => asRow(rowOf(curved, index))));
  const root = wald.root.map((row) => residualOf(asRow(row), ofOthers).image);
  const others = range(best.length).filter(isOther);
  return {
    ...wald,
    root,
    async logRates(combinations) {
      const shifts = combinations.map((weights) => {
        const whitened = sumOfRows(root, weights);
        const error = Math.sqrt(dot(whitened, whitened)) || 1;
        const shift = new Float64Array(best.length);
        root.forEach((row, j) => (shift[places[j]] = dot(row, whitened) / error));
        return shift;
      });
      return (await logGradients(parts, best, shifts, signal)).map((gradient) =>
        curved.map((column) => others.reduce((rate, i) => rate + gradient[i] * column[i], 0)),
      );
    },
  };
}
