/** An unstructured covariance beside free noise, where the data fix only each sd² + sigma². */
import { coefficients, derive, optimize, regression } from '../../src/index.js';
import { analysisTest } from '../support/analyses.js';
import { longTest } from '../support/backend.js';
import { wobble } from '../support/clusters.js';
import { build } from '../support/models.js';
import { expectClose, flatten, range } from '../support/numbers.js';

const visits = (offset, scale) => ({
  g: range(60).map((i) => Math.floor(i / 3)),
  a: range(60).map((i) => 'pqr'[i % 3]),
  x: range(60).map((i) => wobble(i + 300)),
  y: range(60).map((i) => (wobble(i + offset) + wobble(100 + offset + Math.floor(i / 3))) * scale),
});

function expectRidge(best, logMarginal) {
  expect([best.status, best.maxima.length]).toEqual(['converged', 1]);
  expectClose(best.logMarginal - logMarginal, 0, 1e-6);
  const moving = best.covariance.names.filter((name) => /^(sd_|cor_|sigma)/.test(name));
  const lacking = best.covariance.names.filter((_, i) => Number.isNaN(best.covariance.values[i][i]));
  expect(lacking).toEqual(moving);
  expect(best.message).toMatch(/ridge/);
  for (const name of moving.filter((each) => !each.startsWith('cor_'))) expect(best.message).toContain(name);
}

// The values are those of nlme's gls with corSymm and varIdent, which has no ridge.
test('a ridge that ends where the solver fails is reported from inside, and what it fixes keeps its error', async () => {
  const model = await build(
    regression({ formula: 'y ~ x + (0 + a | g)', data: visits(0, 1 / 4), reml: true }),
  );
  const best = await optimize(model);
  expectRidge(best, -0.3414275374);
  expect(best.message.match(/cor_/g)).toHaveLength(3);
  const rows = await coefficients(model, best);
  expectClose(flatten(rows.map(({ estimate }) => estimate)), [-0.0110812, -0.1089927], 1e-4);
  const { total, sd } = await derive(model, best, (_, h) => ({
    total: h.sd_g.gather(0).square().add(h.sigma.square()).sqrt(),
    sd: h.sd_g.gather(0),
  }));
  expectClose(total.estimate, 0.18787, 1e-4);
  expect([total.standardError > 0, sd.standardError]).toEqual([true, NaN]);
});

longTest('the end of a ridge does not win by its rounding', async () => {
  const model = await build(regression({ formula: 'y ~ x + (0 + a | g)', data: visits(1500, 0.6) }));
  expectRidge(await optimize(model, { seed: 5 }), -38.6116244407);
});

analysisTest('repeated-unstructured', 'with sigma free is a ridge, from one start', async (analysis) => {
  const { formula, data, reml, logMarginal } = analysis;
  const best = await optimize(await build(regression({ formula, data, reml })), { starts: 1 });
  expectRidge(best, logMarginal);
});
