/** The first iterate, from a guess at the mode. */
import type * as tf from '@tensorflow/tfjs';
import { flip, reshape, select, type Operand } from '../trace/primitives.js';
import { blocksTimes, diagonalOf, identityLike, positiveRoot } from './algebra.js';
import { and, atMost, below, everywhere, is, not, or, wellDefined } from './logic.js';
import { solverIndex } from './routing.js';
import type { Settings } from './settings.js';
import type { Direction } from './solvers/solver.js';
import { factoriseWithRoot, isConcave, solveWithRoot } from './solvers/sqrt-w.js';
import { PHASE, VISIT, type Problem, type Stage, type State, type Update } from './state.js';

const MOST_DAMPING = 8 ** 5;

/** Solves with P = SSᵀ. It may leave fields for the next steps to reuse, or give way to the exact solver. */
type WarmSolver = (
  S: tf.Tensor,
  target: tf.Tensor,
) => Direction & { succeeded: tf.Tensor; givesWay?: Operand; leaves?: (isTaken: tf.Tensor) => Update };

/**
 * A guess θ₀ comes with no a, so one step is taken from it: a = (I + PK)⁻¹(Pθ₀ + g) and θ = Ka, where P is W's
 * positive part. With Ψ(θ₀) unknown there can be no line search; instead P is stiffened until ℓ keeps close enough
 * to its quadratic model for Ψ to have risen. Zero is used if it is better.
 */
export function warmStartWith(problem: Problem, settings: Settings, state: State, solve: WarmSolver): Update {
  const { hyper, K, W, g, theta, damping, insists, psi: atGuess } = state;
  const variances = reshape(diagonalOf(K), W.shape.with(2, 1));
  const stiffness = diagonalOf(W)
    .abs()
    .add(select(below(0, variances), variances, 1).reciprocal());
  const S = positiveRoot(W.add(identityLike(W).mul(stiffness).mul(damping)));
  const target = blocksTimes(S, blocksTimes(flip(S), theta)).add(g);
  const { deltaA, deltaTheta, succeeded, givesWay = 0, leaves } = solve(S, target);
  const [there, atZero] = [deltaTheta, theta.zerosLike()].map((x: tf.Tensor) =>
    problem.logLikelihood(x, hyper).sum(),
  );

  const move = deltaTheta.sub(theta);
  const lowest = atGuess.add(g.mul(move).sum()).sub(blocksTimes(flip(S), move).square().sum());
  const isValid = and(everywhere(succeeded), wellDefined(there, settings));
  const hasRisen = and(isValid, atMost(lowest.sub(atGuess.abs().add(1).mul(settings.psiNoise)), there));
  const retries = select(givesWay, 1, and(not(hasRisen), below(damping, MOST_DAMPING)));
  const psi = there.sub(deltaA.mul(deltaTheta).sum().mul(0.5));
  const isTaken = and(
    not(retries),
    isValid,
    or(or(insists, not(wellDefined(atZero, settings))), atMost(atZero, psi)),
  );
  return {
    theta: select(retries, theta, select(isTaken, deltaTheta, 0)),
    a: select(isTaken, deltaA, 0),
    damping: select(givesWay, damping, damping.mul(8).maximum(1)),
    visit: VISIT.firstIterate,
    phase: select(retries, select(givesWay, PHASE.warmStart, state.phase), PHASE.evaluate),
    ...leaves?.(isTaken),
  };
}

export const warmStart =
  (problem: Problem, settings: Settings): Stage =>
  (state) =>
    warmStartWith(problem, settings, state, (S, target) => {
      const { factor, succeeded } = factoriseWithRoot(state.K, S);
      const solution = { ...solveWithRoot({ K: state.K, S, factor }, target), succeeded };
      if (settings.warmRefinements === 0) return solution;
      // If P is W itself, this is a factor of solver 'sqrt-w', and the next steps can reuse it.
      const isOwn = and(
        is(state.solver, solverIndex('sqrt-w')),
        is(state.damping, 0),
        isConcave(state, settings),
      );
      const leaves = (isTaken: tf.Tensor): Update => ({
        S,
        factor,
        refinements: and(isTaken, isOwn).mul(settings.warmRefinements),
        isRough: and(state.isRough, not(and(isTaken, isOwn))),
      });
      return { ...solution, leaves };
    });
