/** Tests, marginal means and shares of the variance, beside lmerTest, emmeans, car, performance and metafor. */
import { anova, coefficients, compare, explainedVariance, marginalMeans, predict } from '../../src/index.js';
import { analysisTest } from '../support/analyses.js';
import { codesOf, fitted } from '../support/formulas.js';
import { expectClose } from '../support/numbers.js';
import { expectRows, PEERS } from '../support/peers.js';

test.each(PEERS.cases.map((each) => [each.model.formula, each]))('%s', async (_, expected) => {
  const { model, best } = await fitted({ ...expected.model, data: PEERS.data });
  const tolerance = 1e-3;
  if (expected.coefficients)
    expectRows(await coefficients(model, best, { df: 'satterthwaite' }), expected.coefficients, tolerance);
  expectRows(await anova(model, best), expected.type3, tolerance);
  expectRows(await anova(model, best, { type: 2 }), expected.type2, tolerance);
  const { means, contrasts } = await marginalMeans(model, best, expected.options);
  expectRows(means, expected.means, tolerance, 0.01);
  expectRows(contrasts, expected.contrasts, tolerance, 0.01);
  if (expected.shares) expectRows([await explainedVariance(model, best)], [expected.shares], tolerance);
  expectClose(compare(best, best).table[0].bic, expected.bic, 1e-6);
});

for (const name of ['tests-machines', 'tests-chicks', 'tests-rats'])
  analysisTest(name, 'has the tests of lmerTest and the means of emmeans', async (expected) => {
    const { formula, reml, data, of, by } = expected;
    const { model, best } = await fitted({ formula, reml, data });
    expectRows(await coefficients(model, best, { df: 'satterthwaite' }), expected.coefficients, 1e-4);
    expectRows(await anova(model, best), expected.anova, 1e-4);
    const { means, contrasts } = await marginalMeans(model, best, { of, by, contrasts: 'pairs' });
    expectRows(means, expected.means, 1e-4);
    expectRows(contrasts, expected.pairs, 1e-4);
  });

describe('a meta-analysis', () => {
  const options = { formula: 'effect ~ dose + (1 | study)', data: PEERS.studies, variances: 'variance' };

  test.each(PEERS.meta)("has metafor's estimates and heterogeneity, with reml $reml", async (expected) => {
    const { model, best } = await fitted({ ...options, reml: expected.reml });
    expect(best.message).toBeUndefined();
    expect(best.hyper.sigma).toBeUndefined();
    expectClose(best.hyper.sd_study, expected.sd, 1e-5);
    expectRows(await coefficients(model, best, { df: 'satterthwaite' }), expected.coefficients, 1e-4);
    const { icc, heterogeneity } = await explainedVariance(model, best);
    expectClose([icc, heterogeneity], [expected.icc, expected.heterogeneity], 1e-5);
    expect(String(best)).toMatch(
      /known variance in variance\.\n[^]*Heterogeneity: Q \d+\.\d\d on 13 df, p .*I²/,
    );
  });

  test('needs a variance to predict an observation, and none for the mean', async () => {
    const { model, best } = await fitted({ ...options, reml: true });
    const at = { dose: [0.5], study: ['new'] };
    const effect = await predict(model, best, { at });
    const observed = await predict(model, best, { at: { ...at, variance: [0.25] }, scale: 'observation' });
    expect(effect.sd[0]).toBeGreaterThan(best.hyper.sd_study);
    expectClose(observed.sd[0] ** 2 - effect.sd[0] ** 2, 0.25, 1e-9);
    await expect(predict(model, best, { at, scale: 'observation' })).rejects.toThrow(/no column variance/);
  });

  test('with no group term is the weighted mean, and says what it assumes', async () => {
    const { effect, variance } = PEERS.studies;
    const { model, best } = await fitted({ formula: 'effect ~ 1', data: { effect }, variances: variance });
    const precision = variance.reduce((total, v) => total + 1 / v, 0);
    const mean = effect.reduce((total, y, i) => total + y / variance[i], 0) / precision;
    expectRows(
      await coefficients(model, best, { df: 'satterthwaite' }),
      [{ estimate: mean, standardError: precision ** -0.5, df: Infinity }],
      1e-6,
    );
    expect(String(best)).toContain('share one true effect');
  });

  test('drops a study that lacks its variance only if asked, and refuses what cannot go with it', async () => {
    const withVariance = (value) => ({
      ...options,
      data: { ...options.data, variance: options.data.variance.with(2, value) },
    });
    await expect(fitted(withVariance(null))).rejects.toThrow(/missing values in variance/);
    expect(codesOf((await fitted({ ...withVariance(null), dropMissing: true })).best)).toContain(
      'rows-dropped',
    );
    await expect(fitted(withVariance(0))).rejects.toThrow(/index 2: variance must be/);
    await expect(fitted({ ...options, dispersion: '~ dose' })).rejects.toThrow(/only one of them/);
    await expect(fitted({ ...options, likelihood: 'studentT' })).rejects.toThrow(
      /need the normal likelihood/,
    );
  });
});
