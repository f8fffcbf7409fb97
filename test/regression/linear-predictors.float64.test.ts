import * as tf from '@tensorflow/tfjs';
import {
  derive,
  fields,
  likelihoods,
  linearPredictor,
  linearPredictors,
  loadFit,
  optimize,
  pathfinder,
  predict,
  priors,
  regression,
  saveFit,
} from '../../src/index.js';
import { fitted, noise, SLEEP } from '../support/formulas.js';
import { build } from '../support/models.js';
import { expectClose, range } from '../support/numbers.js';

/** Two outcomes a and b of 20 subjects, each measured twice on each of three occasions. */
const PAIRED = (() => {
  const rows = range(120);
  const [first, second, slopes] = [1, 2, 3].map((seed) => noise(20, seed));
  const occasions = noise(60, 4);
  const [x, errorsA, errorsB] = [5, 6, 7].map((seed) => noise(120, seed));
  const id = rows.map((i) => i % 20);
  return {
    id: id.map((s) => `s${s}`),
    occ: rows.map((i) => 1 + (Math.floor(i / 20) % 3)),
    x,
    a: id.map(
      (s, i) => 1 + (0.5 + 0.4 * slopes[s]) * x[i] + first[s] + 0.5 * occasions[i % 60] + 0.3 * errorsA[i],
    ),
    b: id.map((s, i) => -2 + 0.6 * first[s] + 0.5 * second[s] + 0.3 * errorsB[i]),
  };
})();

const FORMULAS = { a: '~ x + (x | p | id) + (1 | id:occ)', b: '~ (1 | p | id)' };

const pairedSpec = (both) => ({
  data: { a: PAIRED.a, b: PAIRED.b },
  hyper: { ...both.hyper, sigma: { lower: 0 } },
  latent: both.latent,
  logLikelihood(theta, h, d) {
    const { a, b } = both.values(theta, h);
    return tf.concat([likelihoods.normal(d.a, a, h.sigma), likelihoods.normal(d.b, b, h.sigma)]);
  },
});

describe('effects that are correlated across formulas', () => {
  const both = linearPredictors({ formulas: FORMULAS, data: PAIRED });
  let best;
  const fit = async () => {
    const model = await build(pairedSpec(both));
    best ??= await optimize(model, { starts: 1 });
    return model;
  };

  test('give what lme4 does on the stacked outcomes, under readable names', async () => {
    await fit();
    // lmer(y ~ 0 + a + ax + b + (0 + a + ax + b | id) + (0 + a | id:occ), REML = FALSE)
    expectClose(best.logMarginal, -171.738969143, 1e-8);
    const { a_beta, b_beta, a_b_sd_id, a_b_cor_id: R, a_sd_id_occ, sigma } = best.hyper;
    expectClose(
      [a_beta, b_beta, a_b_sd_id, R[1][0], R[2][0], R[2][1], a_sd_id_occ, sigma],
      [
        0.779556, 0.528756, -2.018231, 0.995376, 0.301201, 0.775208, 0.164616, 0.979458, 0.047867, 0.446869,
        0.328001,
      ],
      1e-4,
    );
    expect(best.message).toBeUndefined();
    expect(best.covariance.names).toEqual([
      'a:(Intercept)',
      'a:x',
      'a:sd_(Intercept)|id:occ',
      'b:(Intercept)',
      'a:sd_(Intercept)|id',
      'a:sd_x|id',
      'b:sd_(Intercept)|id',
      'cor_a:(Intercept).a:x|id',
      'cor_a:(Intercept).b:(Intercept)|id',
      'cor_a:x.a:(Intercept)|id',
      'cor_a:x.b:(Intercept)|id',
      'cor_b:(Intercept).a:(Intercept)|id',
      'cor_b:(Intercept).a:x|id',
      'sigma',
    ]);
  });

  test('keep their correlation in a new group, which is one group wherever its label comes', async () => {
    const model = await fit();
    const derived = await derive(model, best, (theta, h) => {
      const at = (id, occ = 1) => both.values(theta, h, { at: { id, occ, x: [0] } });
      const typical = both.values(theta, h, { at: { x: [0] }, population: true });
      const one = at(['new']);
      const other = at(['other']);
      return {
        typical: typical.a.sub(typical.b),
        outcomes: one.a.sub(one.b),
        subjects: one.b.sub(other.b),
        occasions: one.a.sub(at(['new'], 2).a),
        same: one.a.sub(at(['new']).a),
      };
    });
    const { a_b_sd_id: sd, a_b_cor_id: R, a_sd_id_occ: between } = best.hyper;
    const [typical, outcomes, ...rest] = Object.values(derived).map(({ standardError: [se] }) => se ** 2);
    expectClose(
      outcomes - typical,
      sd[0] ** 2 + sd[2] ** 2 - 2 * R[2][0] * sd[0] * sd[2] + between ** 2,
      1e-8,
    );
    expectClose(rest, [2 * sd[2] ** 2, 2 * between ** 2, 0], 1e-8);
    expect(derived.outcomes.estimate).toEqual(derived.typical.estimate);
    expect(derived.subjects.message).toMatch(/no id of new.*no id of other/);
    expect(Object.keys(derived.typical)).toEqual(['estimate', 'standardError', 'lower', 'upper']);
  });

  test('are saved and loaded', async () => {
    const text = await saveFit(await fit(), best);
    const loaded = await loadFit(text, pairedSpec(linearPredictors({ formulas: FORMULAS, data: PAIRED })));
    loaded.model.dispose();
    expect(loaded.subject.hyper).toEqual(best.hyper);
  });
});

test('a table with a row for each subject gives the nonlinear model that is written with fields.correlated', async () => {
  const subject = Int32Array.from(range(24), (i) => i % 6);
  const time = range(24).map((i) => 1 + Math.floor(i / 6));
  const data = { subject, time, y: noise(24, 1).map((e, i) => 5 * Math.exp(-0.3 * time[i]) + 0.2 * e) };
  const decay = (cl, v, d) => {
    const [rate, volume] = [cl.sub(v), v].map((x) => x.exp().gather(d.subject));
    return likelihoods.normal(d.y, rate.mul(d.time).neg().exp().mul(10).div(volume), 0.2);
  };
  // The tag is not the column of that name.
  const table = { id: ['a', 'b', 'c', 'd', 'e', 'f'], p: [1, null, 1, 1, 1, 1] };
  const pk = linearPredictors({ formulas: { cl: '~ (1 | p | id)', v: '~ (1 | p | id)' }, data: table });
  const model = await build({
    data,
    hyper: pk.hyper,
    latent: pk.latent,
    logLikelihood: (theta, h, d) => decay(pk.values(theta, h).cl, pk.values(theta, h).v, d),
  });
  const byHand = await build({
    data,
    hyper: {
      cl_beta: { shape: [1] },
      v_beta: { shape: [1] },
      cl_v_sd_id: { shape: [2] },
      cl_v_cor_id: { correlation: 2 },
    },
    latent: (h) => ({ u: fields.correlated(6, h.cl_v_sd_id, h.cl_v_cor_id) }),
    logLikelihood: ({ u }, h, d) =>
      decay(tf.unstack(u, 1)[0].add(h.cl_beta), tf.unstack(u, 1)[1].add(h.v_beta), d),
  });
  const h = {
    cl_beta: [-0.5],
    v_beta: [0.7],
    cl_v_sd_id: [0.3, 0.2],
    cl_v_cor_id: [
      [1, 0.6],
      [0.6, 1],
    ],
  };
  const found = await model.marginal(h);
  const expected = await byHand.marginal(h);
  expectClose([found.logMarginal, found.gradient], [expected.logMarginal, expected.gradient], 1e-10);
  expect([pk.notes, model.description.notes]).toEqual([[], []]);
  expect(pk.names).toEqual({ cl: ['(Intercept)'], v: ['(Intercept)'] });
});

test.each([
  [{ a: '~ (1 | p | id)', b: '~ (1 | q | id)' }, /no other term has the tag p and the groups id/],
  [{ a: '~ (1 | p | id)', b: '~ (1 | p | occ)' }, /no other term has the tag p and the groups id/],
  [{ a: '~ (1 | p | id)', b: '~ (x | p || id)' }, /formula of b.*single bars/],
  [{ a: '~ (1 | p + q | id)' }, /formula of a.*must be a name or a number/],
  [{ a: '~ x', b: '~ weight' }, /formula of b.*no column weight/],
  [{ a: '~ x', b: '~ gaps' }, /missing/i],
  [{ a: 1 }, /formulas\.a must be text/],
  [['~ x'], /formulas must be an object/],
  [{}, /formulas by name/],
])('the formulas %j are refused', (formulas, message) => {
  expect(() => linearPredictors({ formulas, data: { ...PAIRED, gaps: PAIRED.x.with(3, NaN) } })).toThrow(
    message,
  );
});

test('a tag is refused where there is nothing to correlate it with', () => {
  const message = /only linearPredictors takes one/;
  expect(() => linearPredictor({ formula: '~ (1 | p | id)', data: PAIRED })).toThrow(message);
  expect(() => regression({ formula: 'a ~ (1 | p | id)', data: PAIRED })).toThrow(message);
});

describe('derive at a new label', () => {
  const modelOf = (level, sigma = { lower: 0 }) =>
    build({
      data: { y: SLEEP.reaction },
      hyper: { ...level.hyper, sigma },
      latent: level.latent,
      logLikelihood: (theta, h, d) => likelihoods.normal(d.y, level.value(theta, h), h.sigma),
    });

  test('has the errors that predict gives, and sums over new groups as independent ones', async () => {
    const at = { day: [3, 3, 9, 3], subject: [308, 1, 1, 2] };
    const made = await fitted({ formula: 'reaction ~ day + (day | subject)', data: SLEEP });
    const expected = await predict(made.model, made.best, { at });
    const level = linearPredictor({ formula: '~ day + (day | subject)', data: SLEEP });
    const { value, gap } = await derive(await modelOf(level), made.best, (theta, h) => {
      const value = level.value(theta, h, { at });
      return { value, gap: value.mul([0, 1, 0, -1]).sum() };
    });
    expectClose([value.estimate, value.standardError], [expected.mean, expected.sd], 1e-6);
    expect(value.notes.map(({ code }) => code)).toEqual(['new-group']);
    const { sd_subject: sd, cor_subject: R } = made.best.hyper;
    expectClose(
      gap.standardError ** 2,
      2 * (sd[0] ** 2 + 9 * sd[1] ** 2 + 6 * R[1][0] * sd[0] * sd[1]),
      1e-8,
    );
  });

  test('draws the group anew with each draw of a posterior', async () => {
    const hyper = { beta: priors.normal(0, 500), sd_subject: { fixed: 40 } };
    const level = linearPredictor({ formula: '~ (1 | subject)', data: SLEEP, hyper });
    const model = await modelOf(level, { fixed: 30 });
    const fit = await pathfinder(model, { seed: 1, draws: 2000 });
    const define = (theta, h) => {
      const at = { subject: ['new'] };
      const own = level.value(theta, h, { at }).sub(level.value(theta, h, { at, population: true }));
      return { factor: own.div(40).exp() };
    };
    const { factor } = await derive(model, fit, define);
    // The sd of a 2.5% quantile of 2,000 standard normals is 0.06.
    expectClose([Math.log(factor.lower[0]), Math.log(factor.upper[0])], [-1.96, 1.96], 0.1, 0);
    expect((await derive(model, fit, define)).factor).toEqual(factor);
  });

  test("warns that a series' variance at new times is left out", async () => {
    const hyper = { sd_ar1_day: { fixed: 20 }, phi_ar1_day: { fixed: 0.8 } };
    const level = linearPredictor({ formula: '~ ar1(day)', data: SLEEP, hyper });
    const model = await modelOf(level, { fixed: 50 });
    const { seen, ahead } = await derive(model, await optimize(model, { starts: 1 }), (theta, h) => ({
      seen: level.value(theta, h, { at: { day: [4] } }),
      ahead: level.value(theta, h, { at: { day: [12] } }),
    }));
    expect([seen.message, ahead.message]).toEqual([
      undefined,
      expect.stringMatching(/ar1\(day\).*too narrow/),
    ]);
  });
});
