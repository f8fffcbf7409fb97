/** With flat priors on the mean and tau, the posterior of G groups falls as tau^(1 − G), so it is proper from three. */
import { covariances, integrate, likelihoods, pathfinder, priors, sample } from '../../src/index.js';
import { longFit, slowTest } from '../support/backend.js';
import { wobble } from '../support/clusters.js';
import { build } from '../support/models.js';
import { range } from '../support/numbers.js';

function groups(count, { size = 5, hyper, ...rest } = {}) {
  const g = Int32Array.from(range(count * size), (i) => Math.floor(i / size));
  return {
    data: { g, y: Array.from(g, (group, i) => 3 + 2 * Math.sin(2 * group) + wobble(i)) },
    hyper: { mean: {}, tau: { lower: 0 }, sigma: { lower: 0 }, ...hyper },
    covariance: (h) => covariances.independentEffects(count, h.tau),
    logLikelihood: (theta, h, d) => likelihoods.normal(d.y, theta.gather(d.g).add(h.mean), h.sigma),
    ...rest,
  };
}

/** Binary outcomes that are all 0 where `isZero`. */
const separated = (isZero) => ({
  data: {
    y: range(40).map((i) => Number(!isZero(i) && wobble(i) > 0)),
    x: range(40).map((i) => i % 2),
    g: Int32Array.from(range(40), (i) => i >> 2),
  },
  hyper: { a: {}, b: {}, tau: priors.halfNormal(1) },
  covariance: (h) => covariances.independentEffects(10, h.tau),
  logLikelihood: (theta, h, d) =>
    likelihoods.bernoulliLogit(d.y, theta.gather(d.g).add(h.a).add(d.x.mul(h.b))),
});

const BRIEF = { seed: 1, ess: 100, maxEvaluations: 1000 };

const findingsOf = ({ notes }) => notes.filter(({ code }) => code === 'improper-posterior');

slowTest('two groups fail integrate at every seed, though the density falls as tau alone grows', async () => {
  const model = await build(groups(2));
  for (const seed of range(4)) {
    const fit = await integrate(model, { ...BRIEF, seed });
    expect(fit.status).toBe('failed');
    expect(fit.warnings[0]).toMatch(/improper.* as tau grows\..* Give `tau` a prior/);
  }
});

slowTest.each([
  ['three groups', groups(3)],
  ['a half-Cauchy prior', groups(2, { hyper: { tau: priors.halfCauchy(1) } })],
  ['one in logPrior', groups(2, { logPrior: (h) => h.tau.div(25).square().log1p().neg() })],
])('a heavy tail from %s passes', async (_, spec) => {
  const fit = await integrate(await build(spec), { ...BRIEF, maxEvaluations: 4000 });
  expect([fit.status, findingsOf(fit)]).toEqual(['complete', []]);
});

longFit.each([
  ['tau decreases', groups(4, { logPrior: (h) => h.tau.log().neg() })],
  ['tau grows and sigma grows', groups(3, { size: 1 })],
  ['b decreases', separated((i) => i % 2 === 1)],
  ['a decreases and b grows', separated((i) => i % 2 === 0)],
])('a tail along which %s is found', async (way, spec) => {
  const fit = await integrate(await build(spec), BRIEF);
  expect([fit.status, findingsOf(fit)[0].text]).toEqual(['failed', expect.stringContaining(`as ${way}.`)]);
});

longFit('two coefficients that count only as a sum are found', async () => {
  const spec = separated(() => false);
  const fit = await integrate(
    await build({ ...spec, data: { ...spec.data, x: spec.data.x.map(() => 1) } }),
    BRIEF,
  );
  expect([fit.status, findingsOf(fit)[0].text]).toEqual([
    'failed',
    expect.stringMatching(/a (grows|decreases) and b/),
  ]);
});

longFit('flat coefficients pass where nothing is separated', async () => {
  const fit = await integrate(await build(separated(() => false)), BRIEF);
  expect([fit.status, findingsOf(fit)]).toEqual(['complete', []]);
});

slowTest('the other samplers warn', async () => {
  const model = await build(groups(2));
  const fits = [
    await sample(model, { seed: 1, chains: 1, warmup: 10, draws: 10, maxDepth: 3 }),
    await pathfinder(model, { seed: 1, draws: 100 }),
  ];
  expect(fits.map((fit) => findingsOf(fit).length)).toEqual([1, 1]);
});
