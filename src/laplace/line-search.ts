/** Tries the point (θ + tδθ, a + tδa), and either moves there or shortens the step. */
import { select } from '../trace/primitives.js';
import { allFinite, and, atMost, below, firstOf, is, not, or, wellDefined } from './logic.js';
import { outcome } from './outcomes.js';
import { stepEntry, unlessSolverFailed } from './routing.js';
import type { Settings } from './settings.js';
import { signalToNoise } from './solvers/sqrt-k.js';
import { PHASE, VISIT, type Problem, type Stage } from './state.js';

/** The share of the predicted gain that a step must achieve. */
const SUFFICIENT_GAIN = 1e-4;
const SHORTEST_STEP = 1e-24;

export const evaluate =
  ({ logLikelihood, derivatives }: Problem, settings: Settings): Stage =>
  (state) => {
    const { hyper, stepLength, deltaTheta, decrement, visit } = state;
    const theta = state.theta.add(deltaTheta.mul(stepLength));
    const a = state.a.add(state.deltaA.mul(stepLength));
    const terms = logLikelihood(theta, hyper);
    const g = derivatives.score(theta, hyper);
    const W = derivatives.curvature(theta, hyper);
    const penalty = a.mul(theta).sum().mul(0.5);
    const psi = terms.sum().sub(penalty);
    const isValid = and(wellDefined(psi, settings), allFinite(g), allFinite(W));

    // Near the mode a gain in Ψ is lost in rounding, but the slope along the line still shows an overshoot.
    const gain = psi.sub(state.psi);
    const noise = terms.abs().sum().add(penalty.abs()).add(1).mul(settings.psiNoise);
    const slope = g.sub(a).mul(deltaTheta).sum();
    const hasNotOvershot = or(atMost(decrement.mul(-0.9), slope), atMost(decrement, settings.tolerance));
    const improves = or(
      below(decrement.mul(stepLength).mul(SUFFICIENT_GAIN).add(noise), gain),
      and(atMost(noise.neg(), gain), hasNotOvershot),
    );
    const [isSearch, isGuess] = [is(visit, VISIT.lineSearch), is(visit, VISIT.guess)];
    const moves = and(isValid, or(not(isSearch), improves));

    const isFarOff = or(not(isValid), below(gain, decrement.mul(stepLength).mul(-1000)));
    const shorter = stepLength.mul(select(isFarOff, 0.125, 0.5));
    const next = firstOf(
      [
        [
          moves,
          select(
            isGuess,
            select(state.isRough, PHASE.roughWarmStart, PHASE.warmStart),
            stepEntry(state, settings),
          ),
        ],
        [or(isSearch, isGuess), PHASE.evaluate],
      ],
      outcome('likelihoodNotFinite'),
    );
    const isStuck = and(isSearch, not(moves), below(shorter, SHORTEST_STEP));
    const isTooSharp = below(
      settings.roundoffToRefuse,
      signalToNoise({ K: state.K, W }).max().mul(settings.epsilon),
    );
    const failure = select(isTooSharp, outcome('roundoff'), outcome('noProgress'));
    return {
      // Only an accepted point's g and W are ever read.
      g,
      W,
      // A guess outside the support gives way to zero.
      theta: select(moves, theta, select(isGuess, 0, state.theta)),
      visit: select(isGuess, VISIT.firstIterate, visit),
      a: select(moves, a, state.a),
      psi: select(moves, psi, state.psi),
      stepLength: shorter,
      ...unlessSolverFailed(state, settings, isStuck, failure, next),
    };
  };
