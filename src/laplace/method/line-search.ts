/** The line search of Section 2.1, which moves θ and a together and so never inverts K. */
import type { Tensor } from '@tensorflow/tfjs';
import { select } from '../../trace/primitives.js';
import type { Algebra } from './algebra.js';
import { allFinite, and, atMost, below, not, or, wellDefined } from './logic.js';
import type { Tensors } from './problem.js';
import type { Thresholds } from './thresholds.js';

/** The share of the predicted gain that a step must achieve. */
const SUFFICIENT_GAIN = 1e-4;

/** A search that would go below this length is stuck. */
export const SHORTEST_STEP = 1e-24;

type Point = Tensors<'hyper' | 'theta' | 'a'>;

/** Ψ, g and W at a point, as in the loop of Algorithm 1. `noise` is the rounding to expect in Ψ. */
export function iterateAt(algebra: Algebra, point: Point, thresholds: Thresholds) {
  const { hyper, theta, a } = point;
  const eta = algebra.predictors(point, theta);
  const terms = algebra.logLikelihood(eta, hyper);
  const g = algebra.pulledBack(point, algebra.derivatives.score(eta, hyper));
  const W = algebra.derivatives.curvature(eta, hyper);
  const penalty = a.mul(theta).sum().mul(0.5);
  const psi = terms.sum().sub(penalty);
  const isValid = and(wellDefined(psi, thresholds), allFinite(g), allFinite(W));
  const noise = terms.abs().sum().add(penalty.abs()).add(1).mul(thresholds.psiNoise);
  return { theta, a, g, W, psi, isValid, noise };
}

type Line = Point & Tensors<'psi' | 'deltaTheta' | 'deltaA' | 'decrement'>;

/** The iterate at (θ + tδθ, a + tδa), whether it `improves` on the last, and the t to try next if it does not. */
export function tryStep(algebra: Algebra, line: Line, t: Tensor, thresholds: Thresholds) {
  const { deltaTheta, decrement } = line;
  const theta = line.theta.add(deltaTheta.mul(t));
  const a = line.a.add(line.deltaA.mul(t));
  const trial = iterateAt(algebra, { ...line, theta, a }, thresholds);

  // Near the mode a gain in Ψ is lost in rounding, but the slope along the line still shows an overshoot.
  const gain = trial.psi.sub(line.psi);
  const slope = trial.g.sub(a).mul(deltaTheta).sum();
  const hasNotOvershot = or(atMost(decrement.mul(-0.9), slope), atMost(decrement, thresholds.tolerance));
  const rises = or(
    below(decrement.mul(t).mul(SUFFICIENT_GAIN).add(trial.noise), gain),
    and(atMost(trial.noise.neg(), gain), hasNotOvershot),
  );
  const isFarOff = or(not(trial.isValid), below(gain, decrement.mul(t).mul(-1000)));
  return { ...trial, improves: and(trial.isValid, rises), shorter: t.mul(select(isFarOff, 0.125, 0.5)) };
}
