/**
 * Algorithm 4, the gradient, from the solver's R and A on. The log marginal depends on h directly, and through the
 * mode by way of log|B| alone, as Ψ is flat there. With s = −tr(AW)/2 at fixed A, that path has the cotangent
 * s₂ = ∂s/∂θ. Differentiating θ = Kg gives dθ = (I + KW)⁻¹(dK a + K dg), so s₂ᵀdθ = zᵀdK a + uᵀdg with
 * z = (I + WK)⁻¹s₂ and u = Kz. Altogether
 *
 *     ∇ₕ = ⟨Ω, ∂K/∂h⟩ + ∂(ℓ + s + g·u)/∂h,    Ω = aaᵀ/2 − R/2 + zaᵀ,
 *
 * and the first term is one reverse sweep through K. No ∂K/∂hⱼ is formed.
 */
import type { Tensor } from '@tensorflow/tfjs';
import { gradients } from '../../autodiff/tape.js';
import { flip } from '../../trace/primitives.js';
import type { Algebra } from './algebra.js';
import type { Problem, Tensors } from './problem.js';
import { refined, type Direction, type Solver, type System } from './solver.js';

type Mode<Known extends string> = Tensors<'hyper' | 'theta' | 'a' | Known>;

/** Section 4.4.1: s₂ and ∂s/∂h, in as many sweeps as a block of W has rows. `force` is s₂ in the loop's coordinates. */
export function traceTerm(algebra: Algebra, mode: Mode<'blocksOfA'>) {
  const { hyper, theta, a, blocksOfA } = mode;
  const eta = algebra.predictors(mode, theta);
  const [s2, sHyper] = algebra.derivatives.traceGradients(eta, hyper, blocksOfA);
  const score = algebra.derivatives.score(eta, hyper);
  // Ψ is flat only at the exact mode. Its slope g − a joins s₂, which cancels θ's rounding to first order.
  return { s2, sHyper, score, force: algebra.pulledBack(mode, s2.add(score)).sub(a) };
}

/** Section 4.4.2: z and u. Refined once, as in float32 a single solve can leave no correct digit of u. */
export function adjoint(solver: Solver, system: System<'force'>): Tensors<'z' | 'u'> {
  const solve = (r: Tensor): Direction => solver.solve(system, r);
  const { deltaA: z, deltaTheta: u } = refined(solve, system.W, system.force, solve(system.force));
  return { z, u };
}

type Adjoint = Mode<'z' | 'u' | 'R' | 'sHyper'> & { scaleOfR?: Tensor };

/** Ω = left rightᵀ − R/2 */
export const cotangentOf = ({ a, z, R, scaleOfR }: Adjoint): Tensors<'left' | 'right' | 'halfOfR'> => ({
  left: a.mul(0.5).add(z),
  right: a,
  halfOfR: scaleOfR ? R.mul(scaleOfR.mul(0.5)).mul(flip(scaleOfR)) : R.mul(0.5),
});

/** Proposition 1: ⟨Ω, ∂K/∂h⟩. */
export const throughCovariance = ({ covariance }: Problem, hyper: Tensor, omega: Tensor): Tensor =>
  gradients(covariance, [hyper], omega)[0];

/** ∇ₕ, and Proposition 2's part of it: ∂(ℓ + s + g·u)/∂h. */
export function pullback(problem: Problem, state: Adjoint): Tensors<'gradient' | 'apartFromK'> {
  const { hyper, theta, u, sHyper } = state;
  const apartFromK = sHyper.add(problem.derivatives.directGradient(theta, hyper, u));
  const { left, right, halfOfR } = cotangentOf(state);
  const omega = left.mul(flip(right)).sub(halfOfR);
  return { apartFromK, gradient: throughCovariance(problem, hyper, omega).add(apartFromK) };
}
