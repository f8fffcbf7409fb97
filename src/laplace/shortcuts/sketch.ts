/**
 * The first Newton steps of a large dense problem, from a few rows U of K, at a fifteenth of the cost of a factor.
 * With V the same columns of U,
 *
 *     A ≈ K − Uᵀ(V⁻¹ − (V + UWUᵀ)⁻¹)U,
 *
 * which is the posterior covariance of a process with those inducing points. A step is taken only if it is close to
 * the exact one. Where K is smooth they reach the mode, and a single factorisation then confirms it.
 */
import type { Tensor } from '@tensorflow/tfjs';
import { flip, matMul, matrixOp, scatter, select, sequence, slice } from '../../trace/primitives.js';
import { cholesky, choleskySolve, diagonalOf } from '../method/matrices.js';
import { curvatureAlong } from '../method/algebra.js';
import { fromRoot, identityLike, positiveRoot, timesBlocks } from '../method/blocks.js';
import { and, below, everywhere, is, not } from '../method/logic.js';
import { scaled, signalToNoise, type Direction } from '../method/solver.js';
import { isConcave } from '../method/sqrt-w.js';
import { serialDenseOf, type Context, type Result, type Shortcut } from '../schedule/phase.js';
import { SEARCH_FROM_FULL_STEP, type State } from '../schedule/record.js';

const SMALLEST_ORDER = 200;

/** They count as iterations, so none is taken if `maxIterations` is less than twice this. */
const MOST_STEPS = 16;

/** A prime, so that the rows reach every one of several interleaved processes, and every column of most grids. */
const STRIDE = 7;

/** Added to V alone. Steps are measured against K itself, so it changes no result. */
const JITTER = 1e-7;

/** The best length along an exact step is 1. One that is off by more than this factor shows a poor sketch. */
const MOST_MISJUDGED = 1.5;

/** Past this |Wᵢᵢ| Kᵢᵢ, a sketch's steps round enough to part θ from Ka. */
const SHARPEST = 1e5;

type Own = 'K' | 'isSketching' | 'sketchOfPrior' | 'sketchOfPosterior';

const thinned = (x: Tensor, axis: number): Tensor =>
  slice(x, axis, 0, Math.ceil(x.shape[axis] / STRIDE), STRIDE);

function factorise(state: State<'K'>, W: Tensor) {
  const U = thinned(state.K, 1);
  const core = thinned(U, 2);
  const variances = diagonalOf(core);
  const V = core.add(identityLike(core).mul(select(below(0, variances), variances.mul(JITTER), 1)));
  const [gained] = matrixOp('MatMul', [timesBlocks(U, W), flip(U)], { symmetric: true });
  const prior = cholesky(V, 0);
  const posterior = cholesky(V.add(gained), 0);
  const isDefinite = everywhere(and(prior.succeeded, posterior.succeeded));
  const succeeded = and(isDefinite, below(signalToNoise(state).max(), SHARPEST));
  return { sketchOfPrior: prior.factor, sketchOfPosterior: posterior.factor, isDefinite, succeeded };
}

/** δa ≈ (I + WK)⁻¹r, and δθ = Kδa exactly. */
function solve({ K, sketchOfPrior, sketchOfPosterior }: State<Own>, r: Tensor): Direction {
  const seen = matMul(thinned(K, 1), r);
  const correction = choleskySolve(sketchOfPosterior, seen).sub(choleskySolve(sketchOfPrior, seen));
  const deltaA = r.add(scatter(correction, sequence(correction.size, 0, STRIDE), 1, r.size));
  return { deltaA, deltaTheta: matMul(K, deltaA) };
}

function sketchStep(state: State<Own>, { algebra }: Context, W: Tensor, leastDecrement: number): Result {
  const factors = factorise(state, W);
  const r = state.g.sub(state.a);
  const direction = solve({ ...state, ...factors }, r);
  const slope = r.mul(direction.deltaTheta).sum();
  const length = slope.div(curvatureAlong(algebra, { W }, direction, direction));
  const decrement = slope.mul(length);
  const isClose = and(factors.succeeded, below(1 / MOST_MISJUDGED, length), below(length, MOST_MISJUDGED));
  const takesStep = and(isClose, below(leastDecrement, decrement), below(state.iterations, MOST_STEPS));
  return {
    ...factors,
    ...scaled(direction, length),
    ...SEARCH_FROM_FULL_STEP,
    takesStep,
    decrement: select(takesStep, decrement, state.decrement),
    iterations: state.iterations.add(takesStep),
  };
}

export const sketch: Shortcut<Own> = (context) => {
  const { settings, solvers } = context;
  const problem = serialDenseOf(context);
  if (!problem) return undefined;
  const { tolerance, maxIterations } = settings;
  const rows = Math.ceil(problem.groupSize / STRIDE);
  const pays = problem.groupSize >= SMALLEST_ORDER && problem.blockSize < rows;
  // A solver that the user has named takes every step.
  if (!pays || solvers.length === 1 || maxIterations < 2 * MOST_STEPS) return undefined;
  return {
    registers: {
      vectors: { isSketching: [], sketchOfPrior: [1, rows, rows], sketchOfPosterior: [1, rows, rows] },
    },
    inexact: {
      isActive: ({ isSketching }) => isSketching,
      factorise,
      solve,
      step: 'sketchStep',
      end: 'dropSketch',
    },
    amends: {
      start: (_, { solver }) => ({ isSketching: is(solver, 0) }),
      warmStart: ({ isSolversOwn }, { isSketching }) => ({
        isSketching: and(isSketching, not(isSolversOwn)),
      }),
    },
    before: {
      step: ({ isSketching, decrement }) => ({
        dropSketch: and(isSketching, below(decrement, tolerance)),
        sketchStep: isSketching,
      }),
    },
    phases: {
      sketchStep: {
        run: (state) => sketchStep(state, context, state.W, tolerance ** 2),
        next: { takesStep: 'evaluate', isDefinite: 'dropSketch', otherwise: 'clippedSketchStep' },
      },
      clippedSketchStep: {
        run: (state) => sketchStep(state, context, fromRoot(positiveRoot(state.W)), tolerance),
        next: { takesStep: 'evaluate', otherwise: 'dropSketch' },
      },
      dropSketch: {
        run: (state) => ({ isSketching: 0, lacksConcavity: not(isConcave(state, settings)) }),
        withNextSolver: { lacksConcavity: 'step' },
        next: { otherwise: 'step' },
      },
    },
  };
};
