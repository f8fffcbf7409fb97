/** Warm-up, with Stan's constants: dual averaging for the step size, and doubling windows for the metric. */
import type { Point, Search } from '../target.js';
import { kicked, leapfrog, type Dynamics } from './transition.js';

const SHRINKAGE = 0.05;
const DELAY = 10;
const DECAY = 0.75;

/** Hoffman and Gelman (2014), equation 6. */
export class DualAveraging {
  private count = 0;
  private meanShortfall = 0;
  private meanLogStep: number;

  constructor(
    private readonly firstStep: number,
    private readonly targetAcceptance: number,
  ) {
    this.meanLogStep = Math.log(firstStep);
  }

  /** The step size to settle on. */
  get average(): number {
    return Math.exp(this.meanLogStep);
  }

  /** The step size to try next. */
  update(acceptance: number): number {
    this.count++;
    this.meanShortfall += (this.targetAcceptance - acceptance - this.meanShortfall) / (this.count + DELAY);
    const logStep = Math.log(10 * this.firstStep) - (this.meanShortfall * Math.sqrt(this.count)) / SHRINKAGE;
    this.meanLogStep += (logStep - this.meanLogStep) * this.count ** -DECAY;
    return Math.exp(logStep);
  }
}

const MOST_DOUBLINGS = 50;

/** Doubles or halves the step size until one step's acceptance crosses 0.8. */
export function* reasonableStepSize(point: Point, dynamics: Dynamics): Search<number> {
  let { stepSize } = dynamics;
  let grows: boolean | undefined;
  for (let tries = 0; tries < MOST_DOUBLINGS; tries++) {
    const start = kicked(point, dynamics);
    const isAccepted =
      start.energy - (yield* leapfrog(start, stepSize, dynamics.metric)).energy > Math.log(0.8);
    if (isAccepted !== (grows ??= isAccepted)) break;
    stepSize *= grows ? 2 : 0.5;
  }
  return stepSize;
}

/** The iterations that bound the metric's windows. The step size alone adapts before the first and after the last. */
export function windowEdges(warmup: number): number[] {
  if (warmup < 20) return [];
  if (warmup < 150) return [Math.floor(0.15 * warmup), warmup - Math.floor(0.1 * warmup)];
  const edges = [75];
  const last = warmup - 50;
  for (let size = 25, end = 75; end < last; size *= 2) {
    // A window takes the rest if there is no room for the next.
    end = end + 3 * size > last ? last : end + size;
    edges.push(end);
  }
  return edges;
}
