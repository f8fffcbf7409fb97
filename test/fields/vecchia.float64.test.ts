/** `fields.vecchia`, with the rest of the library. */
import * as tf from '@tensorflow/tfjs';
import {
  checkApproximation,
  covariances,
  derive,
  fields,
  integrate,
  likelihoods,
  loadFit,
  loo,
  optimize,
  priors,
  sample,
  saveFit,
  simulate,
} from '../../src/index.js';
import { longTest } from '../support/backend.js';
import { build, expectFailure, expectMarginal } from '../support/models.js';
import { expectClose, range } from '../support/numbers.js';
import { transpose } from '../support/twin.js';
import { exponential, impliedCovariance, maximin, scattered, surface } from '../support/vecchia.js';

const { u, v, n: y } = surface(40);
const X = transpose([u, v]);
const POINT = { sd: 0.9, rho: 2.5, level: 0.4 };
const HYPER = { sd: priors.logNormal(-0.5, 0.5), rho: priors.logNormal(1, 0.5), level: priors.normal(0, 2) };

const kernelOf = (h) => (a, b) => covariances.matern12(a, b, h.sd, h.rho);

const countsOn = (latent, x = X) => ({
  data: { x, y: y.slice(0, x.length) },
  hyper: HYPER,
  latent: (h, d) => ({ f: latent(h, d) }),
  logLikelihood: (theta, h, d) => likelihoods.poissonLog(d.y, theta.f.flatten().add(h.level)),
});
const near = (options, kernel = kernelOf, x = X) =>
  countsOn((h, d) => fields.vecchia(d.x, kernel(h), options), x);
const exact = (kernel = kernelOf, x = X) => countsOn((h) => fields.process((a, b) => kernel(h)(a.x, b.x)), x);

async function expectSame(spec, other) {
  const { logMarginal, gradient } = await (await build(other)).marginal(POINT);
  const result = await (await build(spec)).marginal(POINT);
  expectMarginal(result, logMarginal, gradient);
  return result;
}

test('by default it has the covariance of its definition, in maximin order', async () => {
  const order = maximin(X);
  const inOrder = order.map((i) => X[i]);
  const implied = impliedCovariance(inOrder, exponential(POINT.sd, POINT.rho), 4);
  const K = range(40).map((i) => range(40).map((j) => implied[order.indexOf(i)][order.indexOf(j)]));
  const dense = await build(countsOn(() => fields.process(() => tf.tensor(K))));
  const result = await (await build(near({ neighbours: 4 }))).marginal(POINT);
  expectMarginal(result, (await dense.marginal(POINT)).logMarginal);
  expect(result.notes).toMatchObject([
    { code: 'vecchia', level: 'note', text: expect.stringMatching(/field f .* 4 nearest .* maximin/) },
  ]);
});

test('with every earlier point, any covariance is exact, repeated points share a value, and nothing is said', async () => {
  const own = (h) => (a, b) =>
    covariances
      .squaredExponential(a, b, h.sd, h.rho)
      .add(a.matMul(b, false, true).div(100).add(h.level.square()))
      .add(kernelOf(h)(a, b));
  const x = X.slice(0, 20).with(7, X[2]).with(15, X[2]);
  const result = await expectSame(near({ neighbours: 1000 }, own, x), exact(own, x));
  expect(result.notes).toBeUndefined();
});

test('white noise is on the diagonal alone', () => {
  const noisy = (h) => (a, b) => kernelOf(h)(a, b).add(covariances.whiteNoise(a, b, h.level));
  return expectSame(near({ neighbours: 39 }, noisy), exact(noisy));
});

test('along a line and in order, one neighbour is exact for the exponential kernel', () => {
  const line = u.toSorted((a, b) => a - b);
  return expectSame(near({ neighbours: 1, order: 'given' }, kernelOf, line), exact(kernelOf, line));
});

test('one point is a normal value', () =>
  expectSame(near({}, kernelOf, [[1, 2]]), exact(kernelOf, [[1, 2]])));

test('on the sphere, neighbours reach across the date line', async () => {
  const far = (h) => (a, b) => covariances.matern12(a, b, h.sd, h.rho.mul(100));
  const around = (centre) => X.map(([a, b]) => [((centre + a - 5 + 540) % 360) - 180, 60 + b]);
  const options = { neighbours: 4, sphere: true };
  await expectSame(near(options, far, around(180)), near(options, far, around(0)));
});

test('it combines with other fields, and is a factor of a Kronecker product', async () => {
  const spec = (make) => ({
    ...countsOn(undefined, X.slice(0, 10)),
    data: { x: X.slice(0, 10), y },
    latent: (h, d) => ({
      f: fields.kronecker(make(h, d), fields.ar1(4, 1, h.level)),
      g: make(h, d),
      own: fields.independent(40, h.sd),
    }),
    logLikelihood: ({ f, g, own }, _, d) =>
      likelihoods.poissonLog(d.y, f.add(g.expandDims(1)).flatten().add(own)),
  });
  await expectSame(
    spec((h, d) => fields.vecchia(d.x, kernelOf(h))),
    spec((h) => fields.process((a, b) => kernelOf(h)(a.x, b.x))),
  );
});

test('new points have the joint distribution of the process, and a fitted one keeps its value', async () => {
  const at = { x: [...scattered(5, 2, 9), X[3], [30, 30]] };
  const [ours, theirs] = await Promise.all(
    [near({ neighbours: 39 }), exact()].map(async (spec) =>
      (await build(spec)).latent(POINT, { at, covariance: true }),
    ),
  );
  expectClose([ours.mean, ours.sd, ours.covariance], [theirs.mean, theirs.sd, theirs.covariance], 1e-6);
  const rough = await (await build(near({ neighbours: 15 }))).latent(POINT, { at });
  expectClose([rough.mean, rough.sd], [theirs.mean, theirs.sd], 0.02);
});

test('points that nearly repeat under a smooth kernel are named as the cause', async () => {
  const smooth = (h) => (a, b) => covariances.squaredExponential(a, b, h.sd, h.rho);
  const model = await build(near({ neighbours: 5 }, smooth, X.with(1, [X[0][0] + 1e-7, X[0][1]])));
  expectFailure(await model.marginal(POINT), 'ill-conditioned', /nearly repeat .* add white noise/);
});

test('a function that is no covariance has a status', async () => {
  const lopsided = (h) => (a, b) => kernelOf(h)(a.add(0.3), b);
  expectFailure(
    await (await build(near({}, lopsided))).marginal(POINT),
    'invalid-covariance',
    /not symmetric/,
  );
});

test.each([
  [(h, d) => fields.vecchia(d.x.mul(h.rho), kernelOf(h)), /fields.vecchia: x must depend on the data alone/],
  [(h, d) => fields.vecchia(d.x.expandDims(0), kernelOf(h)), /shape \[n\] or \[n, d\]/],
  [(h, d) => fields.vecchia(d.x.log().log(), kernelOf(h)), /finite/],
  [(h, d) => fields.vecchia(d.x, () => kernelOf(h)(d.x, d.x)), /a few points at a time/],
  [(h, d) => fields.vecchia(d.x, kernelOf(h), { neighbours: 0 }), /neighbours must be/],
  [(h, d) => fields.vecchia(d.x, kernelOf(h), { neighbors: 5 }), /neighbors/],
  [(h, d) => fields.vecchia(d.x, kernelOf(h), { order: 'random' }), /maximin/],
  [(h, d) => fields.vecchia(d.y, kernelOf(h), { sphere: true }), /shape \[n, 2\]/],
  [(h) => fields.vecchia(range(600), kernelOf(h), { neighbours: 501 }), /limit is 500/],
])('a mistake is named: %#', (latent, message) => expect(build(countsOn(latent))).rejects.toThrow(message));

longTest('the check says how far twice the neighbours would move the estimates', async () => {
  const data = surface(400);
  const spec = (neighbours) => ({
    data: { x: transpose([data.u, data.v]), y: data.y },
    hyper: { sd: { lower: 0, init: 1 }, rho: { lower: 0, init: 2 }, sigma: { lower: 0, init: 0.3 } },
    latent: (h, d) => ({
      f: fields.vecchia(d.x, (a, b) => covariances.matern32(a, b, h.sd, h.rho), { neighbours }),
    }),
    logLikelihood: (theta, h, d) => likelihoods.normal(d.y, theta.f.add(1), h.sigma),
  });
  const fits = [];
  for (const neighbours of [1, 8, 16]) fits.push(await optimize(await build(spec(neighbours))));
  const [few, some, more] = fits;
  expect(few.message).toMatch(/too few neighbours .* With 2 neighbours/);
  const moves = Object.keys(some.hyper).map(
    (name) => Math.abs(more.hyper[name] - some.hyper[name]) / some.standardErrors[name],
  );
  const { text } = some.notes.find(({ code }) => code === 'enough-neighbours');
  expectClose(Number(/more than ([\d.]+)/.exec(text)[1]), Math.max(...moves), 0.2, 0.1);
});

longTest(
  'the posterior, derived values, the checks, simulation and saving are those of the exact process',
  async () => {
    const results = [];
    for (const spec of [near({ neighbours: 39 }), exact()]) {
      const model = await build(spec);
      const best = await optimize(model);
      const fit = await integrate(model, { seed: 1 });
      const { gap } = await derive(model, best, (theta) => ({ gap: theta.f.gather(0).sub(theta.f.mean()) }));
      const loaded = await loadFit(await saveFit(model, best), spec);
      expect(loaded.subject.hyper).toEqual(best.hyper);
      loaded.model.dispose();
      expect(await simulate(model, best, { draws: 2, seed: 1 })).toHaveLength(2);
      const check = await checkApproximation(model, best.hyper, { seed: 1 });
      results.push({
        exact: [best.hyper, gap, (await loo(model, best.hyper)).elpd],
        rough: [fit.summary().sd.mean, check.correction],
      });
    }
    expectClose(results[0].exact, results[1].exact, 1e-4);
    expectClose(results[0].rough, results[1].rough, 0.03);
  },
);

longTest('both samplers take it, and say that it is an approximation', async () => {
  const model = await build(near({ neighbours: 5 }));
  const options = { chains: 2, warmup: 200, draws: 300, seed: 1 };
  const marginal = await sample(model, options);
  const joint = await sample(model, { ...options, marginalize: false });
  expectClose(joint.summary().level.mean, marginal.summary().level.mean, 0.1);
  expect(marginal.notes.map(({ code }) => code)).toEqual(
    expect.arrayContaining(['vecchia', 'enough-neighbours']),
  );
});
