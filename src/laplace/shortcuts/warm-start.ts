/**
 * The first iterate, from a guess θ₀ at the mode. That comes with no a, so one step is taken from it:
 * a = (I + PK)⁻¹(Pθ₀ + g) and θ = Ka, where P is W's positive part. With Ψ(θ₀) unknown there can be no line search;
 * instead P is stiffened until ℓ keeps close enough to its quadratic model for Ψ to have risen. Zero is used if it is
 * better.
 */
import type { Tensor } from '@tensorflow/tfjs';
import { flip, reshape, select } from '../../trace/primitives.js';
import { blocksTimes, fromRoot, identityLike, positiveRoot } from '../method/blocks.js';
import { allFinite, and, atMost, below, everywhere, is, not, or, wellDefined } from '../method/logic.js';
import { diagonalOf } from '../method/matrices.js';
import type { Tensors } from '../method/problem.js';
import { refined, type Direction } from '../method/solver.js';
import type { Context, InexactSolver, Phase, Shortcut } from '../schedule/phase.js';
import type { State } from '../schedule/record.js';

const MOST_DAMPING = 8 ** 5;

/** The decrement that may be left between an inexact solver's first iterate and the exact one: half an sd. */
const MOST_ERROR = 0.25;

type Own = 'isAtGuess' | 'damping';

/** η, ℓ, g and W at the guess; S with SSᵀ = P; and the right side, Pθ₀ + g. */
function modelAtGuess(state: State<Own>, { algebra, settings }: Context) {
  const { hyper, guess, damping } = state;
  const eta = algebra.predictorsOfLatent(guess, hyper);
  const value = algebra.logLikelihood(eta, hyper).sum();
  const g = algebra.derivatives.score(eta, hyper);
  const W = algebra.derivatives.curvature(eta, hyper);
  // g² has W's units, and is large where a nearly linear ℓ would allow a long step.
  const stiffness = diagonalOf(W)
    .abs()
    .add(reshape(g, W.shape.with(2, 1)).square());
  const S = positiveRoot(W.add(identityLike(W).mul(stiffness).mul(damping)));
  const target = algebra.pulledBack(state, blocksTimes(S, blocksTimes(flip(S), eta)).add(g));
  const isValid = and(wellDefined(value, settings), allFinite(g), allFinite(W));
  return { eta, value, g, W, S, target, isValid };
}

type AtGuess = ReturnType<typeof modelAtGuess>;

type Attempt = Direction & Tensors<'succeeded'> & { givesWay?: Tensor };

/** Moves to the point that solves it, or to zero, or stays to try again: with more damping, unless it `givesWay`. */
function moveTo(attempt: Attempt, atGuess: AtGuess, state: State<Own>, { algebra, settings }: Context) {
  const { deltaA, deltaTheta, succeeded, givesWay = 0 } = attempt;
  const { eta, value, g, S } = atGuess;
  const { hyper, damping, keepsGuess } = state;
  const reached = algebra.predictors(state, deltaTheta);
  const there = algebra.logLikelihood(reached, hyper).sum();
  const atZero = algebra.logLikelihood(eta.zerosLike(), hyper).sum();
  const move = reached.sub(eta);
  const lowest = value.add(g.mul(move).sum()).sub(blocksTimes(flip(S), move).square().sum());
  const isValid = and(atGuess.isValid, everywhere(succeeded), wellDefined(there, settings));
  const hasRisen = and(isValid, atMost(lowest.sub(value.abs().add(1).mul(settings.psiNoise)), there));
  // A guess outside the support gives way to zero at once.
  const stays = and(atGuess.isValid, or(givesWay, and(not(hasRisen), below(damping, MOST_DAMPING))));
  const beatsZero = atMost(atZero, there.sub(deltaA.mul(deltaTheta).sum().mul(0.5)));
  const isTaken = and(not(stays), isValid, or(or(keepsGuess, not(wellDefined(atZero, settings))), beatsZero));
  return {
    theta: select(isTaken, deltaTheta, 0),
    a: select(isTaken, deltaA, 0),
    damping: select(givesWay, damping, damping.mul(8).maximum(1)),
    isAtGuess: 0,
    givesWay,
    stays,
    isTaken,
  };
}

const exactly: Phase<Own> = {
  run(state, context) {
    const { algebra, solvers, settings } = context;
    const atGuess = modelAtGuess(state, context);
    const system = algebra.withPositive(state, atGuess.S);
    const attempt = { ...system.solve(atGuess.target), succeeded: system.succeeded };
    const result = moveTo(attempt, atGuess, state, context);
    // With no damping, the next steps could reuse these factors, if the proposal's solver reads them and takes this W.
    const owner = solvers.findIndex((solver) => solver.readsPositiveFactors);
    const takesW = solvers[owner]?.needsConcavity
      ? algebra.isConcave({ ...state, W: atGuess.W }, settings)
      : 1;
    const isSolversOwn = and(result.isTaken, is(state.solver, owner), is(state.damping, 0), takesW);
    return { ...system.factors, ...result, isSolversOwn };
  },
  next: { stays: 'warmStart', otherwise: 'evaluate' },
  queued: { opening: 2 },
  dead: ['factor', 'R'],
};

/** Gives way to the exact solver, unless two refinements bring it to the same point. */
const inexactly = (inexact: InexactSolver): Phase<Own> => ({
  run(state, context) {
    const atGuess = modelAtGuess(state, context);
    const { W, S, target } = atGuess;
    const { succeeded, ...factors } = inexact.factorise({ ...state, W }, fromRoot(S));
    const solve = (r: Tensor): Direction => inexact.solve({ ...state, ...factors }, r);
    const refine = (x: Direction) => refined(solve, fromRoot(S), target, x);
    const point = refine(refine(solve(target)));
    const givesWay = not(and(succeeded, atMost(point.remaining, MOST_ERROR)));
    return moveTo({ ...point, succeeded, givesWay }, atGuess, state, context);
  },
  next: { givesWay: 'warmStart', stays: 'inexactWarmStart', otherwise: 'evaluate' },
  queued: { opening: 1 },
});

export const warmStart: Shortcut<Own> = ({ isQuadratic }, inexact) => {
  // One step from anywhere solves a quadratic.
  if (isQuadratic) return undefined;
  return {
    registers: { vectors: { isAtGuess: [], damping: [] } },
    amends: { start: (_, { hasGuess }) => ({ isAtGuess: hasGuess, damping: 0 }) },
    before: {
      evaluate: (state) => ({
        ...(inexact && { inexactWarmStart: and(state.isAtGuess, inexact.isActive(state)) }),
        warmStart: state.isAtGuess,
      }),
    },
    phases: { ...(inexact && { inexactWarmStart: inexactly(inexact) }), warmStart: exactly },
  };
};
