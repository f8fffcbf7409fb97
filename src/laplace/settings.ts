/** The thresholds of the method, for each precision. */
import type { Device } from '../../kernels/devices.js';
import { sketchOrder } from './solvers/sketch.js';
import { SOLVERS, type Problem, type SolverName } from './state.js';

const THRESHOLDS = {
  64: {
    epsilon: 2 ** -52,
    /** On the Newton decrement, which is about the squared distance to the mode in posterior sds. */
    tolerance: 1e-9,
    /** The share of Ψ's terms that a step may lose to rounding, the user's own cancellations included. */
    psiNoise: 1e-9,
    /** How far K's correlations may be from symmetric and positive semi-definite. */
    covarianceNoise: 1e-9,
    /** How far SSᵀ may be from W, measured by the effect on B. */
    curvatureNoise: 1e-11,
    /** The estimated rounding error at which `auto` tries the next solver, and at which a result is refused. */
    roundoffToMoveOn: 1e-6,
    roundoffToRefuse: 1e-4,
  },
  32: {
    epsilon: 2 ** -23,
    tolerance: 1e-4,
    psiNoise: 3e-5,
    covarianceNoise: 1e-5,
    curvatureNoise: 2e-5,
    roundoffToMoveOn: 5e-3,
    roundoffToRefuse: 2e-2,
  },
};

/**
 * The orders from which the factor of a warm start is reused, and from which every factor is and the first steps use
 * a sketch. On a GPU a new factor costs less than the extra steps.
 */
const SMALLEST_TO_REFINE = 64;
const SMALLEST_LARGE = 200;

/** They count as iterations, so none is taken if `maxIterations` is less than twice this. */
export const MOST_ROUGH_STEPS = 16;

export interface SolverOptions {
  /** `'auto'` goes on to a solver that works, proposal by proposal. A named one is never swapped. */
  readonly solver?: 'auto' | SolverName;
  /** Newton's method stops once its decrement is below this and the log determinant has settled. */
  readonly tolerance?: number;
  readonly maxIterations?: number;
}

export type Settings = (typeof THRESHOLDS)[64] & {
  /** In the order that they are tried. */
  readonly solvers: readonly SolverName[];
  readonly maxIterations: number;
  readonly propagatesNaN: boolean;
  /** How many steps may reuse the factor of a Newton step, and that of a warm start, whose W is closer. */
  readonly refinements: number;
  readonly warmRefinements: number;
  /** The rows of K that rough steps use, or 0 if there are none. */
  readonly sketchOrder: number;
  /** Whether a and R are corrected for their rounding at the end. Float32 needs it, and in small groups it is cheap. */
  readonly polishes: boolean;
};

export function settingsFor(
  { groups, groupSize, blockSize }: Problem,
  device: Device,
  options: SolverOptions,
): Settings {
  const thresholds = THRESHOLDS[device.precision];
  const { solver = 'auto', maxIterations = 200 } = options;
  // Small groups make K's root cheap, and that solver takes any W.
  const automatic = groups > 1 ? SOLVERS.slice(1) : SOLVERS;
  // In float32 each group adds its own rounding to the decrement.
  const { tolerance = thresholds.tolerance * (device.precision === 32 ? Math.sqrt(groups) : 1) } = options;
  const isSerialAndDense = !device.parallel && groups === 1;
  const isLarge = isSerialAndDense && groupSize >= SMALLEST_LARGE;
  const reuses = Math.min(40, Math.ceil(groupSize / 10));
  const rows = sketchOrder(groupSize);
  const sketches = isLarge && solver === 'auto' && blockSize < rows && maxIterations >= 2 * MOST_ROUGH_STEPS;
  return {
    ...thresholds,
    covarianceNoise: Math.max(thresholds.covarianceNoise, 4 * groupSize * thresholds.epsilon),
    solvers: solver === 'auto' ? automatic : [solver],
    tolerance,
    maxIterations,
    refinements: isLarge ? reuses : 0,
    warmRefinements: isSerialAndDense && groupSize >= SMALLEST_TO_REFINE ? reuses : 0,
    sketchOrder: sketches ? rows : 0,
    polishes: device.precision === 32 && groups > 1,
    propagatesNaN: device.propagatesNaN,
  };
}
