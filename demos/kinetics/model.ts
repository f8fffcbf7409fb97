import * as tf from '@tensorflow/tfjs';
import { covariances, likelihoods, oneCompartment, priors, type ModelSpec } from '../../src/index.js';

type Named = Record<string, tf.Tensor>;

// Each patient has two effects: on the rate of absorption, and on that of elimination.
function population(
  patients: number,
  rates: ModelSpec['hyper'],
  level: (effects: tf.Tensor[], h: Named, d: Named) => tf.Tensor,
) {
  const scale = priors.halfNormal(1);
  const curve = (theta: tf.Tensor, h: Named, d: Named) =>
    level(theta.reshape([-1, 2]).gather(d.patient).unstack(1), h, d);
  const spec: ModelSpec = {
    hyper: { ...rates, tau1: scale, tau2: scale, sigma: scale },
    covariance: (h) => covariances.independentEffects(patients, tf.stack([h.tau1, h.tau2])),
    logLikelihood: (theta, h, d) => likelihoods.normal(d.y, curve(theta, h, d), h.sigma),
  };
  return { spec, curve };
}

export const paperDesign = population(
  10,
  { k1: priors.normal(2, 0.5), k2: priors.normal(1, 0.5) },
  ([u, v], h, d) => oneCompartment(d.time, d.dose, u.add(h.k1), v.add(h.k2)),
);

export const theophylline = population(
  12,
  { logKa: priors.normal(0.5, 0.5), logKe: priors.normal(-2.5, 0.5), logV: priors.normal(-0.7, 0.5) },
  ([u, v], h, d) =>
    oneCompartment(d.time, d.dose, u.add(h.logKa).exp(), v.add(h.logKe).exp()).div(h.logV.exp()),
);
