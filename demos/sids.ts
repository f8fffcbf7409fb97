/** Fits a disease map: sudden infant deaths in the 100 counties of North Carolina, 1974–78 (Cressie 1991). */
import { loadCase } from '../reference/load.js';
import { covariances, createModel, likelihoods, optimize, priors } from '../src/index.js';

const { x, y, expected } = loadCase('sids').data;

const started = performance.now();
const model = await createModel({
  data: { x, y, expected },
  hyper: { alpha: priors.halfNormal(1), rho: priors.logNormal(0, 1), mean: priors.normal(0, 1) },
  covariance: (h, a, b) => covariances.matern32(a.x, b.x, h.alpha, h.rho),
  logLikelihood: (theta, h, d) => likelihoods.poissonLog(d.y, theta.add(h.mean).add(d.expected.log())),
});
const compiled = performance.now();
const fit = await optimize(model);
const fitted = performance.now();
model.dispose();
if (fit.status !== 'converged') throw new Error(fit.message);

console.log('North Carolina SIDS: Poisson counts with a Matérn 3/2 log risk (rho in units of 100 km)\n');
console.log('         estimate  std. error');
for (const name of ['alpha', 'rho', 'mean'] as const) {
  console.log(
    name.padEnd(7) +
      fit.hyper[name].toFixed(4).padStart(10) +
      fit.standardErrors[name].toFixed(4).padStart(12),
  );
}
console.log(`\nlog marginal  ${fit.logMarginal.toFixed(6)}`);
console.log(`backend       ${model.backend} (${model.device})`);
console.log(
  `time          ${(compiled - started).toFixed(0)} ms to compile, ${(fitted - compiled).toFixed(0)} ms to fit`,
);
