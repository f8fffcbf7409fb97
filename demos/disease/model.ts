import neighbours from '../../reference/fields/bym2.json' with { type: 'json' };
import sids from '../../reference/sids.json' with { type: 'json' };
import {
  covariances,
  fields,
  likelihoods,
  priors,
  type FieldModelSpec,
  type ModelSpec,
} from '../../src/index.js';

// x: county centres, in 100 km. y: deaths. expected: deaths at the statewide rate.
export const diseaseMap: ModelSpec = {
  data: sids.data,
  hyper: { alpha: priors.halfNormal(1), rho: priors.logNormal(0, 1), mean: priors.normal(0, 1) },
  // theta is each county's log relative risk.
  mean: (h) => h.mean,
  covariance: (h, a, b) => covariances.matern32(a.x, b.x, h.alpha, h.rho),
  logLikelihood: (theta, _, d) => likelihoods.poissonLog(d.y, theta.add(d.expected.log())),
};

export const START = { alpha: 0.45, rho: 0.5, mean: -0.05 };

// BYM2 needs no distances. Counties from[e] and to[e] share a border.
export const neighbourMap: FieldModelSpec = {
  data: neighbours.data,
  hyper: { sd: priors.halfNormal(1), mixing: priors.beta(1, 1), mean: priors.normal(0, 1) },
  latent: (h, d) => ({ county: fields.bym2(100, d.from, d.to, h.sd, h.mixing) }),
  logLikelihood: (theta, h, d) => likelihoods.poissonLog(d.y, theta.county.add(h.mean).add(d.expected.log())),
};
