/** Models whose groups are too thin for the Laplace approximation, with their exact answers by quadrature. */
import { covariances, likelihoods, priors, type ModelSpec } from '../src/index.js';

export interface SmallGroups {
  readonly spec: ModelSpec;
  /** The true log marginal, given the sd of the group effects. */
  readonly exact: (tau: number) => number;
}

/** `logDensity` is that of a group's observations, given its effect. */
function smallGroups(
  y: number[][],
  logDensity: (y: number, effect: number) => number,
  terms: ModelSpec['logLikelihood'],
): SmallGroups {
  const nodes = Array.from({ length: 1601 }, (_, i) => (i - 800) / 100);
  const step = 0.01;
  const counts = new Map<string, number>();
  for (const group of y) counts.set(JSON.stringify(group), 1 + (counts.get(JSON.stringify(group)) ?? 0));
  const ofGroup = (group: number[], tau: number): number =>
    Math.log(
      nodes.reduce(
        (total, z) =>
          total + Math.exp(group.reduce((sum, value) => sum + logDensity(value, tau * z), (-z * z) / 2)),
        0,
      ) *
        (step / Math.sqrt(2 * Math.PI)),
    );
  return {
    spec: {
      data: { y },
      hyper: { tau: priors.logNormal(1, 0.5) },
      covariance: (h) => covariances.independentEffects(y.length, h.tau),
      logLikelihood: terms,
    },
    exact: (tau) =>
      [...counts].reduce(
        (total, [group, count]) => total + count * ofGroup(JSON.parse(group) as number[], tau),
        0,
      ),
  };
}

/** Binary outcomes under effects with sd `tau`. */
export function binaryGroups(groups: number, size: number, tau: number): SmallGroups {
  const effects = likelihoods.normal.simulate(Array<number>(groups).fill(0), tau, { seed: 1 }) as number[];
  const y = likelihoods.bernoulliLogit.simulate(
    effects.map((effect) => Array<number>(size).fill(effect)),
    { seed: 2 },
  ) as number[][];
  return smallGroups(
    y.map((group) => group.sort()),
    (value, f) => -Math.log1p(Math.exp((1 - 2 * value) * f)),
    (theta, _, d) => likelihoods.bernoulliLogit(d.y, theta.expandDims(1)),
  );
}

/** Each group has two Cauchy observations that disagree, and so two modes. */
export function twoModes(groups: number): SmallGroups {
  const y = Array.from({ length: groups }, () => [-0.5, 4]);
  return smallGroups(
    y,
    (value, f) => -Math.log(0.2 * Math.PI * (1 + ((value - f) / 0.2) ** 2)),
    (theta, _, d) => likelihoods.studentT(d.y, 1, theta.expandDims(1), 0.2),
  );
}

/** The posterior mean of tau under its log-normal prior. */
export function exactPosteriorMean({ exact }: SmallGroups): number {
  const logs = Array.from({ length: 240 }, (_, i) => -2 + i / 40);
  const densities = logs.map((u) => exact(Math.exp(u)) - 2 * (u - 1) ** 2);
  const weights = densities.map((density) => Math.exp(density - Math.max(...densities)));
  return (
    weights.reduce((total, weight, i) => total + weight * Math.exp(logs[i]), 0) /
    weights.reduce((total, weight) => total + weight)
  );
}
