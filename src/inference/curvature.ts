/** The negative Hessian at a candidate maximum, by central differences of the gradient in one batch. */
import type { LbfgsSettings } from './lbfgs.js';
import { evaluateAt, type Point, type Target } from './target.js';
import { dot, solveLower, solveUpper } from './vectors.js';

export interface CurvatureSettings extends Pick<LbfgsSettings, 'isBounded'> {
  /** The step of the differences, in conditional standard errors. */
  readonly step: number;
}

export interface Curvature {
  /** `'ridge'`: some combination of coordinates is flat. `'saddle'`: one curves upwards. */
  readonly shape: 'peak' | 'ridge' | 'saddle';
  /** Coordinates that are flat by themselves. They are held where they are. */
  readonly flat: readonly number[];
  /** Multiplies by the inverse, within the coordinates that are curved. */
  readonly solve: (gradient: Float64Array) => Float64Array;
}

/** On a log scale this is a standard error of 30: the estimate is at a bound, or the data say nothing. */
const FLAT_IF_BOUNDED = 1e-3;
const LONGEST_BOUNDED_STEP = 0.05;
const MOST_PASSES = 4;

async function differences(
  target: Target,
  { position }: Point,
  steps: readonly number[],
): Promise<Float64Array[]> {
  const shifted = steps.flatMap((step, i) => [step, -step].map((by) => position.with(i, position[i] + by)));
  const points = await evaluateAt(target, shifted);
  return steps.map((step, i) =>
    points[2 * i + 1].gradient.map((low, j) => (low - points[2 * i].gradient[j]) / (2 * step)),
  );
}

/** The right step depends on the curvature that it measures, so it is measured again until the two agree. */
async function negativeHessian(
  target: Target,
  point: Point,
  settings: CurvatureSettings,
): Promise<Float64Array[]> {
  const { step, isBounded } = settings;
  const capped = (length: number, i: number): number =>
    isBounded[i] ? Math.min(length, LONGEST_BOUNDED_STEP) : length;
  let steps = Array.from(point.position, (x, i) => capped(0.1 * step * Math.max(1, Math.abs(x)), i));
  for (let pass = 1; ; pass++) {
    const rows = await differences(target, point, steps);
    const ideal = steps.map((length, i) =>
      Number.isNaN(rows[i][i])
        ? length / 100
        : capped(Math.min(step / Math.sqrt(Math.abs(rows[i][i])), 1000 * length), i),
    );
    if (pass === MOST_PASSES || ideal.every((length, i) => length < 5 * steps[i] && steps[i] < 2 * length))
      return rows;
    steps = ideal;
  }
}

/** Undefined if the target fails right beside the point. */
export async function curvatureAt(
  target: Target,
  point: Point,
  settings: CurvatureSettings,
): Promise<Curvature | undefined> {
  const rows = await negativeHessian(target, point, settings);
  if (rows.some((row) => row.some(Number.isNaN))) return undefined;
  const flat = [...rows.keys()].filter(
    (i) => Math.abs(rows[i][i]) <= (settings.isBounded[i] ? FLAT_IF_BOUNDED : 0),
  );

  // A Cholesky factor that passes over coordinates whose pivot is lost in the error of the differences.
  const error = 0.1 * settings.step ** 2;
  const curved: number[] = [];
  const factor: Float64Array[] = [];
  let shape: Curvature['shape'] = 'peak';
  for (const j of [...rows.keys()].filter((i) => !flat.includes(i))) {
    const row = solveLower(
      factor,
      curved.map((i) => (rows[i][j] + rows[j][i]) / 2),
      1,
    );
    const pivot = rows[j][j] - dot(row, row);
    if (pivot > error * Math.abs(rows[j][j])) {
      factor.push(row.with(-1, Math.sqrt(pivot)));
      curved.push(j);
    } else if (shape !== 'saddle') {
      shape = pivot < -settings.step * Math.abs(rows[j][j]) ? 'saddle' : 'ridge';
    }
  }

  const solve = (gradient: Float64Array): Float64Array => {
    const result = new Float64Array(gradient.length);
    solveUpper(
      factor,
      solveLower(
        factor,
        curved.map((i) => gradient[i]),
      ),
    ).forEach((value, k) => (result[curved[k]] = value));
    return result;
  };
  return { shape, flat, solve };
}
