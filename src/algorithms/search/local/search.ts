/** A climb, and more from wherever a collapsed scale may be hiding a better maximum. */
import { pointAt, together, type Point, type Search } from '../../target.js';
import { offThePlateaus, type Restart } from '../diagnosis/restarts.js';
import { coordinatesWhere } from '../geometry.js';
import { uses } from '../heuristics.js';
import { climb, type Known, type LocalSettings } from './climb.js';
import { assuredValueOf, isInsideOf, marginOf, type Endpoint } from './endpoint.js';
import { climbIn } from './partial.js';

const MOST = { retries: 4, restarts: Infinity };
const IF_SLOW = { retries: 1, restarts: 1 };

const SETTLING = { maxIterations: 40, tolerance: 1e-6 };

function* climbAgain({ position, held }: Restart, settings: LocalSettings, known: Known): Search<Endpoint> {
  const others = coordinatesWhere(settings, (i) => i !== held);
  const point = yield* held === undefined ? pointAt(position) : climbIn(others, position, SETTLING, settings);
  settings.log?.({ code: 'restarted', point, coordinates: held === undefined ? [] : [held] });
  return yield* climb(point, settings, known);
}

/** The result is `known.maximum` itself if the climb was cut short on its way there. */
export function* localSearch(start: Point, settings: LocalSettings, known: Known = {}): Search<Endpoint> {
  let end = yield* climb(start, settings, known);
  if (settings.rehearsed && end.ending === 'converged') return end;
  const most = settings.isSlowFarOut ? IF_SLOW : MOST;
  for (let retry = 0; retry < most.retries && end !== known.maximum; retry++) {
    const { point, plateaus = [], curvature } = end;
    // With two plateaus, as of a scale and its correlation, the way to a higher point can lead through this one.
    const near = { scales: curvature?.scales, maximum: plateaus.length === 1 ? end : undefined };
    const restarts = offThePlateaus(point, plateaus, settings).slice(0, most.restarts);
    if (restarts.length === 0 || !uses('restart-off-plateaus')) break;
    const others = yield* together(restarts.map((restart) => climbAgain(restart, settings, near)));
    const other = others.reduce((best, next) =>
      assuredValueOf(next) > assuredValueOf(best) || best.point.failure ? next : best,
    );
    const isHigher = assuredValueOf(other) > assuredValueOf(end) + marginOf(end, settings);
    if (!isHigher && !isInsideOf(other, end, settings)) {
      settings.log?.({ code: 'kept-earlier', point });
      break;
    }
    settings.log?.({ code: 'kept-restart', point: other.point });
    end = { ...other, iterations: end.iterations + other.iterations };
  }
  return end;
}
