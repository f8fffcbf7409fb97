/** A Gaussian process classifier on simulated data, of any size, on which backends are timed. */
import type { ModelSpec } from '../model/spec/types.js';
import { randomStream } from '../support/random.js';
import { squaredExponential } from './covariances/index.js';
import { bernoulliLogit } from './likelihoods/index.js';

export function classifier(n: number): { x: number[][]; y: number[] } {
  const random = randomStream(n);
  const x = Array.from({ length: n }, () => [6 * random() - 3, 6 * random() - 3]);
  return { x, y: x.map(([u, v]) => Number(random() < 1 / (1 + Math.exp(-2 * Math.sin(u) * Math.cos(v))))) };
}

export const denseModel = (n: number): ModelSpec => ({
  data: classifier(n),
  hyper: { alpha: { lower: 0 }, rho: { lower: 0 } },
  covariance: (h, a, b) => squaredExponential(a.x, b.x, h.alpha, h.rho),
  logLikelihood: (theta, _, d) => bernoulliLogit(d.y, theta),
});

export const proposalsOf = (batch: number): { alpha: number; rho: number }[] =>
  Array.from({ length: batch }, (_, i) => ({ alpha: 1.5 + i / batch, rho: 0.8 + i / batch }));
