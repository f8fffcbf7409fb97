/** From one start to a maximum: L-BFGS, preconditioned by a measured curvature, until the diagnosis confirms its end. */
import { sum } from '../../../support/statistics.js';
import { lbfgs, type LbfgsResult } from '../../lbfgs.js';
import { pointAt, type Point, type Search } from '../../target.js';
import { combined, dot } from '../../vectors.js';
import { plateausAt } from '../diagnosis/plateaus.js';
import { examined, type Examining } from '../diagnosis/stationary.js';
import { coordinatesWhere, type Geometry } from '../geometry.js';
import { uses } from '../heuristics.js';
import { acrossJumps } from './across-jumps.js';
import { coarseCurvature, isSaddle, roundingOf, type Curvature } from './curvature.js';
import { isHeadingFor, marginOf, UNDERESTIMATE, type Endpoint } from './endpoint.js';
import { fineCurvature } from './fine-curvature.js';
import { leaping } from './leap.js';
import { preconditioner, shortened, slopedDirections } from './preconditioner.js';

export interface LocalSettings extends Examining {
  readonly maxIterations: number;
  /** Without it, L-BFGS's own word is taken, and only the unbounded coordinates' scales are measured. */
  readonly confirm: boolean;
  /** If so, a climb that stalls goes on by slopes alone. */
  readonly hasJumps?: boolean;
  /** The end of a whole search of a like target, which is the first start. What lies off its plateaus has been tried. */
  readonly rehearsed?: Endpoint;
}

export interface Known {
  readonly scales?: Float64Array;
  /** Of a like target, near the start. It steers the climb. */
  readonly curvature?: Curvature;
  /** One that was found before. Its curvature steers the climb, which ends with it once it is plainly heading there. */
  readonly maximum?: Endpoint;
}

/** Steps after which the curvature is measured again, besides one for each coordinate. */
const FRESH_FOR = 30;
const MOST_STALLS = 4;
/** A climb that is stuck this far below a known maximum is given up. */
const FAR_BELOW = 20;

/** About the squared distance to the maximum, in standard errors. */
const decrementAt = (point: Point, curvature: Curvature, geometry: Geometry): number =>
  sum(slopedDirections(point, curvature, geometry).map((vector) => dot(vector, point.gradient) ** 2));

/** It is too short to change the curvature. */
function* afterNewtonStep(end: Endpoint, { curved }: Curvature, geometry: Geometry): Search<Endpoint> {
  if (!uses('last-newton-step')) return end;
  const vectors = curved.map(({ vector }) => vector);
  const { position, gradient, value } = end.point;
  const lengths = vectors.map((vector) => dot(vector, gradient));
  const point = yield* pointAt(combined(position, vectors, lengths), end.point.latent);
  return point.value >= value - marginOf(end, geometry) ? { ...end, point } : end;
}

function quasiNewton(
  from: Point,
  curvature: Curvature,
  settings: LocalSettings,
  { isNear, ...limits }: { isNear: boolean; maxIterations: number; hasArrived: (point: Point) => boolean },
): Search<LbfgsResult> {
  // Far from the maximum, a log or logit that seems flat may not stay so.
  const directions = slopedDirections(from, curvature, settings).map((vector) =>
    !isNear && uses('shorten-log-steps') ? shortened(vector, 1, settings) : vector,
  );
  const rounding = roundingOf(from.position, curvature, settings);
  return lbfgs(from, {
    ...limits,
    isBounded: settings.isBounded,
    isWary: settings.hasJumps || settings.isSlowFarOut,
    tolerance: settings.tolerance,
    noise: (value) => settings.noise(value) + rounding,
    precondition: preconditioner(directions, settings),
    afterStep: uses('leap-to-bound') && !settings.hasJumps ? leaping(settings) : undefined,
  });
}

/** A collapsed scale may be what stopped the climb, and gives somewhere to start again. */
function* stuckAt(
  point: Point,
  iterations: number,
  settings: LocalSettings,
  scales?: Float64Array,
): Search<Endpoint> {
  settings.log?.({ code: 'gave-up', point });
  const end = { point, ending: 'line-search-failed', iterations } as const;
  if (point.failure || settings.hasJumps || settings.isSlowFarOut) return end;
  const coarse = yield* coarseCurvature(point, settings, { scales });
  const collapsed = { ...coarse, flat: [], idle: coarse.idle.filter((i) => settings.isBounded[i]) };
  return { ...end, plateaus: yield* plateausAt(point, collapsed, settings) };
}

/** The result is `known.maximum` itself if the climb was cut short on its way there. */
export function* climb(start: Point, settings: LocalSettings, known: Known): Search<Endpoint> {
  if (start.failure) return { point: start, ending: 'no-valid-start', iterations: 0 };
  const { confirm, maxIterations, tolerance, isBounded, log } = settings;
  const { maximum } = known;
  const only = coordinatesWhere(settings, (i) => confirm || !isBounded[i]);
  const freshFor = confirm && uses('renew-curvature') ? FRESH_FOR + only.length : Infinity;
  const hasArrived = (point: Point): boolean =>
    maximum !== undefined && isHeadingFor(maximum, point, settings) && uses('join-known-maximum');
  let point = start;
  let iterations = 0;
  let isNear = false;
  let curvature = maximum?.curvature ?? known.curvature;
  let { scales } = known;
  for (let stalls = 0; !point.failure && stalls < MOST_STALLS;) {
    curvature ??= yield* coarseCurvature(point, settings, { scales, only });
    scales = curvature.scales;
    const limit = Math.min(maxIterations - iterations, freshFor);
    const run = yield* quasiNewton(point, curvature, settings, { isNear, maxIterations: limit, hasArrived });
    const hasGained = run.point.value > point.value + marginOf({ point: run.point, curvature }, settings);
    const hasStalled = run.ending === 'line-search-failed';
    point = run.point;
    iterations += run.iterations;
    log?.({ code: hasStalled ? 'stalled' : 'climbed', point });
    if (maximum && hasArrived(point)) {
      log?.({ code: 'joined', point });
      return maximum;
    }
    const isOutOfIterations = run.ending === 'max-iterations' && iterations >= maxIterations;
    const isFarBelow = maximum?.ending === 'converged' && point.value < maximum.point.value - FAR_BELOW;
    if (isOutOfIterations || (hasStalled && isFarBelow && uses('give-up-stuck'))) {
      log?.({ code: isOutOfIterations ? 'out-of-iterations' : 'gave-up', point });
      return { ...run, iterations };
    }
    if (!confirm) return { ...run, iterations };
    // A stall on a steep slope is at a jump or a spike, and not in the noise at a maximum.
    const isAtJump =
      settings.hasJumps || (settings.isSlowFarOut && decrementAt(point, curvature, settings) > 1);
    if (hasStalled && isAtJump) break;
    if (!hasGained || hasStalled) stalls++;
    if (run.ending === 'max-iterations' && hasGained) {
      curvature = undefined;
      isNear = false;
      continue;
    }

    curvature = yield* fineCurvature(point, settings, curvature);
    if (!curvature) {
      log?.({ code: 'unmeasurable', point });
      break;
    }
    const decrement = decrementAt(point, curvature, settings);
    isNear = decrement < 1;
    if (decrement > UNDERESTIMATE * tolerance) {
      log?.({ code: 'not-stationary', point });
      continue;
    }

    const { plateaus, higher, isMeasured } = yield* examined(point, curvature, settings);
    if (higher) {
      log?.({ code: 'higher-nearby', point: higher });
      point = yield* pointAt(higher.position);
      curvature = undefined;
      isNear = false;
      iterations++;
      continue;
    }
    if (!isMeasured) break;
    const end = { point, iterations, curvature, plateaus };
    log?.({ code: isSaddle(curvature) ? 'saddle' : 'confirmed', point });
    if (isSaddle(curvature)) return { ...end, ending: 'not-maximum' };
    return yield* afterNewtonStep({ ...end, ending: 'converged' }, curvature, settings);
  }
  const across = settings.hasJumps && !point.failure ? yield* acrossJumps(point, settings) : undefined;
  if (!across) return yield* stuckAt(point, iterations, settings, scales);
  log?.({ code: 'across-jumps', point: across.point });
  return { ...across, iterations: iterations + across.iterations };
}
