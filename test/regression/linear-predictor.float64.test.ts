import * as tf from '@tensorflow/tfjs';
import {
  derive,
  fields,
  integrate,
  likelihoods,
  linearPredictor,
  optimize,
  priors,
} from '../../src/index.js';
import { noise, SLEEP } from '../support/formulas.js';
import { build } from '../support/models.js';
import { expectClose, range, uniformStream } from '../support/numbers.js';

test("a formula's terms serve a likelihood that is written by hand", async () => {
  const uniform = uniformStream(3);
  const patient = range(120).map((i) => `p${i % 20}`);
  const time = range(120).map((i) => 1 + Math.floor(i / 20));
  const weight = range(20).map(() => uniform(50, 100));
  const effects = noise(20, 4);
  const errors = noise(120, 5);
  const logWeight = range(120).map((i) => Math.log(weight[i % 20] / 70));
  const y = time.map(
    (t, i) =>
      10 * Math.exp(-t * Math.exp(-1.5 + 0.75 * logWeight[i] + 0.2 * effects[i % 20])) + 0.1 * errors[i],
  );
  const decay = (logRate, h, d) =>
    likelihoods.normal(d.y, logRate.exp().mul(d.time).neg().exp().mul(10), h.sigma);

  const data = { patient, weight: range(120).map((i) => weight[i % 20]) };
  const rate = linearPredictor({ formula: '~ log(weight / 70) + (1 | patient)', data, name: 'rate' });
  const model = await build({
    data: { y, time },
    hyper: { ...rate.hyper, sigma: { lower: 0 } },
    latent: (h) => rate.latent(h),
    logLikelihood: (theta, h, d) => decay(rate.value(theta, h), h, d),
  });
  const byHand = await build({
    data: { y, time, logWeight, code: Int32Array.from(range(120), (i) => i % 20) },
    hyper: { a: {}, b: {}, tau: { lower: 0 }, sigma: { lower: 0 } },
    latent: (h) => ({ u: fields.independent(20, h.tau) }),
    logLikelihood: ({ u }, h, d) => decay(tf.gather(u, d.code).add(h.a).add(d.logWeight.mul(h.b)), h, d),
  });
  const best = await optimize(model);
  const expected = await optimize(byHand);
  expectClose(
    [best.logMarginal, best.hyper.rate_beta],
    [expected.logMarginal, expected.hyper.a, expected.hyper.b],
    1e-6,
  );
  expect(best.covariance.names).toEqual([
    'rate:(Intercept)',
    'rate:log(weight/70)',
    'rate:sd_(Intercept)|patient',
    'sigma',
  ]);
  const { typical } = await derive(model, best, (theta, h) => ({
    typical: rate.value(theta, h, { at: { weight: [70] }, population: true }),
  }));
  expectClose([typical.estimate, typical.standardError], [expected.hyper.a, expected.standardErrors.a], 1e-4);
});

test("a linear predictor's notes come with the fits of a model that has it", async () => {
  const data = { ...SLEEP, twice: SLEEP.day.map((day) => 2 * day) };
  const hyper = { level_beta: priors.normal(0, 300), level_sd_subject: priors.halfNormal(50) };
  const level = linearPredictor({ formula: '~ day + twice + (1 | subject)', data, name: 'level', hyper });
  const model = await build({
    data: { y: SLEEP.reaction },
    hyper: { ...level.hyper, sigma: priors.halfNormal(50) },
    latent: level.latent,
    logLikelihood: (theta, h, d) => likelihoods.normal(d.y, level.value(theta, h), h.sigma),
  });
  expect(level.notes).toEqual([expect.stringMatching(/twice/)]);
  const note = `In level: ${level.notes[0]}`;
  expect((await optimize(model)).message).toBe(note);
  expect((await integrate(model, { seed: 1 })).warnings).toEqual([note]);
});

test("derive gives a lone process at new rows the mean and variance of a normal's conditional", async () => {
  const data = { x: [0, 1] };
  const y = [1, 2];
  const curve = linearPredictor({ formula: '~ 0 + gp(x, kernel = "matern32")', data });
  const held = Object.entries(curve.hyper).map(([name, entry]) => [name, { ...entry, fixed: 1 }]);
  const model = await build({
    hyper: Object.fromEntries(held),
    latent: curve.latent,
    logLikelihood: (theta, h) => likelihoods.normal(y, curve.value(theta, h), 1),
  });
  const { middle } = await derive(model, await optimize(model), (theta, h) => ({
    middle: curve.value(theta, h, { at: { x: [0.5] } }),
  }));
  // The middle is as near to each input, so it reads the sum of their values, whose prior variance is 2(1 + r).
  const [r, k] = [1, 0.5].map(
    (distance) => (1 + Math.sqrt(3) * distance) * Math.exp(-Math.sqrt(3) * distance),
  );
  const variance = (k / (1 + r)) ** 2 * ((2 * (1 + r)) / (2 + r));
  expectClose([middle.estimate, middle.standardError], [(3 * k) / (2 + r), Math.sqrt(variance)], 1e-5);
  expect(middle.message).toMatch(/leave out how much it may vary/);
});
