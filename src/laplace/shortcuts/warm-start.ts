/**
 * The first iterate, from a guess θ₀ at the mode. That comes with no a, so one step is taken from it:
 * a = (I + PK)⁻¹(Pθ₀ + g) and θ = Ka, where P is W's positive part. With Ψ(θ₀) unknown there can be no line search;
 * instead P is stiffened until ℓ keeps close enough to its quadratic model for Ψ to have risen. Zero is used if it is
 * better.
 */
import type { Tensor } from '@tensorflow/tfjs';
import { flip, reshape, select } from '../../trace/primitives.js';
import { diagonalOf } from '../method/algebra.js';
import { blocksTimes, fromRoot, identityLike, positiveRoot } from '../method/blocks.js';
import { and, atMost, below, everywhere, is, not, or, wellDefined } from '../method/logic.js';
import type { Tensors } from '../method/problem.js';
import { refined, type Direction } from '../method/solver.js';
import { factoriseWithRoot, isConcave, solveWithRoot } from '../method/sqrt-w.js';
import type { Context, InexactSolver, Phase, Shortcut } from '../schedule/phase.js';
import type { State } from '../schedule/record.js';

const MOST_DAMPING = 8 ** 5;

/** The decrement that may be left between an inexact solver's first iterate and the exact one: half an sd. */
const MOST_ERROR = 0.25;

type Own = 'isAtGuess' | 'damping';

/** S with SSᵀ = P, and Pθ₀ + g. */
function systemAtGuess({ K, W, g, theta, damping }: State<Own>): Tensors<'S' | 'target'> {
  const variances = reshape(diagonalOf(K), W.shape.with(2, 1));
  const precisions = select(below(0, variances), variances, 1).reciprocal();
  const S = positiveRoot(W.add(identityLike(W).mul(diagonalOf(W).abs().add(precisions)).mul(damping)));
  return { S, target: blocksTimes(S, blocksTimes(flip(S), theta)).add(g) };
}

type Attempt = Direction & Tensors<'S' | 'succeeded'> & { givesWay?: Tensor };

/** Moves to the point that solves it, or to zero, or stays to try again: with more damping, unless it `givesWay`. */
function moveTo(attempt: Attempt, state: State<Own>, { problem, settings }: Context) {
  const { deltaA, deltaTheta, S, succeeded, givesWay = 0 } = attempt;
  const { hyper, g, theta, damping, keepsGuess, psi: atGuess } = state;
  const valueAt = (x: Tensor): Tensor => problem.logLikelihood(x, hyper).sum();
  const [there, atZero] = [valueAt(deltaTheta), valueAt(theta.zerosLike())];
  const move = deltaTheta.sub(theta);
  const lowest = atGuess.add(g.mul(move).sum()).sub(blocksTimes(flip(S), move).square().sum());
  const isValid = and(everywhere(succeeded), wellDefined(there, settings));
  const hasRisen = and(isValid, atMost(lowest.sub(atGuess.abs().add(1).mul(settings.psiNoise)), there));
  const stays = select(givesWay, 1, and(not(hasRisen), below(damping, MOST_DAMPING)));
  const beatsZero = atMost(atZero, there.sub(deltaA.mul(deltaTheta).sum().mul(0.5)));
  const isTaken = and(not(stays), isValid, or(or(keepsGuess, not(wellDefined(atZero, settings))), beatsZero));
  return {
    theta: select(stays, theta, select(isTaken, deltaTheta, 0)),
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
    const { S, target } = systemAtGuess(state);
    const { factor, succeeded } = factoriseWithRoot(state.K, S);
    const result = moveTo(
      { ...solveWithRoot({ K: state.K, S, factor }, target), S, succeeded },
      state,
      context,
    );
    // If P is W itself, this is the factor of the solver that takes W's root, and the next steps could reuse it.
    const owner = context.solvers.findIndex((solver) => solver.needsConcavity);
    const isOwn = and(is(state.solver, owner), is(state.damping, 0), isConcave(state, context.settings));
    return { ...result, root: S, factorOfRoot: factor, isSolversOwn: and(result.isTaken, isOwn) };
  },
  next: { stays: 'warmStart', otherwise: 'evaluate' },
  queued: { opening: 2 },
  dead: ['factor', 'R'],
};

/** Gives way to the exact solver, unless two refinements bring it to the same point. */
const inexactly = (inexact: InexactSolver): Phase<Own> => ({
  run(state, context) {
    const { S, target } = systemAtGuess(state);
    const { succeeded, ...factors } = inexact.factorise(state, fromRoot(S));
    const solve = (r: Tensor): Direction => inexact.solve({ ...state, ...factors }, r);
    const refine = (x: Direction) => refined(solve, fromRoot(S), target, x);
    const point = refine(refine(solve(target)));
    const givesWay = not(and(succeeded, atMost(point.remaining, MOST_ERROR)));
    return moveTo({ ...point, S, succeeded, givesWay }, state, context);
  },
  next: { givesWay: 'warmStart', stays: 'inexactWarmStart', otherwise: 'evaluate' },
  queued: { opening: 1 },
});

export const warmStart: Shortcut<Own> = ({ problem }, inexact) => ({
  fields: { vectors: { isAtGuess: [], damping: [] } },
  amends: {
    start: (_, { hyper, hasGuess, guess }) => ({
      theta: select(hasGuess, guess.sub(problem.mean(hyper)), 0),
      isAtGuess: hasGuess,
      damping: 0,
    }),
    // A guess outside the support gives way to zero.
    evaluate: ({ theta, moves, triesAgain }, { isAtGuess }) => ({
      theta: select(and(isAtGuess, not(moves)), 0, theta),
      isAtGuess: and(isAtGuess, moves),
      triesAgain: or(triesAgain, isAtGuess),
    }),
  },
  beforeStep: (state) => ({
    ...(inexact && { inexactWarmStart: and(state.isAtGuess, inexact.isActive(state)) }),
    warmStart: state.isAtGuess,
  }),
  phases: { ...(inexact && { inexactWarmStart: inexactly(inexact) }), warmStart: exactly },
});
