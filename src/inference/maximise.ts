/** Finds a maximum from several starts, and confirms it by its curvature. */
import { curvatureAt, type Curvature, type CurvatureSettings } from './curvature.js';
import { lbfgs, type Ascent, type LbfgsSettings } from './lbfgs.js';
import { evaluateAt, runTogether, type Point, type Search, type Target } from './target.js';
import { dot, moved } from './vectors.js';

export interface MaximiseSettings
  extends CurvatureSettings, Pick<LbfgsSettings, 'maxIterations' | 'tolerance'> {
  /** A point of the usual scale in every coordinate. */
  readonly home: Float64Array;
  /** Without it, L-BFGS's own word is taken. */
  readonly confirm: boolean;
  /** Called after each batch with the number of starts that have finished. */
  readonly onRound?: (finished: number) => void;
}

export interface Maximum {
  readonly point: Point;
  readonly ending: Ascent['ending'] | 'no-valid-start' | 'not-maximum';
  readonly iterations: number;
  readonly curvature?: Curvature;
}

const MOST_RESTARTS = 8;
/** L-BFGS's estimate of the remaining gain may be this many times too low before it is restarted. */
const SLACK = 100;
const PROBES = 8;

const highest = <T>(candidates: readonly T[], pointOf: (candidate: T) => Point): T =>
  candidates.reduce((best, next) =>
    pointOf(next).value > pointOf(best).value || pointOf(best).failure ? next : best,
  );

/** A flat coordinate may be at a minimum, such as a variance near zero. This looks back towards `home`. */
function probesFrom({ position }: Point, flat: readonly number[], home: Float64Array): Float64Array[] {
  return flat.flatMap((i) =>
    Array.from({ length: PROBES }, (_, k) =>
      position.with(i, home[i] + ((position[i] - home[i]) * k) / PROBES),
    ),
  );
}

export async function maximise(
  target: Target,
  starts: readonly Float64Array[],
  settings: MaximiseSettings,
): Promise<Maximum> {
  const common = { ...settings, noise: target.noise };
  function* climb(position: Float64Array, precondition?: Curvature['solve']): Search<Maximum> {
    const point = yield { position };
    return point.failure
      ? { point, ending: 'no-valid-start', iterations: 0 }
      : yield* lbfgs(point, { ...common, precondition });
  }

  const ascents = await runTogether(
    target,
    starts.map((start) => climb(start)),
    settings.onRound,
  );
  const top = highest(ascents, ({ point }) => point);
  // A start that ran out of steps on the same summit does not outrank one that arrived.
  const arrived = ascents.filter(
    ({ ending, point }) =>
      ending === 'converged' && point.value >= top.point.value - SLACK * settings.tolerance,
  );
  let best = arrived.length > 0 ? highest(arrived, ({ point }) => point) : top;
  if (!settings.confirm) return best;

  for (let restart = 0; best.ending === 'converged' || best.ending === 'line-search-failed'; restart++) {
    const { point, iterations } = best;
    const curvature = await curvatureAt(target, point, settings);
    if (!curvature) return { ...best, ending: 'line-search-failed' };
    const newton = curvature.solve(point.gradient);
    const probe = highest(
      [point, ...(await evaluateAt(target, probesFrom(point, curvature.flat, settings.home)))],
      (p) => p,
    );
    const escapes = probe.value > point.value + SLACK * settings.tolerance + target.noise(point.value);
    if (!escapes && dot(newton, point.gradient) <= SLACK * settings.tolerance) {
      if (curvature.shape === 'saddle') return { ...best, ending: 'not-maximum' };
      const [polished] = await evaluateAt(target, [moved(point.position, 1, newton)]);
      const isBetter = polished.value >= point.value - target.noise(point.value);
      return { point: isBetter ? polished : point, ending: 'converged', iterations, curvature };
    }
    if (restart === MOST_RESTARTS) return { ...best, ending: 'line-search-failed' };
    [best] = await runTogether(target, [
      escapes ? climb(probe.position) : climb(point.position, curvature.solve),
    ]);
    best = { ...best, iterations: iterations + best.iterations };
  }
  return best;
}
