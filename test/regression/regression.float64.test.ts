import { inspect } from 'node:util';
import { loadCase } from '../../reference/load.js';
import {
  checkApproximation,
  coefficients,
  compare,
  integrate,
  loo,
  predict,
  priors,
  profile,
  regression,
  sample,
} from '../../src/index.js';
import { longTest } from '../support/backend.js';
import { fitted, GROUPED, SLEEP } from '../support/formulas.js';
import { build } from '../support/models.js';
import { expectClose } from '../support/numbers.js';

const INTERCEPTS = { formula: 'reaction ~ day + (1 | subject)', data: SLEEP };
const SLOPES = { formula: 'reaction ~ day + (day | subject)', data: SLEEP };

describe('sleepstudy', () => {
  test("optimize gives the maximum likelihood, and prints as lme4's summary does", async () => {
    const { best } = await fitted(SLOPES);
    expectClose(best.logMarginal, loadCase('sleepstudy').maximum.logMarginal, 1e-9);
    expect(best.hasPrior).toBe(false);
    expect(String(best)).toMatch(/Groups: subject 18\nLog likelihood: -875\.9697\. AIC: 1763\.94/);
    expect(String(best)).toMatch(
      /subject +\(Intercept\) +23\.78\d.*\n +day +5\.71\d+ +\S+ +0\.081\nResidual +25\.59/,
    );
    expect(String(best)).toMatch(/\nday +10\.467 +1\.502\d +7\.31\d+ +13\.62\d +18\.0 +6\.97/);
    expect(inspect(best)).toBe(String(best));
    expect(structuredClone(best)).toEqual(JSON.parse(JSON.stringify(best)));
  });

  test("REML gives lme4's criterion, errors and AIC, wherever the covariate's zero is", async () => {
    for (const origin of [0, 1e5]) {
      const data = { ...SLEEP, when: SLEEP.day.map((day) => day + origin) };
      const { model, best } = await fitted({
        formula: 'reaction ~ when + (day | subject)',
        data,
        reml: true,
      });
      const [, slope] = await coefficients(model, best);
      expectClose([-2 * best.logMarginal, best.aic], [1743.6283, 1755.6283], 1e-7);
      expectClose([slope.estimate, slope.standardError], [10.46729, 1.5458], 1e-4);
      expect(String(best)).toMatch(/Fitted by REML.*\nwhen +10\.467 +1\.545/s);
    }
  });

  test('REML fits are compared only if they have the same fixed effects', async () => {
    const options = [INTERCEPTS, SLOPES, { ...SLOPES, formula: 'reaction ~ (day | subject)' }];
    const bests = [];
    for (const each of options) bests.push((await fitted({ ...each, reml: true })).best);
    expectClose(compare(bests[0], bests[1]).statistic, 1786.465 - 1743.628, 1e-4);
    expect(() => compare(bests[1], bests[2])).toThrow(/same fixed effects/);
  });

  test("a user's prior counts in optimize, and the default ones do not count in profile", async () => {
    const { model, best } = await fitted(INTERCEPTS);
    // lme4's confint.
    const { lower, upper } = await profile(model, best, 'day');
    expectClose([lower, upper], [8.886551, 12.04802], 1e-5);
    expect((await profile(model, best, 'beta[1]')).lower).toBe(lower);
    const held = await fitted({ ...INTERCEPTS, hyper: { sd_subject: priors.halfNormal(5) } });
    expect([held.best.hasPrior, held.best.hyper.sd_subject < 25]).toEqual([true, true]);
  });

  test("draws carry R's names, and the default priors are as weak in any units", async () => {
    const data = {
      reaction: SLEEP.reaction.map((y) => y / 1000),
      day: SLEEP.day.map((day) => 24 * day + 5e4),
      subject: SLEEP.subject,
    };
    const slopes = [];
    for (const each of [SLEEP, data]) {
      const model = await build(regression({ ...INTERCEPTS, data: each }));
      const fit = await integrate(model, { seed: 1 });
      expect(Object.keys(fit.draws)).toEqual(['(Intercept)', 'day', 'sd_(Intercept)|subject', 'sigma']);
      expect([fit.warnings, Number.isFinite(fit.logEvidence.estimate)]).toEqual([[], true]);
      slopes.push((await coefficients(model, fit))[1]);
    }
    expectClose([slopes[0].estimate, 24000 * slopes[1].estimate], [10.467, 10.467], 0.01);
    expectClose([slopes[0].standardError, 24000 * slopes[1].standardError], [0.81, 0.81], 0.08, 0);
  });

  test("each group's effects come under its own label", async () => {
    const { model, best } = await fitted({ ...SLOPES, reml: true });
    const rows = await coefficients(model, best, { of: 'subject' });
    expect(rows.slice(0, 3).map(({ name }) => name)).toEqual([
      '308: (Intercept)',
      '308: day',
      '311: (Intercept)',
    ]);
    // lme4's ranef.
    expectClose(
      rows.slice(0, 3).map(({ estimate }) => estimate),
      [2.2586, 9.199, -40.3987],
      1e-3,
    );
    await expect(coefficients(model, best, { of: 'subjects' })).rejects.toThrow(/"subject"/);
  });
});

test('labels must be as many as the elements, and distinct', async () => {
  const spec = regression(INTERCEPTS);
  const relabelled = (labels) => build({ ...spec, hyper: { ...spec.hyper, beta: { shape: [2], labels } } });
  await expect(relabelled(['a'])).rejects.toThrow(/2 names/);
  await expect(relabelled(['a', 'sigma'])).rejects.toThrow(/both labelled "sigma"/);
});

longTest('the model checks and the other samplers take a regression', async () => {
  const { x, g, counts } = GROUPED;
  const model = await build(
    regression({ formula: 'y ~ x + (1 | g)', data: { y: counts, x, g }, likelihood: 'poisson' }),
  );
  const fit = await integrate(model, { seed: 1 });
  const joint = await sample(model, { marginalize: false, chains: 2, warmup: 200, draws: 300, seed: 1 });
  const a = await predict(model, fit, { at: { x: 1, g: 'g2' } });
  const b = await predict(model, joint, { at: { x: 1, g: 'g2' } });
  expectClose([a.mean, a.sd], [b.mean, b.sd], 0.05);
  expect((await checkApproximation(model, fit, { seed: 1 })).verdict).toBe('good');
  expect((await loo(model, fit)).elpd).toBeLessThan(0);
});
