/**
 * Newton steps in increments, which correct their own rounding: r = g − a, δa = (I + WK)⁻¹r and δθ = Kδa.
 * A proposal stops with the factor of W at its final θ.
 */
import type * as tf from '@tensorflow/tfjs';
import { add, matMul, reshape, select } from '../trace/primitives.js';
import { blocksTimes, groupSums, positiveRoot } from './algebra.js';
import { allFinite, and, atMost, below, everywhere, firstOf, is, not, or } from './logic.js';
import { outcome } from './outcomes.js';
import { solverIndex, unlessSolverFailed } from './routing.js';
import type { Settings } from './settings.js';
import type { Solver } from './solvers/solver.js';
import { factoriseWithRootOfK, rootWithPivots, signalToNoise } from './solvers/sqrt-k.js';
import { factoriseWithRoot, isConcave, rootOfW, solveWithRoot } from './solvers/sqrt-w.js';
import { GOAL, PHASE, SEARCH_FROM_FULL_STEP, type SolverName, type Stage, type State } from './state.js';

type Tensor = tf.Tensor;

const decrementOf = (r: Tensor, deltaTheta: Tensor): Tensor => groupSums(r.mul(deltaTheta)).abs().sum();

/**
 * Ψ is flat at the mode but log|B| is not, so its error is of the order of the step that remains. That is small
 * enough either outright or one step after the decrement met the tolerance. Where the density is nearly flat, a
 * tiny decrement can hide a long way to go, so θ or log|B| must have stopped moving too.
 */
function hasConverged(
  before: State,
  after: Pick<State, 'decrement' | 'deltaTheta' | 'logDet'>,
  { tolerance }: Settings,
): Tensor {
  const remaining = after.deltaTheta.abs().div(before.theta.abs().add(1)).max();
  const movement = after.logDet.sub(before.logDet).abs().max();
  return or(
    atMost(after.decrement.sqrt().maximum(remaining), tolerance),
    and(atMost(after.decrement.maximum(before.decrement), tolerance), atMost(movement, Math.sqrt(tolerance))),
  );
}

/** Where there may be several modes, a factor is reused only once one of them is this near. */
const NEAR = 4;

/** Early iterates may be far sharper than the mode, so a solver is given this many steps. */
const PATIENCE = 25;

export const step =
  (name: SolverName, solver: Solver, settings: Settings): Stage =>
  (state) => {
    const factors = solver.factorise(state, settings);
    const r = state.g.sub(state.a);
    const direction = solver.solve({ ...state, ...factors }, r);
    const decrement = decrementOf(r, direction.deltaTheta);
    const isUsable = and(everywhere(factors.definite), allFinite(decrement));
    const isDone = and(isUsable, hasConverged(state, { ...factors, ...direction, decrement }, settings));
    const handsOver = name === 'sqrt-w' && settings.solvers.includes('sqrt-k');
    const takesStep = and(isUsable, not(isDone), below(state.iterations, settings.maxIterations));
    const next = firstOf(
      [
        [takesStep, PHASE.evaluate],
        [isDone, PHASE.finish + solverIndex(name)],
        [isUsable, outcome('outOfIterations')],
      ],
      handsOver ? PHASE.rootOfK : PHASE.clippedStep,
    );
    // Once WK nears 1/ε these steps are noise, and would go on until `maxIterations`.
    const isNoise = and(
      below(PATIENCE, state.iterations),
      below(0.05 / settings.epsilon, signalToNoise(state).max()),
    );
    const givesWay = name === settings.solvers.at(-1) ? 0 : and(takesStep, isNoise);
    const routed = unlessSolverFailed(state, settings, givesWay, outcome('roundoff'), next);
    return {
      ...factors,
      ...direction,
      ...SEARCH_FROM_FULL_STEP,
      decrement: select(isUsable, decrement, state.decrement),
      iterations: state.iterations.add(takesStep),
      refinements: and(takesStep, name === 'sqrt-w' ? 1 : below(decrement, NEAR)).mul(settings.refinements),
      solver: select(handsOver ? isUsable : 1, routed.solver, solverIndex('sqrt-k')),
      phase: routed.phase,
    };
  };

export const rootOfK: Stage = ({ K }) => ({
  ...rootWithPivots(K),
  hasRoot: 1,
  phase: PHASE.step + solverIndex('sqrt-k'),
});

/** Before an LU step. K⁻¹ + W is positive definite if W is semi-definite, which is cheap to see. */
export const screen =
  (settings: Settings): Stage =>
  (state) => {
    const definite = rootOfW(state, settings).isRoot;
    return { definite, phase: select(everywhere(definite), PHASE.step + solverIndex('lu'), PHASE.prove) };
  };

/** Otherwise it takes a Cholesky factor of I + CᵀWC. */
export const prove: Stage = ({ K, W, definite }) => ({
  definite: or(definite, factoriseWithRootOfK({ ...rootWithPivots(K), W }).succeeded),
  phase: PHASE.step + solverIndex('lu'),
});

/** In groups where K⁻¹ + W is not positive definite, W's negative eigenvalues are dropped so that the step climbs. */
export const clippedStep =
  (settings: Settings): Stage =>
  (state) => {
    const { K, definite, iterations } = state;
    const S = positiveRoot(state.W);
    const { factor, succeeded } = factoriseWithRoot(K, S);
    const r = state.g.sub(state.a);
    const clipped = solveWithRoot({ K, S, factor }, r);
    const keeps = reshape(definite, [definite.size, 1, 1]);
    const deltaTheta = select(keeps, state.deltaTheta, clipped.deltaTheta);
    const decrement = decrementOf(r, deltaTheta);

    // A small decrement is not the end beside a saddle, from which these steps slowly escape.
    const needsRoot = is(state.solver, solverIndex('sqrt-w'));
    const isStationary = atMost(decrement, select(needsRoot, settings.tolerance, settings.tolerance ** 2));
    const isSpent = atMost(settings.maxIterations, iterations);
    const next = firstOf(
      [
        [and(needsRoot, or(isStationary, isSpent)), outcome('indefinite')],
        [isStationary, outcome('saddle')],
        [isSpent, outcome('outOfIterations')],
      ],
      PHASE.evaluate,
    );
    // With a semi-definite W, only rounding can have brought a proposal here.
    const hasFailed = or(
      isConcave(state, settings),
      not(and(everywhere(or(definite, succeeded)), allFinite(decrement))),
    );
    return {
      deltaTheta,
      deltaA: select(keeps, state.deltaA, clipped.deltaA),
      decrement,
      ...SEARCH_FROM_FULL_STEP,
      iterations: add(iterations, not(or(hasFailed, or(isStationary, isSpent)))),
      ...unlessSolverFailed(state, settings, hasFailed, outcome('roundoff'), next),
    };
  };

/** The log marginal, unless rounding may have spoilt it. */
export const finish =
  (name: SolverName, solver: Solver, mean: (hyper: Tensor) => Tensor, settings: Settings): Stage =>
  (state) => {
    const { K, a, theta } = state;
    // θ and a are updated apart. A gap from θ = Ka acts as a prior mean, which changes Ψ and moves the mode.
    const gap = theta.sub(matMul(K, a));
    const response = solver.solve(state, blocksTimes(state.W, gap));
    const shift = gap.sub(response.deltaTheta);
    const drift = groupSums(a.mul(gap))
      .abs()
      .add(shift.abs().div(theta.abs().add(1)).max([1, 2]));
    const roundoff = solver.amplification(state).mul(settings.epsilon).add(drift);
    const limit = name === settings.solvers.at(-1) ? settings.roundoffToRefuse : settings.roundoffToMoveOn;
    // In a large K the gap is no more than the rounding of Ka, so closing it would gain nothing.
    const closes = Number(settings.polishes);
    const logMarginal = state.psi.sub(state.logDet.sum().add(a.mul(gap).sum().mul(closes)).mul(0.5));
    const finalTheta = theta.add(state.deltaTheta).sub(shift.mul(closes));
    const isSound = and(allFinite(logMarginal), allFinite(roundoff), everywhere(atMost(roundoff, limit)));
    const next = select(
      is(state.goal, GOAL.value),
      outcome('converged'),
      PHASE.posterior + solverIndex(name),
    );
    return {
      logMarginal,
      // The step that was not taken is negligible in θ, but where K is singular it need not be in a.
      a: a.add(state.deltaA).add(response.deltaA.mul(closes)),
      theta: finalTheta,
      mode: finalTheta.add(reshape(mean(state.hyper), theta.shape)),
      ...unlessSolverFailed(state, settings, not(isSound), outcome('roundoff'), next),
    };
  };
