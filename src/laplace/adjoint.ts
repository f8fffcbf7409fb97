/**
 * The gradient. The log marginal depends on h directly, and through the mode by way of log|B| alone, as Ψ is flat
 * there. With s = −tr(AW)/2 at fixed A, that path has the cotangent s₂ = ∂s/∂θ. Differentiating θ = Kg gives
 * dθ = (I + KW)⁻¹(dK a + K dg), so s₂ᵀdθ = zᵀdK a + uᵀdg with z = (I + WK)⁻¹s₂ and u = Kz. Altogether
 *
 *     ∇ₕ = ⟨Ω, ∂K/∂h⟩ + ∂(ℓ + s + g·u)/∂h,    Ω = aaᵀ/2 − R/2 + zaᵀ,
 *
 * and the first term is one reverse sweep through K. No ∂K/∂hⱼ is formed.
 */
import type { Tensor } from '@tensorflow/tfjs';
import { gradients } from '../autodiff/tape.js';
import { add, flip, select } from '../trace/primitives.js';
import { diagonalOf } from './algebra.js';
import { allFinite, is } from './logic.js';
import { outcome } from './outcomes.js';
import type { Settings } from './settings.js';
import { improved, type Direction, type Solver } from './solvers/solver.js';
import { GOAL, PHASE, type Problem, type Stage } from './state.js';

export const posterior =
  (solver: Solver, settings: Settings): Stage =>
  (state) => {
    const { R, scaleOfR = 1, blocksOfA } = solver.posterior(state, settings);
    const phase = select(is(state.goal, GOAL.posterior), outcome('converged'), PHASE.traceTerm);
    return { R, scaleOfR, blocksOfA, variance: diagonalOf(blocksOfA), phase };
  };

export const traceTerm =
  ({ derivatives }: Problem): Stage =>
  ({ theta, a, hyper, blocksOfA, solver }) => {
    const [s2, sHyper] = derivatives.traceGradients(theta, hyper, blocksOfA);
    // Ψ is flat only at the exact mode. Its slope g − a joins s₂, which cancels θ's rounding to first order.
    const slope = derivatives.score(theta, hyper).sub(a);
    return { s2: s2.add(slope), sHyper, phase: add(solver, PHASE.adjoint) };
  };

/** Refined once: in float32 a single solve can leave no correct digit of u. */
export const adjoint =
  (solver: Solver): Stage =>
  (state) => {
    const solve = (r: Tensor): Direction => solver.solve(state, r);
    const { deltaA: z, deltaTheta: u } = improved(solve, state.W, state.s2, solve(state.s2));
    return { z, u, phase: PHASE.pullback };
  };

export const pullback =
  ({ covariance, derivatives }: Problem): Stage =>
  ({ hyper, theta, a, z, u, R, scaleOfR, sHyper }) => {
    const omega = a
      .mul(0.5)
      .add(z)
      .mul(flip(a))
      .sub(R.mul(scaleOfR.mul(0.5)).mul(flip(scaleOfR)));
    const [throughK] = gradients(covariance, [hyper], omega);
    const gradient = throughK.add(sHyper).add(derivatives.directGradient(theta, hyper, u));
    return {
      gradient,
      phase: select(allFinite(gradient), outcome('converged'), outcome('gradientNotFinite')),
    };
  };
