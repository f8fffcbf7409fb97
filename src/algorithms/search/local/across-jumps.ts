/**
 * For a target that is smooth only between jumps, and so has no maximum to confirm: the point where its slope vanishes, once
 * that is averaged over a standard error in each direction. The same gradients give the curvature.
 */
import { boundedLength, lbfgs } from '../../lbfgs.js';
import { pointAt, type Point, type Search } from '../../target.js';
import { combined, dot, moved, scaled } from '../../vectors.js';
import type { Geometry } from '../geometry.js';
import { bendOf, coarseCurvature, conjugated, stretched, type Direction } from './curvature.js';
import type { Endpoint } from './endpoint.js';
import { preconditioner, shortened, slopedDirections } from './preconditioner.js';

/** The climb that comes first goes by slopes, and takes any fall of up to `jump` for one. */
const BY_SLOPES = { jump: 5, tolerance: 0.1, maxIterations: 40 };

/** In standard errors: the last step, and the longest. */
const STEPS = { last: 0.1, longest: 2 };

/** A difference may change a log or a logit by so much, and its length may be off by this factor. */
const REACH = { bounded: 0.7, slack: 1.5 };

const MOST_PASSES = 12;

/** A direction that does not curve down is lengthened as if it did by this much. */
const LEAST_BEND = 0.25;

interface Surroundings {
  readonly measured: readonly Direction[];
  /** The mean over the differences' ends. */
  readonly gradient: Float64Array;
}

/** Central differences along all the vectors. Undefined if the target fails at one. */
function* around(
  centre: Float64Array,
  vectors: readonly Float64Array[],
  geometry: Geometry,
): Search<Surroundings | undefined> {
  const reaches = vectors.map((vector) => Math.min(1, REACH.bounded / boundedLength(vector, geometry)));
  const ends = yield vectors.flatMap((vector, k) =>
    [-1, 1].map((side) => ({ position: moved(centre, side * reaches[k], vector) })),
  );
  if (ends.some(({ failure }) => failure)) return undefined;
  const measured = vectors.map((vector, k): Direction => {
    const fall = moved(ends[2 * k].gradient, -1, ends[2 * k + 1].gradient);
    return { vector, reach: reaches[k], response: scaled(fall, 0.5 / reaches[k]) };
  });
  const gradient = ends.reduce((sum, end) => moved(sum, 1 / ends.length, end.gradient), scaled(centre, 0));
  return { measured, gradient };
}

/** Conjugate, and one standard error long. They are sure if each was nearly that already. */
function conjugatesOf(measured: readonly Direction[]) {
  const curved: Direction[] = [];
  const others: Direction[] = [];
  let isSure = true;
  for (const each of measured) {
    const direction = conjugated(each, curved);
    const bend = bendOf(direction);
    isSure &&= Math.abs(Math.log(bend)) < 2 * Math.log(REACH.slack);
    if (bend > 0) curved.push(stretched(direction, bend ** -0.5));
    else others.push(stretched(direction, Math.max(-bend, LEAST_BEND) ** -0.5));
  }
  return { curved, vectors: [...curved, ...others].map(({ vector }) => vector), isSure };
}

/** Undefined if it does not settle. */
export function* acrossJumps(start: Point, geometry: Geometry): Search<Endpoint | undefined> {
  const coarse = yield* coarseCurvature(start, geometry);
  const sloped = slopedDirections(start, coarse, geometry).map((vector) => shortened(vector, 1, geometry));
  const { point: near, iterations } = yield* lbfgs(start, {
    ...BY_SLOPES,
    isBounded: geometry.isBounded,
    isWary: true,
    noise: () => BY_SLOPES.jump,
    precondition: preconditioner(sloped, geometry),
  });
  let centre = near.position;
  const { scales } = coarse;
  let vectors: Float64Array[] = Array.from(scales, (scale, i) => scaled(scales, 0).with(i, scale));
  let damping = 1;
  let before = Infinity;
  for (let pass = 1; pass <= MOST_PASSES; pass++) {
    const found = yield* around(centre, vectors, geometry);
    if (!found) return undefined;
    const conjugates = conjugatesOf(found.measured);
    vectors = conjugates.vectors;
    const slopes = vectors.map((vector) => dot(vector, found.gradient));
    const distance = Math.hypot(...slopes);
    if (distance < STEPS.last && conjugates.isSure) {
      const point = yield* pointAt(combined(centre, vectors, slopes));
      const curvature = {
        scales,
        curved: conjugates.curved,
        idle: [],
        flat: [],
        isTwisted: false,
        isObscured: false,
      };
      return point.failure
        ? undefined
        : { point, ending: 'converged', iterations: iterations + pass, curvature, isAcrossJumps: true };
    }
    // Steps that do not shrink are going back and forth over a jump.
    if (distance > before) damping /= 2;
    before = distance;
    const step = combined(scaled(centre, 0), vectors, slopes);
    centre = moved(centre, damping * Math.min(1, STEPS.longest / distance), shortened(step, 1, geometry));
  }
  return undefined;
}
