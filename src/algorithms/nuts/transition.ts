/** One transition of the No-U-Turn sampler, with multinomial sampling along the trajectory (Betancourt 2017). */
import { worded, type Note } from '../../support/notes/note.js';
import { normals, type Random } from '../../support/random.js';
import { logSumExp } from '../../support/statistics.js';
import { pointAt, type Point, type Search } from '../target.js';
import { dot, moved } from '../vectors.js';
import type { Metric } from './metric.js';

export interface Dynamics {
  readonly metric: Metric;
  readonly stepSize: number;
  readonly random: Random;
}

export interface TransitionInfo {
  readonly logDensity: number;
  readonly acceptance: number;
  readonly stepSize: number;
  readonly treeDepth: number;
  readonly leapfrogs: number;
  readonly divergent: boolean;
  readonly energy: number;
  /** Why the target could not be evaluated, if that is what ended the trajectory. */
  readonly failure?: string;
  /** The same, as data. */
  readonly cause?: Note;
}

export interface Phase {
  readonly point: Point;
  readonly momentum: Float64Array;
  readonly velocity: Float64Array;
  readonly energy: number;
}

/** `near` is the end that was reached first. */
interface Tree {
  readonly near: Phase;
  readonly far: Phase;
  readonly chosen: Phase;
  readonly logWeight: number;
  readonly momentumSum: Float64Array;
}

const DIVERGENT_ENERGY = 1000;

function phaseAt(point: Point, momentum: Float64Array, metric: Metric): Phase {
  const velocity = metric.velocity(momentum);
  return { point, momentum, velocity, energy: dot(momentum, velocity) / 2 - point.value };
}

export const kicked = (point: Point, { metric, random }: Dynamics): Phase =>
  phaseAt(point, metric.momentum(normals(random, point.position.length)), metric);

export function* leapfrog({ point: from, momentum }: Phase, step: number, metric: Metric): Search<Phase> {
  const halfway = moved(momentum, step / 2, from.gradient);
  const point = yield* pointAt(moved(from.position, step, metric.velocity(halfway)), from.latent);
  return phaseAt(point, moved(halfway, step / 2, point.gradient), metric);
}

const isOpening = (a: Phase, b: Phase, momentumSum: Float64Array): boolean =>
  dot(a.velocity, momentumSum) > 0 && dot(b.velocity, momentumSum) > 0;

function join(first: Tree, second: Tree, takesSecond: boolean): { tree: Tree; continues: boolean } {
  const momentumSum = moved(first.momentumSum, 1, second.momentumSum);
  const logWeight = logSumExp([first.logWeight, second.logWeight]);
  return {
    tree: {
      near: first.near,
      far: second.far,
      chosen: (takesSecond ? second : first).chosen,
      logWeight,
      momentumSum,
    },
    // The last two catch a turn that falls across the seam.
    continues:
      isOpening(first.near, second.far, momentumSum) &&
      isOpening(first.near, second.near, moved(first.momentumSum, 1, second.near.momentum)) &&
      isOpening(first.far, second.far, moved(second.momentumSum, 1, first.far.momentum)),
  };
}

const leaf = (phase: Phase, logWeight: number): Tree => ({
  near: phase,
  far: phase,
  chosen: phase,
  logWeight,
  momentumSum: phase.momentum,
});

export function* transition(
  from: Point,
  dynamics: Dynamics,
  maxDepth: number,
): Search<{ point: Point; info: TransitionInfo }> {
  const { metric, stepSize, random } = dynamics;
  const start = kicked(from, dynamics);
  let leapfrogs = 0;
  let accepted = 0;
  let divergent = false;
  let failure: Note | undefined;

  /** Undefined if the new steps turn back, diverge or fail, and so must all be rejected. */
  function* grow(end: Phase, step: number, depth: number): Search<Tree | undefined> {
    if (depth === 0) {
      const phase = yield* leapfrog(end, step, metric);
      leapfrogs++;
      failure = phase.point.failure;
      divergent = !failure && !(phase.energy - start.energy <= DIVERGENT_ENERGY);
      if (failure || divergent) return undefined;
      accepted += Math.min(1, Math.exp(start.energy - phase.energy));
      return leaf(phase, start.energy - phase.energy);
    }
    const first = yield* grow(end, step, depth - 1);
    const second = first && (yield* grow(first.far, step, depth - 1));
    if (!first || !second) return undefined;
    const { tree, continues } = join(
      first,
      second,
      random() < 1 / (1 + Math.exp(first.logWeight - second.logWeight)),
    );
    return continues ? tree : undefined;
  }

  let tree = leaf(start, 0);
  let direction = 1;
  let treeDepth = 0;
  let continues = true;
  while (continues && treeDepth < maxDepth) {
    if (random() < 0.5) {
      tree = { ...tree, near: tree.far, far: tree.near };
      direction = -direction;
    }
    const extension: Tree | undefined = yield* grow(tree.far, direction * stepSize, treeDepth);
    if (!extension) break;
    treeDepth++;
    // Favouring the new half moves further, and leaves the target unchanged.
    ({ tree, continues } = join(tree, extension, random() < Math.exp(extension.logWeight - tree.logWeight)));
  }
  const { point, energy } = tree.chosen;
  const acceptance = accepted / leapfrogs;
  return {
    point,
    info: {
      logDensity: point.value,
      acceptance,
      stepSize,
      treeDepth,
      leapfrogs,
      divergent,
      energy,
      failure: failure && worded(failure),
      cause: failure,
    },
  };
}
