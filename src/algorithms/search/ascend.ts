/** From one start to a maximum that its curvature confirms, and that no collapsed scale is hiding a better one beside. */
import { sum } from '../../support/statistics.js';
import { boundedLength, lbfgs, type LbfgsResult } from '../lbfgs.js';
import { highest, pointAt, together, valuesAt, type Point, type Search } from '../target.js';
import { combined, dot, moved } from '../vectors.js';
import { bendOf, curvatureAt, isSaddle, coarseCurvature, roundingOf, type Curvature } from './curvature.js';
import { coordinatesWhere, type Landscape } from './landscape.js';
import { climbIn } from './partial.js';
import { offThePlateaus, plateausAt, withOtherSigns, type Plateau, type Restart } from './plateaus.js';
import { preconditioner, shortened, slopedDirections } from './preconditioner.js';

export interface AscentSettings extends Landscape {
  readonly maxIterations: number;
  /** Without it, L-BFGS's own word is taken, and only the unbounded coordinates' scales are measured. */
  readonly confirm: boolean;
  readonly leavesSaddles: boolean;
}

export interface Summit {
  readonly point: Point;
  readonly ending: LbfgsResult['ending'] | 'no-valid-start' | 'not-maximum';
  readonly iterations: number;
  readonly curvature?: Curvature;
  readonly plateaus?: readonly Plateau[];
}

export interface Foreknowledge {
  readonly scales?: Float64Array;
  /** A maximum found before. Its curvature steers the climb, which ends with it once it is plainly heading there. */
  readonly summit?: Summit;
}

/** L-BFGS's estimate of the remaining gain may be this many times too low. */
const SLACK = 100;
/** Steps after which the scales are measured again, besides one for each coordinate. */
const FRESH_FOR = 30;
const MOST_STALLS = 4;
/** A climb that is stuck this far below a known maximum is given up. */
const HOPELESS = 20;
/** Where a noise scale has collapsed, rounding may raise the value by this much before the solver refuses it. */
const ROUNDING_AT_A_BOUND = 1e-4;
const MOST_RETRIES = 4;

/** A difference in value that is neither rounding nor within the tolerance. */
export const marginOf = (
  { point, curvature }: Pick<Summit, 'point' | 'curvature'>,
  landscape: Landscape,
): number =>
  SLACK * landscape.tolerance +
  landscape.noise(point.value) +
  (curvature ? roundingOf(point.position, curvature, landscape) : 0);

/** Whether the target between the point and the summit looks like the summit's own quadratic. */
function isHeadingFor(summit: Summit, point: Point, landscape: Landscape): boolean {
  const { curvature, ending } = summit;
  const gap = summit.point.value - point.value;
  if (!curvature || ending !== 'converged' || gap < -marginOf(summit, landscape)) return false;
  const way = moved(summit.point.position, -1, point.position);
  const z = Float64Array.from(curvature.curved, ({ response }) => dot(response, way));
  if (gap < 1e-3 && dot(z, z) < 0.01) return true;
  const slopes = Float64Array.from(curvature.curved, ({ vector }) => dot(vector, point.gradient));
  const cosine = dot(z, slopes) / Math.sqrt(dot(z, z) * dot(slopes, slopes));
  // On a quadratic, the cosine is 1 and the rise along the way is twice the gap.
  const rise = dot(point.gradient, way) / gap;
  return boundedLength(way, landscape) < 1 && cosine > 0.8 && rise > 1.3 && rise < 4;
}

/** The best of what the gradient cannot show at a stationary point: its plateaus, and the ways up from a saddle. */
function* bestNearby(
  point: Point,
  curvature: Curvature,
  plateaus: readonly Plateau[],
  settings: AscentSettings,
): Search<Point> {
  const positions = curvature.curved
    .filter((direction) => settings.leavesSaddles && bendOf(direction) < 0)
    .flatMap(({ vector }) =>
      [1, -1, 0.1].map((t) => moved(point.position, t, shortened(vector, 1, settings))),
    );
  positions.push(...withOtherSigns(point, plateaus, settings));
  const bests = plateaus.map(({ best }) => best);
  const moves = bests.map(({ position }) => moved(position, -1, point.position));
  if (moves.length > 1)
    positions.push(
      combined(
        point.position,
        moves,
        moves.map(() => 1),
      ),
    );
  return highest([point, ...bests, ...(yield* valuesAt(positions))]);
}

/** A coordinate that showed no curvature was not measured, if it has a slope or falls at once on both sides. */
const isLevel = ({ edges, direction }: Plateau, { gradient }: Point, { tolerance }: Landscape): boolean =>
  edges.some((edge) => edge !== 0) && dot(direction, gradient) ** 2 <= SLACK ** 2 * tolerance;

/** The last Newton step, which is too short to change the curvature. */
function* refined(summit: Summit, { curved }: Curvature, landscape: Landscape): Search<Summit> {
  const vectors = curved.map(({ vector }) => vector);
  const { position, gradient, value } = summit.point;
  const point = yield* pointAt(
    combined(
      position,
      vectors,
      vectors.map((vector) => dot(vector, gradient)),
    ),
  );
  return point.value >= value - marginOf(summit, landscape) ? { ...summit, point } : summit;
}

function* climb(start: Point, settings: AscentSettings, known: Foreknowledge): Search<Summit> {
  const { confirm, maxIterations, tolerance, isBounded } = settings;
  const only = coordinatesWhere(settings, (i) => confirm || !isBounded[i]);
  const hasArrived = (point: Point): boolean => !!known.summit && isHeadingFor(known.summit, point, settings);
  let [point, iterations, stalls, isNear] = [start, 0, 0, false];
  let curvature = known.summit?.curvature;
  let { scales } = known;
  while (!point.failure && stalls < MOST_STALLS) {
    curvature ??= yield* coarseCurvature(point, settings, { scales, only });
    scales = curvature.scales;
    // Far from the maximum, a log or logit that seems flat may not stay so.
    const directions = slopedDirections(point, curvature, settings).map((vector) =>
      isNear ? vector : shortened(vector, 1, settings),
    );
    const rounding = roundingOf(point.position, curvature, settings);
    const before = point;
    const run: LbfgsResult = yield* lbfgs(point, {
      ...{ isBounded, tolerance, hasArrived },
      noise: (value) => settings.noise(value) + rounding,
      precondition: preconditioner(directions, settings),
      maxIterations: Math.min(maxIterations - iterations, confirm ? FRESH_FOR + only.length : Infinity),
    });
    [point, iterations] = [run.point, iterations + run.iterations];
    if (known.summit && hasArrived(point)) return known.summit;
    if (!confirm || (run.ending === 'max-iterations' && iterations >= maxIterations))
      return { ...run, iterations };
    const isHopeless =
      run.ending === 'line-search-failed' &&
      known.summit?.ending === 'converged' &&
      point.value < known.summit.point.value - HOPELESS;
    if (isHopeless) return { ...run, iterations };
    const margin = marginOf({ ...run, curvature }, settings);
    const hasGained = point.value > before.value + margin;
    if (!hasGained || run.ending === 'line-search-failed') stalls++;
    if (run.ending === 'max-iterations' && hasGained) {
      [curvature, isNear] = [undefined, false];
      continue;
    }

    curvature = yield* curvatureAt(point, settings, scales);
    if (!curvature) break;
    const promise = sum(slopedDirections(point, curvature, settings).map((b) => dot(b, point.gradient) ** 2));
    isNear = promise < 1;
    if (promise > SLACK * tolerance) continue;
    const plateaus = yield* plateausAt(point, curvature, settings);
    const best = yield* bestNearby(point, curvature, plateaus, settings);
    const summit = { point, ending: 'converged', iterations, curvature, plateaus } as const;
    const isTop = best.value <= point.value + marginOf({ point: best, curvature }, settings);
    if (isTop && plateaus.slice(0, curvature.idle.length).some((axis) => !isLevel(axis, point, settings)))
      break;
    if (isTop)
      return isSaddle(curvature)
        ? { ...summit, ending: 'not-maximum' }
        : yield* refined(summit, curvature, settings);
    [point, curvature, isNear, iterations] = [
      yield* pointAt(best.position),
      undefined,
      false,
      iterations + 1,
    ];
  }
  if (point.failure)
    return { point, ending: start.failure ? 'no-valid-start' : 'line-search-failed', iterations };
  // A collapsed scale may be what stopped it, and gives somewhere to start again.
  const coarse = yield* coarseCurvature(point, settings, { scales });
  const collapsed = { ...coarse, flat: [], idle: coarse.idle.filter((i) => isBounded[i]) };
  return {
    point,
    ending: 'line-search-failed',
    iterations,
    plateaus: yield* plateausAt(point, collapsed, settings),
  };
}

const SETTLING = { maxIterations: 40, tolerance: 1e-6 };

function* climbAgain(
  { position, held }: Restart,
  settings: AscentSettings,
  known: Foreknowledge,
): Search<Summit> {
  const others = coordinatesWhere(settings, (i) => i !== held);
  const start = yield* held === undefined ? pointAt(position) : climbIn(others, position, SETTLING, settings);
  return yield* climb(start, settings, known);
}

/** The result is `known.summit` itself if the climb was cut short on its way there. */
export function* ascend(start: Point, settings: AscentSettings, known: Foreknowledge = {}): Search<Summit> {
  let summit = yield* climb(start, settings, known);
  for (let retry = 0; retry < MOST_RETRIES && summit !== known.summit; retry++) {
    const { point, plateaus = [], curvature } = summit;
    // With two plateaus, as of a scale and its correlation, the way to a higher point can lead through this one.
    const near = { scales: curvature?.scales, summit: plateaus.length === 1 ? summit : undefined };
    const restarts = offThePlateaus(point, plateaus, settings);
    if (restarts.length === 0) break;
    const ends = yield* together(restarts.map((restart) => climbAgain(restart, settings, near)));
    const top = highest(ends.map((end) => end.point));
    const other = ends.find((end) => end.point === top) as Summit;
    const gain = other.point.value - point.value;
    const margin = marginOf(summit, settings);
    // As high with less collapsed means a ridge, whose end the first climb had reached.
    const isInside = (other.curvature?.idle.length ?? Infinity) < (curvature?.idle.length ?? Infinity);
    if (!(
      gain > margin ||
      (gain > -margin - ROUNDING_AT_A_BOUND && isInside && other.ending === 'converged')
    ))
      break;
    summit = { ...other, iterations: summit.iterations + other.iterations };
  }
  return summit;
}
