/** How quantities move with the hyperparameters around an optimum, and the mode of θ with them. */
import { moved } from '../algorithms/vectors.js';
import { solve, type ModelParts, type Result } from '../model/compiled/parts.js';
import { Unconstrained } from '../model/spec/unconstrained.js';
import type { Optimum } from './optimum.js';

/** The steps of the differences through h, in standard errors. Shorter ones are tried if a bound is in the way. */
const STEPS = [1e-3, 1e-4, 1e-5, 1e-7];

export const inUserOrder = ({ problem }: ModelParts, { mode, hyper }: Result): [number[], Float64Array] => [
  problem.positions.map((position) => mode[position]),
  hyper,
];

/** The columns of the root of the estimates' covariance, and then the directions that the data do not determine. */
export function directionsOf(
  parts: ModelParts,
  optimum: Optimum,
  caller: string,
): { vector: Float64Array; isFlat: boolean }[] {
  const { elements } = new Unconstrained(parts.hyper);
  const { names, root, flat } = optimum.covariance;
  if (names.length !== elements.length)
    throw new TypeError(
      `${caller} needs the optimum's covariance. Leave \`standardErrors: false\` out of the call to optimize.`,
    );
  return [root, flat].flatMap((rows) =>
    (rows[0] ?? []).map((_, k) => {
      const vector = new Float64Array(parts.hyper.size);
      elements.forEach(({ index }, i) => (vector[index] = rows[i][k]));
      return { vector, isFlat: rows === flat };
    }),
  );
}

/** The rate of each output along a direction. With no `request`, the outputs do not read θ, and nothing is solved. */
export async function ratesAlong(
  parts: ModelParts,
  mode: Result,
  direction: Float64Array,
  valuesAt: (modes: readonly Result[]) => Promise<Float64Array[][]>,
  request: Parameters<typeof solve>[3] | false,
): Promise<Float64Array[]> {
  let failure: string | undefined;
  for (const step of STEPS) {
    const points = [step, -step].map((by) => moved(mode.hyper, by, direction));
    const sides = request
      ? await solve(parts, points, [mode.mode, mode.mode], request)
      : points.map((hyper) => ({ ...mode, hyper, message: parts.hyper.fault(hyper) }));
    failure = sides[0].message ?? sides[1].message;
    if (failure) continue;
    const [above, below] = await valuesAt(sides);
    return above.map((values, i) => values.map((value, j) => (value - below[i][j]) / (2 * step)));
  }
  throw new Error(`The solver fails right beside the estimate, so there are no standard errors. ${failure}`);
}
