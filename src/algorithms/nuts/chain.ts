/** One chain, from warm-up to its last draw. */
import type { Random } from '../../support/random.js';
import type { Point, Search } from '../target.js';
import { DualAveraging, reasonableStepSize, windowEdges } from './adaptation.js';
import { diagonalMetric, estimateMetric } from './metric.js';
import { transition, type Dynamics, type TransitionInfo } from './transition.js';

export interface ChainSettings {
  readonly warmup: number;
  readonly draws: number;
  readonly targetAcceptance: number;
  readonly maxDepth: number;
  readonly metric: 'diagonal' | 'dense';
}

export interface Iteration {
  readonly point: Point;
  readonly info: TransitionInfo;
  readonly isWarmup: boolean;
  readonly dynamics: Dynamics;
}

export function* chain(
  start: Point,
  random: Random,
  settings: ChainSettings,
  record: (iteration: Iteration) => void,
): Search<void> {
  const { warmup, draws, targetAcceptance, maxDepth } = settings;
  const edges = windowEdges(warmup);
  let point = start;
  const dynamics = { metric: diagonalMetric(start.position.map(() => 1)), stepSize: 1, random };
  function* restart(): Search<DualAveraging> {
    dynamics.stepSize = yield* reasonableStepSize(point, dynamics);
    return new DualAveraging(dynamics.stepSize, targetAcceptance);
  }

  let averaging = yield* restart();
  let window: Float64Array[] = [];
  for (let done = 1; done <= warmup + draws; done++) {
    const next = yield* transition(point, dynamics, maxDepth);
    point = next.point;
    record({ ...next, isWarmup: done <= warmup, dynamics });
    if (done > warmup) continue;
    dynamics.stepSize = averaging.update(next.info.acceptance);
    window.push(point.position);
    if (edges.indexOf(done) > 0) {
      dynamics.metric = estimateMetric(window, settings.metric === 'dense');
      averaging = yield* restart();
    }
    if (edges.includes(done)) window = [];
    if (done === warmup) dynamics.stepSize = averaging.average;
  }
}
