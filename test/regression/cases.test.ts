/** Formulas against values from outside, on every backend. */
import {
  loadCase,
  loadFieldCase,
  loadRegressionCase,
  optionsOf,
  REGRESSION_CASE_NAMES,
} from '../../reference/load.js';
import { coefficients, predict, regression } from '../../src/index.js';
import { isFast, isQuick, tolerance } from '../support/backend.js';
import { fitted, SLEEP } from '../support/formulas.js';
import { build } from '../support/models.js';
import { expectClose } from '../support/numbers.js';

const cbpp = loadCase('cbpp');
const sleep = loadCase('sleepstudy');
const map = loadFieldCase('bym2');

test.each([
  [
    'cbind(y, trials - y) ~ factor(period) + (1 | group)',
    { likelihood: 'binomial', data: { ...cbpp.data, period: cbpp.data.x.map((row) => row.lastIndexOf(1)) } },
    cbpp.points[1],
    ({ beta, tau }) => ({ beta, sd_group: tau }),
  ],
  [
    'reaction ~ day + (day | subject)',
    { data: SLEEP },
    sleep.points[1],
    ({ beta, tau1, tau2, corr, sigma }) => ({
      beta,
      sigma,
      sd_subject: [tau1, tau2],
      cor_subject: [
        [1, corr],
        [corr, 1],
      ],
    }),
  ],
  [
    'y ~ offset(log(expected)) + bym2(area)',
    {
      likelihood: 'poisson',
      data: { ...map.data, area: map.data.y.map((_, i) => `county ${i}`) },
      graph: { from: map.data.from.map((i) => `county ${i}`), to: map.data.to.map((i) => `county ${i}`) },
    },
    map.points[0],
    ({ mean, sd, mixing }) => ({ beta: [mean], sd_bym2_area: sd, mixing_bym2_area: mixing }),
  ],
])('%s has the log marginal of its reference case', async (formula, options, point, renamed) => {
  const model = await build(regression({ formula, ...options }));
  expectClose(
    (await model.marginal(renamed(point.hyper))).logMarginal - point.logMarginal,
    0,
    tolerance.value,
  );
});

if (isFast && !process.env.EXTERNAL_REGRESSIONS)
  test.todo("NOT RUN: glmmTMB's fits of R's data sets. EXTERNAL_REGRESSIONS names their folder");

for (const name of isFast ? REGRESSION_CASE_NAMES : []) {
  const reference = loadRegressionCase(name);
  const isLarge = Object.values(reference.data)[0].length > 10_000;
  (isQuick && isLarge ? test.skip : test)(`${name} has glmmTMB's fit`, async () => {
    const { model, best } = await fitted(optionsOf(reference));
    expect([best.status, best.message]).toEqual(['converged', undefined]);
    expect(Math.abs(best.logMarginal - reference.logMarginal)).toBeLessThan(1e-6);
    const rows = await coefficients(model, best);
    expect(rows.map((row) => row.name)).toEqual(reference.names);
    // glmmTMB's own search ends within about this many standard errors.
    expectClose(
      rows.map(({ estimate }, j) => (estimate - reference.beta[j]) / reference.standardErrors[j]),
      reference.beta.map(() => 0),
      1e-3,
    );
    expectClose(
      rows.map((row) => row.standardError),
      reference.standardErrors,
      0.005,
      0,
    );
    if (!reference.reml)
      expectClose(
        [best.hyper.beta, best.standardErrors.beta],
        [rows.map((row) => row.estimate), rows.map((row) => row.standardError)],
        1e-8,
        0,
      );
    if (!reference.prediction) return;
    const { at, mean, sd } = reference.prediction;
    const predicted = await predict(model, best, { at, scale: 'link' });
    expectClose([predicted.mean, predicted.sd], [mean, sd], 1e-5, 0);
  });
}
